"""Five studies against a separate solver: Newton-Euler equations and RK4 on 72,000 steps."""

import functools
import json

import numpy as np
import pytest

import cranksweep
from support.studies import REFERENCE

STUDIES = ["agitator", "every-group", "shaper", "slotter", "tabulated"]
EXACT_CURVES = {"point_x", "point_y", "slide_position", "inertia", "load_torque", "input_torque"}


@functools.cache
def solved(name, steps):
    expected = json.loads((REFERENCE / f"{name}.json").read_text())
    return cranksweep.analyze(REFERENCE / f"{name}.toml", steps=steps), expected


@pytest.mark.parametrize("name", STUDIES)
def test_metrics(name):
    design, expected = solved(name, None)
    # The shaper's peak follows a jump and fades fast: the reference's samples miss 0.2 % of it.
    wider = {"acceleration_peak": 3e-3} if name == "shaper" else {}
    for metric, value in expected["summary"].items():
        tolerance = wider.get(metric, 2e-4)
        assert float(design[metric]) == pytest.approx(value, rel=tolerance), metric


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("steps", [None, 24, 7200])
def test_curves(name, steps):
    design, expected = solved(name, steps)
    for curve, values in expected["curves"].items():
        exact = curve in EXACT_CURVES or name == "every-group"  # which turns at constant speed
        tolerance = 1e-7 if exact else 2e-4
        if (name, curve) == ("tabulated", "coupling_torque"):  # sampled on its corners
            continue
        found = design[curve].sel(angle=expected["angle"])
        for label, row in values.items() if isinstance(values, dict) else [(None, values)]:
            ours = found if label is None else found.sel({found.dims[0]: label})
            allowed = tolerance * np.abs(row).max() + 1e-9
            assert np.abs(ours.values - row).max() <= allowed, (curve, label)


@pytest.mark.parametrize("name", STUDIES[:4])
def test_labels_and_power_balance(name):
    design, expected = solved(name, None)
    for curve, dim in [("point_x", "point"), ("link_speed", "link"), ("joint_force_x", "joint")]:
        assert sorted(design[dim].values) == sorted(expected["curves"][curve])
    assert design["power_balance_error"] < 1e-12
