"""The least flywheel, against a plain scan over flywheels."""

import numpy as np
import pytest

import cranksweep
from support.oracle import Press
from support.studies import reference


def weak_slotter():
    study = reference("slotter")
    study["drive"]["motor"]["power"] = "0.3 kW"
    return study


def on_motor_shaft():
    study = reference("slotter")
    study["drive"]["flywheel_shaft"] = "motor"
    return study


@pytest.mark.parametrize(
    ("study", "limits"),
    [
        (reference("slotter"), {"fluctuation": "0.01 %"}),
        (reference("slotter"), {"fluctuation": 0.05, "acceleration_peak": "2 rad/s^2"}),
        (reference("slotter"), {"speed_min": {"min": "122 rpm"}, "time_ratio": 1.1}),
        (reference("slotter"), {"motor_load": 0.33}),
        (reference("slotter"), {"joint_force_peak": 2350, "fluctuation": 0.07}),
        (reference("shaper"), {"motor_torque_peak": "25 N m"}),
        (on_motor_shaft(), {"fluctuation": 0.02, "coupling_torque_range": 195}),
        (weak_slotter(), {"fluctuation": 0.99}),
        (Press(constant_torque=True).study(), {"fluctuation": 0.1}),
        (Press(kloss=True, breakdown=2.2, rated_torque=45).study(), {"fluctuation": 0.99}),
    ],
)
def test_it_is_the_least_that_meets_the_limits(study, limits):
    study = study | {"limits": {"motor_load": 100} | limits}
    required = float(cranksweep.analyze(study)["flywheel_required"])
    assert required > 0
    study["limits"].pop("time_ratio", None)  # no flywheel changes it
    wheels = [*np.linspace(0, 0.9999 * required, 200), required]
    feasible = cranksweep.sweep(study | {"sweep": {"flywheel": wheels}})["feasible"].values
    assert feasible[-1] and not feasible[:-1].any()


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"fluctuation": 0.5}, 0),
        ({"motor_torque_peak": "1 N m"}, np.nan),  # below the mean
        ({"fluctuation": 0}, np.nan),
        ({"fluctuation": 0.02, "acceleration_peak": {"min": "30 rad/s^2"}}, np.nan),
    ],
)
def test_none_needed_and_none_will_do(limits, expected):
    design = cranksweep.analyze(reference("slotter") | {"limits": limits})
    np.testing.assert_equal(float(design["flywheel_required"]), expected)


def test_the_textbook_estimate():
    design = cranksweep.analyze(reference("slotter"), overrides={"flywheel": 5})
    needed = 112.2740392 / (0.02 * (4 * np.pi) ** 2) - 0.6146227523 - 0.0018 * 24**2
    assert float(design["flywheel_estimate"]) == pytest.approx(needed, rel=1e-4)
