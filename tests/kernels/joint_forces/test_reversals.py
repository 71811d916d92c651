"""With friction, results meet the tolerance and the estimate tells their error."""

import json
import tomllib

import numpy as np
import pytest

import cranksweep
from support.rubbing_machines import errors_of, rubbing_machine
from support.studies import ROOT

pytestmark = pytest.mark.slow
FAULTS = ROOT / "tests" / "faults"


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-7])
@pytest.mark.parametrize("name", ["friction-estimate", "light-crank", "false-stall"])
def test_against_a_separate_solver_that_marches_in_time(name, tolerance):
    study = tomllib.loads((FAULTS / f"{name}.toml").read_text())
    model = cranksweep.Model(study | {"solver": {"tolerance": tolerance}})
    expected = json.loads((FAULTS / f"{name}.json").read_text())
    found = model.evaluate({}, {key.partition(".")[0] for key in expected})
    assert found["status"] == 0
    for key, value in expected.items():
        metric, _, joint = key.partition(".")
        own = found[metric][list(model.coords["joint"]).index(joint)] if joint else found[metric]
        assert own == pytest.approx(value, 1e-4), key


def test_a_light_crank_runs_under_heavy_friction():
    model = cranksweep.Model(FAULTS / "light-crank.toml")
    values = {"mu": np.array([[0.05], [0.1], [0.13]]), "Ic": [0.003, 0.005, 0.01, 0.03]}
    found = model.evaluate(values, "error_estimate")
    assert (found["status"] == 0).all() and (found["error_estimate"] <= 1e-4).all()


def test_seeded_machines_against_a_much_finer_solution():
    found = [errors_of(rubbing_machine(seed)) for seed in range(40)]
    error, estimate = np.array([one for one in found if one is not None]).T
    assert error.size >= 36
    assert error.max() <= 1e-4 and (error <= np.maximum(3 * estimate, 2e-5)).all()
