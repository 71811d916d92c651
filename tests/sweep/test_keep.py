"""`[store] keep`. What it lists is held against pandas and the queries, on the dense result."""

import functools
import multiprocessing
import os
import random
import shutil
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr

import cranksweep
from cranksweep import CranksweepWarning, InputError, NoAnswerError, _files
from cranksweep._sweep import job, keep_filter, listing, spool, threads
from support.results import flat, hostile
from support.studies import example

USUAL_ORDER = ["motor_power", "flywheel", "fluctuation", "input_torque_peak"]
FRONT = {"minimize": ["flywheel", "motor_power"], "maximize": ["time_ratio"]}
KEEPS = {
    "feasible": "feasible",
    "usual": {"top": 25},
    "tied": {"top": 60, "maximize": "time_ratio"},
    "by joint": {"top": 7, "minimize": "joint_force_peak"},
    "front": {"pareto": True, **FRONT},
    "plane front": {"pareto": True, "minimize": ["fluctuation", "flywheel"]},
}


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(job.Job, "_batch_size", lambda *_: 108)


def slotter(keep=None, **store):
    """Some designs cannot assemble, and each has a twin that only its place tells apart."""
    study = example("slotter")
    study["parameters"]["twin"] = 1
    study["limits"]["stroke"] = "twin * 1 m"
    study["sweep"] = {
        "pivot_offset": {"from": "30 mm", "to": "60 mm", "count": 4},
        "rod_length": ["60 mm", "450 mm", "350 mm"],
        "twin": [2, 1],
        "motor": ["4A80A2", "4A63A2", "4A71A2"],
        "flywheel": {"from": 0, "to": 80, "count": 9},
    }
    study["store"] = {"joint_forces": True, **store} | ({"keep": keep} if keep else {})
    return study


@functools.cache
def dense():
    return cranksweep.sweep(slotter())


def assert_lists(kept, answer):
    """The very numbers of a query's answer, in its order."""
    answer = answer.drop_vars("rank").rename(rank="kept")
    xr.testing.assert_equal(kept, answer)
    for name, variable in answer.variables.items():
        assert kept[name].attrs["units"] == variable.attrs["units"]


def expected(keep, whole):
    if "top" in keep:
        return cranksweep.best(whole, **keep)
    return cranksweep.pareto(whole, **{key: keep[key] for key in keep if key != "pareto"})


def in_long_tasks(monkeypatch):
    monkeypatch.setattr(threads.Threads, "task_seconds", 1e6)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in KEEPS if name != "feasible"])
def test_it_lists_what_the_query_gives_for_the_whole_result(name, monkeypatch):
    kept = cranksweep.sweep(slotter(KEEPS[name]), threads=1)
    assert_lists(kept, expected(KEEPS[name], dense()))
    in_long_tasks(monkeypatch)
    monkeypatch.setattr(keep_filter, "_WAITING_BYTES", 1)
    xr.testing.assert_identical(cranksweep.sweep(slotter(KEEPS[name]), threads=2), kept)


@pytest.mark.slow
@pytest.mark.parametrize("size", [4, 9])
def test_ties_hold_where_batches_cut_an_axis_that_the_objective_lacks(size, monkeypatch):
    monkeypatch.setattr(job.Job, "_batch_size", lambda *_: size)
    fixed = {"twin": 1, "rod_length": "350 mm"}
    whole = cranksweep.sweep(slotter(), overrides=fixed)
    for name in "flywheel_required", "input_torque_peak":
        keep = {"top": 30, "minimize": name}
        assert_lists(cranksweep.sweep(slotter(keep), overrides=fixed), expected(keep, whole))


def test_ties_go_as_a_stable_sort_has_them():
    rows = flat(dense()).query("feasible")
    rows = rows.sort_values(["time_ratio", *USUAL_ORDER], ascending=[False] + [True] * 4)
    assert rows.duplicated(["time_ratio", *USUAL_ORDER]).sum() == len(rows) / 2 > 30
    kept = cranksweep.sweep(slotter(KEEPS["tied"] | {"top": 31}))
    for name in "pivot_offset", "rod_length", "twin", "motor", "flywheel":
        assert kept[name].values.tolist() == rows[name][:31].tolist()


