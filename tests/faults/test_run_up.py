"""The run-up's hardest angle, and what becomes of one that cannot be followed."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import cranksweep
from cranksweep._engine.stages import start
from cranksweep._model.model import figures
from cranksweep._model.verdict import judge
from support.oracle_drive import DrivenPress
from support.run_up import machine, wavy_inertia, wavy_load

HERE = Path(__file__).parent
NAMES = ["start_time", "start_torque_peak"]


def fault(name):
    study = tomllib.loads((HERE / f"{name}.toml").read_text())
    return study, json.loads((HERE / f"{name}.json").read_text())


def from_angles(study, degrees):
    parameters = study.get("parameters", {}) | {"first": "0 deg"}
    model = cranksweep.Model(study | {"start": {"angle": "first"}, "parameters": parameters})
    return model.evaluate({"first": np.radians(degrees)}, NAMES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
def test_the_worst_peak_is_the_greatest_from_any_angle():
    """The separate solver started from 142 degrees, which is a little beside the top."""
    study, right = fault("worst-angle")
    near = from_angles(study, np.r_[142, 140:143:0.1])["start_torque_peak"]
    assert near[0] == pytest.approx(right["start_torque_peak"], rel=1e-4)
    peak = pytest.approx(near.max(), rel=1e-4)
    assert cranksweep.analyze(study)["start_torque_peak"] == peak
    assert cranksweep.simulate(study, turns=2)["start_torque_peak"] == peak


@pytest.mark.slow
@pytest.mark.parametrize("coupling", [{}, {"elastic": True, "stiffness": 3e3, "damping": 2}])
def test_a_sweep_has_the_worst_time_and_the_worst_peak_of_a_dense_scan(coupling):
    study = machine(wavy_load, wavy_inertia, 3, breakdown=2.5, starting=1.6, inertia=0.5)
    study |= {"coupling": coupling, "start": {"angle": "worst"}}
    wheels, store = [1, 3], dict.fromkeys(NAMES, True)
    swept = cranksweep.sweep(study | {"sweep": {"flywheel": wheels}, "store": store})
    scan = from_angles(study, np.arange(0, 360, 0.5))
    for name in NAMES:
        assert swept[name].sel(flywheel=3) == pytest.approx(scan[name].max(), rel=3e-4), name


@pytest.mark.slow
def test_a_light_crank_with_friction_never_gets_the_rigid_run_up():
    study, right = fault("start-gives-up")
    found = cranksweep.Model(study).evaluate({}, NAMES)
    assert found["status"] == 0
    for name in NAMES:
        assert found[name] == pytest.approx(right[name], rel=2e-4)


def test_a_lost_run_up_has_not_converged(monkeypatch):
    march = start._march

    def losing(*given):
        found = march(*given)
        return found | {"time": found["time"] * np.nan, "lost": found["lost"] + 1}

    monkeypatch.setattr(start, "_march", losing)
    study = DrivenPress(kloss=True, rated_torque=200, flywheel=30, stiffness=4e3, damping=9).study()
    found = cranksweep.Model(study).evaluate({}, [*NAMES, "error_estimate"])
    assert np.isnan(found["start_time"]) and found["error_estimate"] >= 1 and found["status"] != 0
    assert "run-up could not be followed" in cranksweep.analyze(study).attrs["problem"]


@pytest.mark.parametrize(
    ("changes", "simplified"),
    [
        ({"flywheel": 30, "lag": 0.02}, False),
        pytest.param({"flywheel": 1e7, "lag": 0.02}, True, marks=pytest.mark.slow),
        pytest.param({"flywheel": 30, "stiffness": 4e9}, True, marks=pytest.mark.slow),
    ],
)
def test_a_run_up_that_is_too_long_to_follow_is_flagged(changes, simplified):
    model = cranksweep.Model(DrivenPress(kloss=True, rated_torque=200, **changes).study())
    time, flag = figures(model, "start_time", "start_simplified")
    assert time > 0 and flag == simplified
    assert ("simplified_start" in [one.name for one in judge(model).cautions]) == simplified
