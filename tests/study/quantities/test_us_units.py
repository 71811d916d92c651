"""US output says what SI output says, by pint's factors, and can be typed back in."""

import html
import itertools
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pint
import pytest
import tomli_w
from matplotlib.figure import Figure
from matplotlib.text import Text

import cranksweep
from cranksweep import CranksweepWarning, InputError, NoAnswerError
from cranksweep._glossary import VARIABLES
from cranksweep._results.display import quantity, typeset
from cranksweep._study.quantities.expression import parse
from cranksweep._study.quantities.unit_system import showing
from cranksweep._study.quantities.units import Dimension
from cranksweep._views.plots.kinds import OF_A_DESIGN
from cranksweep._views.report import figures
from cranksweep._views.report.restating import restated
from support.results import slotter, swept
from support.studies import CONFIGS, example
from support.tiers import first_fast

pytestmark = pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")

PINT = pint.UnitRegistry()
PINT.define("barg = bar")  # both sides count from the same atmosphere
PINT.define("psig = psi")
EXAMPLES = sorted(path.stem for path in CONFIGS.glob("*.toml"))
METRIC = r"(?:[cm]?m|kg|[kM]?[NWJ]|[kM]?Pa|barg?|L)[23²³]?"
NAME = rf"(?:{METRIC}|(?:lbf?|ft|in|hp|psig?|rad|s)[23²³]?)"
QUANTITY = re.compile(
    rf"(?<![\w.])(-?\d[\d,]*\.?\d*(?:e[-+]\d+)?) ({NAME}(?:[ /]{NAME})*)(?![\w/])(?! the| \d)"
)
METRIC_LEFT = re.compile(rf"(?:\d |\[|\bin ){METRIC}(?![\w'])")
ASIDE = re.compile(r".*(per second|', in ).*")  # the pace, and how a table's own header was read


def by_pint(number, unit):
    spelt = re.sub(r"(?<=[a-z])(-?\d[\d.]*)", r"^\1", unit.translate(str.maketrans("²³", "23")))
    above, _, below = spelt.partition("/")
    found = PINT.Quantity(number, above) / PINT.Quantity(1, below)
    return found.to_base_units()


def assert_says_the_same(metric, customary):
    """Both are rounded to three digits or more. The first figure of a range has no unit."""
    assert not METRIC_LEFT.findall(customary), customary
    pairs = zip(QUANTITY.findall(metric), QUANTITY.findall(customary), strict=True)
    for (number, unit), (us_number, us_unit) in pairs:
        expected, found = by_pint(float(number.replace(",", "")), unit), float(us_number)
        assert by_pint(found, us_unit).m_as(expected.u) == pytest.approx(expected.m, rel=0.01)


def written(study, units="US"):
    """In the working folder. Each range of its sweep keeps only its ends."""
    for name, axis in study.get("sweep", {}).items():
        if isinstance(axis, dict):
            study["sweep"][name] = [axis["from"], axis["to"]]
    if "reduced" in study:
        study["reduced"]["table"] = str(CONFIGS / study["reduced"]["table"])
    Path("study.toml").write_text(tomli_w.dumps({"units": units, **study}), encoding="utf-8")
    return "study.toml"


def with_both_ends(table):
    """`info` shows a range as one value if its ends round alike, which depends on the units."""
    cells = [re.split(r"\s\s+", line) for line in table.splitlines()]
    ranges = ([f"{c} to {c}" if QUANTITY.fullmatch(c) else c for c in line] for line in cells)
    return "\n".join(" | ".join(line) for line in ranges)


def compared(cli, *command):
    """What a command prints of a US study, once that is held against the same in SI."""
    metric, run = cli(*command, "--units", "SI"), cli(*command)
    assert run.status == metric.status < 2, run.err
    texts = [ASIDE.sub("", one.out + one.err) for one in (metric, run)]
    assert_says_the_same(*(map(with_both_ends, texts) if command[0] == "info" else texts))
    return run.out + run.err


