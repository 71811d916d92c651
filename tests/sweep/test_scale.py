"""Sweeps too large to hold, what they store, and what they may use."""

import math
import os
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import cranksweep
from cranksweep import CranksweepWarning, InputError
from cranksweep._glossary import METRICS
from cranksweep._resources import cpu_quota
from cranksweep._sweep import job
from support.studies import CONFIGS, example


def small(**store):
    study = example("slotter")
    study["sweep"] = {"rod_length": [0.3, 0.35, 0.4], "flywheel": [0, 10, 40, 60]}
    return study | {"store": store}


def with_axes(counts):
    study = example("slider-crank")
    study["parameters"] |= {f"m{n}": "1 kg" for n in range(len(counts))}
    study["links"]["slider"]["mass"] = " + ".join(f"m{n}" for n in range(len(counts)))
    study["sweep"] = {f"m{n}": {"from": 1, "to": 2, "count": c} for n, c in enumerate(counts)}
    return study


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_BATCH_BYTES", 2**19)

    def sweep(count):
        study = with_axes([count, 1000]) | {"solver": {"steps": 24}, "store": {"curves": ["speed"]}}
        cranksweep.sweep(study, tmp_path / f"{count}.nc", threads=1).close()

    sweep(1)  # starts up
    fewer, more = peak_bytes(lambda: sweep(32)), peak_bytes(lambda: sweep(128))
    assert more < 1.5 * fewer < (tmp_path / "128.nc").stat().st_size


@pytest.mark.slow
def test_memory_does_not_grow_with_cheap_geometries_either(tmp_path):
    def sweep(count):
        study = with_axes([count, 1024]) | {"solver": {"steps": 12}, "store": {"metrics": []}}
        cranksweep.sweep(study, tmp_path / f"{count}.nc", threads=1).close()

    sweep(1)
    assert peak_bytes(lambda: sweep(512)) < 1.5 * peak_bytes(lambda: sweep(256))


@pytest.mark.slow
@pytest.mark.parametrize("batch_size", [1, 3, 7, 30])
def test_every_way_of_cutting_batches_puts_values_in_their_places(monkeypatch, batch_size):
    study = small(curves=["speed", "point_x"], joint_forces=True) | {"solver": {"steps": 24}}
    study["sweep"]["motor"] = ["4A80A2", "4A90L2"]
    study["sweep"]["lever_arm"] = [0.07, 0.08]
    whole = cranksweep.sweep(study)
    monkeypatch.setattr(job.Job, "_batch_size", lambda *_: batch_size)
    xr.testing.assert_allclose(cranksweep.sweep(study), whole, rtol=1e-7)


@pytest.mark.parametrize(
    ("counts", "complaint"),
    [
        ([10**6] * 3, "1,000,000,000,000,000,000 designs are too many"),
        ([50_000_000] * 6, "too many"),
        ([1] * 31, "31 dimensions"),
        ([10**4] * 3, r"would take .* TB, but its disk has room for"),
    ],
)
def test_what_cannot_be_stored_is_refused_at_once(tmp_path, counts, complaint):
    def refused():
        with pytest.raises(InputError, match=complaint):
            cranksweep.sweep(with_axes(counts), tmp_path / "a.nc")

    cranksweep.sweep(with_axes([1]), dry_run=True)
    assert peak_bytes(refused) < 10e6
    assert not os.listdir(tmp_path)


def test_the_most_dimensions_leave_room_for_a_curve():
    study = with_axes([1] * 29 + [2]) | {"store": {"curves": ["joint_force_x"]}}
    assert cranksweep.sweep(study)["joint_force_x"].ndim == 32


def test_too_much_for_memory_or_for_one_design_is_refused(monkeypatch):
    with pytest.raises(InputError, match="Give an output file"):
        cranksweep.sweep(with_axes([10**4] * 3))
    monkeypatch.setattr(job, "MOST_DESIGN_BYTES", 2**20)
    with pytest.raises(InputError, match="one design's curves take"):
        cranksweep.sweep(small(curves=["joint_force_x"]), steps=36_000)


@pytest.mark.slow
def test_a_dry_run_writes_nothing_and_foretells_the_size(cli, tmp_path):
    arguments = "sweep", CONFIGS / "slotter.toml", "--set", "rod_length=0.3", "--steps", 24
    forecast = cli(*arguments, "--dry-run", "--json").json
    assert "Estimated time" in cli(*arguments, "--dry-run").out
    assert forecast["designs"] == 21 * 11 * 7 * 41 and forecast["seconds"] > 0
    assert not os.listdir(tmp_path)
    assert "66,297 designs, in a file of 6.8" in cli(*arguments).err
    size = (tmp_path / "results/slotter.nc").stat().st_size
    assert forecast["file_size"] == pytest.approx(size, rel=0.01)


