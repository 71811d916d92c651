"""A rope on an arc loads its link's bearing, against free bodies of the pitman and the beam."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import cranksweep
from cranksweep._study.load import load_study

INCH, LBF = 0.0254, 4.4482216152605
SADDLE, CRANK, PITMAN, TAIL, ARC = (INCH * x for x in (111 + 136j, 42, 132, 111.07, 129))
UP = [0, 15, 35, 70, 100], [9000, 16000, 15000, 14500, 13500]
DOWN = [0, 25, 60, 85, 100], [9000, 8500, 8000, 7000, 13500]


def pumping_unit(**load):
    study = tomllib.loads((Path(__file__).parent / "saddle-bearing.toml").read_text())
    study["loads"][0] = {key: value for key, value in (study["loads"][0] | load).items() if value}
    return study


def cross(a, b):
    return (np.conj(a) * b).imag


def pins(angle):
    """The crank turns clockwise, and the equaliser lies left of the line from W to S."""
    wrist = CRANK * np.exp(-1j * angle)
    gap = abs(SADDLE - wrist)
    turn = np.arccos((PITMAN**2 + gap**2 - TAIL**2) / (2 * PITMAN * gap))
    return wrist, wrist + PITMAN * (SADDLE - wrist) / gap * np.exp(1j * turn)


def tilt(angle):
    return np.angle(SADDLE - pins(angle)[1])


def balance(angle, direction, rubbing):
    """The ground's force on the beam, and the crank's torque. `rubbing` is the saddle's friction
    times its radius. The rope pulls where it touches the arc.
    """
    wrist, equaliser = pins(angle)
    lift = ARC * (tilt(angle) - tilt(np.linspace(0, 2 * np.pi, 100_000)).min()) / INCH
    rises = np.sign(tilt(angle + 1e-6) - tilt(angle - 1e-6))
    load = np.where(rises > 0, np.interp(lift, *UP), np.interp(lift, *DOWN))
    forward = np.exp(1j * direction)
    rope, touches, along = -LBF * load * forward, -1j * ARC * forward, (equaliser - wrist) / PITMAN
    saddle = 0
    for _ in range(30):
        moment = cross(touches, rope) - rises * rubbing * abs(saddle)
        pitman = -moment / cross(equaliser - SADDLE, along) * along
        saddle = -rope - pitman
    return saddle, -cross(wrist, pitman)


@pytest.mark.parametrize(
    ("degrees", "friction", "throws"),
    [(90, 0, [0]), (-60, 0, [0, 130]), (90, 0.2, [0]), (200, 0.2, [0, 130])],
)
def test_the_bearing_carries_the_rope(degrees, friction, throws):
    study = pumping_unit(direction=f"{degrees} deg") | {"links": {}, "drive": {}}
    study["crank"]["throws"] = [f"{lag} deg" for lag in throws]
    if friction:
        study["joints"] = {"S": {"friction": friction, "diameter": 0.3}}
    design = cranksweep.analyze(study)
    angle, direction = np.radians(design["angle"].values), np.radians(degrees)
    forces = [balance(angle - np.radians(lag), direction, 0.15 * friction) for lag in throws]
    found = (design["joint_force_x"] + 1j * design["joint_force_y"]).sel(joint="S")
    np.testing.assert_allclose(found, forces[0][0], atol=1e-6 * abs(forces[0][0]).max())
    torque = sum(own for _, own in forces)
    np.testing.assert_allclose(design["input_torque"], torque, atol=1e-6 * abs(torque).max())


def test_the_direction_changes_the_bearings_load_alone():
    with_rope, without = (cranksweep.analyze(pumping_unit(direction=d)) for d in ("90 deg", None))
    saddle = abs(balance(np.linspace(0, 2 * np.pi, 200_000), np.pi / 2, 0)[0]).max()
    assert with_rope["joint_force_peak"].loc["S"] == pytest.approx(saddle, rel=1e-4)
    assert saddle / LBF == pytest.approx(36_200, rel=1e-3)
    pitman = without["joint_force_peak"].loc["E"].item()
    assert without["joint_force_peak"].loc["S"] == pytest.approx(pitman)
    np.testing.assert_allclose(with_rope["coupling_torque"], without["coupling_torque"], 1e-9)


def test_the_direction_and_the_radius_may_be_swept():
    study = pumping_unit(direction="rope", table=None, force=1000)
    study["parameters"]["rope"] = "90 deg"
    values = {"rope": [0.5, 4.0], "arm": [2.0, 3.0]}
    found = cranksweep.Model(study).evaluate(values, ["joint_force_peak"])["joint_force_peak"]
    for peaks, rope, arm in zip(found, *values.values(), strict=True):
        fixed = pumping_unit(direction=f"{rope} rad", radius=arm, table=None, force=1000)
        np.testing.assert_allclose(peaks, cranksweep.analyze(fixed)["joint_force_peak"], 2e-4)


def test_a_load_tells_whether_its_bearing_is_left_out():
    assert load_study(pumping_unit(direction=None)).loads[0].omits_bearing_force
    assert not load_study(pumping_unit()).loads[0].omits_bearing_force


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"link": "pitman"}, "radius: 'pitman' has no pivot on the ground"),
        ({"point": "E"}, "point: an arc is centred on its link's pivot"),
        ({"direction": 90}, "direction: an angle needs its unit"),
    ],
)
def test_an_arc_that_cannot_be_placed_is_refused(load, message):
    with pytest.raises(cranksweep.InputError, match=message):
        cranksweep.Model(pumping_unit(**load))