def words_of(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    ("name", "units", "expected"),
    [
        ("stroke", "m", "in"),
        ("wheel_mass", "kg", "lb"),
        ("joint_force_peak", "N", "lbf"),
        ("input_torque_peak", "N m", "lbf ft"),
        ("energy_swing", "J", "ft lbf"),
        ("power_mean", "W", "hp"),
        ("motor_power", "W", "hp"),
        ("wheel_stress", "Pa", "psi"),
        ("delivery", "Pa", "psi"),
        ("flywheel", "kg m2", "lb ft2"),
        ("slide_velocity", "m s-1", "ft/s"),
        ("spring", "kg s-2", "lbf/in"),
        ("twist", "kg m2 rad-1 s-2", "lbf ft/rad"),
        ("damping", "kg m2 s-1", "lbf ft s"),
        ("density", "kg m-3", "lb/in3"),
        ("speed_mean", "rad s-1", "rpm"),
        ("coupling_frequency", "rad s-1", "Hz"),
        ("fluctuation", "1", "%"),
        ("cost", "EUR", "EUR"),
    ],
)
def test_the_units_are_the_customary_ones(name, units, expected):
    with showing("US"):
        assert quantity(name, units, 1.0).partition(" ")[2] == expected


@pytest.mark.slow
def test_a_value_of_any_dimension_reads_back_and_agrees_with_pint():
    powers = itertools.product((-1, 0, 0.5, 1, 2), (-3, -1, 0, 1, 2, 5), range(-3, 3), (-1, 0, 1))
    cases = [("", Dimension(*some).udunits()) for some in powers]
    for name, units in [*cases, *((v.name, v.units) for v in VARIABLES.values())]:
        with showing("US"):
            text = quantity(name, units, 1234.56789, digits=12)
        number, _, unit = text.partition(" ")
        assert not METRIC_LEFT.search(text)
        for typed in text, typeset(text):
            assert parse(typed, {}).evaluate({}) == pytest.approx(1234.56789, rel=1e-11), typed
        if unit != "Hz":  # which to pint is a radian a second
            found, expected = by_pint(float(number), unit), by_pint(1234.56789, units)
            assert found.m_as(expected.u) == pytest.approx(expected.m, rel=1e-11), text
        if not name:
            assert parse(text, {}).dimension.udunits() == units


