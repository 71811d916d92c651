"""A sweep that is stopped, killed or short of disk, and what may replace a result."""

import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time

import netCDF4
import numpy as np
import pytest
import tomli_w
import xarray as xr

import cranksweep
from cranksweep import InputError
from cranksweep._sweep import fingerprint, job, store
from support.studies import CONFIGS, example

NOT_RUN = 1
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends signals")


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(job, "_FEWEST_BATCHES", 40)


def slotter(offsets=2):
    study = example("slotter")
    study["sweep"]["pivot_offset"]["count"] = offsets
    study["sweep"]["crank_length"]["count"] = 2
    study["solver"] = {"steps": 24}
    study["store"] = {"curves": ["speed", "point_x"]}
    return study


class Stop(Exception):
    pass


def run_partly(study, path, batches=5, **options):
    calls = []

    def progress(done, total):
        calls.append(done)
        if len(calls) == batches:
            raise Stop

    with pytest.raises(Stop):
        cranksweep.sweep(study, path, progress=progress, **options)
    return calls[-1]


@pytest.fixture
def solved(monkeypatch):
    """The numbers of the batches that are solved."""
    numbers, run = [], job.Job.run
    monkeypatch.setattr(job.Job, "run", lambda self, n: numbers.append(n) or run(self, n))
    return numbers


@pytest.fixture
def written(monkeypatch):
    """The numbers of the batches that are written."""
    numbers, write = [], store.Store.write
    monkeypatch.setattr(
        store.Store, "write", lambda self, n, pieces: numbers.append(n) or write(self, n, pieces)
    )
    return numbers


@pytest.mark.slow
def test_an_unfinished_sweep_reads_plainly_and_resumes_with_the_missing_batches(tmp_path, written):
    whole, path = cranksweep.sweep(slotter(), threads=1), tmp_path / "a.nc"
    batches = len(written)
    done = run_partly(slotter(), path)

    part = xr.load_dataset(path)
    missing = part["status"] == NOT_RUN
    assert part["status"].dtype == np.int8 and part["feasible"].dtype == bool
    assert int(missing.sum()) == whole["status"].size - done > 0
    assert not (part["feasible"] & missing).any()
    assert part["speed"].where(missing).isnull().all()
    xr.testing.assert_equal(part["speed"].where(~missing), whole["speed"].where(~missing))
    assert cranksweep.sweep(slotter(), path, dry_run=True)["designs_done"] == done

    written.clear()
    with cranksweep.sweep(slotter(), path, threads=3) as resumed:
        assert written == list(range(5, batches))
        xr.testing.assert_identical(resumed, whole)
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.slow
def test_a_reader_that_stays_open_neither_blocks_nor_spoils_the_resumed_result(tmp_path):
    study, path = slotter(), tmp_path / "a.nc"
    run_partly(study, path)
    with xr.open_dataset(path) as early:
        assert early["stroke"][-1, -1, -1].isnull() and early["status"][-1].max() == NOT_RUN
        with cranksweep.sweep(study, path) as resumed:
            xr.testing.assert_identical(resumed, cranksweep.sweep(study))


@pytest.mark.slow
@on_linux
def test_kills_at_random_moments_lose_and_spoil_nothing(tmp_path):
    study, path = slotter(offsets=8), tmp_path / "a.nc"
    cranksweep.sweep(study)  # starts up
    began = time.perf_counter()
    whole = cranksweep.sweep(study)
    delays, kills_midway, done = random.Random(1), 0, 0
    longest = (time.perf_counter() - began) / 15

    def sweep_in_child(started):
        reports = []

        def progress(done, total):
            started.set()
            reports.append(done)
            if done - reports[0] > total / 20:  # however late the kills come, most are midway
                time.sleep(600)

        cranksweep.sweep(study, path, progress=progress)

    forking = multiprocessing.get_context("fork")
    for attempt in range(14):
        started = forking.Event()
        child = forking.Process(target=sweep_in_child, args=(started,))
        child.start()
        while attempt > 3 and child.is_alive() and not started.is_set():
            time.sleep(0.002)  # the first few die while the file is being laid out
        time.sleep(delays.uniform(0, longest))
        child.kill()
        child.join()
        assert child.exitcode in (0, -signal.SIGKILL)
        if path.exists():
            part = xr.load_dataset(path)
            ran = part["status"] != NOT_RUN
            assert int(ran.sum()) >= done
            done = int(ran.sum())
            kills_midway += 0 < done < ran.size
            assert not (part["feasible"] & ~ran).any()
            for name in "status", "fluctuation", "stroke":
                xr.testing.assert_equal(part[name].where(ran), whole[name].where(ran))
    assert kills_midway >= 5
    with cranksweep.sweep(study, path) as resumed:
        xr.testing.assert_identical(resumed, whole)
    assert os.listdir(tmp_path) == ["a.nc"]


@pytest.mark.slow
@on_linux
def test_a_disk_that_fills_up_midway_is_reported_and_resumed(tmp_path):
    import resource

    path, before = tmp_path / "a.nc", resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_up(done, total):
        if done > total / 3:
            resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size // 2, before[1]))

    try:
        with pytest.raises(InputError, match=r"Cannot write .*a\.nc.* same command again"):
            cranksweep.sweep(slotter(), path, progress=fill_up)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert 0.3 < (xr.load_dataset(path)["status"] != NOT_RUN).mean() < 0.5
    with cranksweep.sweep(slotter(), path) as resumed:
        xr.testing.assert_identical(resumed, cranksweep.sweep(slotter()))


