"""Answers that once misled: a wheel that overheats its motor, or a danger left unsaid."""

import json
import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import cranksweep
from cranksweep import CranksweepWarning
from support.changed_studies import GONE, changed, saved
from support.studies import ROOT, reference

HERE = Path(__file__).parent


def fault(name, folder=HERE):
    return tomllib.loads((folder / f"{name}.toml").read_text())


def right_wheel(name):
    return json.loads((HERE / f"{name}.json").read_text())["flywheel_required"]


def named(run):
    return {caution["name"]: caution["text"] for caution in run.json["cautions"]}


def square_wave(peak, **drive):
    """Its mean is half its peak. The motor is rated for 100 N m at the crank."""
    table = {"angle [deg]": [0, 180, 180, 360], "torque [N m]": [peak, peak, 0, 0]}
    motor = {"rated_torque": 100, "rated_speed": "9.5 rad/s", "no_load_speed": "10 rad/s"}
    motor["breakdown"] = 2.5
    return {
        "reduced": {"table": table, "speed": "9.5 rad/s", "inertia": 1},
        "drive": {"motor": motor} | drive,
        "limits": {"fluctuation": 0.2},
    }


@pytest.mark.slow
def test_the_wheel_keeps_the_motor_cool():
    study = fault("hot-motor")
    found = cranksweep.flywheel(study)
    assert found["flywheel_required"] == pytest.approx(right_wheel("hot-motor"), abs=0.05)
    assert found.attrs["deciding_limit"] == "motor_load" and found["feasible"].sel(state="after")
    old = cranksweep.flywheel(changed(study, "limits.motor_load", 10)).sel(state="after")
    assert old["flywheel_required"] < found["flywheel_required"] and old["motor_load"] > 1


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*still outside")
def test_the_answer_passes_its_own_analysis():
    study = fault("own-answer")
    wheel = float(cranksweep.flywheel(study)["flywheel_required"])
    assert wheel == pytest.approx(right_wheel("own-answer"), rel=1e-4)
    for tolerance in 1e-4, 1e-7:
        study["solver"] = {"tolerance": tolerance}
        assert cranksweep.analyze(study, overrides={"flywheel": wheel})["feasible"]


