"""Check on many seeded studies that all commands give one least flywheel, and that it is the least.

Run it from the repository's root: python benchmarks/one_answer.py [FIRST_SEED] [COUNT]
"""

import collections
import sys
import tempfile
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.least_wheel import check_one_answer, seeded_study


def main(first: int = 0, count: int = 200) -> int:
    tally: collections.Counter[str] = collections.Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                least = check_one_answer(seeded_study(seed), Path(folder))
            except AssertionError:
                print(f"Seed {seed}:", traceback.format_exc(limit=-1), flush=True)
                tally["disagree"] += 1
            else:
                kind = "need a wheel" if least > 0 else "need none" if least == 0 else "have none"
                tally[kind] += 1
    print(", ".join(f"{number} {kind}" for kind, number in tally.items()))
    return tally["disagree"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
