"""Commands with a warm cache, against the import of the libraries that they need."""

import subprocess
import sys
import time
from functools import partial

from suite.report import at_most, times_as_long
from suite.timing import best_of
from suite.workloads import REFERENCE

IMPORTS = "import numba, xarray, netCDF4"
COMMANDS = {
    "flywheel": ([REFERENCE / "slotter.toml"], at_most(2.5)),
    "--help": ([], at_most(0.5)),
}


def measure(effort):
    timers = {IMPORTS: partial(_python, "-c", IMPORTS)}
    for name, (arguments, _) in COMMANDS.items():
        timers[name] = partial(_python, "-m", "cranksweep", name, *arguments)
    times = best_of(effort.rounds + 1, timers)  # the first round fills the caches
    for name, (_, target) in COMMANDS.items():
        work = f"`cranksweep {name}`, whole command"
        yield times_as_long(work, times[name], f"`{IMPORTS}`", times[IMPORTS], target)


def _python(*arguments):
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began
