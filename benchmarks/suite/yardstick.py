"""The three main sweeps against floor.py."""

import json
import subprocess
import sys

from suite.report import at_most, times_as_long
from suite.timing import best_of, on_one_thread
from suite.workloads import MAIN, ROOT

FLOORS = (["geometry"], ["drive"], ["geometry", "drive"])  # in the order of MAIN


def measure(effort):
    floors = []

    def run_floor():
        printed = subprocess.check_output([sys.executable, ROOT / "benchmarks" / "floor.py"])
        floors.append(json.loads(printed))
        return sum(floors[-1].values())

    timers = {work: on_one_thread(workload(effort.designs)) for work, workload in MAIN.items()}
    ours = best_of(effort.rounds + 1, {"floor": run_floor} | timers)  # these matter most
    for work, parts in zip(MAIN, FLOORS, strict=True):
        floor = sum(min(found[part] for found in floors) for part in parts) * 1e-6
        name = "floor, " + " + ".join(f"`{part}`" for part in parts)
        note = f"{effort.designs:,} designs"
        yield times_as_long(work, ours[work], name, floor, at_most(3.5), note)
