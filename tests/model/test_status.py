"""Designs that fail get a status and a message, and no number."""

import functools
import math
import operator

import numpy as np
import pytest

import cranksweep
from support.oracle import Press
from support.studies import CONFIGS, example, reference


def status(design):
    return design["status"].attrs["flag_meanings"].split()[int(design["status"])]


def four_bar(crank, coupler, rocker, tilt=0.0, side="left"):
    """With a frame of 1 m, turned by `tilt` degrees so that its dead points leave the grid."""
    far = [math.cos(math.radians(tilt)), math.sin(math.radians(tilt))]
    group = {"type": "RRR", "links": ["coupler", "rocker"], "pins": ["A", "C"], "joint": "B"}
    return {
        "ground": {"O": [0, 0], "C": far},
        "crank": {"pivot": "O", "pin": "A", "length": crank, "speed": "60 rpm"},
        "groups": [group | {"lengths": [coupler, rocker], "side": side}],
        "links": {"rocker": {"mass": 1, "center": [0.2, 0]}},
    }


def assert_no_numbers(design):
    for name, variable in design.items():
        if variable.dtype.kind == "f":
            assert variable.isnull().all(), name
    assert not design["feasible"]


def test_a_negative_length_is_invalid():
    design = cranksweep.analyze(reference("slotter"), overrides={"rod_length": "-350 mm"})
    assert status(design) == "invalid"
    assert "groups[2].length: must be above zero" in design.attrs["problem"]
    assert_no_numbers(design)


def test_a_short_rod_names_its_group_the_angles_and_the_cure(cli):
    run = cli("analyze", CONFIGS / "slider-crank.toml", "--set", "rod=25 mm")
    assert run.status == 1
    assert run.err == (
        "slider-crank.toml, groups[1]: rod (25 mm) cannot reach the slider's guide for crank angles"
        " 30 to 150 and 210 to 330 deg.\nIt must be longer than 50 mm.\n"
    )
    run = cli("analyze", CONFIGS / "slider-crank.toml", "--set", "rod=25 mm", "--json")
    assert (run.status, run.json["status"], run.json["stroke"]) == (1, "cannot_assemble", None)


@pytest.mark.parametrize("steps", [12, 360])
@pytest.mark.parametrize(
    ("excess", "expected"), [(-1e-8, "cannot_assemble"), (0, "singular"), (1e-8, "ok")]
)
def test_a_gap_between_two_grid_angles(steps, excess, expected):
    """The pins are 1.3 m apart at 180.4 deg, and less at every grid angle."""
    design = cranksweep.analyze(four_bar(0.3, 0.7, 0.6 + excess, tilt=0.4), steps=steps)
    assert status(design) == expected
    if expected != "ok":
        assert "groups[1]" in design.attrs["problem"]
        assert "180.4 deg" in design.attrs["problem"]
        assert_no_numbers(design)


@pytest.mark.parametrize("tilt", [0, 0.37, 45])
def test_a_parallelogram_has_a_change_point(tilt):
    assert status(cranksweep.analyze(four_bar(0.3, 1, 0.3, tilt))) == "singular"


def test_a_pin_through_the_levers_pivot_is_singular():
    study = reference("slotter")
    study["ground"]["B"] = ["crank_length * cos(20.5 deg)", "crank_length * sin(20.5 deg)"]
    design = cranksweep.analyze(study)
    assert status(design) == "singular"
    assert "339.5 deg" in design.attrs["problem"]  # the crank turns clockwise


