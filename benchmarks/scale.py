"""Memory and time of large sweeps, and how many cores the one caller can keep busy.

    python benchmarks/scale.py memory --millions 2 20
    python benchmarks/scale.py memory --millions 100 --no-curves
    python benchmarks/scale.py writer --millions 20
    python benchmarks/scale.py keep --millions 1000
    python benchmarks/scale.py tasks --cores 1000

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
from contextlib import closing, contextmanager
from pathlib import Path

import tomli_w

SLOTTER = Path(__file__).parents[1] / "configs" / "slotter.toml"
CURVE_STEPS = 36  # with single precision, this keeps 20 million speed curves under 4 GB
KEEPS = {
    "top": {"top": 1000, "minimize": "flywheel_required"},
    "pareto": {"pareto": True, "minimize": ["motor_power", "flywheel"], "maximize": ["time_ratio"]},
    "feasible": "feasible",
}
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
STAND_INS = 4  # worker processes, among which the threads of a pretended cluster are shared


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


def run_command(study, folder, *options):
    """The command's JSON, its wall time, its peak memory and its file's size."""
    source, output = folder / "study.toml", folder / "sweep.nc"
    source.write_text(tomli_w.dumps(study))
    command = [sys.executable, "-m", "cranksweep", "sweep", source, "-o", output, "--json"]
    command += options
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


def keep(options, folder):
    print("| Designs | `keep` | Kept | File | Sweeping | Command | Designs/s | Peak memory |")
    print("|---|---|---|---|---|---|---|---|")
    for name in options.keep:
        store = {"store": {"keep": KEEPS[name]}}
        run_command(slotter(0.001) | store, folder)  # compiling has a peak of its own
        for millions in options.millions:
            study = slotter(millions) | store
            found, wall, peak, size = run_command(study, folder, "--threads", str(options.threads))
            designs, seconds = found["designs"], found["seconds"]
            print(
                f"| {designs:,} | {name} | {found['kept']:,} | {size / 1e6:.2f} MB"
                f" | {seconds:.1f} s | {wall:.1f} s | {designs / seconds:,.0f}"
                f" | {peak / 1e6:.0f} MB |",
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
    from cranksweep._sweep.allocate import allocate_file
    from cranksweep._sweep.store import Store

    batches = range(job.space.batches)
    for _ in executor.run(job, batches):  # so that every shape has been solved
        pass
    began, used = time.perf_counter(), time.process_time()
    allocate_file(path, job, durable=True)
    with closing(Store(path, job, began, durable=True)) as store:
        for batch, pieces in executor.run(job, batches):
            store.write(batch, pieces)
        store.finish()
    taken = time.perf_counter() - began, time.process_time() - used
    path.unlink()
    return taken


def replay_on_worker():
    from cranksweep._sweep import batch

    batch.solve_batch = replaying(batch.solve_batch)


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
    from cranksweep._sweep.dense import Dense
    from cranksweep._sweep.forecast import forecast
    from cranksweep._sweep.threads import Threads

    job = jobs.Job(load_study(slotter(max(options.millions)), sweeping=True))
    designs, path = job.space.size, folder / "sweep.nc"
    one_core = float(forecast(Dense(job), Threads(1), 0)["seconds"])
    print(f"{designs:,} designs. One core solves {designs / one_core:,.0f} per second.\n")
    behind_dask = time_writer_behind_dask(job, path)  # first, as a replay cannot be pickled
    jobs.solve_batch = replaying(jobs.solve_batch)
    timings = {
        "threads": time_writer(job, Threads(1), path),
        "Dask on loopback": behind_dask,
    }
    print("| Batches come from | Limited by | Designs/s | us per design | Cores it can feed |")
    print("|---|---|---|---|---|")
    for source, pair in timings.items():
        for limit, seconds in zip(("the disk too", "the processor"), pair, strict=True):
            print(
                f"| {source} | {limit} | {designs / seconds:,.0f}"
                f" | {1e6 * seconds / designs:.3f} | {one_core / seconds:.0f} |"
            )


def sleep_in_place_of_sifting(sample, rate):
    """On a worker. A task takes as long as a real one, and answers with as many rows."""
    import numpy as np

    from cranksweep._sweep.keep_filter import PLACE, KeepFilter

    def apply(self, model, space, batches):
        rows, designs = sample.rows.copy(), sum(map(space.designs_in, batches))
        time.sleep(seconds := designs / rate)
        rows[PLACE] = space.place_of(space.box(batches[0])) + np.arange(rows.size)
        rows["flywheel_required"] = np.random.default_rng().random(rows.size)
        counts = self.no_counts._replace(statuses=self.no_counts.statuses | {"ok": designs})
        return sample._replace(batches=len(batches), counts=counts, rows=rows, seconds=seconds)

    KeepFilter.apply = apply


@contextmanager
def pretended_cluster(threads, folder):
    """A real scheduler and real workers on loopback, each in a process of its own."""
    from distributed import Client

    card, started = folder / "scheduler.json", []
    worker = "worker", "--no-nanny", f"--nthreads={threads // STAND_INS}", "--memory-limit=0"
    try:
        for role, *more in ("scheduler", "--port=0"), *[worker] * STAND_INS:
            command = "-m", f"distributed.cli.dask_{role}", "--scheduler-file", card, *LOOPBACK
            started.append(
                subprocess.Popen([sys.executable, *command, *more], stderr=subprocess.DEVNULL)
            )
        with Client(scheduler_file=card, timeout=120) as client:
            client.wait_for_workers(STAND_INS)
            yield client
    finally:
        for process in started:
            process.kill()
            process.wait()


def tasks(options, folder):
    """A whole sweep with `keep`, on threads that sleep for as long as a core would solve."""
    import cranksweep
    from cranksweep._study.load import load_study
    from cranksweep._sweep.cluster import TASKS_PER_SECOND
    from cranksweep._sweep.job import Job
    from cranksweep._sweep.listing import Listing

    store = {"store": {"keep": KEEPS["top"]}}
    job = Job(load_study(slotter(1000) | store, sweeping=True))
    listing, batches = Listing(job, job.study.store.keep), job.space.batches
    parts = [listing.run(range(n, n + 1)) for n in range(0, batches, batches // 16)][1:]
    rate = sum(part.counts.designs for part in parts) / sum(part.seconds for part in parts)
    task_seconds = options.cores / TASKS_PER_SECOND
    study = slotter(options.rounds * options.cores * task_seconds * rate / 1e6) | store
    with pretended_cluster(options.cores, folder) as client:
        sample, reports = max(parts, key=lambda part: part.rows.size), []
        client.run(sleep_in_place_of_sifting, sample, rate)

        def clocks():
            return (
                time.perf_counter(),
                time.process_time(),
                client.run_on_scheduler(time.process_time),
            )

        before = clocks()
        cranksweep.sweep(
            study, folder / "sweep.nc", scheduler=client, progress=lambda *n: reports.append(n)
        ).close()
        wall, *used = (now - then for now, then in zip(clocks(), before, strict=True))
    count, ideal = len(reports), reports[-1][1] / rate / options.cores
    print(f"One core solves and sifts {rate:,.0f} designs per second.")
    print(f"{reports[-1][1]:,} designs on {options.cores:,} sleeping threads, in {count:,} tasks")
    print(f"that return {sample.rows.nbytes / 1e3:.0f} kB each.")
    print(f"It took {wall:.0f} s, against an ideal {ideal:.0f} s.\n")
    print("| Process | Processor time per task | Busy | Cores it could feed with such tasks |")
    print("|---|---|---|---|")
    for name, seconds in zip(("caller", "scheduler"), used, strict=True):
        fed = ideal * options.cores / seconds
        print(f"| {name} | {1e3 * seconds / count:.1f} ms | {seconds / wall:.0%} | {fed:,.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = {part.__name__: part for part in (memory, writer, keep, tasks)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("--millions", type=float, nargs="+", default=[2, 20], help="of designs")
    parser.add_argument("--no-curves", action="store_true")
    parser.add_argument("--keep", choices=KEEPS, nargs="+", default=["top"])
    parser.add_argument("--threads", type=int, default=2, help="for keep")
    parser.add_argument("--cores", type=int, default=1000, help="that tasks pretends to have")
    parser.add_argument("--rounds", type=float, default=5, help="tasks for each of those")
    parser.add_argument("--folder", help="on the disk to be measured; by default a temporary one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        parts[options.part](options, Path(scratch))