@pytest.mark.parametrize(
    "value",
    first_fast(
        [
            *("300 m", "7000 kg", "60 kN", "20 kN m", "9 MW", "200 MPa", "500 kg m^2", "2 m/s"),
            *("9 m/s^2", "3 kN/mm", "12 kN m/rad", "5 N m s", "8 N s/m", "7850 kg/m^3", "4 kg/m"),
            *("0.01 mm^2", "3 kg mm", "2 m^0.5", "3 kW^-1", "4 s^-1"),
        ]
    ),
)
def test_what_is_printed_can_be_typed_into_a_study_a_setting_and_a_condition(cli, value):
    study = example("slider-crank")
    study["parameters"]["spare"], study["sweep"] = value, {"spare": [value, f"2 * {value}"]}
    assert cli("sweep", written(study), "-o", "a.nc").status == 0
    printed = re.search(r"spare +(.*?) to ", cli("info", "a.nc").out)[1]
    exact = cli("best", "a.nc", "--minimize", "spare", "--json").json[0]["spare"]
    assert not METRIC_LEFT.search(printed)

    near = f"spare > 0.999 * {printed} and spare < 1.001 * {printed}"
    assert [row["spare"] for row in cli("best", "a.nc", "--where", near, "--json").json] == [exact]
    study["sweep"] = {"spare": [printed]}
    assert cranksweep.sweep(study)["spare"].item() == pytest.approx(exact, rel=5e-4)
    study["groups"][0]["length"] = f"spare / ({value}) * 200 mm"
    typed, own = (
        cli("analyze", written(study), "--set", f"spare={text}", "--json").json
        for text in (printed, value)
    )
    assert typed["transmission_angle_min"] == pytest.approx(own["transmission_angle_min"], 5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_and_reports_no_metric_unit(cli, monkeypatch, name):
    study = written(example(name))
    assert "lbf ft" in compared(cli, "analyze", study)
    compared(cli, "sweep", study, "-o", "a.nc", "--force")
    assert "lbf ft" in compared(cli, "info", "a.nc")
    compared(cli, "best", "a.nc", "--maximize", "input_torque_peak")

    drawn = []  # and not rendered, which would take most of the time
    monkeypatch.setattr(figures, "save_picture", lambda canvas, *_: drawn.append(canvas.figure))
    assert cli("report", "a.nc").status == 0
    page = re.sub(r"<(style|details)>.*?</\1>", "", Path("a.html").read_text("utf-8"), flags=re.S)
    text = "\n".join([html.unescape(page), *map(words_of, drawn)])
    assert "torque [lbf ft]" in text
    assert not METRIC_LEFT.findall(text)


@pytest.mark.parametrize(
    ("name", "command", "expected"),
    first_fast(
        [
            ("slotter", ["flywheel"], " psi"),
            ("slotter", ["motors", "--all"], " hp"),
            ("press", ["simulate", "--turns", 1], " lbf ft"),
            ("shaper", ["synthesize", "--harmonics", 2], " ft/s2"),
            ("slider-crank", ["optimize", "--minimize", "input_torque_peak"], " in\n"),
            ("slotter", ["analyze", "--set", "rod_length=3 in"], "rod (3 in) cannot reach"),
            ("slotter", ["analyze", "--set", "rod_length=1200 in"], "1200 in is unusually large"),
            ("slotter", ["analyze", "--set", "motor=4A63A2"], "lbf ft on average"),
            ("pumpjack", ["analyze", "--set", "throw=100 in"], "cannot join"),
            ("press", ["analyze", "--set", "throw=0.1 in"], "travels from 0 to 0.2 in"),
        ]
    ),
)
def test_each_command_and_diagnosis(cli, name, command, expected):
    assert expected in compared(cli, command[0], written(example(name)), *command[1:])


@pytest.mark.parametrize(
    "wheel",
    [
        {"outer_diameter": "10 in", "width": "1 in"},
        {"shape": "rim", "outer_diameter": "10 in", "width": "1 in"},
    ],
)
def test_a_wheel_that_is_too_light(cli, wheel):
    text = compared(cli, "flywheel", written(example("slotter") | {"wheel": wheel}))
    assert re.search(r"lb ft2 is (needed|called for)", text)


def test_a_value_out_of_its_range_is_not_given_as_a_bare_number(cli):
    study = example("slotter")
    assert "but is -2 in." in cli("analyze", written(study), "--set", "rod_length=-2 in").err
    study["links"]["ram"]["mass"] = "-25000 lb"
    assert "but is -25000 lb." in cli("analyze", written(study)).err


@pytest.mark.slow
def test_queries_and_their_shortfalls(cli):
    study = slotter()
    study["limits"]["input_torque_peak"] = "9000 lbf ft"
    cli("sweep", written(study), "-o", "a.nc")
    assert " hp" in compared(
        cli, "pareto", "a.nc", *["--minimize", "motor_power", "--minimize", "flywheel"]
    )
    assert "has stroke 6.3" in compared(cli, "best", "a.nc", "--where", "stroke > 7 in")
    study["limits"]["input_torque_peak"] = "9 lbf ft"
    cli("sweep", written(study), "-o", "b.nc")
    assert "(at most 9 lbf ft)" in compared(cli, "best", "b.nc")


def test_commands_that_read_no_study(cli):
    assert_says_the_same(cli("motors").out, cli("motors", "--units", "us").out)
    header = "time [s],x [ft],y [ft],area [in2],normal_x,normal_y,pressure [psi]"
    Path("a.csv").write_text(f"{header}\n0,2,0,3,0,-1,5\n1,2,0,3,0,-1,7\n")
    run = cli("surface-torque", "a.csv", "--pivot", 0, 0, "--units", "US")
    assert re.search(r"torque +30 lbf ft +42 lbf ft", run.out)


def in_si(figure):
    """The data of each panel, converted by the units that its axes are labelled with."""

    def factor(label):
        unit = re.search(r"\[(.*)\]", label)
        return by_pint(1.0, unit[1]).m if unit else 1.0

    for ax in figure.axes:
        labelled = [
            other for other in ax.get_shared_x_axes().get_siblings(ax) if other.get_xlabel()
        ]
        scale = [factor((labelled or [ax])[0].get_xlabel()), factor(ax.get_ylabel())]
        for artist in *ax.lines, *ax.patches, *ax.collections:
            in_data = artist.get_transform().contains_branch_seperately(ax.transData)
            if hasattr(artist, "get_path"):
                paths = [artist.get_path()]
                if hasattr(artist, "get_patch_transform"):
                    paths = [paths[0].transformed(artist.get_patch_transform())]
            else:
                paths = artist.get_paths() if any(in_data) else []
                yield np.asarray(artist.get_offsets()) * scale
            yield from (path.vertices * np.where(in_data, scale, 1) for path in paths)


def drawn_both_ways(source, kind, **options):
    metric, customary = (
        np.ravel(cranksweep.plot(source, kind, output=None, units=units, **options))[0].figure
        for units in ("SI", "US")
    )
    assert_says_the_same(words_of(metric), words_of(customary))
    return zip(in_si(metric), in_si(customary), strict=True)


@pytest.fixture
def unshown(monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.figure", Figure)


def assert_draws_the_same(source, kind, **options):
    for metric, customary in drawn_both_ways(source, kind, **options):
        size = np.nan_to_num(abs(metric)).max(axis=0, initial=0) + 1e-3
        np.testing.assert_allclose(customary / size, metric / size, atol=1e-6)


@pytest.mark.slow
@pytest.mark.usefixtures("unshown")
@pytest.mark.parametrize("kind", sorted(set(OF_A_DESIGN) - {"animation", "flywheel"}))
def test_a_picture_of_a_design_shows_the_same(kind):
    name = {"card": "pumpjack", "pressure": "compressor", "throws": "compressor", "power": "press"}
    assert_draws_the_same(cranksweep.analyze(example(name.get(kind, "slotter"))), kind)


@pytest.mark.slow
@pytest.mark.usefixtures("unshown")
def test_the_other_pictures_show_the_same():
    assert_draws_the_same(swept(), "line", minimize="input_torque_peak")
    assert_draws_the_same(swept(), "map", minimize="joint_force_peak")
    assert_draws_the_same(swept(), "flywheel")
    assert_draws_the_same(swept(), "pareto", minimize=["motor_power", "flywheel", "rod_length"])
    assert_draws_the_same(cranksweep.motors(example("slotter")), None)
    assert_draws_the_same(cranksweep.synthesize(example("shaper"), harmonics=2), None)
    jammed = cranksweep.analyze(example("slotter"), overrides={"rod_length": "60 mm"})
    assert_draws_the_same(jammed, "mechanism")


@pytest.mark.usefixtures("unshown")
def test_the_chart_of_one_designs_flywheels():
    """Its curve is drawn at other wheels, since the axis is linear up to a round number."""
    design = cranksweep.analyze(example("slotter"), overrides={"flywheel": 40})
    (metric, customary), *marks = drawn_both_ways(design, "flywheel")
    np.testing.assert_allclose(np.interp(metric[:, 0], *customary.T), metric[:, 1], rtol=1e-3)
    assert len(marks) == 4
    for metric, customary in marks:
        np.testing.assert_allclose(customary, metric)


@pytest.mark.slow
def test_the_animation(tmp_path, monkeypatch):
    monkeypatch.setattr("cranksweep._views.plots.mechanism._MOST_FRAMES", 2)
    ax = cranksweep.plot(example("slider-crank") | {"units": "US"}, output=tmp_path / "a.gif")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x [in]", "y [in]")


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (("length", "254 mm"), ("length", "10 in")),
        (("center", ["rod / 2 - 2,54cm", 0.5]), ("center", ["rod / 2 - 1 in", 0.5])),
        (("inertia", "0.45359237 kg/m * rod^3 / 12"), ("inertia", "0.0254 lb/in * rod^3 / 12")),
        (("discharge", "6.894757 barg"), ("discharge", "100 psig")),
        (("position [m]", [0.0, 0.0254]), ("position [in]", [0, 1])),
        (("sag", "25.4 mm * min(speed) / 1 rpm"), ("sag", "1 in * min(speed) / 1 rpm")),
        (("torque", "25 lb-ft"), None),
        (("discharge", "90 psig"), None),
        (("speed", "120 rpm"), None),
        (("motor", "IE3-4P-15kW"), None),
        (("link", "2nd rod"), None),
        (("rod [mm]", {"mass": 1.0}), None),
    ],
)
def test_the_reports_inputs(entry, expected):
    with showing("US"):
        assert restated(*entry, ["rod"]) == (expected or entry)
    assert restated(*entry, ["rod"]) == entry