def test_the_feasible_designs_come_with_their_curves_and_the_counts_of_all(monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_BYTES", 20_000)
    store = {"curves": ["point_x"], "precision": "single"}
    whole = cranksweep.sweep(slotter(**store), steps=24)
    kept = cranksweep.sweep(slotter("feasible", **store), steps=24)
    places = np.nonzero(whole["feasible"].values)
    at = {d: xr.Variable("kept", n) for d, n in zip(whole["status"].dims, places, strict=True)}
    xr.testing.assert_equal(kept, whole.isel(at).transpose("kept", *kept["point_x"].dims[1:], ...))
    assert kept["point_x"].dtype == np.float32 and kept["feasible"].dtype == bool

    assert kept.attrs["feasible_count"] == whole["feasible"].sum() == kept.sizes["kept"]
    statuses = np.bincount(whole["status"].values.ravel(), minlength=10)
    assert kept.attrs["status_counts"].tolist() == statuses.tolist() and (statuses > 0).sum() > 2
    broken = whole["failed_limits"].values[whole["status"] == 0]
    masks = whole["failed_limits"].attrs["flag_masks"]
    assert kept.attrs["failed_limits_counts"].tolist() == [(broken & m > 0).sum() for m in masks]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ranges", "table"])
def test_a_samples_designs_keep_their_numbers(kind, monkeypatch):
    monkeypatch.setattr(job.Job, "_batch_size", lambda *_: 200)
    in_long_tasks(monkeypatch)
    study, rods = example("slotter"), np.random.default_rng(0).uniform(0.2, 0.5, 2000)
    study["sweep"] = {"flywheel": [30, 60]}
    study["sample"] = {"count": 2000, "ranges": {"rod_length": {"from": 0.2, "to": 0.5}}}
    if kind == "table":
        motors = ["4A80A2", "4A90L2"] * 1000
        study["sample"] = {"table": {"rod_length [m]": rods.tolist(), "motor": motors}}
    keep = {"top": 40, "minimize": "input_torque_peak"}
    whole, kept = cranksweep.sweep(study), cranksweep.sweep(study | {"store": {"keep": keep}})
    assert_lists(kept.drop_vars("design"), expected(keep, whole))
    assert (whole["rod_length"].values[kept["design"]] == kept["rod_length"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "keep",
    [
        {"top": 20, "maximize": "motor_load"},
        {"top": 20, "minimize": "joint_force_peak.light"},
        {"pareto": True, "minimize": "cost", "maximize": "speed_min"},
    ],
    ids=["top", "one duty", "front"],
)
def test_it_goes_by_the_worst_duty_and_by_the_users_metrics(keep, cli):
    study = slotter() | {"duties": {"light": {"cut": 300}, "heavy": {"cut": 1500}}}
    study["parameters"]["cut"], study["loads"][0]["force"] = "1 kN", "cut"
    study["metrics"] = {"cost": "motor_power / 1 kW * 90 + flywheel / 1 kg m^2 * 14"}
    Path("all.toml").write_text(tomli_w.dumps(study))
    whole = cranksweep.sweep("all.toml")
    study["store"]["keep"] = keep
    Path("s.toml").write_text(tomli_w.dumps(study))
    assert cli("sweep", "s.toml", "-o", "s.nc").status == 0
    assert_lists(kept := xr.load_dataset("s.nc"), expected(keep, whole))
    for name in "designs", "feasible", "outside":
        xr.testing.assert_equal(cranksweep.info(kept)[name], cranksweep.info(whole)[name])
    if keep.get("maximize") == "motor_load":
        least = whole["motor_load"].min("duty").where(whole["feasible"]).to_series().dropna()
        assert kept["motor_load"].min("duty").values.tolist() == sorted(least)[::-1][:20]
        assert all(cli(command, "s.nc").status == 0 for command in ("best", "export", "report"))


def test_motors_keep_names_of_any_letters():
    study = hostile()
    study["drive"]["catalogue"]["name"][1] = study["sweep"]["motor"][1] = "Größe 90"
    whole = cranksweep.sweep(study)
    study["store"]["keep"] = keep = {"top": 100}
    assert_lists(kept := cranksweep.sweep(study), expected(keep, whole))
    assert {*kept["motor"].values} == {*study["sweep"]["motor"]}


@pytest.mark.slow
def test_top_goes_by_the_objective_and_is_stale_only_then(tmp_path):
    path, aim = tmp_path / "a.nc", {"objective": {"maximize": "time_ratio"}}
    with cranksweep.sweep(slotter({"top": 60}) | aim, path) as kept:
        assert_lists(kept, expected(KEEPS["tied"], dense()))
    for other in {"objective": {"minimize": "time_ratio"}}, {}:
        with pytest.raises(InputError, match="a different study"):
            cranksweep.sweep(slotter({"top": 60}) | other, path)

    for name in "feasible", "tied":
        path = tmp_path / f"{name}.nc"
        before = cranksweep.sweep(slotter(KEEPS[name]), path).load()
        before.close()
        with cranksweep.sweep(slotter(KEEPS[name]) | aim, path, progress=stop_after(1)) as after:
            xr.testing.assert_equal(after, before)
        assert cranksweep.best(path).attrs["ranked_by"] == "greatest time_ratio"


class Stop(Exception):
    pass


def stop_after(count):
    calls = []

    def progress(done, total):
        calls.append(done)
        if len(calls) == count:
            raise Stop(done)

    return progress


@pytest.mark.slow
@pytest.mark.parametrize("name", ["feasible", "tied", "front"])
def test_a_stopped_sweep_answers_so_far_and_solves_only_the_rest(name, tmp_path):
    study, path, reports = slotter(KEEPS[name]), tmp_path / "a.nc", []
    with pytest.raises(Stop):
        cranksweep.sweep(study, path, progress=stop_after(4))
    assert cranksweep.sweep(study, path, dry_run=True)["designs_done"] == 324
    with pytest.warns(CranksweepWarning) as caught:
        cranksweep.best(path)
    assert "324 of 648 designs are not run yet" in str(caught[0].message)
    with cranksweep.sweep(study, path, progress=lambda n, _: reports.append(n)) as resumed:
        xr.testing.assert_identical(resumed, cranksweep.sweep(study))
    assert reports == [432, 486, 594, 648] and os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize("name", ["feasible", "tied", "front"])
def test_kills_at_random_moments_lose_and_spoil_nothing(name, tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "_WORK_PER_SAVING", 0)  # so that most kills come while it saves
    study, path = slotter(KEEPS[name]), tmp_path / "a.nc"
    whole, delays, done = cranksweep.sweep(study), random.Random(1), [0]

    def sweep_in_child(started):
        def progress(*_):
            if started.is_set():  # however late the kill comes, it is midway
                time.sleep(600)
            started.set()

        cranksweep.sweep(study, path, progress=progress, threads=1)

    forking = multiprocessing.get_context("fork")
    for _ in range(3):
        started = forking.Event()
        child = forking.Process(target=sweep_in_child, args=(started,))
        child.start()
        assert started.wait(120)
        time.sleep(delays.uniform(0, 0.05))
        child.kill()
        child.join()
        done.append(648 - int(cranksweep.info(path)["designs"].sel(status="not_run")))
    assert done == sorted(set(done)) and done[-1] < 648
    with cranksweep.sweep(study, path) as resumed:
        xr.testing.assert_identical(resumed, whole)
    assert os.listdir(tmp_path) == ["a.nc"]


def test_a_task_that_keeps_too_much_ends_early_and_the_rest_is_done_again(monkeypatch):
    whole, sizes, apply = cranksweep.sweep(slotter("feasible")), [], keep_filter.KeepFilter.apply

    def watched(*arguments, batches, **options):
        part = apply(*arguments, batches=batches, **options)
        sizes.append((len(batches), part.batches))
        return part

    in_long_tasks(monkeypatch)
    monkeypatch.setattr(keep_filter.KeepFilter, "apply", watched)
    monkeypatch.setattr(keep_filter, "MOST_TASK_BYTES", 1)
    monkeypatch.setattr(keep_filter, "_WAITING_BYTES", 1)
    xr.testing.assert_identical(cranksweep.sweep(slotter("feasible"), threads=1), whole)
    assert sizes[0][0] == 8 > sizes[0][1] and sizes[-1][0] < 8


@pytest.mark.slow
def test_memory_does_not_grow_with_the_feasible_designs(tmp_path, monkeypatch):
    monkeypatch.setattr(job.Job, "_batch_size", lambda *_: 4000)
    monkeypatch.setattr(spool, "BLOCK_BYTES", 2**20)
    study = example("slotter") | {"store": {"keep": "feasible"}}

    def peak(count):
        study["sweep"] = {"flywheel": {"from": 60, "to": 90, "count": count}}
        tracemalloc.start()
        with cranksweep.sweep(study, tmp_path / f"{count}.nc", threads=1) as kept:
            assert kept.sizes["kept"] == count
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(160_000) < (tmp_path / "160000.nc").stat().st_size / 3


@pytest.mark.slow
def test_a_huge_front_or_a_full_disk_stops_the_sweep_with_its_work_saved(tmp_path, monkeypatch):
    usage, path = shutil.disk_usage(tmp_path), tmp_path / "a.nc"
    with monkeypatch.context() as patch:
        patch.setattr(listing, "MOST_RANKED_BYTES", 100)
        with pytest.raises(InputError, match=r"the best 25 designs would take .* Keep fewer"):
            cranksweep.sweep(slotter(KEEPS["usual"]), path)
        assert not path.exists()
        patch.setattr(keep_filter, "_WAITING_BYTES", 1)
        with pytest.raises(InputError, match=r"the front has \d+ designs after .* a.nc holds it"):
            cranksweep.sweep(slotter(KEEPS["front"]), path)
    assert xr.load_dataset(path).sizes["kept"] > 0
    with cranksweep.sweep(slotter(KEEPS["front"]), path) as resumed:
        assert_lists(resumed, expected(KEEPS["front"], dense()))

    def fill_up(done, total):
        if done > total / 2:
            patch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))

    path, study = tmp_path / "b.nc", slotter("feasible")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="room for 1 kB"):
        patch.setattr(listing, "_WORK_PER_SAVING", 0)
        patch.setattr(listing, "_LONGEST_PAUSE", 0)
        cranksweep.sweep(study, path, progress=fill_up)
    assert cranksweep.sweep(study, path, dry_run=True)["designs_done"] == 432
    with cranksweep.sweep(study, path) as resumed:
        xr.testing.assert_identical(resumed, cranksweep.sweep(study))


