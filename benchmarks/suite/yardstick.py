"""The three main sweeps, and the hard machines, against floor.py."""

import json
import subprocess
import sys

from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread
from suite.workloads import HARD, MAIN, ROOT

FLOORS = (["geometry"], ["drive"], ["geometry", "drive"])  # in the order of MAIN
HARD_SHARE = 16  # their designs take longer, so they get fewer


def measure(effort):
    floors = []

    def run_floor():
        printed = subprocess.check_output([sys.executable, ROOT / "benchmarks" / "floor.py"])
        floors.append(json.loads(printed))
        return sum(floors[-1].values())

    timers = {work: on_one_thread(workload(effort.designs)) for work, workload in MAIN.items()}
    few = effort.designs // HARD_SHARE
    timers |= {work: on_one_thread(workload(few)) for work, workload in HARD.items()}
    ours = best_of(effort.rounds + 1, {"floor": run_floor} | timers)  # these matter most

    def row(work, parts, target, note):
        floor = sum(min(found[part] for found in floors) for part in parts) * 1e-6
        name = "floor, " + " + ".join(f"`{part}`" for part in parts)
        return times_as_long(work, ours[work], name, floor, target, note)

    for work, parts in zip(MAIN, FLOORS, strict=True):
        yield row(work, parts, at_most(1), f"{effort.designs:,} designs")
    for work in HARD:
        note = f"{few:,} crank lengths. The floor's 360 even steps are too few for this machine"
        yield row(work, ["geometry", "drive"], None, note)
