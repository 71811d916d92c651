"""Losses in the gears and the pull-up torque, against an integration in time."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import cranksweep
from support.studies import ROOT

TURN, IDLE, RATED, TORQUE, RATIO = 2 * math.pi, 150.0, 135.0, 30.0, 10.0
BREAKDOWN, STARTING, BEHIND, AHEAD, GEARS, BELT = 2.5, 2.0, 4.0, 1.5, 0.8, 0.95
STIFFNESS, DAMPING, LAG = 3000.0, 30.0, 0.01
ANGLES, LOADS = [0, 1.5, 3, 4.5, TURN], [0, 350, -250, 200, 0]  # which reverse through the gears
MODELS = ["linear", "kloss", "dynamic", "linear elastic", "dynamic elastic"]


def study_of(model, **motor):
    table = {"angle [rad]": ANGLES, "torque [N m]": LOADS}
    motor |= {"rated_torque": TORQUE, "breakdown": BREAKDOWN, "starting": STARTING}
    motor |= {"rated_speed": f"{RATED} rad/s", "no_load_speed": f"{IDLE} rad/s"}
    drive = {"motor": motor | {"inertia": BEHIND / RATIO**2, "time_constant": LAG}}
    drive |= {"ratio": RATIO, "flywheel": AHEAD, "characteristic": model.split()[0]}
    drive |= {"efficiency": BELT, "gear_efficiency": GEARS}
    study = {"reduced": {"speed": f"{RATED / RATIO} rad/s", "table": table}, "drive": drive}
    coupling = {"elastic": True, "stiffness": STIFFNESS, "damping": DAMPING}
    return study | ({"coupling": coupling} if "elastic" in model else {})


def motor_torque(model, rotor, flux, pull_up):
    """At its shaft, and the rate of its flux. `pull_up` is None once it has run up."""
    linear = model.startswith("linear")
    critical = (IDLE - RATED) * (BREAKDOWN + (0 if linear else math.sqrt(BREAKDOWN**2 - 1)))
    slip, knee, extra = (IDLE - rotor) / critical, IDLE - critical, 0.0
    if pull_up is not None and slip > 1:
        extra = np.interp(rotor, [0, 2 * knee / 3, knee], [STARTING, pull_up, BREAKDOWN])
        slip, extra = 1.0, extra - BREAKDOWN
    steady = slip if linear else 2 * slip / (1 + slip * slip)
    share = -2 * flux.imag if model.startswith("dynamic") else steady
    return TORQUE * (BREAKDOWN * share + extra), (1 - (1 + 1j * slip) * flux) / LAG


def rates(model, state, pull_up=None, constant=None):
    """Of angle, speed, twist, the motor side's speed and the flux; then the coupling's torque."""
    angle, speed, twist, behind, *flux = state
    elastic, load = "elastic" in model, np.interp(angle % TURN, ANGLES, LOADS)
    shaft, change = motor_torque(
        model, RATIO * (behind if elastic else speed), complex(*flux), pull_up
    )
    given = RATIO * shaft * (BELT if shaft > 0 else 1 / BELT) if constant is None else constant
    if elastic:
        coupling = STIFFNESS * twist + DAMPING * (behind - speed)
        side = (given - (coupling / GEARS if coupling > 0 else coupling * GEARS)) / BEHIND
    else:  # of the two directions of power, the one that agrees with the torque that it gives
        for cost in 1 / GEARS, GEARS:
            side = (given - cost * load) / (BEHIND + cost * AHEAD)
            if (coupling := load + AHEAD * side) > 0:
                break
    speeding = (coupling - load) / AHEAD
    speeding = speeding if speed > 0 else max(speeding, 0)
    return [speed, speeding, behind - speed, side, change.real, change.imag], coupling


def until(model, state, ended, **more):
    ended.terminal = True
    path = solve_ivp(
        lambda _, y: rates(model, y, **more)[0],
        *((0, 60), state, "DOP853"),
        events=ended,
        rtol=1e-9,
        atol=1e-9,
        dense_output=True,
    )
    states = path.sol(np.linspace(0, path.t[-1], 4001)).T
    return path.t[-1], states, np.array([rates(model, y, **more)[1] for y in states])


def one_turn(model, state, **more):
    return until(model, [0, *state[1:]], lambda _, y: y[0] - TURN, **more)


def assert_same_motion(design, period, states, coupling):
    speeds = states[:, 1]
    assert coupling.min() < -20 and coupling.max() > 20
    expected = {
        "speed_mean": TURN / period,
        "fluctuation": 2 * np.ptp(speeds) / (speeds.min() + speeds.max()),
    }
    for name, value in expected.items():
        assert float(design[name]) == pytest.approx(value, 1e-4), name
    assert float(design["coupling_torque_range"]) == pytest.approx(np.ptp(coupling), 1e-3)
    curve = np.interp(np.radians(design["angle"]), states[:, 0], coupling)
    np.testing.assert_allclose(design["coupling_torque"], curve, 0, 1e-3 * coupling.max())


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_periodic_motion_and_the_start(model):
    design = cranksweep.analyze(study_of(model, pull_up=1.2))
    states = np.array([[0, RATED / RATIO, 0, RATED / RATIO, 1, 0]])
    for _ in range(8):
        period, states, coupling = one_turn(model, states[-1])
    assert_same_motion(design, period, states, coupling)
    up = 0.95 * TURN / period
    time, _, coupling = until(model, [0, 0, 0, 0, 0.5, -0.5], lambda _, y: y[1] - up, pull_up=1.2)
    assert float(design["start_time"]) == pytest.approx(time, 2e-4)
    assert float(design["start_torque_peak"]) == pytest.approx(abs(coupling).max(), 1e-3)


@pytest.mark.slow
def test_a_constant_torque_pays_the_losses_of_a_wheel_behind_the_gears():
    study = study_of("linear")
    study["drive"] |= {"motor": "constant-torque", "gearbox_inertia": BEHIND}

    def turn(unknown):
        return one_turn("linear", [0, unknown[0], 0, 0, 1, 0], constant=unknown[1])

    def misses(unknown):
        speeds = turn(unknown)[1][:, 1]
        return speeds[-1] - speeds[0], (speeds.min() + speeds.max()) / 2 - RATED / RATIO

    found, design = fsolve(misses, [RATED / RATIO, 120], epsfcn=1e-8), cranksweep.analyze(study)
    assert_same_motion(design, *turn(found))
    assert float(design["motor_torque_rms"]) == pytest.approx(found[1] / RATIO / BELT, 1e-4)


def test_at_constant_speed_the_two_losses_multiply():
    study = study_of("linear")
    study["drive"] |= {"motor": "constant-speed"}
    load = np.interp((np.arange(100_000) + 0.5) * TURN / 100_000, ANGLES, LOADS)
    shaft = np.where(load > 0, load / (GEARS * BELT), load * GEARS * BELT) / RATIO
    found = cranksweep.Model(study).evaluate({}, ["motor_torque_rms", "coupling_torque_peak"])
    assert found["motor_torque_rms"] == pytest.approx(np.sqrt(np.mean(shaft**2)), 1e-5)
    assert found["coupling_torque_peak"] == pytest.approx(max(LOADS))


@pytest.mark.slow
def test_the_explicit_step_and_skipped_cycles_know_both():
    study = study_of("linear", pull_up=1.2)
    explicit = study | {"solver": {"method": "explicit", "steps": 20_000}}
    found = [cranksweep.Model(one).evaluate({}, "fluctuation") for one in (study, explicit)]
    assert found[1]["fluctuation"] == pytest.approx(found[0]["fluctuation"], 1e-3)

    # Under so heavy a wheel the crank feels only its mean load, which always takes power.
    heavy = cranksweep.Model(study).evaluate({"flywheel": 2e5}, ["start_time", "speed_mean"])
    speeds = (np.arange(20_000) + 0.5) / 20_000 * 0.95 * heavy["speed_mean"]
    torques = np.array([motor_torque("linear", RATIO * w, 0j, 1.2)[0] for w in speeds])
    net = GEARS * BELT * RATIO * torques - np.trapezoid(LOADS, ANGLES) / TURN
    time = np.mean((2e5 + GEARS * BEHIND) / net) * 0.95 * heavy["speed_mean"]
    assert heavy["start_time"] == pytest.approx(time, 1e-3)


def test_a_geared_press_against_a_separate_solver():
    path = ROOT / "tests" / "general" / "gear-losses.toml"
    expected = json.loads(path.with_suffix(".json").read_text())["summary"]
    found = cranksweep.Model(path).evaluate({}, expected)
    for name, value in expected.items():
        value = list(value.values()) if isinstance(value, dict) else value
        np.testing.assert_allclose(found[name], value, 2e-4, err_msg=name)


def test_a_catalogue_may_give_the_pull_up_torque(tmp_path):
    header = "name,power [W],rated speed [rad/s],no load speed [rad/s],Mk/Mn,Ma/Mn,Ms/Mn,J [kg m2]"
    rest = f"{TORQUE * RATED},{RATED},{IDLE},{BREAKDOWN},{STARTING},{{}},{BEHIND / RATIO**2}"
    rows = [header, f"dips,{rest.format(1.2)}", f"straight,{rest.format('')}"]
    (tmp_path / "motors.csv").write_text("\n".join(rows))
    listed = study_of("linear")
    listed["drive"] |= {"catalogue": str(tmp_path / "motors.csv"), "motor": "dips"}
    found = cranksweep.Model(listed).evaluate({"motor": ["dips", "straight"]}, "start_time")
    inline = [study_of("linear", pull_up=1.2), study_of("linear")]
    expected = [cranksweep.Model(one).evaluate({}, "start_time")["start_time"] for one in inline]
    np.testing.assert_allclose(found["start_time"], expected, 1e-9)
    assert expected[0] > expected[1]
