"""`[start]`, the coupling's torque on the way up, and transients with the lag and the twist."""

import math
import tomllib
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cranksweep
from cranksweep import CranksweepWarning, InputError
from support.oracle_drive import DrivenPress, random_press
from support.run_up import IDLE, in_time, line_curve, machine, wavy_inertia, wavy_load
from support.studies import ROOT
from support.tiers import first_fast

NAMES = ["start_time", "start_torque_peak"]


def crusher(name="crusher", **start):
    study = tomllib.loads((ROOT / "tests" / "inputs" / f"{name}.toml").read_text())
    return study | {"start": start}


def wavy(added, **start):
    study = machine(wavy_load, wavy_inertia, added, breakdown=2.5, starting=1.6, inertia=0.5)
    return study | {"start": start}


@pytest.mark.parametrize("added", [3, 400])
@pytest.mark.parametrize("degrees", first_fast([37.3, 200, -30, 720]))
def test_a_start_from_any_angle_matches_an_integration_in_time(added, degrees):
    study, first = wavy(added, angle=f"{degrees} deg"), math.radians(degrees)
    design = cranksweep.analyze(study)
    target = 0.95 * float(design["speed_mean"])

    def inertia(angle):
        return wavy_inertia(angle + first) + added + 0.5

    def load(angle, _):
        return wavy_load(angle + first)

    path = in_time(line_curve, load, inertia, lambda _, speed: speed - target, dense_output=True)
    times = np.linspace(0, path.t[-1], 40_001)
    speeds = path.sol(times)[1]
    coupling = line_curve(speeds) - 0.5 * np.gradient(speeds, times, edge_order=2)
    assert design["start_time"] == pytest.approx(path.t[-1], rel=2e-4)
    assert design["start_torque_peak"] == pytest.approx(abs(coupling).max(), rel=1e-3)
    followed = cranksweep.simulate(study, turns=2)
    assert followed["angle"][0] == pytest.approx(degrees % 360)
    early = followed.where(followed["time"] < path.t[-1], drop=True)
    assert early["speed"].values == pytest.approx(path.sol(early["time"])[1], abs=2e-4 * IDLE)


@pytest.mark.slow
def test_the_worst_angle_is_the_slowest_of_a_dense_scan():
    study = wavy(3, angle="a") | {"parameters": {"a": "0 deg"}}
    times = cranksweep.Model(study).evaluate({"a": np.radians(np.arange(0, 360, 0.1))}, NAMES)
    worst = float(cranksweep.analyze(wavy(3, angle="worst"))["start_time"])
    assert times["start_time"].max() > 1.5 * times["start_time"].min()
    assert worst == pytest.approx(times["start_time"].max(), rel=2e-4)


def test_the_worst_angle_finds_a_narrow_load_that_holds_the_crank():
    table = {"angle [deg]": [0, 123, 123.2, 123.4, 360], "torque [N m]": [20, 20, 400, 20, 20]}
    study = wavy(30, angle="worst")
    study["reduced"]["table"] = table | {"inertia [kg m^2]": [1] * 5}
    assert cranksweep.analyze(study | {"start": {}})["start_time"] > 0
    assert cranksweep.analyze(study)["start_time"].isnull()
    assert "holds it at crank angle 123.2 deg" in cranksweep.simulate(study).attrs["problem"]


def test_a_machine_and_its_mirror_image_get_the_same_motors():
    names, suited = ("crusher", "crusher-mirrored"), []
    for name in names:
        with pytest.warns(CranksweepWarning, match=r"depends on the angle.*\[start\]"):
            cranksweep.motors(crusher(name))
    with warnings.catch_warnings():
        warnings.simplefilter("error", CranksweepWarning)
        for start in {"angle": "worst"}, {"angle": "worst", "set": {"crush": 0}}:
            one, other = (cranksweep.motors(crusher(name, **start)) for name in names)
            assert one["verdict"].values.tolist() == other["verdict"].values.tolist()
            np.testing.assert_allclose(one["start_time"], other["start_time"], rtol=2e-4)
            suited.append(int(one["adequate"].sum()))
    assert suited[0] < suited[1]


def test_an_unloaded_start_runs_up_to_the_loaded_speed_and_then_takes_its_load():
    study = crusher(set={"crush": "left"})
    study["parameters"]["left"] = "0 kN"
    loaded = cranksweep.analyze(study)
    idle = cranksweep.simulate(crusher(), overrides={"crush": 0}, turns=30)
    up = int(np.argmax(idle["speed"].values >= 0.95 * float(loaded["speed_mean"])))
    assert idle["time"][up - 1] < loaded["start_time"] <= idle["time"][up]
    assert cranksweep.analyze(crusher())["start_time"].isnull()

    followed = cranksweep.simulate(study, turns=30)
    assert followed["start_time"] == pytest.approx(float(loaded["start_time"]), rel=1e-4)
    assert followed["speed"][:up].values == pytest.approx(idle["speed"][:up].values, rel=1e-9)
    assert (followed["time"].diff("step") > 0).all()
    assert followed["speed"][-361:-1].values == pytest.approx(loaded["speed"].values, rel=1e-4)

    study |= {"sweep": {"left": [0, 3e4], "ecc": [0.011, 0.012]}, "store": {"start_time": True}}
    times = cranksweep.sweep(study)["start_time"].sel(ecc=0.012)
    assert times[0] == pytest.approx(float(loaded["start_time"]), rel=1e-4) and times[1] > times[0]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"angle": 90}, 'start.angle: .*"90 deg"'),
        ({"angle": "wurst"}, "start.angle"),
        ({"set": {"crash": 0}}, "start.set.crash: .*'crush'"),
        ({"set": {"crush": "3 m"}}, "start.set.crush: .*a force"),
        ({"set": {"ecc": "-1 mm"}}, "start.set: .*crank.length must be"),
    ],
)
def test_a_mistake_in_the_start_is_named(start, message):
    with pytest.raises(InputError, match=message):
        cranksweep.analyze(crusher(**start))


