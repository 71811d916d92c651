"""What a sweep would cost, found by solving a few of its batches and keeping none."""

import numpy as np
import xarray as xr

from cranksweep._sweep.blank import file_bytes
from cranksweep._sweep.job import Executor, Job
from cranksweep._sweep.store import working_seconds

_TRIALS_PER_THREAD = 4


def forecast(job: Job, executor: Executor, done: int) -> xr.Dataset:
    """`done` designs are stored already."""
    space, seconds = job.space, 0.0
    if done < space.size:
        count = min(space.batches, _TRIALS_PER_THREAD * executor.threads + _TRIALS_PER_THREAD)
        trials = np.random.default_rng(0).choice(space.batches, count, replace=False).tolist()
        _solve(job, executor, trials[: executor.threads])  # so that every thread has started up
        began = working_seconds()
        tried = _solve(job, executor, trials)
        seconds = (working_seconds() - began) * (space.size - done) / tried
    figures = {
        "designs": (space.size, "1", "designs in the sweep"),
        "designs_done": (done, "1", "designs that an earlier run has stored"),
        "file_size": (file_bytes(job), "byte", "size of the result file"),
        "seconds": (seconds, "s", "estimated time to solve the other designs"),
        "threads": (executor.threads, "1", "threads that the estimate is for"),
    }
    return xr.Dataset(
        {
            name: ((), value, {"units": units, "long_name": long_name})
            for name, (value, units, long_name) in figures.items()
        }
    )


def _solve(job: Job, executor: Executor, batches: list[int]) -> int:
    return sum(job.space.designs_in(batch) for batch, _ in executor.run(job, batches))
