"""Whether time grows in proportion to designs and to steps."""

from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread
from suite.workloads import MAIN

FACTOR = 4
STEPS = 360
SLACK = 1.15  # for the noise of two timings


def measure(effort):
    designs = effort.designs // FACTOR
    for work, workload in MAIN.items():
        studies = {
            "base": workload(designs),
            "designs": workload(FACTOR * designs),
            "steps": workload(designs) | {"solver": {"steps": FACTOR * STEPS}},
        }
        times = best_of(effort.rounds, {name: on_one_thread(s) for name, s in studies.items()})
        yield times_as_long(
            f"{work}, {FACTOR * designs:,} designs",
            times["designs"],
            f"{designs:,} designs",
            times["base"],
            at_most(SLACK),
        )
        yield times_as_long(
            f"{work}, {FACTOR * STEPS:,} steps",
            times["steps"],
            f"{STEPS} steps",
            times["base"],
            at_most(FACTOR * SLACK),
        )
