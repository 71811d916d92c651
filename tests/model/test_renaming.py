"""No number depends on what an own metric or a parameter is called."""

import functools
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import cranksweep
from cranksweep._engine.compiled.drives import DRIVE_ROWS
from cranksweep._engine.pipeline import STAGES
from cranksweep._glossary import VARIABLES, WHEEL
from support.studies import reference

PLAIN = ("ripple", "slowest", "heat", "share", "weight")  # three metrics and two parameters
OF_THE_ENGINE = {name for stage in STAGES for name in stage.gives} | DRIVE_ROWS.keys()
REFUSED = {*VARIABLES, *(one.name for one in WHEEL.values()), "ratio", "motor_power"}
BEGINNINGS = "start_", "coupling_", "resonance_", "wheel_", "shaking_", "fluctuation_", "motor_"
ENDINGS = "_min", "_margin", "_share", "_safety_factor", "_max"

names = st.one_of(
    st.sampled_from(sorted(OF_THE_ENGINE - REFUSED)),
    st.builds("{}x{}".format, st.sampled_from(("", *BEGINNINGS)), st.sampled_from(ENDINGS)),
    st.sampled_from([f"{beginning}ripple" for beginning in BEGINNINGS]),
)


def study_with(ripple, slowest, heat, share, weight):
    study = reference("slotter")
    study["parameters"] |= {share: 1.0, weight: 2.0}
    study["loads"].append({"type": "torque", "link": "crank", "torque": f"-20 N m * {share}"})
    study["duties"] = {"light": {share: 0.2}, "heavy": {share: 1.5}}
    study["metrics"] = {
        ripple: "range(speed) / mean(speed)",
        slowest: "speed_min",
        heat: f"{weight} * motor_load * time_ratio",
    }
    study["limits"] = {ripple: 0.004, heat: 50}
    return study


@functools.cache
def numbers(*names):
    study, own = study_with(*names), dict(zip(names, PLAIN, strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cranksweep.CranksweepWarning)
        answers = {"analyze": cranksweep.analyze(study), "flywheel": cranksweep.flywheel(study)}
    found = {
        (command, own.get(name, name) if name in names[:3] else name): (
            variable.values,
            variable.attrs.get("worst"),
        )
        for command, answer in answers.items()
        for name, variable in answer.items()
    }
    wheels = cranksweep.Model(study).evaluate({names[4]: [1.0, 1e3]}, "flywheel_required")
    return found | {"evaluate": (wheels["flywheel_required"], None)}


@pytest.mark.slow
@pytest.mark.slow
@settings(max_examples=20, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(names, min_size=5, max_size=5, unique=True))
@example(["start_ripple", "slowest_min", "efficiency", "error", "slope"])
@example(["overload", "error", "motions", "reduced", "load_mean"])
@example(["resonance_x", "fastest", "per_flywheel", "stroke", "time_ratio_x"])
def test_renaming_changes_no_number(names):
    plain, renamed = numbers(*PLAIN), numbers(*names)
    assert plain["flywheel", "flywheel_required"][0] > 100
    assert plain["analyze", "slowest"][1] == "min"
    assert renamed.keys() == plain.keys()
    for key, (values, worst) in plain.items():
        np.testing.assert_array_equal(renamed[key][0], values, err_msg=str(key))
        assert renamed[key][1] == worst


def test_a_parameter_may_share_its_name_with_a_metric_of_the_geometry():
    def least_wheel(name):
        study = reference("slotter")
        study["parameters"][name] = 3.0
        study["metrics"] = {"ripple": f"{name} * fluctuation"}
        study["limits"] = {"ripple": 0.03, "time_ratio": 5}
        return cranksweep.Model(study).evaluate({}, "flywheel_required")["flywheel_required"]

    with pytest.warns(cranksweep.CranksweepWarning, match="is the parameter"):
        assert least_wheel("time_ratio") == least_wheel("factor") > 0
