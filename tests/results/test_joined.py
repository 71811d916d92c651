"""A design is solved again only from its own study."""

import functools
import os

import pandas as pd
import pytest
import xarray as xr

import cranksweep
from cranksweep import CranksweepWarning, InputError
from support.results import saved
from support.studies import example

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")


@functools.cache
def sweep(rod, wheels=(50, 60), sampled=False, motor=None, kept=None):
    space = {"flywheel": list(wheels)} | ({"motor": [motor]} if motor else {})
    study = example("slotter") | {"sweep": space, "limits": {}}
    if kept:
        study["store"] = {"metrics": [kept]}
    if sampled:
        study["sample"] = {"count": 4, "ranges": {"pivot_offset": {"from": 0.04, "to": 0.05}}}
    return cranksweep.sweep(study, overrides={"rod_length": rod})


def joined(first, second, dim):
    return xr.concat([first, second], dim, "all", "different", "equals", join="outer")


JOINS = {
    "a new dimension": lambda: joined(sweep(0.3), sweep(0.45), "run"),
    "a labelled one": lambda: joined(sweep(0.3), sweep(0.45), pd.Index([0.3, 0.45], name="rod")),
    "the same values": lambda: joined(sweep(0.3), sweep(0.45), "flywheel"),
    "other values": lambda: joined(sweep(0.3), sweep(0.45, (70, 80)), "flywheel"),
    "motors": lambda: joined(sweep(0.3, motor="4A71A2"), sweep(0.45, motor="4A90L2"), "motor"),
    "samples": lambda: joined(sweep(0.3, sampled=True), sweep(0.45, sampled=True), "design"),
    "answers": lambda: joined(cranksweep.best(sweep(0.3)), cranksweep.best(sweep(0.45)), "rank"),
}


@pytest.mark.slow
@pytest.mark.parametrize("join", JOINS)
def test_a_joined_result_is_queried_but_not_solved_again(cli, join):
    result = JOINS[join]()
    asked = "best", saved(result), "--minimize", "fluctuation", "--top", 1
    least = float(result["fluctuation"].where(result["feasible"]).min())
    assert cli(*asked, "--json").json[0]["fluctuation"] == least
    for more in ["--curves", "a.nc"], ["--study", "a.toml"]:
        run = cli(*asked, *more)
        assert run.status == 2 and "joined from several" in run.err
    assert os.listdir() == ["sweep.nc"]
    with pytest.raises(InputError, match="joined from several"):
        cranksweep.curves(cranksweep.best(result, minimize="fluctuation", top=1))


def test_a_design_that_xarray_picks_from_a_join_is_never_silently_another():
    with pytest.raises(InputError, match="joined from several: its study has no rod"):
        cranksweep.curves(JOINS["a labelled one"]().sel(rod=0.45, flywheel=60))
    with pytest.warns(CranksweepWarning, match="not quite as listed"):  # no trace of it is left
        cranksweep.curves(JOINS["a new dimension"]().isel(run=1, flywheel=1))


@pytest.mark.parametrize(("rod", "kept"), [(0.3002, None), (0.45, "stroke")])
def test_a_part_whose_figures_look_alike_is_refused_too(tmp_path, rod, kept):
    result = joined(sweep(0.3, kept=kept), sweep(rod, (70, 80), kept=kept), "flywheel")
    assert cranksweep.curves(result.sel(flywheel=60))["status"] == 0
    with pytest.raises(InputError, match="joined from several: its study does not sweep flywheel"):
        cranksweep.curves(result.sel(flywheel=80))
    with pytest.raises(InputError, match="joined from several"):
        cranksweep.write_study(result.sel(flywheel=80), tmp_path / "a.toml")


def test_parts_of_one_study_may_be_joined_or_rearranged():
    halves = joined(sweep(0.3), sweep(0.3, (70, 80)), "flywheel")
    points = halves.sel(flywheel=xr.DataArray([80, 50], dims="choice"))
    expected = cranksweep.analyze(example("slotter"), overrides={"rod_length": 0.3, "flywheel": 80})
    for result in halves, points, halves.expand_dims(run=["only"]):
        design = cranksweep.best(result, maximize="flywheel", top=1)
        xr.testing.assert_allclose(cranksweep.curves(design)["speed"], expected["speed"])


def test_figures_that_are_not_the_studys_get_a_warning(tmp_path):
    design = sweep(0.3).sel(flywheel=60)
    design = design.assign(stroke=design["stroke"].copy(data=0.1))
    with pytest.warns(CranksweepWarning, match="its stroke is 100 mm, but the study gives"):
        assert cranksweep.curves(design)["stroke"] > 0.15
    with pytest.warns(CranksweepWarning, match="its stroke is 100 mm"):
        cranksweep.write_study(design, tmp_path / "a.toml")
    assert (tmp_path / "a.toml").exists()
