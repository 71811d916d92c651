"""`[sample]`: quasi-random designs, lists of cases and tolerances."""

import math
import tomllib

import numpy as np
import pytest
import tomli_w
import xarray as xr
from scipy.stats import norm, qmc

import cranksweep
from cranksweep import InputError
from cranksweep._study.schema import space
from cranksweep._sweep import tolerances
from support.studies import CONFIGS, example

RANGES = {
    "rod_length": {"from": "200 mm", "to": "400 mm"},
    "flywheel": {"from": 1, "to": 100, "spacing": "log"},
}


def slotter(sweep=None, **sample):
    return example("slotter") | {"sweep": sweep or {}, "sample": sample, "solver": {"steps": 36}}


def feeder(sweep=None, **sample):
    """A centred slider-crank, whose stroke is twice its crank."""
    study = example("tolerances") | {"sweep": sweep or {}, "solver": {"steps": 36}}
    study["parameters"] |= {"guide_offset": 0, "bush": "0 mm"}
    study["crank"]["length"] = "crank_length + bush"
    study["limits"] = {"stroke": {"min": "99.9 mm", "max": "100.1 mm"}}
    return study | {"sample": {"count": 4096} | sample}


def assert_equals_analyze(result, names, **place):
    cell = result.isel(place)
    settings = {name: cell[name].item() for name in names}
    design = cranksweep.analyze(tomllib.loads(result.attrs["study"]), overrides=settings)
    for name in cell:
        np.testing.assert_allclose(cell[name], design[name], 1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("method", "engine"), [("sobol", qmc.Sobol), ("latin-hypercube", qmc.LatinHypercube)]
)
def test_a_sample_is_that_of_scipy_and_crosses_with_motors(method, engine):
    motors = {"motor": ["4A71B2", "4A80A2"]}
    result = cranksweep.sweep(slotter(motors, method=method, count=2048, seed=7, ranges=RANGES))
    shares = engine(2, rng=7).random(2048)
    np.testing.assert_allclose(result["rod_length"], 0.2 + 0.2 * shares[:, 0], 1e-14)
    np.testing.assert_allclose(result["flywheel"], 100 ** shares[:, 1], 1e-14)
    assert result["status"].dims == ("design", "motor") and result["stroke"].dims == ("design",)
    assert result.coords["flywheel"].attrs == {"units": "kg m2", "long_name": "flywheel"}
    for design, motor in (0, 1), (1500, 0), (2047, 1):
        assert_equals_analyze(result, [*RANGES, "motor"], design=design, motor=motor)


def test_a_sample_of_the_drive_alone_leaves_the_mechanism_out():
    study = slotter({"rod_length": [0.3, 0.4]}, count=5, ranges={"flywheel": RANGES["flywheel"]})
    result = cranksweep.sweep(study)
    assert result["stroke"].dims == ("rod_length",)
    assert_equals_analyze(result, RANGES, design=4, rod_length=1)


def test_a_long_sample_is_a_series_of_different_hypercubes(monkeypatch):
    monkeypatch.setattr(space, "BLOCK", 700)
    result = cranksweep.sweep(slotter(method="latin-hypercube", count=2100, ranges=RANGES))
    shares = (result["rod_length"].values.reshape(3, 700) - 0.2) / 0.2
    assert (np.sort(shares * 700).astype(int) == np.arange(700)).all()
    assert np.unique(shares).size == 2100
    assert_equals_analyze(result, RANGES, design=1401)


def test_a_setting_takes_its_name_out_of_the_sample():
    study = slotter(count=4, ranges=RANGES)
    assert "flywheel" not in cranksweep.sweep(study, overrides={"flywheel": 5}).coords
    fixed = cranksweep.sweep(study, overrides={"flywheel": 5, "rod_length": 0.3})
    assert fixed["status"].dims == ()


