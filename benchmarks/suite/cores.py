"""Two threads against two processes, which share nothing and so show what the machine allows."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, wait
from functools import partial

from suite.report import Row, at_least, duration, number
from suite.timing import best_of, time_sweep, warm_up
from suite.workloads import MAIN


def measure(effort):
    designs = effort.designs // 2
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(2, context, warm_up) as pool:
        barrier = manager.Barrier(2)
        wait([pool.submit(barrier.wait) for _ in range(2)])  # until both are warm
        for work, workload in MAIN.items():
            timers = {
                "one": partial(_on_threads, workload(designs), 1),
                "threads": partial(_on_threads, workload(designs), 2),
                "processes": partial(_on_processes, workload(designs // 2), pool, barrier),
            }
            one, threads, processes = best_of(effort.rounds, timers).values()
            yield Row(
                f"{work}, two threads",
                duration(threads),
                f"two processes: {duration(processes)}",
                100 * processes / threads,
                "% of their speed-up",
                at_least(90, " %"),
                f"Speed-ups of {number(one / threads)} and {number(one / processes)}",
            )


def _on_threads(study, threads):
    return time_sweep(study, threads).wall


def _on_processes(half, pool, barrier):
    halves = [pool.submit(_sweep_together, half, barrier) for _ in range(2)]
    return max(future.result() for future in halves) / 2


def _sweep_together(half, barrier):
    barrier.wait()
    return _on_threads(half, 1)
