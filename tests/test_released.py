"""Files made with each released format still open, whole. Never regenerate them."""

import shutil

import numpy as np
import pytest
import xarray as xr

import cranksweep
from conftest import ROOT

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_its_study_gives_every_variable_that_it_gave(release):
    then, now = xr.load_dataset(release / "sweep.nc"), cranksweep.sweep(release / "study.toml")
    for name, old in then.variables.items():
        assert (now[name].dims, now[name].attrs["units"]) == (old.dims, old.attrs["units"]), name
        if old.dtype.kind == "f":
            np.testing.assert_allclose(now[name], old, rtol=1e-2, err_msg=name)
        else:
            np.testing.assert_array_equal(now[name], old, err_msg=name)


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
    assert again["fluctuation"] == pytest.approx(best["fluctuation"], rel=1e-2)
    assert cli("flywheel", "chosen.toml", "--json").json["wheel"]["outer_diameter"] == 0.9
