"""Every way of breaking one value in studies that together use every key.

    python benchmarks/mistakes.py [--read] [STUDY]...

Each broken study is read, and unless `--read` is given, analysed and swept too. None may end in a
traceback, and a refusal must name the mistake. The exit status is 1 if any does otherwise. The
slowest are listed, since one design should take bounded time whatever its values.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.broken_studies import STUDIES, fault_in_answer, mistakes

SLOWEST = 10


def main(arguments: list[str]) -> int:
    chosen, timed, faults = STUDIES.keys() & arguments or STUDIES.keys(), [], 0
    for mistake in mistakes():
        if mistake.study in chosen:
            began = time.process_time()
            if fault := fault_in_answer(mistake, solving="--read" not in arguments):
                faults += 1
                print(f"{mistake}: {fault}", flush=True)
            timed.append((time.process_time() - began, str(mistake)))
    for seconds, text in sorted(timed, reverse=True)[:SLOWEST]:
        print(f"{seconds:.1f} s: {text}")
    print(f"{faults} faults in {len(timed):,} broken studies.")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