@pytest.mark.slow
def test_files_and_json_stay_si(cli):
    found = {}
    for units in "SI", "US":
        study = written(slotter(), units)
        cli("sweep", study, "-o", f"{units}.nc")
        cli("best", f"{units}.nc", "-o", f"{units}.csv", "--study", f"{units}.toml")
        found[units] = [
            Path(f"{units}.csv").read_text(),
            Path(f"{units}.toml").read_text().replace(f'units = "{units}"', ""),
            cli("best", f"{units}.nc", "--json").out,
            cli("analyze", study, "--json").out,
            cli("flywheel", study, "--json", "--set", "rod_length=60 mm").out,
        ]
    assert all(found["SI"])
    assert found["US"] == found["SI"]


def test_a_result_remembers_its_studys_units_and_not_the_options(cli):
    cli("sweep", written(slotter(), "SI"), "-o", "a.nc", "--units", "US")
    assert " mm" in cli("best", "a.nc").out
    assert " in " in cli("best", "a.nc", "--units", "US").out


def test_other_units_leave_a_finished_sweep_as_it_is(cli, monkeypatch):
    first = cli("sweep", written(slotter(), "SI"), "-o", "a.nc")
    monkeypatch.setattr("cranksweep._sweep.job.Job.run", None)
    again = cli("sweep", written(slotter(), "US"), "-o", "a.nc")
    assert again.status == 0
    assert "lb ft2" in again.out
    assert_says_the_same(*(run.out.partition("\n")[2] for run in (first, again)))


