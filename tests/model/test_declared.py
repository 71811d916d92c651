"""An own metric takes its worst side, its run-up and its trend from its formula."""

import numpy as np
import pytest

import cranksweep
from cranksweep._glossary import Trend
from cranksweep._study.load import load_study
from support.studies import reference

RISES, FALLS, ERRATIC = Trend.RISES, Trend.FALLS, Trend.ERRATIC
TRENDS = {
    "2 * fluctuation": FALLS,
    "fluctuation * motor_load + time_ratio": FALLS,
    "sqrt(fluctuation) / stroke": FALLS,
    "speed_max / speed_min": FALLS,
    "max(fluctuation, motor_load ^ 2)": FALLS,
    "1 / fluctuation": RISES,
    "fluctuation ^ -2": RISES,
    "flywheel * speed_min": RISES,
    "start_time + 1 s": RISES,
    "flywheel * fluctuation": ERRATIC,
    "fluctuation * rod_length": ERRATIC,  # a parameter may be given either sign
    "0.1 - fluctuation": ERRATIC,  # which can be negative
    "abs(coupling_torque_min)": ERRATIC,
    "sin(fluctuation * 100 rad)": ERRATIC,
    "peak(speed)": ERRATIC,
    "stroke": ERRATIC,
}


def study_with(formulas, **changes):
    study = reference("slotter") | changes
    return study | {"metrics": {f"m{n}": formula for n, formula in enumerate(formulas)}}


def declared(formulas, field, **changes):
    variables = load_study(study_with(formulas, **changes)).variables
    return {formula: getattr(variables[f"m{n}"], field) for n, formula in enumerate(formulas)}


def test_a_trend_is_declared_only_where_the_formula_proves_it():
    assert declared(TRENDS, "trend") == TRENDS


def test_the_metrics_follow_their_declared_trends():
    model, names = cranksweep.Model(study_with(TRENDS)), [f"m{n}" for n in range(len(TRENDS))]
    found = model.evaluate({"flywheel": np.geomspace(5, 200, 8)}, names)
    for name, trend in zip(names, TRENDS.values(), strict=True):
        if trend is not ERRATIC:
            assert (np.sign(np.diff(found[name])) == (1 if trend is RISES else -1)).all(), name


def test_a_wheel_behind_the_coupling_gives_its_torque_no_trend():
    formulas = ["2 * coupling_torque_peak", "2 * motor_torque_peak"]
    drive = reference("slotter")["drive"]
    assert list(declared(formulas, "trend").values()) == [FALLS, FALLS]
    behind = declared(formulas, "trend", drive=drive | {"flywheel_shaft": "motor"})
    assert list(behind.values()) == [ERRATIC, FALLS]


@pytest.mark.parametrize(
    ("field", "true", "false"),
    [
        (
            "worst_when_least",
            ["speed_min", "min(speed)", "1 / fluctuation", "rod_length * speed_min", "-motor_load"],
            ["speed_max", "rms(speed)", "1 / speed_min", "speed_max - speed_min", "stroke"],
        ),
        ("needs_run_up", ["start_time / 1 s", "max(speed * start_time)"], ["fluctuation"]),
    ],
)
def test_what_else_follows_from_the_formula(field, true, false):
    expected = dict.fromkeys(true, True) | dict.fromkeys(false, False)
    assert declared(expected, field) == expected


def test_a_limit_says_which_side_is_the_worst():
    limits = {"m0": "100 rpm", "m1": {"min": 0.001}}
    found = declared(["speed_min", "fluctuation"], "worst_when_least", limits=limits)
    assert list(found.values()) == [False, True]
