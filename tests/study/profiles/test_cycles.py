"""Tables against crank angle or time, from the file through to the results."""

import json
import math
import shutil
import tomllib

import numpy as np
import pytest

import cranksweep
from cranksweep import CranksweepWarning, InputError
from cranksweep._study.load import load_study
from support.studies import ROOT, example
from support.torque_tables import curve, from_file, machine, wave

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")

SAMPLES = ROOT / "tests" / "samples"
SOLVER_FILES = ["moment.dat", "forces.dat", "paddle-moment-rfile.out"]


def history(folder, times, torques, **more):
    rows = "".join(f"{t:.6g},{m}\n" for t, m in zip(times, torques, strict=True))
    return from_file(folder, '"Time (sec)","Motor Torque1 (newton-meter)"\n' + rows, **more)


@pytest.mark.parametrize("name", ["slurry.csv", "motion-study.csv", *SOLVER_FILES])
def test_one_history_in_five_layouts(cli, tmp_path, name):
    shutil.copy(SAMPLES / name, tmp_path)
    study = (SAMPLES / "agitator-cfd.toml").read_text().replace("slurry.csv", name)
    (tmp_path / "study.toml").write_text(study)
    run = cli("analyze", "study.toml", "--json", "--steps", 7200, "-o", "out.nc")
    expected = json.loads((SAMPLES / "agitator-cfd.json").read_text())["summary"]
    assert {key: run.json[key] for key in expected} == pytest.approx(expected, rel=2e-4)
    assert run.err.count("Warning") == run.err.count("SI is assumed") == (name in SOLVER_FILES)


@pytest.mark.parametrize("name", SOLVER_FILES)
def test_a_history_cut_short_keeps_its_phase_and_reads_back_exactly(tmp_path, name):
    (tmp_path / name).write_text("\n".join((SAMPLES / name).read_text().splitlines()[:-13]))
    study = tomllib.loads((SAMPLES / "agitator-cfd.toml").read_text())
    study["loads"][0]["table"] = SAMPLES / "slurry.csv"
    clean = curve(study)
    study["loads"][0]["table"] = tmp_path / name
    with pytest.warns(CranksweepWarning, match="SI is assumed"):
        design = cranksweep.analyze(study)
    assert design["load_torque"].values == pytest.approx(clean, abs=1e-4 * abs(clean).max())

    (tmp_path / name).unlink()
    stored = tomllib.loads(design.attrs["study"])
    assert len(stored["loads"][0]["table"]["time [s]"]) < 45
    assert cranksweep.analyze(stored).identical(design)


EVEN = np.arange(0, 361, 15.0)
NOISE = np.random.default_rng(1).uniform(-3e-5, 3e-5, EVEN.size)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (EVEN, EVEN),
        (EVEN[:-1], EVEN[:-1]),
        (EVEN[1:], EVEN[1:]),
        (EVEN[::-1], EVEN[::-1]),
        (EVEN - 360, EVEN),
        (-EVEN, -EVEN),
        (EVEN - 180, EVEN - 180),
        (EVEN + NOISE, EVEN),
        (EVEN % 360, EVEN),
        (np.r_[EVEN[:-1], np.degrees(6.28)], EVEN),
        (np.r_[EVEN[:-1], np.degrees(6.2832)], EVEN),
        (np.arange(-360, 500, 15.0), np.arange(-360, 500, 15.0)),
    ],
)
def test_ways_to_write_the_angles(written, meant):
    expected = np.interp(np.arange(360), EVEN, wave(EVEN))
    assert curve(machine(written, wave(meant % 360))) == pytest.approx(expected, rel=1e-12)


def test_uneven_angles_that_miss_zero():
    angles = np.array([10, 30, 100, 180, 190, 310])
    expected = np.interp(np.arange(360), angles, wave(angles), period=360)
    assert curve(machine(angles, wave(angles))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("angles", "torques", "start"),
    [
        ([0, 90, 90, 360], [400, 400, 0, 0], 0),
        ([0, 0, 90, 90, 360, 360], [0, 400, 400, 0, 0, 400], 0),
        ([0, 90.00001, 89.99999, 359.99999], [400, 400, 0, 0], 0),
        ([0, 90, 90, 90, 360], [400, 400, 400, 0, 0], 0),
        ([0, 90, 89.95, 360], [400, 400, 0, 0], 0),
        ([360, 90, 90, 0], [0, 0, 400, 400], 0),
        ([-270, 0, 0, 90], [0, 0, 400, 400], 0),
        ([0, 90, 90, 360], [400, 400, 0, 0], 317.3),
    ],
)
def test_steps(angles, torques, start):
    """400 N m for a quarter turn: a mean of 100, and a swing of 300 N m over that quarter."""
    design = cranksweep.analyze(machine(angles, torques, start_angle=f"{start} deg"))
    assert design["input_torque_mean"] == pytest.approx(100, rel=1e-9)
    assert design["energy_swing"] == pytest.approx(300 * math.pi / 2, rel=1e-9)
    assert design["load_torque_peak"] == pytest.approx(400)
    expected = np.where((np.arange(360) - start) % 360 < 90, 400, 0)
    assert design["load_torque"].values == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("at", [100.4, 359.7, 0.11])
@pytest.mark.parametrize("method", ["implicit", "explicit"])
def test_a_spike_between_grid_angles_keeps_its_work(at, method):
    study = machine([0, at - 0.1, at, at + 0.1, 360], [0, 0, 36000, 0, 0])
    design = cranksweep.analyze(study | {"solver": {"method": method}})
    assert design["input_torque_mean"] == pytest.approx(36000 * 0.1 / 360, rel=1e-9)
    above_the_mean = 36000 * math.radians(0.1) * (1 - 10 / 36000) ** 2
    # The explicit method spreads the spike over up to three of its 360 even steps.
    tolerance = 3 / 360 if method == "explicit" else 2e-4
    assert design["energy_swing"] == pytest.approx(above_the_mean, rel=tolerance)


