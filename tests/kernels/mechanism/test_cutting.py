"""Cutting loads: their work, their tables, and sliders that reverse more than twice."""

import math

import numpy as np
import pytest

import cranksweep
from support.oracle import Press
from support.studies import example


def work(design):
    return 2 * math.pi * float(design["input_torque_mean"])


def test_the_peak_at_a_jump_is_exact_on_a_coarse_grid():
    press = Press(between=(0.8, 1), mass=0)
    peak = -press.force * press.ram(press.cut_angles()[0])[1]
    design = cranksweep.analyze(press.study(), steps=72)
    assert float(design["load_torque_peak"]) == pytest.approx(peak, rel=1e-6)


def test_metrics_are_smooth_in_where_the_cut_begins():
    study = Press(flywheel=5).study() | {"parameters": {"begin": 0.5}}
    study["loads"][0]["between"] = ["begin", 0.9]
    result = cranksweep.sweep(study | {"sweep": {"begin": {"from": 0.6, "to": 0.63, "count": 61}}})
    for name in "energy_swing", "fluctuation", "motor_torque_rms":
        rises = np.diff(result[name])
        assert abs(np.diff(rises)).max() < 0.03 * abs(rises).min(), name


@pytest.mark.parametrize("crank", [0.1, 0.11, 0.123, 0.137])
def test_a_jump_exactly_on_a_grid_angle_is_like_one_beside_it(crank):
    """A Scotch yoke is a quarter of the way through its stroke at 60 degrees."""
    designs = []
    for between in [0.25, 0.75], [0.25 + 1e-5, 0.75 + 1e-5]:
        study = Press(crank=crank, between=between, rated_torque=600).study()
        study["groups"] = [{"type": "RPP", "links": ["block", "ram"], "pin": "A", "guide": {}}]
        designs.append(cranksweep.analyze(study))
    for name in "fluctuation", "acceleration_peak", "motor_torque_rms", "load_torque_peak":
        assert float(designs[0][name]) == pytest.approx(float(designs[1][name]), rel=3e-4), name


def test_a_table_against_position():
    """A ramp to 900 N at 30 mm, a step down to 200 N, and nothing beyond 80 mm."""
    study = example("slider-crank")
    table = {"position [mm]": [10, 30, 30, 80], "force [N]": [0, 900, 200, 200]}
    study["loads"] = [{"type": "cutting", "link": "slider", "stroke": "forward", "table": table}]
    design = cranksweep.analyze(study)
    assert work(design) == pytest.approx(900 * 0.02 / 2 + 200 * 0.05, rel=1e-10)
    travel = 1000 * (design["slide_position"].loc["slider"].values - 0.15)
    rate = design["slide_velocity"].loc["slider"].values / design["speed"].values
    force = np.interp(travel, *table.values(), right=0) * (rate > 0)
    assert design["load_torque"].values == pytest.approx(force * rate, abs=1e-9)
    at_the_step = -math.acos((0.18**2 + 0.05**2 - 0.2**2) / (2 * 0.18 * 0.05))  # law of cosines
    peak = 900 * Press(crank=0.05, rod=0.2).ram(at_the_step)[1]
    assert float(design["load_torque_peak"]) == pytest.approx(peak, rel=2e-4)


@pytest.mark.parametrize("between", [[0, 1], [0.1, 0.5]])
def test_a_slider_that_reverses_four_times_cuts_on_both_strokes(between):
    """A toggle: the knee passes through its straight position twice a turn."""
    knee = {"type": "RRR", "links": ["pitman", "arm"], "pins": ["A", "C"], "joint": "B"}
    ram = {"type": "RRP", "links": ["leg", "ram"], "pin": "B", "joint": "D", "length": 0.3}
    study = {
        "ground": {"O": [0, 0], "C": [0.5, 0.3]},
        "crank": {"pivot": "O", "pin": "A", "length": 0.1, "speed": "60 rpm"},
        "groups": [
            knee | {"lengths": [0.48, 0.3], "side": "right"},
            ram | {"guide": {"through": [0.5, 0], "angle": "-90 deg"}, "side": "ahead"},
        ],
        "loads": [{"type": "cutting", "link": "ram", "force": 1000, "between": between}],
    }
    place = cranksweep.analyze(study, steps=36000)["slide_position"].loc["ram"].values
    assert np.count_nonzero(np.diff(np.sign(np.diff(np.r_[place, place[:2]])))) == 4
    travel = np.clip(place - place.min(), *(np.ptp(place) * np.array(between)))
    forward = np.maximum(np.roll(travel, -1) - travel, 0).sum()
    assert work(cranksweep.analyze(study)) == pytest.approx(1000 * forward, rel=1e-6)


def test_a_double_acting_pump_works_on_both_strokes():
    study = example("slider-crank") | {"links": {}, "gravity": 0}
    study["loads"] = [
        {"type": "cutting", "link": "slider", "force": force, "stroke": stroke}
        for force, stroke in [(700, "forward"), (300, "backward")]
    ]
    design = cranksweep.analyze(study)
    assert work(design) == pytest.approx(1000 * 0.1, rel=1e-10)
    assert float(design["joint_force_peak"].loc["B"]) == pytest.approx(700 / math.sqrt(15 / 16))


def test_a_cut_on_a_moving_guide_pushes_back_on_its_carrier():
    study = example("shaper") | {"links": {"lever": {"points": {"D": [0.54, 0]}}}}
    study["loads"] = [{"type": "cutting", "link": "block", "force": 500, "stroke": "backward"}]
    design = cranksweep.analyze(study)
    assert work(design) == pytest.approx(500 * 2 * 0.11, rel=1e-9)
    assert design["power_balance_error"] < 1e-11
    assert float(design["joint_force_peak"].loc["C"]) == pytest.approx(500)


def test_a_spike_between_two_grid_angles_keeps_its_work_and_its_peak():
    table = {"angle [deg]": [0, 100.2, 100.3, 100.4, 360], "torque [N m]": [0, 0, 5000, 0, 0]}
    design = cranksweep.analyze({"reduced": {"table": table, "speed": "60 rpm"}})
    assert work(design) == pytest.approx(5000 * math.radians(0.1), rel=1e-9)
    assert float(design["load_torque_peak"]) == pytest.approx(5000)


def test_a_noisy_fine_table_keeps_its_work():
    torque = np.random.default_rng(1).uniform(0, 100, 20000)
    table = {"angle [deg]": np.arange(20000) * 0.018, "torque [N m]": torque}
    design = cranksweep.analyze({"reduced": {"table": table, "speed": "60 rpm"}})
    assert float(design["input_torque_mean"]) == pytest.approx(torque.mean(), rel=1e-9)


def with_cutting_table(positions):
    study = example("slider-crank")  # whose travel is 100 mm
    table = {"position [mm]": positions, "force [N]": [1000, 1000]}
    return study | {"loads": [{"type": "cutting", "link": "slider", "table": table}]}


def test_a_table_wholly_outside_the_travel_is_invalid():
    design = cranksweep.analyze(with_cutting_table([-20, 0]))
    assert design["status"] == 2 and not design["feasible"]
    assert "from -20 mm to 0 mm, and slider travels from 0 to 100 mm" in design.attrs["problem"]
    assert design["input_torque_mean"].isnull()


def test_a_table_partly_outside_the_travel_gets_a_warning():
    with pytest.warns(cranksweep.CranksweepWarning, match="25 % of the table's work lies outside"):
        design = cranksweep.analyze(with_cutting_table([70, 110]))
    assert work(design) == pytest.approx(1000 * 0.03)
