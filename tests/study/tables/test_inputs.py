"""Tables in layouts that people really use: the right value, or the message, and never silence."""

import math
import os
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pytest

import cranksweep
from cranksweep import CranksweepWarning, InputError
from cranksweep._study.load import load_study
from support.studies import ROOT, example
from support.torque_tables import curve, from_file, machine, wave

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")

INPUTS = ROOT / "tests" / "inputs"
TURN = 2 * math.pi


def analyzed(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CranksweepWarning)
        design = cranksweep.analyze(INPUTS / f"{name}.toml")
    return design, [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("name", "mean", "warning"),
    [
        ("column-positions", (7.5 + 15 + 50 + 30) / TURN, None),
        ("jitter", 90 / TURN, None),
        ("cut-negative", -90 / TURN, "the cut gives 90 J of work"),
        ("side-note", 25, None),
        ("encoder", 25, None),
        ("early-blow", 20, "the rows that are left out reach 900 N m"),
        ("trade-units", 25 * 1.355818, None),
        ("joined-words", 40, None),
        ("moving-body", 110, "SI is assumed"),
        ("zone", 110, "SI is assumed"),
        ("one-component", 6.325, "no column 'force_y', so that is taken as zero"),
    ],
)
def test_the_mean_torque(name, mean, warning):
    design, said = analyzed(name)
    assert design["input_torque_mean"] == pytest.approx(mean, rel=2e-4)
    assert [warning in text for text in said] == ([True] if warning else [])
    with warnings.catch_warnings(action="ignore", category=CranksweepWarning):
        again = cranksweep.analyze(tomllib.loads(design.attrs["study"]))
    assert again.equals(design)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("catalogue-percent", r"line 2: breakdown is 180 times .* add \[%\]"),
        ("three-torques", r"any of 'Gas \[N m\]', 'Inertia torque \[N m\]', 'Total \[N m\]'"),
        ("stacked-sorted", r"3 runs, which the column 'feed \[%\]' tells apart"),
        ("error-cell", "line 4: angle is '#Н/Д'"),  # noqa: RUF001
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        load_study(INPUTS / f"{name}.toml")


@pytest.mark.parametrize("name", ["catalogue-ratios", "catalogue-maker"])
def test_a_makers_catalogue_keeps_its_breakdown(cli, name):
    assert cli("analyze", INPUTS / f"{name}.toml", "--json").json["status"] == "overloaded"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*starting depends on the angle")
        found = cranksweep.motors(INPUTS / f"{name}.toml").sel(motor="KX-80")
    assert found["flywheel_with_margin"] == pytest.approx(26.96, rel=2e-3)


def test_gd2_is_four_times_the_inertia(tmp_path):
    (motor,) = load_study(INPUTS / "catalogue-gd2.toml").drive.motors
    assert motor.inertia.evaluate({}) == pytest.approx(0.002)
    study = from_file(tmp_path, "angle [deg],torque [N m],Inertia GD2 [kgf m2]\n0,1,8\n360,1,8\n")
    assert cranksweep.analyze(study)["inertia_mean"] == pytest.approx(5 + 2)


def test_analyze_shows_what_it_took(cli):
    shown = " ".join(cli("analyze", INPUTS / "encoder.toml").out.split())
    assert shown.endswith(
        "Table reduced.table: encoder.csv, lines 2 to 10 (9 rows)"
        " angle 'angle [deg]', in deg torque 'torque [N m]', in N m Not used: 'time [s]'."
        " Its angle starts again every 360 deg, and is read on."
        " The last cycle is used: lines 6 to 10."
    )
    shown = " ".join(cli("analyze", INPUTS / "catalogue-maker.toml").out.split())
    assert "power 'Output kW', in kW" in shown and "the poles and 50 Hz" in shown


def table(folder, header, rows, **more):
    lines = (",".join(f"{cell:.10g}" for cell in row) for row in rows)
    return from_file(folder, "\n".join([header, *lines]), **more)


PLAIN = "angle [deg],torque [N m]"
ANGLES = np.arange(0, 360, 15)
CLEAN = np.interp(np.arange(360), ANGLES, wave(ANGLES), period=360)