def test_cases_come_from_a_table_which_the_result_keeps(tmp_path):
    (tmp_path / "cases.csv").write_text(
        "note,rod_length [mm],lever_arm [in],motor\n"
        "as built,350,3,4A80A2\nshort,20,3,4a71b2\nideal,400,3.5,constant-speed\n"
    )
    study = slotter({"flywheel": [5, 50]}, table="cases.csv", ignore=["note"])
    (tmp_path / "s.toml").write_text(tomli_w.dumps(study))
    result = cranksweep.sweep(tmp_path / "s.toml")
    np.testing.assert_allclose(result["lever_arm"], [0.0762, 0.0762, 0.0889])
    assert result["motor"].values.tolist() == ["4A80A2", "4A71B2", "constant-speed"]
    np.testing.assert_allclose(result["motor_power"], [1500, 1100, np.nan])
    assert result["status"][:, 1].values.tolist() == [0, 3, 0]
    for design in 0, 2:
        names = "rod_length", "lever_arm", "motor", "flywheel"
        assert_equals_analyze(result, names, design=design, flywheel=1)
    xr.testing.assert_equal(cranksweep.sweep(tomllib.loads(result.attrs["study"])), result)
    assert space.sampled_names(tomllib.loads(result.attrs["study"])) == [
        "rod_length",
        "lever_arm",
        "motor",
    ]

    mended = cranksweep.sweep(tmp_path / "s.toml", overrides={"rod_length": 0.35})
    assert "rod_length" not in mended.coords and mended["stroke"].notnull().all()


def test_a_case_may_name_its_motor_in_cyrillic():
    cases = {"motor": ["4\N{CYRILLIC CAPITAL LETTER A}71B2", "4A80A2"]}
    assert cranksweep.sweep(slotter(table=cases))["motor"].values.tolist() == ["4A71B2", "4A80A2"]


def test_yield_and_influence_of_normal_tolerances(monkeypatch):
    monkeypatch.setattr(tolerances, "_SLAB", 5000)
    given = {"crank_length": "0.09 mm", "bush": "0.12 mm", "slider_mass": "10 %"}
    result = cranksweep.sweep(feeder({"flywheel": [1, 2]}, tolerances=given))
    # The crank's deviation is hypot(0.03, 0.04) mm, so the limits lie at one of the stroke's.
    # The tolerances are the sample's: two to four times its worst error over eight seeds.
    assert result["stroke_scatter"] == pytest.approx(1e-4, rel=2e-3)
    np.testing.assert_allclose(result["yield"], [2 * norm.cdf(1) - 1] * 2, atol=3e-3)
    np.testing.assert_allclose(result["stroke_influence"], [0.36, 0.64, 0], atol=2e-3)
    assert result["parameter"].values.tolist() == list(given)
    assert result["slider_mass"].std() == pytest.approx(2.5 / 3, rel=2e-3)
    assert result["fluctuation_influence"].dims == ("flywheel", "parameter")
    xr.testing.assert_allclose(
        result["fluctuation_scatter"], result["fluctuation"].std("design"), rtol=1e-9, atol=0
    )


def test_a_uniform_one_sided_tolerance_lies_around_the_set_value():
    study = feeder(distribution="uniform", tolerances={"crank_length": {"plus": "0.2 mm"}})
    result = cranksweep.sweep(study, overrides={"crank_length": "49.9 mm"})
    assert result["yield"] == pytest.approx(0.5, abs=1e-3)
    assert result["stroke_scatter"] == pytest.approx(0.4e-3 / math.sqrt(12), rel=1e-3)


def test_designs_that_fail_count_against_the_yield_but_not_in_the_scatter():
    study = feeder(distribution="uniform", tolerances={"slider_mass": {"minus": 50, "plus": 50}})
    study["limits"], study["drive"] = {}, {}
    result = cranksweep.sweep(study)
    assert result["yield"] == pytest.approx(0.75, abs=1e-3)  # a quarter of the masses are negative
    assert result["inertia_mean_influence"].item() == pytest.approx(1)
    assert result["inertia_mean_scatter"] == pytest.approx(result["inertia_mean"].std().item())
    assert result["speed_max_scatter"] == 0 and result["speed_max_influence"] == 0


