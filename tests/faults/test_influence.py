"""A tolerance's influence is its total share of the variance."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm, qmc

import cranksweep
from cranksweep._sweep.influence import total_shares

STUDY = Path(__file__).parent / "wrong-cause.toml"


@pytest.mark.slow
def test_a_tolerance_about_a_minimum_is_blamed():
    """Against Jansen's estimate, which solves each design again with one parameter drawn anew."""
    result, model = cranksweep.sweep(STUDY), cranksweep.Model(STUDY)
    names = result["parameter"].values.tolist()
    metrics = ["coupling_torque_range", "load_torque_peak"]
    draws = norm.ppf(qmc.Sobol(2 * len(names), rng=3).random(4096)).T.reshape(2, len(names), -1)
    first, second = (
        {n: float(result[n].mean()) + float(result[n].std()) * z[k] for k, n in enumerate(names)}
        for z in draws
    )
    base = model.evaluate(first, metrics)
    for name in names:
        other = model.evaluate(first | {name: second[name]}, metrics)
        for metric in metrics:
            share = np.mean((other[metric] - base[metric]) ** 2) / 2 / base[metric].var()
            found = result[f"{metric}_influence"].sel(parameter=name).item()
            assert found == pytest.approx(share, abs=0.02), (name, metric)
    assert all(result[f"{metric}_influence"].idxmax() == "cy" for metric in metrics)


KINK = 1 - 2 / math.pi  # the variance of a normal variable's magnitude


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [3, 20])
def test_curvature_kinks_and_interactions_count(parameters):
    x = norm.ppf(qmc.Sobol(parameters, rng=0).random(1024))
    a, b, c = x[:, -3:].T
    cases = [
        (a * a + c, [2 / 3, 0, 1 / 3]),
        (abs(a) + 0.5 * c, [KINK / (KINK + 0.25), 0, 0.25 / (KINK + 0.25)]),
        (a * b + c, [0.5, 0.5, 0.5]),
        (a * (1 + b), [1, 0.5, 0]),
    ]
    found = total_shares(x, np.transpose([values for values, _ in cases]))
    np.testing.assert_allclose(found[:, -3:], [shares for _, shares in cases], atol=0.03)
    assert found[:, :-3].max(initial=0) < 0.01


def test_each_column_is_fitted_to_the_designs_that_it_has():
    x = 2 * qmc.Sobol(2, rng=0).random(256) - 1
    y = np.tile(x.sum(axis=1), (3, 1)).T
    y[x[:, 0] < 0, 1], y[3:, 2] = np.nan, np.nan  # half the range has a quarter of the variance
    np.testing.assert_allclose(
        total_shares(x, y), [[0.5, 0.5], [0.2, 0.8], [np.nan] * 2], atol=0.01
    )
