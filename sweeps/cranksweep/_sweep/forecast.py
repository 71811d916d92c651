"""What a sweep would cost, found by solving a few of its batches and keeping none."""

import numpy as np
import xarray as xr

from cranksweep._sweep.job import Executor
from cranksweep._sweep.sink import Sink
from cranksweep._sweep.store import working_seconds

_TRIALS_PER_THREAD = 4


def forecast(sink: Sink, executor: Executor, done: int, size: int = 0) -> xr.Dataset:
    """`done` designs are stored already, in a file of `size` bytes."""
    space, seconds = sink.job.space, 0.0
    if done < space.size:
        count = min(space.batches, _TRIALS_PER_THREAD * executor.threads + _TRIALS_PER_THREAD)
        trials = np.random.default_rng(0).choice(space.batches, count, replace=False).tolist()
        sink.try_out(executor, trials[: executor.threads])  # so that every thread has started up
        began, size = working_seconds(), sink.try_out(executor, trials)
        tried = sum(map(space.designs_in, trials))
        seconds = (working_seconds() - began) * (space.size - done) / tried
    figures = {
        "designs": (space.size, "1", "designs in the sweep"),
        "designs_done": (done, "1", "designs that an earlier run has stored"),
        "file_size": (size, "byte", "size of the result file"),
        "seconds": (seconds, "s", "estimated time to solve the other designs"),
        "threads": (executor.threads, "1", "threads that the estimate is for"),
    }
    return xr.Dataset(
        {
            name: ((), value, {"units": units, "long_name": long_name})
            for name, (value, units, long_name) in figures.items()
        }
    )
