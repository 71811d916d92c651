"""`[objective]`: what everything goes by when it is not told."""

import os
from pathlib import Path

import pytest
import tomli_w
import xarray as xr

import cranksweep
from cranksweep import InputError
from support.results import flat, slotter, swept
from support.studies import example


def aiming(**objective):
    return slotter() | {"objective": objective}


def solves_nothing(done, total):
    raise AssertionError("a batch was solved")


@pytest.mark.slow
def test_the_summary_best_the_plot_and_the_report_go_by_it(cli):
    Path("s.toml").write_text(tomli_w.dumps(aiming(maximize="motor_load")))
    loads = flat(swept()).query("feasible")["motor_load"].sort_values(ascending=False)[:5].tolist()
    assert "Best, by greatest motor_load:" in cli("sweep", "s.toml", "-o", "s.nc").out
    for rows in (
        cli("sweep", "s.toml", "-o", "s.nc", "--json").json["best"],
        cli("best", "s.nc", "--json").json,
    ):
        assert [row["motor_load"] for row in rows] == loads
    assert "by least flywheel:" in cli("best", "s.nc", "--minimize", "flywheel").out
    assert (
        cranksweep.plot("s.nc", output="a.png")
        .get_title("left")
        .startswith("The greatest motor_load")
    )
    assert cli("report", "s.nc").status == 0
    assert "it has the greatest motor_load" in Path("s.html").read_text()


def test_optimize_goes_by_it():
    study = example("slotter") | {"sweep": {"flywheel": {"from": 0, "to": 200}}}
    found = cranksweep.optimize(study | {"objective": {"minimize": "flywheel"}})
    required = cranksweep.Model(study).evaluate(metrics="flywheel_required")["flywheel_required"]
    assert found["flywheel"].item() == pytest.approx(required, rel=1e-3)
    told = cranksweep.optimize(study | {"objective": {"minimize": "flywheel"}}, maximize="flywheel")
    assert told["flywheel"].item() == 200


def test_a_finished_sweep_takes_a_new_objective_without_solving(tmp_path):
    path = tmp_path / "a.nc"
    with cranksweep.sweep(aiming(minimize="stroke"), path) as first:
        seconds = first.encoding["seconds"]
    for study in aiming(maximize="motor_load"), slotter():
        with cranksweep.sweep(study, path, progress=solves_nothing) as again:
            xr.testing.assert_identical(again, cranksweep.sweep(study))
            assert again.encoding["seconds"] == seconds
        wanted = cranksweep.best(swept(), **study.get("objective", {}))
        xr.testing.assert_equal(xr.load_dataset(path).cranksweep.best(), wanted)
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.slow
def test_an_unfinished_sweep_goes_on_under_a_new_objective(tmp_path):
    path, reports = tmp_path / "a.nc", []
    study = aiming(minimize="stroke")
    study["sweep"]["flywheel"] = {"from": 0, "to": 60, "count": 100}
    with pytest.raises(AssertionError):
        cranksweep.sweep(study, path, progress=solves_nothing)
    study["objective"] = {"maximize": "stroke"}
    done = cranksweep.sweep(study, path, dry_run=True)["designs_done"]
    with cranksweep.sweep(study, path, progress=lambda n, _: reports.append(n)) as resumed:
        xr.testing.assert_identical(resumed, cranksweep.sweep(study))
    assert 0 < done < reports[0]


def test_a_metric_that_it_names_is_stored_and_stays_so(tmp_path):
    path, study = tmp_path / "a.nc", slotter() | {"store": {"metrics": ["stroke"]}}
    cranksweep.sweep(study | {"objective": {"minimize": "joint_force_peak.A"}}, path).close()
    assert cranksweep.best(path).attrs["ranked_by"] == "least joint_force_peak.A"
    with cranksweep.sweep(
        study | {"objective": {"minimize": "stroke"}}, path, progress=solves_nothing
    ) as again:
        assert again["joint_force_peak"].notnull().any()
    with pytest.raises(InputError, match="--force"):
        cranksweep.sweep(study | {"objective": {"minimize": "start_time"}}, path)


@pytest.mark.slow
def test_it_is_no_obstacle_where_there_is_nothing_to_rank(tmp_path):
    fixed = cranksweep.sweep(aiming(minimize="flywheel"), overrides={"flywheel": 60})
    assert cranksweep.best(fixed).attrs["ranked_by"].startswith("least motor_power")
    tolerances = example("tolerances") | {"objective": {"minimize": "stroke"}}
    tolerances["sample"]["count"] = 16
    cranksweep.report(cranksweep.sweep(tolerances), tmp_path / "a.html")
    assert "Made within the tolerances" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("objective", "complaint"),
    [
        ({}, "objective: give one name"),
        ({"minimize": "stroke", "maximize": "flywheel"}, "objective: give one name"),
        ({"minimize": "fluctuaton"}, "objective.minimize: .* Did you mean 'fluctuation'"),
        ({"minimize": "speed"}, "'speed' is no metric or swept value"),
        ({"minimize": 3}, "3 should be a name"),
        ({"maximize": "motor"}, "objective.maximize: .* Use motor_power"),
        ({"minimize": "joint_force_peak.Z"}, "has no part 'Z'"),
        ({"minimize": "coupling_frequency"}, "Add stiffness to"),
        ({"minimize": "twice"}, r"computed from swept values. Write it under \[metrics\]"),
    ],
)
def test_a_mistake_gets_one_message(objective, complaint):
    study = aiming(**objective)
    study["parameters"]["twice"] = "2 * rod_length"
    with pytest.raises(InputError, match=complaint) as refusal:
        cranksweep.sweep(study)
    assert "\n" not in str(refusal.value)
