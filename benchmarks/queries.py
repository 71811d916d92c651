"""Memory and time of the queries on a large sweep.

    python benchmarks/queries.py [DESIGNS] [--folder FOLDER]

The sweep is a real one, of the slotter with more geometries. It needs 90 bytes of disk a design.
Each query runs in a process of its own, so that the peak memory is its own. `best` is timed against
reading the variables that it needs with xarray, in the same process and from a warm disk cache.
Then `pareto` is timed on two fronts of three objectives, and `export` of a million designs against
pandas. The exit status is 1 if a query passes 1 GB, or if any ratio misses its target.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

import cranksweep

MOST_BYTES, MOST_RATIO, REPEATS = 1e9, 3, 5
FRONTS, MOST_GROWTH = (40_000, 160_000), 6  # n log n grows by 4.5, and n squared by 16
EXPORTED, MOST_OF_PANDAS = 1_000_000, 0.2

# The function, its arguments, and for `best` what it must read besides `feasible`.
QUERIES = [
    ("best", {"minimize": "fluctuation"}, ["fluctuation"]),
    (
        "best",
        {"minimize": "motor_load", "where": "fluctuation < 1.5 % and stroke > 150 mm"},
        ["motor_load", "fluctuation", "stroke"],
    ),
    ("best", {}, ["motor_power", "flywheel", "fluctuation"]),
    ("pareto", {"minimize": ["flywheel", "fluctuation"]}, None),
    ("pareto", {"minimize": ["flywheel_required", "motor_load"], "maximize": "time_ratio"}, None),
    ("info", {}, None),
]


def make_sweep(path, designs):
    study = tomllib.loads((Path(__file__).parents[1] / "configs" / "slotter.toml").read_text())
    per_offset = 16 * 11 * 7 * 41
    study["sweep"]["pivot_offset"]["count"] = max(2, -(-designs // per_offset))
    with cranksweep.sweep(study, path) as result:
        return result["status"].size


def peak_bytes(path, function, arguments):
    getattr(cranksweep, function)(path, **arguments)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage starts from the parent's peak
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def seconds(path, function, arguments, needed):
    """Medians, for the query and for plain reading, which take turns."""

    def read():
        with xr.open_dataset(path, engine="netcdf4") as result:
            return [result[name].values for name in ("feasible", *needed)]

    tasks = [lambda: getattr(cranksweep, function)(path, **arguments)] + [read] * bool(needed)
    times = [[] for _ in tasks]
    for _ in range(1 + (REPEATS if needed else 1)):
        for task, taken in zip(tasks, times, strict=True):
            began = time.perf_counter()
            task()
            taken.append(time.perf_counter() - began)
    return [statistics.median(taken[1:]) for taken in times]


def processor_seconds(task, repeats):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times)


def front_seconds(path, designs):
    """The objectives add up to 1, so every design is on the front."""
    names = ["fluctuation", "motor_load", "speed_max"]
    shares = np.random.default_rng(0).dirichlet(np.ones(3), designs)
    with xr.open_dataset(path) as result:
        one = cranksweep.best(result, top=1).isel(rank=0).drop_vars("rank")
    many = one.expand_dims(design=designs).assign(
        {n: ("design", x) for n, x in zip(names, shares.T, strict=True)}
    )
    if cranksweep.pareto(many, minimize=names).sizes["rank"] != designs:
        sys.exit("The front lacks some designs.")
    return processor_seconds(lambda: cranksweep.pareto(many, minimize=names), REPEATS)


def export_seconds(path):
    """Ours, and that of pandas for the same rows."""

    def with_pandas():
        with xr.open_dataset(path) as result:
            result.to_dataframe(list(result["status"].dims)).to_csv(path.with_suffix(".csv"))

    ours = processor_seconds(lambda: cranksweep.export(path, path.with_suffix(".csv")), 2)
    return ours, processor_seconds(with_pandas, 1)


def at_scale(path):
    """Prints the two ratios, and says whether both meet their targets."""
    designs = make_sweep(path, EXPORTED)
    few, many = (front_seconds(path, size) for size in FRONTS)
    rows = [
        (f"`pareto`: a front of {FRONTS[1]:,}, and one of {FRONTS[0]:,}", many, few, MOST_GROWTH),
        (f"`export` of {designs:,} designs, and pandas", *export_seconds(path), MOST_OF_PANDAS),
    ]
    print("\n| Work | Processor time | Against | Ratio | At most |\n|---|---|---|---|---|")
    for work, ours, other, most in rows:
        print(f"| {work} | {ours:.2f} s | {other:.2f} s | {ours / other:.2f} | {most} |")
    return all(ours <= most * other for _, ours, other, most in rows)


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "designs", nargs="?", type=lambda text: int(float(text)), default=20_000_000
    )
    parser.add_argument("--folder", help="where the temporary result file goes")
    options, met = parser.parse_args(), True
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder) / "sweep.nc"
        designs = in_own_process(make_sweep, path, options.designs)
        print(f"{designs:,} designs in {path.stat().st_size / 1e6:,.0f} MB\n")
        print("| Query | Peak memory | Time | Reading alone | Ratio |\n|---|---|---|---|---|")
        for function, arguments, needed in QUERIES:
            memory = in_own_process(peak_bytes, path, function, arguments)
            taken, *reading = in_own_process(seconds, path, function, arguments, needed)
            asked = ", ".join(f"{key}={value!r}" for key, value in arguments.items())
            against = f"{reading[0]:.3f} s | {taken / reading[0]:.2f}" if reading else "|"
            print(f"| `{function}({asked})` | {memory / 1e6:.0f} MB | {taken:.3f} s | {against} |")
            met &= memory < MOST_BYTES and all(taken <= MOST_RATIO * one for one in reading)
        met &= at_scale(Path(folder) / "million.nc")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
