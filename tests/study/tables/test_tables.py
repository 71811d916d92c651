# ruff: noqa: RUF001
"""The table reader: each file gives the clean file's numbers, or a message with its line."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cranksweep import CranksweepWarning, InputError
from cranksweep._study.quantities.units import ANGLE, FORCE, LENGTH, NUMBER, TIME
from cranksweep._study.tables import Column, read_table
from support.tables import WANTED, assert_clean

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
HISTORY = [Column("time", TIME), WANTED[1]]
HEADER = "angle [deg],torque [N m]\n"
ROWS = "0,-1.5\n90,1250\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, wanted=WANTED, name="load.csv", **overrides):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(name, tmp_path, wanted, **overrides)

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "Angle (°),Torque (Nm)\n" + ROWS,
        "ANGLE [DEG] , TORQUE [N M]\n" + ROWS,
        "angle_deg,torque_Nm\n" + ROWS,
        "Angle °,Load torque in N·m\n" + ROWS,
        '"angle, deg","torque / Nm"\n' + ROWS,
        '"Angle\n(deg)","Torque\n(N m)"\n' + ROWS,
        "torque [kN m],note,angle [rev]\n-0.0015,start,0\n1.25,,0.25\n",
        "angle,torque\ndeg,N m\n" + ROWS,
        "angle,torque,heat\n[deg],(N m),K\n" + ROWS,
        "angle [deg],torque [Nm]\ndeg,N m\n" + ROWS,
        "angle,torque\n0°,-1.5 Nm\n90°,1.25 kNm\n",
        "Angle and torque of the press\nSpeed,30\n\n" + HEADER + ROWS,
        "# angle, torque\n" + HEADER + "# angle, torque as measured\n" + ROWS + "// end\n",
        "# " + HEADER + ROWS,
        "#," + HEADER + "1,0,-1.5\n2,90,1250\n",
        HEADER + "0,-1.5 # idle, as measured\n\n,\n  \n" + HEADER + "90,1250",
        ",,\n,angle [deg],torque [N m],,\n,0,-1.5,,\n,,,,a note\n,90,1250,,\n",
        "sep=;\nangle [deg];torque [N m]\n0;-1,5\n90;1250\n",
        "angle [deg];torque [N m]\n0;-1,5\n90;1.250,00\n",
        "angle [deg];torque [N m]\n0;-1,5\n90;1\u202f250\n",
        "angle [deg];torque [kN m]\n0;-0,0015\n90;1,250\n",
        HEADER + '0,"-1,5"\n90,"1250,0"\n',
        HEADER + '0,-1.5\n90,"1,250.0"\n',
        "```csv\n" + HEADER + "deg,-\n０,－１．５\n90,1250\n```\n",
        HEADER + "+0,−1.5\n9E1,1.25D+03\n",
        HEADER + "۰,-۱٫۵\n٩٠,۱٬۲۵۰\n",
        "angle [deg]،torque [N m]\n۰،-۱٫۵\n۹۰،۱۲۵۰\n",
        "angle [deg] torque [N m]\n0 -1,5\n90 1250\n",
        "Angle (deg) Load torque (N m)\n0 -1.5\n90 1250\n",
        "  angle  load torque\n    deg          N m\n-----  -----\n      0   -1.5\n  90 1250\n",
        "angle torque\ndeg N m\n0 -1.5\n90 1250\n",
        "angle [deg]\ttorque [N m]\n0   -1.5\n90\t\t1250\n",
        "| angle [deg] | torque [N m] |\n|---|---|\n| 0 | -1.5 |\n| 90 | 1250 |\n",
        HEADER + '0,(1.5)\n90,"1,250.0"\n',
        HEADER + "(1),(2)\n" + ROWS,
        "angle,Torque (measured)\ndeg,Nm\n" + ROWS,
        "angle,torque,,bore,70,80,90\ndeg,Nm,,stroke,64,65,66\n0,-1.5,,rod,1,2,3\n,,,pin,4\n90,1250\n",
        "angle [deg],Load torque [N m],Work [J]\n0,-1.5,0\n90,1250,7\n",
        "angle [deg],Total torque [N m],Gas [N m]\n0,-1.5,0\n90,1250,7\n",
        "Torque against angle\nRange 0 500\nRate 1000\nangle [deg] torque [N m]\n0 -1.5\n90 1250\n",
        "Channels: angle, torque\nGain,1,1\nRate,1000\n" + HEADER + ROWS,
        "#RUN 2\n#ANGLE/DEG,TORQUE/NM\n" + ROWS + "#END\n",
    ],
)
def test_layouts(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp1256", "cp437", "gbk"],
)
def test_encodings(read, encoding):
    assert_clean(read(("Angle (°),Torque (Nm)\r\n" + ROWS).encode(encoding)))


def test_a_chosen_header_settles_the_code_page(read):
    text = "angle [deg],گشتاور [N m]\n" + ROWS
    assert_clean(read(text.encode("cp1256"), columns={"torque": "گشتاور"}))


def test_overrides(read):
    units = {"angle": "deg", "torque": "N m"}
    assert_clean(
        read("a,M [kg],torque [N m]\n" + ROWS, columns={"angle": "A", "torque": "M"}, units=units)
    )
    assert_clean(read(ROWS, columns={"angle": 1, "torque": 2}, units=units))
    assert_clean(read("0;-1,5\n90;1250\n", columns={"angle": 1, "torque": 2}, units=units))
    with pytest.raises(InputError, match="position from 1 to 2"):
        read(ROWS, columns={"angle": 1, "torque": 3}, units=units)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "0,1\n\n90,\n", "line 4: torque is empty"),
        (HEADER + "0,1\n90\n", "line 3: torque is empty"),
        (HEADER + "0,1\n,2\n", "line 3: angle is empty"),
        (HEADER + "0,1\n90,nan\n", "line 3: torque is 'nan'"),
        (HEADER + "0,1\n90,1e999\n", "line 3: torque is '1e999'"),
        (HEADER + "0,1\n90,1_0\n", "line 3: torque is '1_0'"),
        (HEADER + "0,1\n90,5-\n", "line 3: torque is '5-'"),
        (HEADER + "0,1\n90,۱/۵\n", "line 3: torque is"),
        (HEADER + "0,1\n#N/A,2\n", "line 3: angle is '#N/A'"),
        (HEADER + "0,1\n#REF!,2\n", "line 3: angle is '#REF!'"),
        (HEADER + "0,1\n####,2\n", "line 3: angle is '####'"),
        (HEADER + "0,1\n#NV,2\n", "line 3: angle is '#NV', a spreadsheet's error"),
        (HEADER + "#N/D,#N/D\n0,1\n", "line 2: angle is '#N/D'"),
        (HEADER + '0,1\n"#YOK","2"\n', "line 3: angle is '#YOK'"),
        (HEADER + "0,1\n#¡VALOR!,2\n", "line 3: angle is '#¡VALOR!'"),
        (HEADER + "0,1\n#¿NOMBRE?,2\n", "line 3: angle is '#¿NOMBRE"),
        (HEADER + "0,1\n#ДЕЛ/0!,2\n", "line 3: angle is '#ДЕЛ/0!'"),
        (HEADER + "0,1\n#名前?,2\n", "line 3: angle is '#名前"),
        (HEADER + "0,1\n90,(-2)\n", r"line 3: torque is '\(-2\)'"),
        ("<html><table><tr><td>0", "is HTML or XML"),
        (HEADER + "0,1\nMean,2\n", "line 3: angle is 'Mean'"),
        (HEADER + "O,l\n90,2\n", "line 2: angle is 'O'"),
        (HEADER + "0,1\n90,2 kg\n", "line 3: torque is in kg"),
        (HEADER + "0,1,5\n", "line 2: the row has 3 cells for 2 columns"),
        ('angle [deg],torque [N m],note\n0,1,"open\n90,2,\n', "line 2: a quote is not closed"),
        ("angle [deg] x [m] torque [N m]\n0 1 2\n90 2\n", "line 3: the row has 2 cells for 3"),
        (HEADER + '0,"1,500"\n90,750\n', "line 2: 1,500 may be 1500 or 1.500"),
        ("angle [deg]\ttorque [N m]\n0\t1,500\n", "line 2: 1,500 may be"),
        ("angle [deg];torque [N m]\n7,5;1.500\n", "line 2: 1.500 may be"),
        (HEADER + '"7,5",1.500\n', "line 2: 1.500 may be"),
        ("angle [deg];torque [N m]\n7.5;1,500\n", "line 2: 1,500 may be"),
        ("angle,torque [N m]\n" + ROWS, "line 1: angle has no unit"),
        ("# angle torque\n0 1\n9 2\n", "line 1: torque has no unit"),
        ("angle [grad],torque [N m]\n" + ROWS, "line 1: for angle, cannot read the unit 'grad'"),
        ("angle [deg],torque [N]\n" + ROWS, "line 1: torque is in N, which is a force"),
        (HEADER + "deg,kN m\n" + ROWS, "line 1: torque is headed N m, but the row below says kN m"),
        ("angle [deg],torqe [N m]\n" + ROWS, "line 1: there is no column 'torque'. Did you mean"),
        ("angle [deg],torque x1000 [N m]\n" + ROWS, "line 1: there is no column 'torque'"),
        ("angle [deg],torque [N m],torque [N m]\n0,1,2\n", "line 1: 'torque' could be any of"),
        ("angle [deg],Moment X [N m],Moment Z [N m]\n0,1,2\n", "line 1: 'torque' could be any of"),
        (ROWS, "no row of headers"),
        (HEADER, "no rows"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "Save it as .xlsx"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\x1a\n" + b"\0\xff\xfe" * 100, "not a? ?text"),
        pytest.param(HEADER + "0,1\n" * 1_001_000, "limit of 1,000,000 rows", id="rows"),
        pytest.param(HEADER + "0" * 200_000, "limit of 100,000 characters", id="line"),
        pytest.param(HEADER + "0," * 3000, "limit of 2,000 columns", id="columns"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=f"^load.csv.*{message}|\nload.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "preamble",
    [
        [],
        [["# a logger"], ["# rate", "1000"]],
        [["Rate", "1000"], ["Channels", "2"]],
        [["Operator", "nobody"], ["Gain", "1", "2"], ["Date", "2020-01-31"]],
        [["Torque sensor"], ["Range:", "500"], ["Data follows here"]],
        [["Rate", "1000"], ["Way", "Push"]],
        [["Rate=1000"], ["Way", "Push"], ["deg", "Nm"]],
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_loggers_preamble_above_columns_chosen_by_position(read, preamble, delimiter):
    text = "\n".join(map(delimiter.join, [*preamble, ["0", "-1.5"], ["90", "1250"]]))
    units = {"angle": "deg", "torque": "N m"}
    assert_clean(read(text, columns={"angle": 1, "torque": 2}, units=units))


@pytest.mark.parametrize("first", ["0,x", "O,1", "#N/A,1", ",1"])
def test_a_bad_first_row_is_no_preamble(read, first):
    with pytest.raises(InputError, match="line 2: "):
        read(
            f"Way,Push\n{first}\n90,2\n180,3\n",
            columns={"angle": 1, "torque": 2},
            units={"angle": "deg", "torque": "N m"},
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "0,-1.5\n# 45,900\n90,1250\n", "line 3: this row .* marked as a comment"),
        ("angle [deg] torque [N m]\n0 -1.5\n#NV 900\n90 1250\n", "line 3: this row holds a number"),
        ("n," + HEADER + "1,0,-1.5\n2,,\n3,90,1250\n", "line 3: this row .* is empty in the col"),
        ("Page 1\n-20,5\n-10,6\n" + HEADER + ROWS, "line 2: this row .* above the headers"),
        ("angle [deg],Load torque [N m],Gas [N m]\n0,-1.5,0\n90,1250,0\n", r"and not 'Gas \["),
        (HEADER[:-1] + ",Total [kN m]\n0,-1.5,0\n90,1250,0\n", "and not 'Total"),
        (HEADER[:-1] + ",torque 2 [N m]\n0,-1.5,0\n90,1250,0\n", "and not 'torque 2"),
    ],
)
def test_what_is_left_out_is_pointed_out(read, text, message):
    with pytest.warns(CranksweepWarning, match=message):
        assert_clean(read(text))


def test_the_order_of_a_column_settles_its_thousands(read):
    wanted = [Column("angle", ANGLE, ordered=True), WANTED[1]]
    for mark in ",.":
        text = f"angle [deg]\ttorque [N m]\n0\t5\n720\t2{mark}500\n1{mark}440\t5\n"
        table = read(text, wanted)
        assert np.degrees(table.columns["angle"]) == pytest.approx([0, 720, 1440])
        assert table.columns["torque"].tolist() == [5, 2500, 5]
    table = read("angle [deg]\ttorque [N m]\n0\t5\n1,500\t2,500\n3\t5\n", wanted)
    assert table.columns["torque"].tolist() == [5, 2.5, 5]
    with pytest.warns(CranksweepWarning, match="line 3: 1.425 is read as a decimal fraction"):
        read("angle [deg]\ttorque [N m]\n0\t950\n90\t1.425\n")


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table("huge.csv", tmp_path, WANTED)


def test_other_cells_settle_a_doubtful_number(read):
    header = "angle [deg];torque [N m]\n"
    assert read(header + "0;-1.250\n9;2.000,5\n").columns["torque"].tolist() == [-1250, 2000.5]
    assert read(header + "0;1,250\n9;2,000.5\n").columns["torque"].tolist() == [1250, 2000.5]
    assert read(header + "0;1.250\n9;0.500\n").columns["torque"].tolist() == [1.25, 0.5]
    for mark in ",.":
        with pytest.warns(CranksweepWarning, match="line 2: .* not as 1250"):
            assert read(f"{header}0;1{mark}250\n").columns["torque"].tolist() == [1.25]


def test_any_unit_and_unused_headers(read):
    wanted = [Column(name, NUMBER, any_unit=True) for name in ("a", "A", "a_m")]
    table = read("a_m,A [mm],a,note\n1,2,3 kN,x\n", wanted)
    assert table.columns == {"a": [3000], "A": [0.002], "a_m": [1]}
    assert table.dimensions == {"a": FORCE, "A": LENGTH, "a_m": NUMBER}
    assert table.unused == ("note",)


def test_a_lone_column_of_text(read):
    table = read("Motor\nbig one\n4A80A2\n", [Column("motor", None)])
    assert table.columns["motor"] == ["big one", "4A80A2"]


FOAM_PARTS = "pressure_x pressure_y pressure_z viscous_x viscous_y viscous_z"


@pytest.mark.parametrize(
    "text",
    [
        '"r"\n"Time Step" "m etc.."\n("Time Step" "flow-time" "drag" "z-moment")\n1 0.5 3 7\n',
        '("Time Step" "moment(bar)" "flow-time")\n1 7 0.5\n',
        '("Time Step" "report-def-0(wall-1)" "flow-time")\n1 7 0.5\n',
        f"# Moment\n# Time CofR {FOAM_PARTS}\n0.5 (9 9 9) 1 2 3 5 6 4\n",
        '("Time Step" "report-def-0" "delta-time" "flow-time")\n1 7 0.1 0.5\n',
        "# Moment\n# Time\ttotal_x total_y total_z\tporous_x porous_y porous_z\n0.5 1 2 7 4 5 6\n",
        "# Moment\n# Time (pressure_x pressure_z) (total_z total_x)\n0.5 (1 3) (7 4)\n",
        f"# Moment\n# Time {FOAM_PARTS}\n0.5 1 2 3 5 6 4\n",
        "# Time forces(pressure, viscous) moment(pressure, viscous)\n"
        "0.5 (((9 9 9) (9 9 9)) ((9 9 3) (9 9 4)))\n",
        "# Time moments(pressure viscous porous) forces(pressure) localMoments(pressure)\n"
        "0.5 ((9 9 1) (9 9 2) (9 9 4)) ((9 9 9)) ((9 9 9))\n",
    ],
)
def test_solver_layouts(read, text):
    with pytest.warns(CranksweepWarning, match="SI is assumed.* in N m"):
        assert read(text, HISTORY).columns == {"time": [0.5], "torque": [7]}


def test_solver_columns_and_units_can_be_chosen(read):
    text = f"# Moment\n# Time {FOAM_PARTS}\n0.5 1 2 3 5 6 4\n"
    units = {"time": "s", "torque": "kN m"}
    for chosen, torque in ("moment_y", 8000), ("viscous_x", 5000):
        table = read(text, HISTORY, columns={"torque": chosen}, units=units)
        assert table.columns["torque"] == [torque]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Force\n# Time total_x total_y total_z\n0.5 1 2 3\n", "line 2: there is no column"),
        (
            '("Time Step" "moment-coefficient" "flow-time")\n1 7 0.5\n',
            "there is no column 'torque'",
        ),
        ('("Time Step" "cm-1" "flow-time")\n1 7 0.5\n', "there is no column 'torque'"),
        ('("Time Step" "drag" "flow-time")\n1 7 0.5\n', "there is no column 'torque'"),
        ('("Time Step" "moment")\n1 7\n', "there is no column 'time'"),
        ('("moment-a" "moment-b" "flow-time")\n1 7 0.5\n', "could be any of"),
        ('("moment" "flow-time")\n7 0.5\n("flow-time" "moment")\n1 7\n', "line 3: the columns"),
        ("# Moment\n# Time total_x total_y total_z\n0.5 1 2 3\n0.6 1\n", "line 4: the row has 2"),
        ("# Moment\n# Time total_x total_y total_z\n0.5 1 2 -nan\n", "line 3: torque is '-nan'"),
    ],
)
def test_solver_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, HISTORY)


DIGITS = ["0123456789", "۰۱۲۳۴۵۶۷۸۹", "٠١٢٣٤٥٦٧٨٩"]


@st.composite
def written_tables(draw):
    """Rows of angle and torque, and the bytes of some dialect that holds them."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    number = st.floats(-1e6, 1e6).map(lambda value: round(value, 4))
    rows = draw(st.lists(st.tuples(number, number), min_size=1, max_size=6))
    delimiter, mark, style = one_of(",", ";", "\t", " ", "   "), one_of(*".,"), one_of(".4f", ".9e")
    encoding = one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1251", "cp1256")
    glyphs = {ord("."): mark}
    if encoding.startswith("utf"):
        glyphs |= str.maketrans(DIGITS[0] + "-", one_of(*DIGITS) + one_of("-", "−"))
    headers = one_of(
        [["angle [deg]", "torque [N m]"]],
        [["Angle (°)", "TORQUE (Nm)"]],
        [["Angle", "Torque"], ["deg", "N·m"]],
    )
    cells = [*headers, *([format(v, style).translate(glyphs) for v in row] for row in rows)]
    quote, order = '"' if delimiter == mark else one_of("", '"'), one_of(1, -1)
    lines = [delimiter.join(quote + cell + quote for cell in row[::order]) for row in cells]
    for extra in draw(st.lists(st.sampled_from(["", "# a note, with; marks"]), max_size=2)):
        lines.insert(draw(st.integers(0, len(lines))), extra)
    lines = one_of([], ["Torque of press 3, by angle", ""]) + lines + one_of([], [""])
    return rows, one_of("\n", "\r\n", "\r").join(lines).encode(encoding)


@pytest.mark.slow
@settings(seeded, max_examples=250)
@given(written_tables())
def test_every_dialect_reads_back_the_same(read, written):
    rows, content = written
    table, (angles, torques) = read(content), np.transpose(rows)
    assert table.columns["angle"] == pytest.approx(np.radians(angles), rel=1e-14)
    assert table.columns["torque"].tolist() == torques.tolist()


PIECES = [*',;\t \n\n"#()[]-.019e°', "angle", "torque", "deg", "N m", "# Time ", "total_z", '("a")']


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
@settings(seeded, max_examples=300)
@given(
    st.sampled_from(["", HEADER]),
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES)).map(lambda p: "".join(p).encode()),
)
def test_any_file_gives_numbers_or_our_error(read, start, content):
    try:
        table = read(start.encode() + content)
    except InputError as error:
        assert str(error).startswith("load.csv")
    else:
        assert np.isfinite([table.columns["angle"], table.columns["torque"]]).all()