@pytest.mark.parametrize("low", [0, -180])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("clock", ["time [s]", "cycle"])
def test_an_encoder_starts_again_each_turn(tmp_path, low, sense, clock):
    turned = sense * np.arange(45, 1200, 15)
    ticks = abs(turned) / 180 if "time" in clock else abs((turned - low) // 360)
    rows = np.c_[ticks, (turned - low) % 360 + low, wave(turned)]
    assert curve(table(tmp_path, f"{clock},{PLAIN}", rows)) == pytest.approx(CLEAN)


def test_an_encoder_over_a_cycle_of_two_turns(tmp_path):
    turned = np.arange(0, 1440, 30)
    for period in 360, 720:
        rows = np.c_[turned / 180, turned % period, wave(turned / 2)]
        study = table(tmp_path, f"time [s],{PLAIN}", rows, cycle="720 deg")
        assert curve(study)[::2] == pytest.approx(CLEAN)


def test_one_turn_that_passes_zero(tmp_path):
    angles = np.roll(ANGLES, 7)
    assert curve(table(tmp_path, PLAIN, np.c_[angles, wave(angles)])) == pytest.approx(CLEAN)


def test_turns_that_may_be_runs_pass_only_if_they_agree(tmp_path):
    angles = np.tile(ANGLES, 2)
    with pytest.warns(CranksweepWarning, match="line 26: the angle starts again"):
        assert curve(table(tmp_path, PLAIN, np.c_[angles, wave(angles)])) == pytest.approx(CLEAN)
    with pytest.raises(InputError, match=r"line 26: this row is out of order\. If another run"):
        load_study(table(tmp_path, PLAIN, np.c_[angles, wave(angles) * np.repeat([2, 1], 24)]))


@pytest.mark.parametrize("across", ["angle [deg]", "time [ms]"])
@pytest.mark.parametrize("feeds", [[10, 60], [10, 60, 20], [10, 10.1]])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_several_runs_in_one_table(tmp_path, across, feeds, is_sorted):
    rows = [(a, feed, feed * wave(a)) for feed in feeds for a in [*ANGLES, 360]]
    header = f"{across},feed,torque [N m]"
    study = table(tmp_path, header, sorted(rows) if is_sorted else rows, speed="1000 deg/s")
    with pytest.raises(InputError, match="column 'feed' tells") as refusal:
        load_study(study)
    assert "sort" not in str(refusal.value).casefold().replace(tmp_path.name, "")


def test_sorted_runs_with_nothing_in_common_or_to_tell_them_apart(tmp_path):
    rows = sorted((a + n * 5, n, n * 900 + wave(a)) for n in (0, 1) for a in ANGLES)
    with pytest.warns(CranksweepWarning, match="zigzags between the values of 'run'"):
        load_study(table(tmp_path, "angle [deg],run,torque [N m]", rows))
    rows = sorted((a, n * wave(a)) for n in (1, 2) for a in ANGLES)
    with pytest.warns(CranksweepWarning, match="most of its rows repeat the angle"):
        load_study(table(tmp_path, PLAIN, rows))


def test_a_staircase_with_labels_is_one_run(tmp_path):
    edges = np.repeat(np.arange(0, 361, 30), 2)[1:-1]
    rows = np.c_[edges, np.arange(24) % 2, np.repeat(np.arange(12), 2)]
    study = table(tmp_path, "angle [deg],end,torque [N m]", rows)
    assert cranksweep.analyze(study)["input_torque_mean"] == pytest.approx(5.5)


def test_the_middle_of_three_rows_at_one_angle_is_not_lost_in_silence():
    with pytest.warns(CranksweepWarning, match="row 3: three rows or more have one angle"):
        design = cranksweep.analyze(machine([0, 90, 90, 90, 360], [400, 400, 9000, 0, 0]))
    assert design["input_torque_mean"] == pytest.approx(100)


def test_a_gap_in_an_even_table(tmp_path):
    angles = np.r_[0:61:10, 120:361:10]
    with pytest.warns(CranksweepWarning, match="line 9: about 5 rows seem to be missing"):
        load_study(table(tmp_path, PLAIN, np.c_[angles, np.sin(np.radians(angles))]))
    two_pulses = np.r_[0:61:10, 180:241:10, 360]
    load_study(table(tmp_path, PLAIN, np.c_[two_pulses, [*[0, 1, 2, 3, 2, 1, 0] * 2, 0]]))


@pytest.mark.parametrize(("row", "blow"), [(0, 900), (3, -900), (20, 30)])
def test_a_blow_before_the_last_cycle(tmp_path, row, blow):
    rows = np.c_[np.arange(65) / 4, np.where(np.arange(65) == row, blow, 20)]
    with pytest.warns(CranksweepWarning, match=f"left out reach {blow} N m"):
        load_study(table(tmp_path, "time [s],torque [N m]", rows))


def test_noise_and_a_starting_surge_are_no_blows(tmp_path):
    times = np.arange(0, 10.001, 0.01)
    noise = np.random.default_rng(1).normal(0, 3, times.size)
    rows = np.c_[
        times, wave(180 * times) + noise + 1.5 * wave(times).max() * np.exp(-times / 0.1), noise > 0
    ]
    load_study(table(tmp_path, "time [s],torque [N m],flag", rows))


def cut(positions, forces, **more):
    load = {"type": "cutting", "link": "slider"} | more
    load["table"] = {"position [mm]": list(positions), "force [kN]": list(forces)}
    return example("slider-crank") | {"loads": [load]}


def test_a_jittering_position_keeps_its_work():
    true = np.linspace(20, 80, 6001)
    measured = true + np.random.default_rng(1).uniform(-0.015, 0.015, true.size)
    design = cranksweep.analyze(cut(measured, np.sin(math.pi * (true - 20) / 60)))
    assert design["input_torque_mean"] == pytest.approx(120 / math.pi / TURN, rel=1e-4)


def test_a_return_stroke_is_no_jitter():
    with pytest.raises(InputError, match=r"row 4: .* a return stroke begins here, keep only one"):
        load_study(cut([0, 30, 60, 50], [0, 1, 1, 0]))


def test_the_advice_on_a_negative_cut_cures_it():
    design = cranksweep.analyze(cut([20, 50, 80], [0, -1, 0], scale=-1))
    assert design["input_torque_mean"] == pytest.approx(30 / TURN)
    with pytest.warns(CranksweepWarning, match="the cut gives 30 J"):
        load_study(cut([20, 50, 80], [0, 1, 0], scale=-1))


@pytest.mark.parametrize(
    "header",
    ["CA [deg],T [N m]", "Kurbelwinkel [°KW],Md [Nm]", "Crankshaft angle (deg),LoadTorque (Nm)"],
)
def test_other_names_in_a_unit_that_fits(tmp_path, header):
    assert curve(table(tmp_path, header, np.c_[ANGLES, wave(ANGLES)])) == pytest.approx(CLEAN)


def test_another_links_angle_does_not_replace_the_time(tmp_path):
    rows = np.c_[ANGLES / 180, ANGLES / 7, wave(ANGLES)]
    study = table(tmp_path, "time [s],lever angle [deg],torque [N m]", rows)
    assert curve(study) == pytest.approx(CLEAN)


def test_a_log_that_its_only_blow_triggered(tmp_path):
    times = np.arange(0, 6.001, 0.01)
    rows = np.c_[times, 20 + 880 * np.exp(-times / 0.05)]
    with pytest.warns(CranksweepWarning, match="left out reach 900 N m"):
        load_study(table(tmp_path, "time [s],torque [N m]", rows))


def test_sorted_runs_that_differ_only_in_a_pulse(tmp_path):
    rows = np.array([(a, n, n * 100 * (abs(a - 180) < 20)) for a in ANGLES for n in (1, 2)])
    with pytest.raises(InputError, match="2 runs, which the column 'die' tells apart"):
        load_study(table(tmp_path, "angle [deg],die,torque [N m]", rows))
    with pytest.warns(CranksweepWarning, match="most of its rows repeat the angle"):
        load_study(table(tmp_path, PLAIN, rows[:, ::2]))


def test_a_gap_in_an_uneven_table(tmp_path):
    angles = np.r_[0, np.cumsum(np.tile([0.5, 2.5, 1], 90))]
    load_study(table(tmp_path, PLAIN, np.c_[angles, wave(angles)]))
    angles = angles[(angles <= 100) | (angles >= 200)]
    with pytest.warns(CranksweepWarning, match="line 78: about .* rows seem to be missing"):
        load_study(table(tmp_path, PLAIN, np.c_[angles, wave(angles)]))


@pytest.mark.parametrize("cell", ["#n/a", "#Error", "#Num!", "#Div/0!"])
def test_an_error_in_small_letters(tmp_path, cell):
    with pytest.raises(InputError, match=f"line 3: angle is '{cell}', a spreadsheet's error"):
        load_study(from_file(tmp_path, f"{PLAIN}\n0,10\n{cell},500\n360,10\n"))


def test_a_comment_in_the_shape_of_a_row(tmp_path):
    with pytest.warns(CranksweepWarning, match="line 3: this row holds a number but is left out"):
        load_study(from_file(tmp_path, f"{PLAIN}\n0,10\n#lost,500\n360,10\n"))
    load_study(from_file(tmp_path, f"{PLAIN}\n# rate,500\n0,10\n360,10\n"))
    load_study(from_file(tmp_path, "angle[deg] torque[Nm]\n0 10\n# cycle 2\n360 10\n"))


@pytest.mark.parametrize("marker", [-9999, -999.25, 32767, 9.9e37])
def test_a_loggers_mark_for_a_lost_reading(tmp_path, marker):
    with pytest.warns(CranksweepWarning, match="line 3: torque is .* a lost reading"):
        load_study(table(tmp_path, PLAIN, [(0, 10), (180, marker), (360, 10)]))
    load_study(table(tmp_path, PLAIN, [(0, 10), (90, 700), (180, 999), (360, 10)]))


def test_a_corrected_torque_beside_the_plain_one(tmp_path):
    rows = np.c_[ANGLES, wave(ANGLES), ANGLES]
    with pytest.warns(CranksweepWarning, match="and not 'Torque corrected"):
        load_study(table(tmp_path, f"{PLAIN},Torque corrected [N m]", rows))
    load_study(table(tmp_path, f"{PLAIN},Gas torque [N m]", rows))


def test_another_shafts_angle_is_not_the_cranks(tmp_path):
    with pytest.raises(InputError, match=r"no column 'angle' or 'time'.* 'Cam angle \[deg\]'"):
        load_study(table(tmp_path, "Cam angle [deg],torque [N m]", np.c_[ANGLES, ANGLES]))


@pytest.mark.parametrize("title", ["Moving1.Torque [mNewtonMeter] - I='10A'", "Torque (mNm) mean"])
def test_a_remark_after_the_unit(tmp_path, title):
    study = table(tmp_path, f"angle [deg],{title}", np.c_[ANGLES, 1000 * wave(ANGLES)])
    assert curve(study) == pytest.approx(CLEAN)


@pytest.mark.parametrize(
    ("reports", "taken"),
    [
        ('"torque(cm)" "force(torque-arm)"', 1),
        ('"drag(torque-arm)" "moment(pressure-side)"', 2),
        ('"delta-time" "report-def-0(pressure-side)"', 2),
    ],
)
def test_a_zones_name_does_not_say_what_a_report_is(tmp_path, reports, taken):
    text = f'("Time Step" "flow-time" {reports})\n0 0 1 2\n1 1 1 2\n2 2 1 2\n'
    study = from_file(tmp_path, text, units={"time": "s", "torque": "N m"})
    assert curve(study) == pytest.approx(taken)


def test_a_column_that_only_its_unit_keeps_from_being_found():
    study = cut([], [])
    study["loads"][0]["table"] = {"Stroke no": [1, 1], "Ram position [in]": [1, 2]}
    study["loads"][0]["table"]["Load [tons]"] = [1, 1]
    with pytest.raises(InputError, match=r"no column 'force'.*'Load \[tons\]'.* Tons differ"):
        load_study(study)


@pytest.mark.parametrize("row", [";1.400", ";1.425", ";1,400", "\t1.400"])
def test_thousands_among_whole_hundreds_are_not_read_as_a_fraction(tmp_path, row):
    text = f"angle [deg];torque [N m]\n0;950\n180{row}\n360;950\n".replace(";", row[0])
    with pytest.raises(InputError, match=r"line 3: 1.4\d\d may be 14\d\d or"):
        load_study(from_file(tmp_path, text))


def test_hundreds_in_another_unit_or_in_the_study_raise_no_doubt(tmp_path):
    text = "angle [deg]\ttorque\n0\t950 N m\n180\t1.400 kN m\n360\t950 N m\n"
    assert curve(from_file(tmp_path, text))[180] == pytest.approx(1400)
    assert curve(machine([0, 180, 360], ["950", "1.400", "950"]))[180] == pytest.approx(1.4)


@pytest.mark.slow
def test_a_log_of_both_streams_has_the_problem_on_its_own_line_after_the_tables():
    command = "from cranksweep._cli.app import main; main()"
    log = subprocess.run(
        [sys.executable, "-c", command, "analyze", INPUTS / "catalogue-maker.toml"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
        text=True,
        check=True,
    )
    assert "as the rated speed suggests.\nWarning: catalogue-maker.toml, drive:" in log.stdout


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_row_that_lost_a_cell(tmp_path, delimiter):
    text = f"{PLAIN},oil [bar]\n0,950,2\n120,2\n240,950,2\n360,950,2\n".replace(",", delimiter)
    with pytest.warns(CranksweepWarning, match="line 3: the row has fewer cells than most"):
        load_study(from_file(tmp_path, text))


@pytest.mark.parametrize(("header", "end"), [("note", ""), ("note", ","), ("", ",")])
def test_thousands_that_spill_into_a_spare_column(tmp_path, header, end):
    text = f"{PLAIN},{header}\n0,950{end}\n180,1,400{end}\n360,950{end}\n"
    with pytest.warns(CranksweepWarning, match="line 3: 1,400 is read as two cells"):
        load_study(from_file(tmp_path, text))


@pytest.mark.parametrize(
    "rest",
    [
        "note\n0,5,start\n180,7\n360,5,end",
        "speed [rpm]\n0,5,\n180,7,400\n360,5,",
        "sample\n0,5,100\n180,7,101\n360,5,102",
        "sample\n0,5,99\n180,7,100\n360,5,",
    ],
)
def test_a_sparse_or_counting_last_column_is_no_slip(tmp_path, rest):
    assert curve(from_file(tmp_path, f"{PLAIN},{rest}\n"))[180] == pytest.approx(7)


@pytest.mark.parametrize("header", ["Torque limit [Nm]", "Bending moment [Nm]", "torque_rms [Nm]"])
def test_a_lone_column_that_sounds_like_no_load(tmp_path, header):
    header, rows = f"angle [deg],{header}", np.c_[ANGLES, wave(ANGLES)]
    with pytest.warns(CranksweepWarning, match="though it sounds like something else"):
        load_study(table(tmp_path, header, rows))
    assert curve(table(tmp_path, header, rows, columns={"torque": 2})) == pytest.approx(CLEAN)


def test_two_columns_that_differ_only_in_letter_case(tmp_path):
    rows = np.c_[ANGLES, wave(ANGLES), wave(ANGLES) / 1000]
    with pytest.warns(CranksweepWarning, match=r"and not 'Torque \[N m\]'"):
        load_study(table(tmp_path, f"{PLAIN},Torque [N m]", rows))
    assert curve(table(tmp_path, f"{PLAIN},Torque [kN m]", rows)) == pytest.approx(CLEAN)


def test_a_testing_machines_extension_is_the_position():
    study = cut([], [])
    study["loads"][0]["table"] = {"Extension (mm)": [20, 50, 80], "Load (kN)": [0, 1, 0]}
    assert cranksweep.analyze(study)["input_torque_mean"] == pytest.approx(30 / TURN)


def test_the_input_power_is_not_offered_as_the_shafts():
    catalogue = {"Type": ["K1"], "Input power [kW]": [1], "Speed [rpm]": [1400], "Poles": [4]}
    study = machine([0, 360], [1, 1]) | {"drive": {"catalogue": catalogue, "motor": "K1"}}
    with pytest.raises(InputError, match=r"no column 'power'\. Its headers are"):
        load_study(study)


def test_one_column_by_position_under_a_header_that_no_row_fills(tmp_path):
    text = "Channels\t1\nX_Value\tTorque\tComment\n0\t10\n1\t50\n2\t10\n"  # as LabVIEW logs
    study = from_file(tmp_path, text, columns={"time": 1}, units={"time": "s", "torque": "N m"})
    assert curve(study)[[0, 90, 180]] == pytest.approx([10, 30, 50])