def test_a_dry_run_only_warns_of_a_small_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.warns(CranksweepWarning, match="room for 1 kB"):
        assert cranksweep.sweep(small(), tmp_path / "a.nc", dry_run=True)["designs"] == 12


def test_store_chooses_metrics_and_precision_without_changing_verdicts():
    full = cranksweep.sweep(small(curves=["speed"]))
    lean = cranksweep.sweep(small(metrics=["speed_min"], curves=["speed"], precision="single"))
    assert set(lean) == {"status", "feasible", "failed_limits", "speed_min", "speed"}
    assert 0 < lean["feasible"].sum() < lean["feasible"].size
    for name in lean:
        xr.testing.assert_equal(lean[name], full[name].astype(lean[name].dtype))
    assert lean["speed"].dtype == np.float32 and lean["rod_length"].dtype == np.float64


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, metric in METRICS.items() if metric.optional])
def test_any_optional_metric_can_be_asked_for(name):
    listed, flagged = (cranksweep.sweep(small(**s)) for s in ({"metrics": [name]}, {name: True}))
    if name == "error_estimate":  # which covers the metrics that are asked for
        assert ((listed[name] > 0) & (listed[name] <= flagged[name])).all()
    else:
        xr.testing.assert_equal(listed[name], flagged[name])
    assert "stroke" in flagged and "stroke" not in listed


@pytest.mark.parametrize(
    ("store", "complaint"),
    [
        ({"metrics": ["fluctuaton"]}, "Did you mean 'fluctuation'"),
        ({"metrics": "stroke"}, "give a list"),
        ({"precision": "half"}, "store.precision"),
        ({"metrics": ["joint_force_peak"]}, "this machine has no 'joint_force_peak'"),
    ],
)
def test_mistakes_in_store(store, complaint):
    study = example("torque-table") | {"store": store}
    study["reduced"]["table"] = str(CONFIGS / "torque-table.csv")
    with pytest.raises(InputError, match=complaint):
        cranksweep.sweep(study)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ({"from": -0.3, "to": 0.3, "count": 7}, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ({"from": 0.7, "to": 0.25, "step": 0.1}, [0.7, 0.6, 0.5, 0.4, 0.3]),
        ({"from": 0.001, "to": 10, "count": 5, "spacing": "log"}, [0.001, 0.01, 0.1, 1, 10]),
        ({"from": 2, "to": 2, "step": 1}, [2]),
    ],
)
def test_ranges_give_the_decimals_that_one_would_type(spec, expected):
    study = with_axes([1]) | {"sweep": {"m0": spec}}
    assert cranksweep.sweep(study)["m0"].values.tolist() == expected


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        ({"from": 1, "to": 2}, "needs a 'count' or a 'step'"),
        ({"from": 1, "to": 1, "count": 2}, "comes twice"),
        ({"from": 1, "to": 1 + 1e-12, "count": 20}, "comes twice"),
        ({"from": 1, "to": 2, "step": 0}, "Make it larger"),
        ({"from": 1, "count": 2}, "both ends"),
        ({"from": -1e308, "to": 1e308, "count": 2}, "too wide"),
    ],
)
def test_mistakes_in_ranges(spec, complaint):
    with pytest.raises(InputError, match=complaint):
        cranksweep.sweep(with_axes([1]) | {"sweep": {"m0": spec}})


@pytest.mark.slow
def test_sweeps_may_run_side_by_side_in_one_process():
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(cranksweep.sweep, [small()] * 8)
    assert all(first.identical(other) for other in others)


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "400000 100000"}, 2),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "10"}, math.inf),
        ("2:cpu:/x\n1:pids:/", {"cpu/cpu.cfs_quota_us": "30", "cpu/cpu.cfs_period_us": "10"}, 3),
        ("", {}, math.inf),
    ],
)
def test_a_control_group_rations_the_cores(tmp_path, membership, files, cores):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path / "membership", tmp_path) == cores


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_threads_follow_the_affinity():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    try:
        assert cranksweep.sweep(small(), dry_run=True)["threads"] == 1
    finally:
        os.sched_setaffinity(0, before)
