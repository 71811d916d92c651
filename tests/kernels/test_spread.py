"""A spread of machines through every kernel, which `make test-checked` runs in a checked build."""

import json

import numpy as np
import pytest

import cranksweep
from cranksweep_kernels.simd.build import WIDTH
from support.accuracy import errors
from support.studies import ROOT, real, reference

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["slotter-friction", "agitator-elastic", "compressor"])
def test_every_metric_and_curve(name):
    study = real(name) | {"metrics": {"ripple": "range(speed)", "shake": "peak(shaking_force_x)"}}
    design = cranksweep.analyze(study)
    expected = json.loads((ROOT / "tests" / "real" / f"{name}.json").read_text())["summary"]
    for metric in "fluctuation", "motor_torque_rms", "coupling_torque_range", "energy_swing":
        assert float(design[metric]) == pytest.approx(expected[metric], 2e-4), metric
    ripple = expected["speed_max"] - expected["speed_min"]
    assert float(design["ripple"]) == pytest.approx(ripple, 2e-4)


@pytest.mark.parametrize("motor", ["4A90L4", "constant-speed"])
def test_lanes_that_differ_fail_and_fill_no_whole_pack(motor):
    """Each design of a batch is as it is alone, and so are those that share a geometry."""
    study = reference("slotter")
    study["drive"] = {"motor": motor, "flywheel": 20}
    model, names = (
        cranksweep.Model(study),
        ["fluctuation", "input_torque_peak", "shaking_force_peak"],
    )
    rods, wheels = np.linspace(0.05, 0.4, WIDTH + 3), np.linspace(5, 50, 8 * WIDTH + 1)
    batch = model.evaluate({"rod_length": rods[:, None], "flywheel": wheels}, names)
    assert batch["status"][0, 0] != 0 and batch["status"][-1, -1] == 0
    for n, k in (0, 0), (-1, -1), (WIDTH, WIDTH):
        alone = model.evaluate({"rod_length": rods[n], "flywheel": wheels[k]}, names)
        for name, value in alone.items():
            np.testing.assert_allclose(batch[name][n, k], value, 1e-9, err_msg=name)


@pytest.mark.parametrize("characteristic", ["linear", "dynamic"])
def test_a_pack_in_which_nothing_assembles(characteristic):
    study = reference("slotter")
    study["drive"] = {"motor": "4A90L4", "flywheel": 20, "characteristic": characteristic}
    rods = np.linspace(0.01, 0.02, 2 * WIDTH)
    found = cranksweep.Model(study).evaluate({"rod_length": rods}, "fluctuation")
    assert (found["status"] != 0).all() and np.isnan(found["fluctuation"]).all()


def test_the_explicit_step_and_a_transient():
    study = reference("slotter")
    implicit = cranksweep.analyze(study)
    explicit = cranksweep.analyze(study | {"solver": {"method": "explicit", "steps": 7200}})
    assert errors(explicit, implicit)["fluctuation"] < 0.01
    run_up = cranksweep.simulate(study)["start_time"]
    assert float(run_up) == pytest.approx(float(implicit["start_time"]), 1e-3)
