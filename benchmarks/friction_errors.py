"""The errors of seeded machines with friction: `python benchmarks/friction_errors.py [COUNT]`."""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.rubbing_machines import errors_of, rubbing_machine

warnings.simplefilter("ignore")
found = [errors_of(rubbing_machine(seed)) for seed in range(int([*sys.argv, 600][1]))]
error, estimate = np.array([one for one in found if one is not None]).T
print(f"{error.size} of {len(found)} machines run.")
print(f"The median error is {np.median(error):.1e}, and the worst {error.max():.1e}.")
print(f"It passes the estimate in {np.mean(error > estimate):.1%} of them,", end=" ")
print(f"and by at most {np.max(error / estimate):.2g} times.")