def test_parallel_guides_cannot_assemble():
    study = example("slider-crank")
    guides = [{"on": "crank", "angle": "0.5 deg"}, {"through": [0, 0.2]}]
    study["groups"].append({"type": "PRP", "links": ["p", "q"], "joint": "S", "guides": guides})
    design = cranksweep.analyze(study)
    assert status(design) == "cannot_assemble"
    assert "groups[2]: the guides of p and q are parallel" in design.attrs["problem"]


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_near_its_toggle_a_mechanism_keeps_its_branch(side, sign):
    design = cranksweep.analyze(four_bar(0.3, 0.7, 0.6 + 1e-6, side=side))
    a, b = (design.point_x.loc[p].values + 1j * design.point_y.loc[p].values for p in "AB")
    assert (sign * (np.conj(1 - a) * (b - a)).imag > 0).all()
    cosine = (1.3**2 - 0.7**2 - (0.6 + 1e-6) ** 2) / (2 * 0.7 * (0.6 + 1e-6))
    assert float(design["transmission_angle_min"]) == pytest.approx(math.acos(cosine), rel=1e-6)
    assert abs(float(design["input_torque_mean"])) < 1e-12


def test_zero_slider_offset_and_a_revolving_output():
    study = example("slider-crank")
    design = cranksweep.analyze(study)
    assert float(design["stroke"]) == pytest.approx(0.1, rel=1e-12)
    assert float(design["time_ratio"]) == pytest.approx(1, rel=1e-9)
    assert float(design["transmission_angle_min"]) == pytest.approx(math.acos(0.25), rel=1e-9)
    drag_link = cranksweep.analyze(four_bar(2, 2.2, 2.5))
    assert status(drag_link) == "ok"
    assert drag_link["stroke"].isnull() and drag_link["time_ratio"].isnull()


@pytest.mark.parametrize("tilt", [0, 50, 100, 200])
def test_a_rocker_swings_the_same_wherever_it_points(tilt):
    def at(reach):
        return math.acos((1 + 0.7**2 - reach**2) / (2 * 0.7))

    design = cranksweep.analyze(four_bar(0.3, 0.9, 0.7, tilt))
    assert float(design["stroke"]) == pytest.approx(at(1.2) - at(0.6), rel=1e-8)


def test_a_weak_motor_is_overloaded_and_then_stalls(cli):
    study = reference("slotter")
    study["drive"]["motor"]["power"] = "0.3 kW"
    design = cranksweep.analyze(study)
    assert status(design) == "overloaded"
    assert design["motor_torque_peak"] > 2.2 * 300 / (2850 * math.pi / 30)
    assert not design["feasible"]

    study["drive"]["motor"]["power"] = "15 W"
    design = cranksweep.analyze(study)
    assert status(design) == "stalled"
    assert "larger motor" in design.attrs["problem"]
    assert design["stroke"].notnull() and design["input_torque"].notnull().all()
    for name in "speed", "speed_mean", "joint_force_x", "joint_force_peak", "flywheel_required":
        assert design[name].isnull().all(), name


def numbers_in(table, path=()):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            yield from numbers_in(value, (*path, key))
        elif not isinstance(value, str):
            yield (*path, key)


def coupled_press(**changes):
    study = Press(linear=5, quadratic=5, rotor=1, flywheel=5, breakdown=3, **changes).study()
    coupling = {"stiffness": 1e5, "endurance_torque": 900, "ultimate_torque": 2000}
    return study | {"coupling": coupling, "limits": {"fluctuation": 0.05}}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
@pytest.mark.parametrize("size", [1e-300, 1e30, 1e150, 1e300])
@pytest.mark.parametrize("drive", [{}, {"kloss": True}, {"constant_torque": True}], ids=str)
def test_an_overflow_is_never_ok(size, drive):
    for *path, key in numbers_in(coupled_press(**drive)):
        study = coupled_press(**drive)
        functools.reduce(operator.getitem, path, study)[key] = size
        try:
            design = cranksweep.analyze(study)
        except cranksweep.InputError:
            continue
        infinite = {name for name, value in design.items() if np.isinf(value).any()}
        assert infinite <= {"coupling_safety_factor", "resonance_margin"}, (path, key)  # no load
        if status(design) == "ok":
            for name in "speed_mean", "motor_torque_rms", "joint_force_peak", "error_estimate":
                assert design[name].notnull().all(), (path, key, name)
        else:
            assert design.attrs["problem"] and not design["feasible"]