def test_a_file_that_a_reader_holds_as_on_windows_costs_no_work(tmp_path, monkeypatch):
    study, path, replace = slotter(KEEPS["tied"]), tmp_path / "a.nc", os.replace

    def refusing(source, target):
        if Path(target) == path and path.exists():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match=r"waits in a\.nc\.unfinished"),
    ):
        patch.setattr(os, "replace", refusing)
        patch.setattr(_files, "_PATIENCE_SECONDS", 0)
        cranksweep.sweep(study, path)
    with cranksweep.sweep(study, path, progress=stop_after(1)) as finished:
        assert_lists(finished, expected(KEEPS["tied"], dense()))
    assert os.listdir(tmp_path) == ["a.nc"]


def test_a_dense_file_that_would_not_fit_points_to_keep(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"room for 1 kB.*\[store\] keep = \{ top = 1000 \}"):
        cranksweep.sweep(slotter(), tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("keep", "complaint"),
    [
        ("best", r"store.keep: 'best' is not known. Give \"feasible\""),
        (1000, "store.keep: 1000 is not known"),
        ({"top": 0}, "store.keep.top: 0 should be a whole number"),
        ({"minimize": "stroke"}, "store.keep: give one of"),
        ({"top": 5, "pareto": True}, "store.keep: give one of"),
        ({"top": 5, "minimise": "stroke"}, "unknown key. Did you mean 'minimize'"),
        ({"top": 5, "minimize": "strok"}, "keep.minimize: 'strok' is no metric.* 'stroke'"),
        ({"top": 5, **FRONT}, "top goes by one name"),
        ({"pareto": True, "minimize": "stroke"}, "needs two or more names"),
        ({"pareto": True, "minimize": "stroke", "maximize": "stroke"}, "stroke comes twice"),
        ({"pareto": True, "minimize": ["stroke", "lever_arm"]}, "lever_arm is not swept"),
    ],
)
def test_a_mistake_gets_one_message(keep, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        cranksweep.sweep(slotter(keep))
    assert "\n" not in str(refusal.value)


def test_tolerances_and_a_parameter_called_kept_are_refused():
    with pytest.raises(InputError, match=r"need every design. Remove keep"):
        cranksweep.sweep(example("tolerances") | {"store": {"keep": "feasible"}})
    study = slotter("feasible")
    study["parameters"]["kept"], study["sweep"]["kept"] = 1, [1, 2]
    with pytest.raises(InputError, match="need the name 'kept'"):
        cranksweep.sweep(study)


@pytest.mark.slow
def test_a_query_is_silent_only_if_the_list_holds_its_whole_answer():
    feasible, tied, front = (
        cranksweep.sweep(slotter(KEEPS[n])) for n in ("feasible", "tied", "front")
    )
    asked = {"minimize": "fluctuation", "where": "motor == 4A80*"}
    with warnings.catch_warnings():
        warnings.simplefilter("error", CranksweepWarning)
        for got, wanted in (
            (feasible.cranksweep.best(**asked), dense().cranksweep.best(**asked)),
            (feasible.cranksweep.pareto(**FRONT), dense().cranksweep.pareto(**FRONT)),
            (front.cranksweep.pareto(), dense().cranksweep.pareto(**FRONT)),
            (
                tied.cranksweep.best(where="twin == 1"),
                dense().cranksweep.best(where="twin == 1", maximize="time_ratio"),
            ),
        ):
            xr.testing.assert_equal(got, wanted)
    for query, doubt in (
        (lambda: tied.cranksweep.best(**asked), "best 60 of .* greatest time_ratio. Others may be"),
        (lambda: tied.cranksweep.best(top=61), "Others may qualify too"),
        (lambda: tied.cranksweep.pareto(**FRONT), "Others may belong on this front"),
        (lambda: front.cranksweep.pareto(ties=True), "Others may belong on this front"),
        (lambda: front.cranksweep.pareto(where="flywheel > 1"), "Others may belong on this front"),
        (front.cranksweep.best, "only the front of least flywheel"),
    ):
        with pytest.warns(CranksweepWarning, match=doubt):
            query()
    with pytest.raises(NoAnswerError, match=r"No kept design qualifies. This result holds only"):
        tied.cranksweep.best(where="flywheel > 100")
    assert cranksweep.info(tied.isel(kept=slice(9)))["designs"].sum() == 9


@pytest.mark.slow
def test_every_command_reads_a_kept_result(cli):
    Path("s.toml").write_text(tomli_w.dumps(slotter(KEEPS["tied"])))
    Path("all.toml").write_text(tomli_w.dumps(slotter()))
    swept, whole = (
        cli("sweep", "s.toml", "-o", "s.nc", "--json"),
        cli("sweep", "all.toml", "--json"),
    )
    assert "648 designs, of which the best 60 are kept" in swept.err and swept.json["kept"] == 60
    told = cli("info", "s.nc", "--json").json
    for key in "designs", "feasible", "statuses", "failed_limits":
        assert swept.json[key] == whole.json[key]
        assert told[key] == cli("info", "results/all.nc", "--json").json[key]
    words = f"only the best 60 of the {whole.json['feasible']} feasible designs"
    assert words in cli("sweep", "s.toml", "-o", "s.nc").out and words in cli("info", "s.nc").out

    assert words in cli("export", "s.nc").err and len(Path("s.csv").read_text().splitlines()) == 61
    best = cli("best", "s.nc", "--study", "one.toml", "--curves", "one.nc", "-o", "5.nc", "--json")
    assert "arning" not in best.err and cli("info", "5.nc", "--json").json["designs"] == 5
    again = cli("analyze", "one.toml", "--json").json
    assert again["fluctuation"] == pytest.approx(best.json[0]["fluctuation"], rel=1e-4)
    assert cli("sweep", "one.toml", "--json").json["kept"] == 1
    for kind in "map", "line", "flywheel":
        assert cli("plot", "s.nc", kind, "-o", "a.svg").status == 0
    assert cli("report", "s.nc").status == 0
    page = Path("s.html").read_text()
    assert words in page and f"{whole.json['feasible']} of 648 designs" in page
    assert "0 kg m2 to 80 kg m2, 9 values" in page and "4A80A2, 4A63A2, 4A71A2" in page


def test_a_kept_front_is_drawn_as_one():
    kept = cranksweep.sweep(slotter(KEEPS["plane front"]))
    ax = kept.cranksweep.plot(output=None, ax=None)
    (line,) = ax.get_lines()
    np.testing.assert_allclose(line.get_xydata().T, [100 * kept["fluctuation"], kept["flywheel"]])
    assert "only the front" in ax.figure.get_suptitle()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["feasible", "usual", "front"])
def test_with_nothing_feasible_the_counts_tell_why(name, cli):
    study = slotter(KEEPS[name])
    study["limits"]["fluctuation"] = 1e-6
    Path("s.toml").write_text(tomli_w.dumps(study))
    swept = cli("sweep", "s.toml", "-o", "s.nc")
    assert swept.status == 0 and "sweep fewer without [store] keep" in swept.out
    running = int((dense()["status"] == 0).sum())
    for command in "best", "plot":
        run = cli(command, "s.nc")
        assert run.status == 1 and f"fluctuation (at most 0.0001 %) removes {running}" in run.err
    assert "It keeps no design" in cli("info", "s.nc").out and cli("export", "s.nc").status == 1
    assert cli("report", "s.nc").status == 0 and "Build none" in Path("s.html").read_text()
