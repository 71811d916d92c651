"""Throws, against the same machine written out once for each."""

import copy
import math

import numpy as np
import pytest

import cranksweep
from support.accuracy import errors, to_tolerance
from support.studies import reference

GAS = {"bore": "90 mm", "suction": "2 bar", "discharge": "7 bar", "clearance": 0.1, "exponent": 1.3}


def written_out(throws, direction, cycle, rubs):
    """A cylinder for each throw, all on one crank link. With a single throw, the one to repeat."""
    sense = 1 if direction == "ccw" else -1
    motor = {"rated_torque": 400, "rated_speed": "300 rpm", "no_load_speed": "310 rpm"}
    study = {
        "ground": {"O": [0, 0]},
        "crank": {"pivot": "O", "pin": "P", "length": 0.06, "speed": "300 rpm"},
        "groups": [],
        "links": {"crank": {"inertia": 0.1 * len(throws), "points": {}}},
        "loads": [],
        "joints": {},
        "slides": {},
        "drive": {"motor": motor, "flywheel": 4, "efficiency": 0.9},
        "solver": {"tolerance": 1e-8},
    }
    study["crank"] |= {"direction": direction, "cycle": f"{cycle} deg"}
    for n, lag in enumerate(throws):
        pin, piston = np.exp(-1j * sense * math.radians(lag)) * 0.06, f"piston{n}"
        study["links"]["crank"]["points"][f"A{n}"] = [pin.real, pin.imag]
        study["groups"].append(
            {"type": "RRP", "links": [f"rod{n}", piston], "pin": f"A{n}", "joint": f"B{n}"}
            | {"length": 0.25, "side": "ahead", "guide": {"through": [0, 0.02], "angle": "20 deg"}}
        )
        study["links"] |= {f"rod{n}": {"mass": 3, "center": [0.1, 0]}, piston: {"mass": 8}}
        table = {"angle [deg]": [0, 40, 40, 170, cycle], "pressure [bar]": [1, 3, 6, 1, 1]}
        indicated = {"area": 0.002, "table": table, "start_angle": f"{lag} deg"}
        study["loads"] += [{"type": "pressure", "link": piston} | load for load in (GAS, indicated)]
        if rubs:
            study["joints"][f"A{n}"] = {"friction": 0.05, "diameter": 0.08}
            study["slides"][piston] = {"friction": 0.1}
    return study


@pytest.mark.parametrize(
    ("throws", "direction", "cycle", "rubs"),
    [
        ([0, 120, 240], "ccw", 360, False),
        ([0, 120, 240], "cw", 360, True),
        ([30, 95, -110], "ccw", 360, True),
        ([30, 95, -110], "cw", 720, False),
        ([0, 540, 180, 360], "ccw", 720, False),
        ([0, 0, 180], "ccw", 360, False),
    ],
)
def test_throws_equal_the_machine_written_out(throws, direction, cycle, rubs):
    study, planes = written_out([0], direction, cycle, rubs), [-0.2, 0.05, 0.3, 0.4][: len(throws)]
    study["crank"] |= {"throws": [f"{lag} deg" for lag in throws], "planes": planes}
    design = cranksweep.analyze(study, steps=720)
    whole = cranksweep.analyze(written_out(throws, direction, cycle, rubs), steps=720)
    for name, value in whole.items():
        if value.dims in ((), ("angle",)) and "error" not in name and name != "time_ratio":
            np.testing.assert_allclose(
                design[name], value, 0, 2e-7 * abs(value.values).max(), err_msg=name
            )
    for pin in "AB":
        worst = whole["joint_force_peak"].loc[[f"{pin}{n}" for n in range(len(throws))]].max()
        assert float(design["joint_force_peak"].loc[f"{pin}0"]) == pytest.approx(
            float(worst), rel=1e-7
        )
    for name, label in ("slide_position", "piston0"), ("joint_force_y", "B0"):
        expected = whole[name].loc[label].values
        np.testing.assert_allclose(design[name].loc[label], expected, 0, 1e-7 * abs(expected).max())

    def acceleration(point):
        return (
            whole["point_acceleration_x"].loc[point] + 1j * whole["point_acceleration_y"].loc[point]
        )

    forces = [1.8 * acceleration(f"A{n}") + 9.2 * acceleration(f"B{n}") for n in range(len(throws))]
    couple = abs(sum(plane * force for plane, force in zip(planes, forces, strict=True))).max()
    assert float(design["shaking_couple_peak"]) == pytest.approx(float(couple), rel=1e-4)


def test_one_throw_changes_nothing():
    study = reference("slotter")
    thrown = copy.deepcopy(study)
    thrown["crank"]["throws"] = ["0 deg"]
    assert max(errors(cranksweep.analyze(thrown), cranksweep.analyze(study)).values()) == 0
    thrown["crank"]["throws"] = ["77 deg"]
    moved = errors(to_tolerance(thrown, 1e-8), to_tolerance(study, 1e-8))
    assert max(error for name, error in moved.items() if not name.startswith("start_")) < 1e-7


def test_khurmis_three_cylinders():
    """Example 16.8. The book takes the speed's range over its mean from the energy swing."""
    table = {"angle [deg]": [0, 60, 180, 360], "torque [N m]": [0, 90, 0, 0]}
    crank = {"pivot": "O", "pin": "A", "length": 0.1, "speed": "600 rpm"}
    design = cranksweep.analyze(
        {
            "ground": {"O": [0, 0]},
            "crank": crank | {"throws": ["0 deg", "120 deg", "240 deg"]},
            "loads": [{"type": "torque", "link": "crank", "table": table}],
            "drive": {"motor": "constant-torque", "flywheel": 0.0768},
        }
    )
    assert float(design["energy_swing"]) == pytest.approx(11.78, abs=0.005)
    assert float(design["fluctuation"]) == pytest.approx(0.03886, abs=5e-6)


def test_planes_can_be_swept_and_throws_cannot():
    study = written_out([0], "ccw", 360, False) | {"parameters": {"gap": "0.1 m", "lag": "90 deg"}}
    study["crank"] |= {"throws": ["0 deg", "lag"], "planes": ["-gap", "gap"]}
    study["store"] = {"joint_forces": True}
    couples = cranksweep.sweep(study | {"sweep": {"gap": [0.1, 0.3]}})["shaking_couple_peak"]
    assert float(couples[1] / couples[0]) == pytest.approx(3, rel=1e-7)
    with pytest.raises(cranksweep.InputError, match=r"crank.throws\[2\]"):
        cranksweep.sweep(study | {"sweep": {"lag": ["90 deg", "180 deg"]}})
