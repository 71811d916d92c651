"""Sweeps on a real Dask scheduler and worker processes, on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import sys

import pytest
import xarray as xr

import cranksweep
from cranksweep import InputError
from cranksweep._sweep import cluster_health
from support.studies import CONFIGS, example

distributed = pytest.importorskip("distributed")
from cranksweep._sweep import cluster as executor  # noqa: E402

pytestmark = pytest.mark.slow


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.run(os.chdir, tmp_path_factory.mktemp("elsewhere"))
        yield client


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A loaded machine is slow to connect, and to restart a worker."""
    monkeypatch.setattr(cluster_health, "ANSWER_SECONDS", 120)
    monkeypatch.setattr(cluster_health, "PATIENCE_SECONDS", 120)


def slotter():
    study = example("slotter") | {"solver": {"steps": 36}}
    study["sweep"] = {name: study["sweep"][name] for name in ("motor", "flywheel")}
    study["sample"] = {"count": 100, "ranges": {"rod_length": {"from": 0.05, "to": 0.45}}}
    return study | {"store": {"curves": ["speed"], "joint_forces": True}}


def test_a_cluster_gives_the_local_result_with_few_tasks_in_flight(client):
    in_flight = []
    result = cranksweep.sweep(
        slotter(), scheduler=client, progress=lambda *_: in_flight.append(len(client.futures))
    )
    xr.testing.assert_identical(result, cranksweep.sweep(slotter()))
    assert max(in_flight) <= 12 < len(in_flight)
    assert client.status == "running"


@pytest.mark.parametrize(
    "keep",
    [
        "feasible",
        {"top": 30, "maximize": "time_ratio"},
        {"pareto": True, "minimize": ["motor_power", "flywheel", "joint_force_peak"]},
    ],
    ids=["feasible", "top", "pareto"],
)
def test_workers_sift_runs_of_batches_to_the_local_result(client, keep, tmp_path, monkeypatch):
    study, path, reports = slotter(), tmp_path / "a.nc", []
    study["store"]["keep"] = keep
    monkeypatch.setattr(executor, "TASKS_PER_SECOND", 5)  # which makes tasks of several batches

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cranksweep.sweep(study, path, threads=1, progress=stop)
    with cranksweep.sweep(
        study, path, scheduler=client, progress=lambda *n: reports.append(n)
    ) as kept:
        local = []
        xr.testing.assert_identical(
            kept, cranksweep.sweep(study, progress=lambda *n: local.append(n))
        )
        assert kept.sizes["kept"] > 0 and len(reports) < len(local) / 2


def test_the_command_takes_an_address_and_its_tables_travel_along(client, cli):
    cli("init", "torque-table")
    address = client.scheduler.address
    assert cli("sweep", "torque-table.toml", "--scheduler", address, "-o", "a.nc").status == 0
    xr.testing.assert_identical(xr.load_dataset("a.nc"), cranksweep.sweep("torque-table.toml"))
    forecast = cli("sweep", "torque-table.toml", "--scheduler", address, "--dry-run", "--json")
    assert forecast.json["threads"] == 2


@pytest.mark.parametrize(
    ("stand_in", "complaint"),
    [("cranksweep 0.0.1", "has cranksweep 0.0.1, but this is"), (None, "has no usable cranksweep")],
)
def test_a_worker_with_another_version_or_none_is_named(client, tmp_path, stand_in, complaint):
    def replace_package():
        import sys
        import types

        sys.real_modules = {n: m for n, m in sys.modules.items() if n.startswith("cranksweep")}
        for name in {"cranksweep", "cranksweep._sweep.fingerprint", *sys.real_modules}:
            sys.modules[name] = types.SimpleNamespace(**{"CODE": stand_in} if stand_in else {})

    def restore_package():
        import sys

        del sys.modules["cranksweep"], sys.modules["cranksweep._sweep.fingerprint"]
        sys.modules.update(sys.real_modules)

    odd = min(client.nthreads())
    client.run(replace_package, workers=[odd])
    try:
        with pytest.raises(InputError, match=f"worker at {odd} {complaint}"):
            cranksweep.sweep(slotter(), tmp_path / "a.nc", scheduler=client)
    finally:
        client.run(restore_package, workers=[odd])
    assert not os.listdir(tmp_path)


