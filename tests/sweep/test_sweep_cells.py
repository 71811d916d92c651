"""A sweep's cells against `analyze`, and the shape of its result."""

import itertools
import tomllib

import numpy as np
import pytest
import xarray as xr

import cranksweep
from support.studies import CONFIGS, example


@pytest.fixture(scope="module")
def mixed():
    """Good and bad geometries, masses and motors side by side."""
    study = example("shaper")
    study["sweep"] = {
        "flywheel": np.linspace(0, 2, 9),
        "motor": ["4AA63A4", "constant-torque", "4A90L4", "constant-speed"],
        "crank_length": ["-10 mm", "110 mm", "380 mm", "120 mm"],
        "balance_mass": [-1, 12],
        "ratio": [20, 24],
    }
    study["store"] = {"joint_forces": True, "curves": ["speed", "point_x", "slide_velocity"]}
    return cranksweep.sweep(study)


@pytest.mark.slow
def test_every_kind_of_cell_equals_analyze_of_the_stored_study(mixed):
    study = tomllib.loads(mixed.attrs["study"])
    axes = {dim: mixed[dim].values.tolist() for dim in mixed["status"].dims}
    axes |= {"flywheel": [0, 1.25], "ratio": [24]}
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        cell, design = mixed.sel(chosen), cranksweep.analyze(study, overrides=chosen)
        for name in cell.data_vars:
            np.testing.assert_allclose(
                cell[name], design[name], 1e-7, 1e-9, err_msg=f"{name} {chosen}"
            )
    assert set(np.unique(mixed["status"])) >= {0, 2, 4, 5}


@pytest.mark.slow
@pytest.mark.parametrize("motor", ["constant-speed", "4A80A2"])
@pytest.mark.parametrize("forces", [False, True])
@pytest.mark.parametrize("wheels", [1, 21])
def test_geometries_that_are_reduced_on_the_way(motor, forces, wheels):
    """Without limits or invalid values, one kernel does all, and reuses what has not moved."""
    study = example("slotter") | {"limits": {}, "store": {"joint_forces": forces}}
    study["parameters"]["drop"], study["ground"]["O"] = "0 mm", [0, "drop"]
    study["drive"]["motor"] = motor
    study["sweep"] = {
        "drop": [0, 0.01],
        "crank_length": [0.1, 0.12],
        "rod_length": [0.35, 0.06, 0.3],
        "pivot_offset": [0.04, 0.05],
        "flywheel": np.linspace(1, 30, wheels),
    }
    result = cranksweep.sweep(study).isel(flywheel=-1)
    assert set(np.unique(result["status"])) == {0, 3}
    for place in np.ndindex(result["status"].shape):
        cell = result.isel(dict(zip(result["status"].dims, place, strict=True)))
        design = cranksweep.analyze(study, overrides={n: cell[n].item() for n in study["sweep"]})
        for name in cell.data_vars:
            np.testing.assert_allclose(cell[name], design[name], 1e-9, 1e-12, err_msg=name)


def test_variables_have_only_the_dimensions_that_they_depend_on(mixed):
    assert mixed["stroke"].dims == ("crank_length",)
    assert mixed["point_x"].dims == ("crank_length", "point", "angle")
    assert mixed["inertia_mean"].dims == ("crank_length", "balance_mass")
    assert set(mixed["flywheel_required"].dims) == {
        "crank_length",
        "balance_mass",
        "motor",
        "ratio",
    }
    assert mixed["fluctuation"].ndim == 5
    assert mixed["stroke"].sel(crank_length=0.11).notnull()  # though one of its masses is invalid


def test_the_file_follows_the_contract(cli, tmp_path):
    run = cli("sweep", CONFIGS / "torque-table.toml")
    assert run.status == 0
    assert "124 designs" in run.out and "feasible" in run.out and "overloaded" in run.out
    with xr.open_dataset(tmp_path / "results" / "torque-table.nc") as result:
        for variable in result.variables.values():
            assert {"units", "long_name"} <= variable.attrs.keys()
        assert result["status"].dtype == np.int8 == result["status"].attrs["flag_values"].dtype
        assert result["feasible"].dtype == bool
        inside = (result.status == 0) & (result.fluctuation <= 0.05) & (result.motor_load <= 1)
        assert (result["feasible"] == inside).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["agitator", "shaper", "slider-crank", "slotter", "torque-table"])
def test_every_example_leaves_feasible_designs(cli, name):
    assert cli("init", name).status == 0
    assert cli("analyze", f"{name}.toml", "-o", "one.nc").status == 0
    run = cli("sweep", f"{name}.toml", "--steps", 36, "--json")
    assert run.json["feasible"] > 0
    assert "not_converged" not in run.json["statuses"]


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "torque-table.csv").write_text("mine")
    run = cli("init", "torque-table")
    assert run.status == 2 and "already exists" in run.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "slotter" in cli("init").out