def test_a_coupling_that_starts_untwisted_doubles_its_torque():
    """A constant torque on two masses: the spring swings about their common acceleration."""
    study = machine(lambda _: 0, lambda _: 6, 0, starting=1.5, inertia=2)
    study["coupling"] = {"elastic": True, "stiffness": 2e4}
    assert cranksweep.analyze(study)["start_torque_peak"] == pytest.approx(
        2 * 150 * 6 / 8, rel=1e-4
    )


class Starting(DrivenPress):
    """Past its critical slip the torque runs straight to twice the rated one at rest."""

    def shaft_torque(self, speed):
        knee, peak = self.idle * (1 - self.critical), self.breakdown * self.rated_torque
        line = 2 * self.rated_torque + (peak - 2 * self.rated_torque) * speed / knee
        return np.where(speed < knee, line, super().shaft_torque(speed))


def test_an_elastic_start_matches_an_integration_in_time():
    press = Starting(
        kloss=True, breakdown=2.5, rated_torque=150, flywheel=8, stiffness=4e3, damping=9
    )
    press = replace(press, force=0, linear=300)
    design = cranksweep.analyze(press.study())

    def up(_, state):
        return state[1] - 0.95 * float(design["speed_mean"])

    up.terminal = True
    path = solve_ivp(
        lambda _, s: np.r_[s[1], press.in_time(s[0], s[1:], 0)[0]],
        (0, 10), np.zeros(6), events=up, dense_output=True, rtol=1e-10, atol=1e-12,
    )  # fmt: skip
    angle, *states = path.sol(np.linspace(0, path.t[-1], 20_000))
    assert design["start_time"] == pytest.approx(path.t[-1], rel=1e-4)
    assert design["start_torque_peak"] == pytest.approx(
        press.in_time(angle, states, 0)[2].max(), rel=1e-4
    )
    followed = cranksweep.simulate(press.study(), turns=1).isel(step=slice(40))
    assert followed["twist"].values == pytest.approx(path.sol(followed["time"])[2], abs=2e-5)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_transient_follows_the_lag_and_the_twist(seed):
    press = random_press(seed)
    followed = cranksweep.simulate(press.study(), start_speed=0.97 * press.idle, turns=3)
    slip, speed = 0.03 / press.critical, 0.97 * press.idle
    flux = 1 / (1 + 1j * slip)
    state = np.array([speed, 0, speed, flux.real, flux.imag])
    if press.stiffness:
        state[1] = replace(press, stiffness=0).in_time(0.0, state, 0)[2] / press.stiffness
    for turn in 1, 2, 3:
        state = press.cycle(state)
        _, motor, coupling = press.in_time(0.0, state, 0)
        found = followed.isel(step=360 * turn)
        assert found["speed"] == pytest.approx(state[0], rel=1e-5)
        assert found["motor_torque"] == pytest.approx(motor, abs=1e-4 * press.rated_torque)
        assert found["coupling_torque"] == pytest.approx(coupling, abs=1e-4 * press.rated_torque)


def test_a_crank_that_a_load_stops_waits_for_the_spring():
    """The motor is strong enough, and its inertia is behind a soft coupling."""
    table = {"angle [deg]": [0, 3, 3, 20, 20, 360], "torque [N m]": [0, 0, 150, 150, 0, 0]}
    study = machine(lambda _: 0, lambda _: 1, 0, breakdown=2.5, starting=2, inertia=20)
    study["reduced"]["table"] = table | {"inertia [kg m^2]": [1] * 6}
    study["coupling"] = {"elastic": True, "stiffness": 300, "damping": 8}
    followed = cranksweep.simulate(study, turns=6)
    twists, times = followed["twist"].values, followed["time"].values
    assert 300 * twists[3] < 50 and 300 * twists[4] > 120  # it wound up within this degree
    assert times[4] - times[3] > 10 * math.radians(1) / followed["speed"][3]
    assert "problem" not in followed.attrs and followed["start_time"] > 0


def test_a_run_up_too_long_to_follow_is_that_of_the_steady_motor():
    press = DrivenPress(kloss=True, rated_torque=200, flywheel=1e7)
    lagging, steady = (cranksweep.analyze(p.study()) for p in (replace(press, lag=0.02), press))
    for name in NAMES:
        assert lagging[name] == pytest.approx(float(steady[name]), rel=1e-4)