def test_with_no_drive_the_wheel_is_the_textbooks(cli):
    path, textbook = HERE / "no-drive.toml", 50 * math.pi / (0.02 * (4 * math.pi) ** 2)
    run = cli("flywheel", path)
    assert "49.74 kg m2" in run.out and "under a constant torque" in run.out
    with pytest.warns(CranksweepWarning, match="fluctuation means nothing at constant speed"):
        design = cranksweep.analyze(path)
    assert design["flywheel_required"] == pytest.approx(textbook, rel=1e-4)
    study = fault("no-drive") | {"parameters": {"limit": 0.02}, "limits": {"fluctuation": "limit"}}
    swept = cranksweep.sweep(study | {"sweep": {"limit": [0.02, 0.04]}})
    assert swept["flywheel_required"].values == pytest.approx([textbook, textbook / 2], rel=1e-4)
    held = cranksweep.Model(path, overrides={"motor": "constant-speed"})
    assert held.evaluate({}, "flywheel_required")["flywheel_required"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("command", ["analyze", "flywheel"])
def test_a_wheel_behind_gears_names_their_efficiency(cli, tmp_path, command):
    study = fault("press", ROOT / "tests" / "real")
    run = cli(command, saved(study, tmp_path), "--json")
    assert "gear_efficiency" in named(run)["gear_efficiency"]
    study["drive"]["gear_efficiency"] = 0.85
    assert "gear_efficiency" not in named(cli(command, saved(study, tmp_path), "--json"))


def test_across_gears_that_lose_no_other_wheel_has_the_same_effect():
    study = changed(reference("slotter"), "drive.gear_efficiency", 0.8)
    found = cranksweep.flywheel(study)
    moved = cranksweep.flywheel(changed(study, "drive.flywheel_shaft", "motor"))
    promised = float(re.search(r"([\d.]+) kg m2 meets the limits", found.attrs["shaft_note"])[1])
    assert np.isnan(found["flywheel_other_shaft"])
    assert 1 <= promised / moved["flywheel_required"] < 1.001
    assert promised > 1.05 * found["flywheel_required"] / 24**2


def test_the_hand_rule_and_the_power_allow_for_the_gears():
    table = {"angle [deg]": [0, 180, 360], "torque [N m]": [80] * 3}
    study = changed(square_wave(0, efficiency=0.9, gear_efficiency=0.8), "reduced.table", table)
    study["start"] = {"angle": 0}
    assert cranksweep.motors(study)["hand_rule_power"] == pytest.approx(80 * 9.5 / 0.72)
    ax = cranksweep.plot(study, "power", ax=Figure().subplots())
    widths = np.array([bar.get_width() for bar in ax.patches])
    assert [x.get_text() for x in ax.get_yticklabels()][:2] == ["before the gears", "gears"]
    assert widths / widths.sum() == pytest.approx([0.1, 0.9 * 0.2, 0.72], rel=1e-3)


@pytest.mark.slow
def test_a_coupling_that_breaks_on_the_start(cli):
    found = named(cli("analyze", HERE / "breaks-on-start.toml", "--json"))
    assert re.search("start puts 1182 N m .* ultimate_torque of 600", found["coupling_strength"])
    assert "backlash" in found["backlash"]


def test_an_arc_with_no_direction_is_left_out_of_its_bearing():
    study = fault("saddle-bearing")
    assert "direction" not in cranksweep.analyze(study).attrs["cautions"]
    bare = changed(study, "loads.0.direction", GONE)
    assert re.search("arc of beam.*direction", cranksweep.analyze(bare).attrs["cautions"])


@pytest.mark.parametrize(
    ("peak", "drive", "share"),
    [
        (2000, {}, 1000),
        (210, {"flywheel": 50}, 105),
        (180, {"flywheel": 50, "gear_efficiency": 0.8}, 112.5),
    ],
)
@pytest.mark.parametrize("command", ["analyze", "flywheel"])
def test_a_mean_load_beyond_the_rating_calls_for_a_larger_motor(
    cli, tmp_path, command, peak, drive, share
):
    run = cli(command, saved(square_wave(peak, **drive), tmp_path))
    assert f"{share:.1f} % of the rating" in run.out + run.err
    assert "larger motor" in run.out + run.err and "larger flywheel" not in run.out + run.err


def test_that_takes_no_scan(monkeypatch):
    monkeypatch.delattr("cranksweep._engine.flywheel.required._search")
    study = square_wave(210, characteristic="dynamic")
    study["drive"]["motor"]["time_constant"] = 0.02
    found = cranksweep.flywheel(study)
    assert np.isnan(found["flywheel_required"]) and found.attrs["deciding_limit"] == "motor_load"
    assert found.attrs["best_possible"] == pytest.approx(1.05, rel=1e-4)


def test_motors_gives_the_margin_on_breakdown_a_name_of_its_own():
    table = {"angle [deg]": [0, 20, 20, 360], "torque [N m]": [2000, 2000, 0, 0]}
    study = changed(square_wave(0), "reduced.table", table) | {"start": {"angle": "60 deg"}}
    study["drive"]["motor"] = "IE3-4P-4kW"
    one = cranksweep.motors(study).sel(motor="IE3-4P-4kW")
    assert one["flywheel_required"] == cranksweep.flywheel(study)["flywheel_required"]
    assert one["flywheel_with_margin"] > 1.05 * one["flywheel_required"]
    design = cranksweep.analyze(study, overrides={"flywheel": float(one["flywheel_with_margin"])})
    margin = one["breakdown"] * one["rated_torque"] / design["motor_torque_peak"]
    assert margin == pytest.approx(1.25, rel=2e-4)
