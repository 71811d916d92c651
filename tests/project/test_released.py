"""Files made with each released format still open, whole. Never regenerate them."""

import shutil

import numpy as np
import pytest
import xarray as xr

import cranksweep
from support.studies import ROOT

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

# A stored value has its release's own error: this much at 72 steps, against 7200, with a margin.
ERRORS = {
    "speed_max": 4e-4,
    "start_time": 4e-4,
    "speed": 5e-4,
    "load_torque_peak": 1e-3,
    "coupling_torque_peak": 1e-3,
    "coupling_torque_range": 1.5e-3,
    "flywheel_required": 1.5e-3,
    "motor_torque_peak": 2e-3,
    "motor_torque_rms": 2e-3,
    "motor_load": 2e-3,
    "energy_swing": 3e-3,
    "flywheel_estimate": 3e-3,
    "shaking_force_peak": 3e-3,
    "fluctuation": 4e-3,
    "shaking_moment_peak": 4e-3,
    "joint_force_peak": 6e-3,
    "acceleration_peak": 1e-2,
    "input_torque_peak": 1e-2,
}


def test_its_study_gives_every_variable_that_it_gave(release):
    then, now = xr.load_dataset(release / "sweep.nc"), cranksweep.sweep(release / "study.toml")
    for name in "designs", "feasible", "outside":
        old = cranksweep.info(then)[name]
        xr.testing.assert_equal(cranksweep.info(now)[name].reindex_like(old), old)
    for name, old in then.variables.items():
        assert (now[name].dims, now[name].attrs["units"]) == (old.dims, old.attrs["units"]), name
        if old.dtype.kind == "f":
            tolerance = 1e-12 if name in then.coords else ERRORS.get(name, 2e-4)
            np.testing.assert_allclose(now[name], old, rtol=tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(now[name], old, err_msg=name)


@pytest.mark.slow
def test_its_result_alone_serves_every_command(release, cli):
    shutil.copy(release / "sweep.nc", "old.nc")
    for command in (
        ["info"],
        ["pareto", "--minimize", "flywheel", "--minimize", "fluctuation"],
        ["plot"],
        ["export", "-o", "all.csv"],
        ["report", "-o", "report.html"],
    ):
        run = cli(command[0], "old.nc", *command[1:])
        assert run.status == 0, run.err
    (best,) = cli("best", "old.nc", "--top", 1, "--study", "chosen.toml", "--json").json
    again = cli("analyze", "chosen.toml", "--json").json
    assert again["fluctuation"] == pytest.approx(best["fluctuation"], rel=ERRORS["fluctuation"])
    assert cli("flywheel", "chosen.toml", "--json").json["wheel"]["outer_diameter"] == 0.9