@pytest.mark.slow
def test_a_fine_noisy_table_keeps_its_work():
    torques = np.random.default_rng(2).exponential(100, 20_000)
    design = cranksweep.analyze(machine(np.arange(20_000) * 0.018, torques), steps=36)
    assert design["input_torque_mean"] == pytest.approx(torques.mean(), rel=1e-9)


def test_a_last_cycle_that_begins_between_two_rows(tmp_path):
    times = np.arange(0, 5.3, 0.0137)
    found = curve(history(tmp_path, times, wave(180 * times + 40), start_angle="40 deg"))
    assert found == pytest.approx(wave(np.arange(360)), abs=0.2)  # h^2 / 8 of the curvature


def test_a_cycle_of_two_turns():
    angles = np.arange(0, 720, 30)
    found = curve(machine(angles, wave(angles / 2), cycle="720 deg"))
    assert found[::30] == pytest.approx(wave(angles / 2))
    with pytest.warns(CranksweepWarning, match="see that 'cycle' is right"):
        load_study(machine(angles, wave(angles / 2)))


def test_an_unsettled_history_is_pointed_out_once(tmp_path):
    times = np.arange(0, 4.01, 0.05)
    torques = wave(180 * times) * np.where(times < 2, 1.3, 1)
    with pytest.warns(CranksweepWarning, match="differs by 2[23]% from the cycle before"):
        study = load_study(history(tmp_path, times, torques))
    assert curve(study.document)[::9] == pytest.approx(wave(np.arange(0, 360, 9)))


def test_a_folded_torque_is_pointed_out(tmp_path):
    times, torques = np.loadtxt(SAMPLES / "motion-study.csv", delimiter=",", skiprows=2).T
    phase = np.pi * times
    for signed in torques, np.sin(phase), np.sin(3 * phase + 1) + 0.3:
        with pytest.warns(CranksweepWarning, match="magnitude"):
            study = load_study(history(tmp_path, times, abs(signed)))
        load_study(study.document)
    smooth = [np.sin(phase + shift) ** 2 for shift in (0, 0.05)]
    for sound in *smooth, torques, np.maximum(np.sin(phase), 0), 1.2 + np.sin(phase):
        load_study(history(tmp_path, times, sound))


@pytest.mark.parametrize(
    ("angles", "message"),
    [
        (range(0, 181, 10), "covers only 180 of the cycle's 360 deg"),
        (range(0, 341, 10), "covers only 340"),
        ([0, 150, 160, 170], "covers only 170"),
        ([0, 180], "covers only 180"),
        ([0], "covers only 0"),
        ([5, 5], "covers only 0"),
        (np.radians(EVEN), "covers only 6.28"),
        (np.degrees(EVEN), "Check the unit"),
        ([0, 90, 270, 180, 360], "row 4: this row is out of order"),
        ([360, 270, 90, 180, 0], "row 4: this row is out of order"),
        ([0, 90, 1e30], "row 3: the crank angle"),
    ],
)
def test_refusals(angles, message):
    with pytest.raises(InputError, match=message):
        load_study(machine(angles, [1.0] * len(angles)))


def test_a_history_shorter_than_the_cycle(tmp_path):
    with pytest.raises(InputError, match=r"load\.csv, at the nominal speed, covers only 270"):
        load_study(history(tmp_path, np.arange(0, 1.51, 0.1), np.ones(16)))


def test_angle_is_preferred_to_time_unless_time_is_chosen(tmp_path):
    text = "clock [s],time,angle [deg],torque [N m]\n0,x,90,0\n1,x,270,180\n2,x,450,0\n"
    assert curve(from_file(tmp_path, text))[0] == pytest.approx(90)
    assert curve(from_file(tmp_path, text, columns={"time": "clock"}, scale=2))[90] == 180


def test_an_inertia_column_is_not_dropped_in_silence(tmp_path):
    text = "angle [deg],torque [N m],{}\n0,1,2\n360,1,2\n"
    study = from_file(tmp_path, text.format("Reduced moment of inertia (kgm2)"))
    assert cranksweep.analyze(study)["inertia_mean"] == pytest.approx(7)
    for header in "J [kg m2]", "intertia":
        with pytest.warns(CranksweepWarning, match="is not used"):
            load_study(from_file(tmp_path, text.format(header)))


def test_a_force_from_openfoam(tmp_path):
    """A constant force along the slider needs its product with the crank's length at 90 deg."""
    rows = "".join(f"{n / 50} ((30 0 0) (10 0 0)) ((0 0 1) (0 0 1))\n" for n in range(11))
    header = "# Time forces(pressure viscous) moments(pressure viscous)\n"
    (tmp_path / "forces.dat").write_text(header + rows)
    load = {"type": "force", "link": "slider", "table": tmp_path / "forces.dat"}
    with pytest.warns(CranksweepWarning, match="SI is assumed"):
        assert curve(example("slider-crank") | {"loads": [load]})[90] == pytest.approx(40 * 0.05)


def test_a_cutting_profile_written_backwards_and_zero_outside_its_rows():
    table = {"position [mm]": [80, 50, 50.00000001, 20], "force [kN]": [1, 1, 1, 1]}
    study = example("slider-crank") | {
        "loads": [{"type": "cutting", "link": "slider", "table": table}]
    }
    assert cranksweep.analyze(study)["input_torque_mean"] == pytest.approx(60 / (2 * math.pi))