def test_at_equal_yield_the_smaller_flywheel_comes_first(cli, tmp_path):
    text = (CONFIGS / "tolerances.toml").read_text().partition("[sweep]")[0]
    (tmp_path / "a.toml").write_text(f"{text}[sweep]\nflywheel = [9, 8]")
    first, second = cli("sweep", "a.toml", "--steps", 36, "--json").json["tolerances"]
    assert first["yield"] == second["yield"] and first["flywheel"] == 8


@pytest.mark.slow
def test_the_command_prints_yield_and_influence(cli):
    arguments = "sweep", CONFIGS / "tolerances.toml", "--steps", 36
    text, found = cli(*arguments).out, cli(*arguments, "--json").json
    best = found["tolerances"][0]
    feasible = xr.load_dataset("results/tolerances.nc")["feasible"]
    assert best["yield"] == feasible.sel(flywheel=best["flywheel"]).mean() > 0.5
    assert best["yield"] == feasible.mean("design").max()
    assert f"{100 * best['yield']:.2f} %" in text and "guide_offset" in text
    assert sum(best["stroke_influence"].values()) == pytest.approx(1, abs=3e-3)


@pytest.mark.parametrize(
    ("sweep", "sample", "complaint"),
    [
        ({}, {"count": 4}, "give one of"),
        ({}, {"count": 4, "ranges": RANGES, "tolerances": {"lever_arm": 1}}, "give one of"),
        ({}, {"ranges": RANGES}, "'count' is missing"),
        ({}, {"count": 4, "ranges": {}}, "at least one parameter"),
        ({}, {"count": 4, "ranges": RANGES, "method": "sobel"}, "Did you mean 'sobol'"),
        ({}, {"count": 4, "ranges": {"rod_lenght": {}}}, "Did you mean 'rod_length'"),
        ({}, {"count": 4, "ranges": {"rod_length": [1, 2]}}, "give a range"),
        ({}, {"count": 4, "ranges": {"motor": ["4A80A2"]}}, r"List them under \[sweep\]"),
        ({"flywheel": [1]}, {"count": 4, "ranges": RANGES}, "only one of the two"),
        ({}, {"count": 4, "tolerances": {"rod_length": "1 kg"}}, "a length is needed"),
        ({}, {"count": 4, "tolerances": {"rod_length": {"minus": "-1 mm"}}}, "unsigned"),
        ({}, {"count": 4, "tolerances": {"ratio": "1 %"}}, "no value to lie around"),
        (
            {"flywheel": {"from": 0, "to": 1, "count": 10_001}},
            {"count": 4, "tolerances": {"rod_length": "1 mm"}},
            "crossed with 10,001",
        ),
        ({}, {"table": {"rod_lenght [m]": [1], "ratio": [2]}}, "Did you mean 'rod_length'"),
        ({}, {"table": {"rod_length": [300]}}, "no unit"),
        ({}, {"table": {"motor": ["4A80*"]}}, "not a pattern"),
        ({}, {"table": {"motor": ["4A90L5"]}}, "sample.table: there is no motor '4A90L5'"),
        ({}, {"table": "absent.csv"}, "sample.table"),
    ],
)
def test_mistakes_in_a_sample(sweep, sample, complaint):
    with pytest.raises(InputError, match=complaint):
        cranksweep.sweep(slotter(sweep, **sample))


def test_a_tolerance_cannot_lie_around_a_value_that_is_swept():
    study = example("agitator") | {"sample": {"count": 4, "tolerances": {"crank_center": 0.001}}}
    study["sweep"] = {"crank_length": [0.07, 0.08]}
    with pytest.raises(InputError, match="follows 'crank_length'"):
        cranksweep.sweep(study)
