"""Five studies against a separate solver: Newton-Euler equations and RK4 on 72,000 steps."""

import functools
import json

import numpy as np
import pytest

import cranksweep
from conftest import REFERENCE

STUDIES = ["agitator", "every-group", "shaper", "slotter", "tabulated"]
EXACT_CURVES = {"point_x", "point_y", "slide_position", "inertia", "load_torque", "input_torque"}
SMOOTH_METRICS = {
    "speed_min",
    "speed_max",
    "speed_mean",
    "fluctuation",
    "inertia_mean",
    "input_torque_mean",
    "energy_swing",
    "motor_torque_rms",
    "flywheel_required",
}


@functools.cache
def solved(name, steps):
    expected = json.loads((REFERENCE / f"{name}.json").read_text())
    return cranksweep.analyze(REFERENCE / f"{name}.toml", steps=steps), expected


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(("steps", "smooth", "peaks"), [(360, 1e-2, 2e-2), (7200, 1e-3, 2e-2)])
def test_metrics(name, steps, smooth, peaks):
    design, expected = solved(name, steps)
    for metric, value in expected["summary"].items():
        tolerance = smooth if metric in SMOOTH_METRICS else peaks
        assert float(design[metric]) == pytest.approx(value, rel=tolerance), metric


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("steps", [24, 360, 7200])
def test_curves(name, steps):
    design, expected = solved(name, steps)
    for curve, values in expected["curves"].items():
        exact = curve in EXACT_CURVES or name == "every-group"  # which turns at constant speed
        on_corners = (name, curve) == ("tabulated", "coupling_torque")
        if on_corners or not (exact or steps == 7200):
            continue
        found = design[curve].sel(angle=expected["angle"])
        for label, row in values.items() if isinstance(values, dict) else [(None, values)]:
            ours = found if label is None else found.sel({found.dims[0]: label})
            allowed = (1e-7 if exact else 2e-3) * np.abs(row).max() + 1e-9
            assert np.abs(ours.values - row).max() <= allowed, (curve, label)


@pytest.mark.parametrize("name", STUDIES[:4])
def test_labels_and_power_balance(name):
    design, expected = solved(name, 360)
    for curve, dim in [("point_x", "point"), ("link_speed", "link"), ("joint_force_x", "joint")]:
        assert sorted(design[dim].values) == sorted(expected["curves"][curve])
    assert design["power_balance_error"] < 1e-12
