"""The benchmark: our speed against the floor, the peers and our own targets.

A full run rewrites the table in the README here and the plot beside it, so give it an idle
machine. A run of some parts, or a quick one, only prints, and leaves its plot in results/. A missed
target is reported; a wrong answer ends the run.
"""

import argparse
import sys
import time

from suite import (
    accuracy,
    calls,
    compiling,
    cores,
    drives,
    exploring,
    linearity,
    metrics,
    options,
    peers,
    real,
    report,
    start_up,
    yardstick,
)
from suite.timing import Effort, warm_up

PARTS = {
    "floor": yardstick,
    "peers": peers,
    "accuracy": accuracy,
    "options": options,
    "real": real,
    "drives": drives,
    "metrics": metrics,
    "model": calls,
    "explorer": exploring,
    "cores": cores,
    "linearity": linearity,
    "start-up": start_up,
    "compile": compiling,
}
FULL = Effort(designs=2**20, rounds=2)
QUICK = Effort(designs=2**16, rounds=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="run only these parts")
    parser.add_argument("--quick", action="store_true", help="small sweeps, to try it out")
    parser.add_argument("--rounds", type=int, choices=range(1, 10), help="to take the best of")
    asked = parser.parse_args()
    effort = QUICK if asked.quick else FULL
    effort = effort._replace(rounds=asked.rounds or effort.rounds)

    warm_up()
    rows = []
    for name in asked.only or PARTS:
        began = time.perf_counter()
        rows += PARTS[name].measure(effort)
        print(f"{name}: done in {time.perf_counter() - began:.0f} s", file=sys.stderr)
    table = report.table(rows, effort)
    print(table)
    if not (asked.only or asked.quick):
        report.publish(table)


if __name__ == "__main__":
    main()
