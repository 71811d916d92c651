"""Memory and time of large sweeps, and the most designs per second that the one writer can store.

    python benchmarks/scale.py memory --millions 2 20
    python benchmarks/scale.py memory --millions 100 --no-curves
    python benchmarks/scale.py writer --millions 20

Each sweeps the slotter example, with more values on two of its axes. Needs Linux or macOS.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import closing
from pathlib import Path

import tomli_w

SLOTTER = Path(__file__).parents[1] / "configs" / "slotter.toml"
CURVE_STEPS = 36  # with single precision, this keeps 20 million speed curves under 4 GB


def slotter(millions, curves=False):
    """With at least so many designs."""
    study = tomllib.loads(SLOTTER.read_text())
    pairs = millions * 1e6 / (16 * 7 * 41)  # rods, motors and flywheels stay as they are
    offsets = max(1, round(math.sqrt(pairs)))
    study["sweep"]["pivot_offset"]["count"] = offsets
    study["sweep"]["crank_length"]["count"] = math.ceil(pairs / offsets)
    if curves:
        study["store"] = {"curves": ["speed"], "precision": "single"}
        study["solver"] = {"steps": CURVE_STEPS}
    return study


def run_command(study, folder):
    """The command's JSON, its wall time, its peak memory and its file's size."""
    source, output = folder / "study.toml", folder / "sweep.nc"
    source.write_text(tomli_w.dumps(study))
    command = [sys.executable, "-m", "cranksweep", "sweep", source, "-o", output, "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=err)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - began, status
        out.seek(0), err.seek(0)
        if status:
            sys.exit(err.read().decode())
        size = output.stat().st_size
        output.unlink()
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return json.load(out), wall, peak, size


def memory(options, folder):
    print("| Designs | Curves | File | Sweeping | Command | Designs/s | Peak memory | Of first |")
    print("|---|---|---|---|---|---|---|---|")
    for curves in [False] if options.no_curves else [False, True]:
        run_command(slotter(0.001, curves), folder)  # compiling has a peak of its own
        peaks = []
        for millions in options.millions:
            found, wall, peak, size = run_command(slotter(millions, curves), folder)
            peaks.append(peak)
            designs, seconds = found["designs"], found["seconds"]
            print(
                f"| {designs:,} | {f'speed, {CURVE_STEPS} steps' if curves else 'none'}"
                f" | {size / 1e9:.2f} GB | {seconds:.1f} s | {wall:.1f} s"
                f" | {designs / seconds:,.0f} | {peak / 1e6:.0f} MB | {peak / peaks[0]:.2f} |",
                flush=True,
            )


def replaying(solve):
    """Solves one batch of each shape, and gives that again for all the others."""
    solved = {}

    def replay(model, batch):
        key = batch.lengths, tuple(batch.cuts)
        if key not in solved:
            solved[key] = solve(model, batch)
        return solved[key]

    return replay


def time_writer(job, executor, path):
    """Seconds to lay the file out, fill it and sync it: on the clock, and of this process."""
    from cranksweep._sweep.blank import create_blank
    from cranksweep._sweep.store import Store

    batches = range(job.space.batches)
    for _ in executor.run(job, batches):  # so that every shape has been solved
        pass
    began, used = time.perf_counter(), time.process_time()
    create_blank(path, job, durable=True)
    with closing(Store(path, job, began, durable=True)) as store:
        for batch, pieces in executor.run(job, batches):
            store.write(batch, pieces)
        store.finish()
    taken = time.perf_counter() - began, time.process_time() - used
    path.unlink()
    return taken


def replay_on_worker():
    from cranksweep._sweep import cluster

    cluster.solve_batch = replaying(cluster.solve_batch)


def time_writer_behind_dask(job, path):
    from distributed import Client, LocalCluster

    from cranksweep._sweep.cluster import Cluster

    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=4,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=loopback,
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(replay_on_worker)
        return time_writer(job, Cluster(client), path)


def writer(options, folder):
    from cranksweep._study.load import load_study
    from cranksweep._sweep import job as jobs
    from cranksweep._sweep.forecast import forecast
    from cranksweep._sweep.threads import Threads

    job = jobs.Job(load_study(slotter(max(options.millions)), sweeping=True))
    designs, path = job.space.size, folder / "sweep.nc"
    one_core = float(forecast(job, Threads(1), 0)["seconds"])
    print(f"{designs:,} designs. One core solves {designs / one_core:,.0f} per second.\n")
    jobs.solve_batch = replaying(jobs.solve_batch)
    timings = {
        "threads": time_writer(job, Threads(1), path),
        "Dask on loopback": time_writer_behind_dask(job, path),
    }
    print("| Batches come from | Limited by | Designs/s | us per design | Cores it can feed |")
    print("|---|---|---|---|---|")
    for source, pair in timings.items():
        for limit, seconds in zip(("the disk too", "the processor"), pair, strict=True):
            print(
                f"| {source} | {limit} | {designs / seconds:,.0f}"
                f" | {1e6 * seconds / designs:.3f} | {one_core / seconds:.0f} |"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["memory", "writer"])
    parser.add_argument("--millions", type=float, nargs="+", default=[2, 20], help="of designs")
    parser.add_argument("--no-curves", action="store_true")
    parser.add_argument("--folder", help="on the disk to be measured; by default a temporary one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        {"memory": memory, "writer": writer}[options.part](options, Path(scratch))