def test_a_worker_that_joins_unchecked_refuses_another_version():
    with pytest.raises(InputError, match=r"but this is cranksweep 0\.0\.1"):
        executor.solve_remotely("cranksweep 0.0.1", b"", b"")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_a_killed_worker_loses_nothing(client):
    doomed = [min(client.run(os.getpid).values())]

    def kill_one(done, total):
        if doomed:
            assert done < total
            os.kill(doomed.pop(), signal.SIGKILL)

    result = cranksweep.sweep(slotter(), scheduler=client, progress=kill_one)
    xr.testing.assert_identical(result, cranksweep.sweep(slotter()))


def test_an_unreachable_scheduler_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_health, "ANSWER_SECONDS", 0.5)
    with socket.socket() as spare:  # held, so that no other program takes the port
        spare.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{spare.getsockname()[1]}"
        run = cli("sweep", CONFIGS / "slider-crank.toml", "--scheduler", address, "-o", "a.nc")
    assert run.status == 2 and f"Cannot reach a Dask scheduler at {address}" in run.err
    assert not os.listdir(tmp_path)


def test_an_adaptive_cluster_starts_from_no_workers():
    with local_cluster(0) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="200ms")
        result = cranksweep.sweep(slotter() | {"sweep": {}}, scheduler=cluster.scheduler_address)
    assert result["feasible"].size == 100 and (result["status"] == 0).any()


def test_a_cluster_with_no_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster_health, "PATIENCE_SECONDS", 0.3)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="has had no workers"):
        cranksweep.sweep(slotter(), scheduler=cluster.scheduler_address)


@pytest.mark.parametrize("library", ["numba", "numpy"])
def test_other_numerical_libraries_make_other_code(library):
    code = f"""import {library}, cranksweep._model.code; {library}.__version__ = "9.9"
from cranksweep._sweep.fingerprint import CODE; print(CODE)"""
    theirs = subprocess.check_output([sys.executable, "-c", code], text=True).strip()
    with pytest.raises(InputError, match=f"(?i)but this is .*{library} 9.9"):
        executor.solve_remotely(theirs, b"", b"")


@contextlib.contextmanager
def processes(folder):
    """A scheduler and one worker that nothing restarts, and their address."""
    card, dask = folder / "scheduler.json", [sys.executable, "-m"]
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    common = {"stderr": subprocess.DEVNULL, "cwd": folder}
    started = []
    try:
        for module, *more in ("scheduler", "--port=0"), ("worker", "--no-nanny", "--nthreads=1"):
            command = f"distributed.cli.dask_{module}", "--scheduler-file", card, *loopback, *more
            started.append(subprocess.Popen([*dask, *command], **common))
        with distributed.Client(scheduler_file=card, set_as_default=False, timeout=120) as client:
            address = client.scheduler.address
        yield *started, address
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
def test_a_cluster_that_falls_silent_or_dies_in_a_fetch_is_given_up(tmp_path, monkeypatch):
    path, gather = tmp_path / "a.nc", distributed.Client.gather

    def mishap(process, number, limit, complaint):
        """It comes as a result is about to be fetched, once some are stored."""
        stored = []

        def gather_after_it(self, futures):
            if stored:
                patch.setattr(cluster_health, limit, 1)
                process.send_signal(number)
            return gather(self, futures)

        with monkeypatch.context() as patch, pytest.raises(InputError, match=complaint):
            patch.setattr(distributed.Client, "gather", gather_after_it)
            cranksweep.sweep(
                slotter(), path, scheduler=address, progress=lambda *n: stored.append(n)
            )
        process.send_signal(signal.SIGCONT)
        return stored[-1][0]

    with processes(tmp_path) as (scheduler, worker, address):
        scheduler.send_signal(signal.SIGSTOP)  # before the sweep has connected
        with monkeypatch.context() as patch, pytest.raises(InputError, match="has not answered"):
            patch.setattr(cluster_health, "ANSWER_SECONDS", 1)
            cranksweep.sweep(slotter(), path, scheduler=address)
        scheduler.send_signal(signal.SIGCONT)
        first = mishap(scheduler, signal.SIGSTOP, "ANSWER_SECONDS", "has not answered for 1 s")
        second = mishap(worker, signal.SIGSTOP, "PATIENCE_SECONDS", "no workers that answer")
        third = mishap(worker, signal.SIGKILL, "PATIENCE_SECONDS", "no workers for 1 s")
    assert first < second < third
    with cranksweep.sweep(slotter(), path) as resumed:
        xr.testing.assert_identical(resumed, cranksweep.sweep(slotter()))