def test_unknown_units_are_refused(cli):
    run = cli("analyze", written(example("slotter"), "imperial"))
    assert run.status == 2
    assert "study.toml, units: 'imperial' is not known. Choose from: SI, US." in run.err
    assert (
        cli("motors", "--units", "inch").err == "units: 'inch' is not known. Give 'SI' or 'US'.\n"
    )
    with pytest.raises(InputError, match="units: True is not known"):
        cranksweep.best(swept(), units=True)


def problem(study_units="SI", **options):
    study = example("slotter") | {"units": study_units}
    return cranksweep.analyze(study, overrides={"rod_length": "3 in"}, **options).attrs["problem"]


def test_no_call_leaves_its_units_behind():
    assert "(3 in)" in problem("US")
    assert "(76.2 mm)" in problem("US", units="SI")
    with pytest.raises(NoAnswerError, match=r"stroke 6\.3\d+ in"):
        cranksweep.best(swept(), where="stroke > 7 in", units="US")
    with pytest.warns(CranksweepWarning, match="1200 in is unusually large"):
        cranksweep.Model(example("slotter") | {"units": "US"}, overrides={"rod_length": "100 ft"})
    assert quantity("stroke", "m", 1.0) == "1000 mm"


def test_a_call_from_within_another_has_its_own_units():
    for study_units, asked in ("US", None), ("SI", "US"):
        seen = []
        study = example("slider-crank") | {"units": study_units}
        cranksweep.sweep(study, units=asked, progress=lambda *_, s=seen: s.append(problem()))
        assert "(76.2 mm)" in seen[-1]


def test_threads_keep_their_own_units(monkeypatch):
    from cranksweep._model import analyze

    meeting, diagnose = threading.Barrier(4, timeout=60), analyze.diagnose

    def together(*arguments):
        meeting.wait()  # each has read its study, and none has worded its message
        text = diagnose(*arguments)
        meeting.wait()
        return text

    monkeypatch.setattr(analyze, "diagnose", together)
    cases = [("US", None), ("SI", None), ("SI", "US"), ("US", "SI")]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda case: problem(case[0], units=case[1]), cases)
    assert [re.search(r"\((.*?)\)", text)[1] for text in found] == ["3 in", "76.2 mm"] * 2