@pytest.mark.slow
def test_a_batch_whose_data_never_reached_the_disk_is_done_again(tmp_path, written):
    path = tmp_path / "a.nc"
    run_partly(slotter(), path)
    lost = xr.load_dataset(path)["speed"][0, 0, 0, -1, -1].values.tobytes()
    path.write_bytes(path.read_bytes().replace(lost, bytes(len(lost))))
    written.clear()
    with cranksweep.sweep(slotter(), path) as resumed:
        assert written[:2] == [0, 5]
        xr.testing.assert_identical(resumed, cranksweep.sweep(slotter()))


@pytest.mark.slow
@on_linux
def test_ctrl_c_says_how_to_resume_and_a_second_run_is_kept_out(tmp_path, cli):
    study = example("slotter")
    study["sweep"]["flywheel"]["count"] = 4100
    study["store"] = {"metrics": []}
    study["solver"] = {"steps": 3600}
    study["sweep"]["pivot_offset"]["count"] = 2
    (tmp_path / "s.toml").write_text(tomli_w.dumps(study))
    command = [sys.executable, "-m", "cranksweep", "sweep", "s.toml", "--threads", "1"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        try:
            assert "10,102,400 designs, in a file of 60.7 MB" in first.stderr.readline()
            while first.poll() is None and not (tmp_path / "results/s.nc").exists():
                time.sleep(0.05)
            second = cli("sweep", "s.toml", "--force")
            assert second.status == 2 and "Another run is writing" in second.err
            with xr.open_dataset("results/s.nc") as meanwhile:
                assert meanwhile["status"][-1, -1, -1, -1, -1] == NOT_RUN
            first.send_signal(signal.SIGINT)
            assert "run the same command again to resume" in first.stderr.read()
            assert first.wait() == 130
        finally:
            first.kill()


def test_stopping_does_not_wait_for_a_batch(monkeypatch):
    release, ended, run = threading.Event(), [], job.Job.run

    def slow(self, batch):
        pieces = run(self, batch)  # first, or the wait could run out while kernels compile
        if batch:
            ended.append(release.wait(60))
        return pieces

    monkeypatch.setattr(job.Job, "run", slow)
    run_partly(slotter(), None, batches=1, threads=2)
    assert not ended
    release.set()


def test_a_finished_sweep_is_left_alone_unless_forced(cli, tmp_path, solved):
    first = cli("sweep", CONFIGS / "torque-table.toml")
    before = (tmp_path / "results/torque-table.nc").read_bytes()
    solved.clear()
    again = cli("sweep", CONFIGS / "torque-table.toml")
    assert (again.status, again.out) == (0, first.out) and "finished already" in again.err
    assert not solved and (tmp_path / "results/torque-table.nc").read_bytes() == before
    assert cli("sweep", CONFIGS / "torque-table.toml", "--force").status == 0 and solved


@pytest.mark.slow
@pytest.mark.parametrize("change", ["table", "study", "steps", "setting", "code", "edited", "text"])
def test_only_force_replaces_what_is_not_this_sweep(cli, tmp_path, monkeypatch, change):
    cli("init", "torque-table")
    study, table, path = (tmp_path / f"torque-table.{end}" for end in ("toml", "csv", "nc"))
    command = ["sweep", study, "-o", path]
    assert cli(*command).status == 0
    study.write_text(f"# A comment changes nothing.\n{study.read_text()}")
    assert cli(*command).status == 0
    complaint = "a different study"
    if change == "table":
        table.write_text(table.read_text().rstrip() + "1\n")
    elif change == "study":
        study.write_text(study.read_text().replace("0.92", "0.91"))
    elif change in ("steps", "setting"):
        command += ["--steps", 90] if change == "steps" else ["--set", "flywheel=3"]
    elif change == "code":
        monkeypatch.setattr(fingerprint, "CODE", "a later version")
        complaint = "another version"
    else:
        complaint = "is not a sweep, or has been changed"
        if change == "text":
            path.write_text("my notes")
        else:
            with netCDF4.Dataset(path, "a") as file:
                file.history = "edited " * 2000
    before = path.read_bytes()
    refused = cli(*command)
    assert refused.status == 2 and complaint in refused.err and "--force" in refused.err
    assert path.read_bytes() == before
    assert cli(*command, "--force").status == 0
    assert "finished already" in cli(*command).err


@pytest.mark.slow
def test_a_forced_run_keeps_the_old_result_until_it_has_finished(tmp_path, written):
    path = tmp_path / "a.nc"
    cranksweep.sweep(example("slider-crank"), path).close()
    before = path.read_bytes()
    run_partly(slotter(offsets=1), path, force=True)
    run_partly(slotter(), path, force=True)
    assert path.read_bytes() == before
    written.clear()
    with cranksweep.sweep(slotter(), path, force=True) as result:
        assert written[0] == 5
        xr.testing.assert_identical(result, cranksweep.sweep(slotter()))
    assert os.listdir(tmp_path) == ["a.nc"]


def test_an_output_that_is_no_place_for_a_result_is_refused(cli, tmp_path):
    study = shutil.copy(CONFIGS / "slider-crank.toml", tmp_path)
    for output, complaint in [
        (study, "the study itself"),
        (tmp_path, "is a folder"),
        (f"{study}/a.nc", "Cannot write"),
    ]:
        run = cli("sweep", study, "-o", output, "--force")
        assert run.status == 2 and complaint in run.err
    assert os.listdir(tmp_path) == ["slider-crank.toml"]
