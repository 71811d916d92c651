"""Clocks, and the order in which rivals are timed."""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cranksweep
from suite.workloads import HARD, JOINT_FORCES, MAIN, REFERENCE


class Effort(NamedTuple):
    designs: int
    rounds: int


class Sweep(NamedTuple):
    """Seconds for each design."""

    wall: float
    cpu: float


def best_of(rounds, timers):
    """Each timer's least time. They take turns, so that a slow spell falls on all of them."""
    times = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: min(found[name] for found in times) for name in timers}


def time_sweep(study, threads=1):
    """Always into a new file, because a finished sweep would resume with nothing to do."""
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        with cranksweep.sweep(study, Path(folder) / "sweep.nc", threads=threads) as result:
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            _require_solved(result)
            return Sweep(wall / result["status"].size, cpu / result["status"].size)


def on_one_thread(study):
    """A timer. CPU time counts if it is longer: the writer must not hide on a second core."""
    return lambda: max(time_sweep(study))


def warm_up():
    """Loads every kernel that the sweeps need, or compiles it."""
    cranksweep.analyze(REFERENCE / "slotter.toml")
    for workload in MAIN.values():
        time_sweep(workload(1024) | JOINT_FORCES)
    for workload in HARD.values():
        time_sweep(workload(1024))


def _require_solved(result):
    """A design that fails is quick, and would flatter the time."""
    if failed := np.count_nonzero(result["status"]):
        sys.exit(f"{failed:,} designs of a timed sweep did not run.")
    if "flywheel_required" in result and not (result["flywheel_required"] > 0).all():
        sys.exit("Some designs of a timed sweep need no flywheel, or none will do.")
