"""A whole sweep, from its study to its file."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import xarray as xr

from cranksweep._engine.stability import warn_if_unstable
from cranksweep._errors import InputError, warn
from cranksweep._files import PathLike, replacing
from cranksweep._glossary import Aspect
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.source import StudySource
from cranksweep._sweep.job import Job
from cranksweep._sweep.store import Store
from cranksweep._sweep.threads import run_on_threads, usable_cores
from cranksweep_kernels.jit import start_up_seconds

Progress = Callable[[int, int], None]


def sweep(
    study: StudySource,
    output: PathLike | None = None,
    *,
    overrides: Overrides = None,
    steps: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve every design of a study's `[sweep]`.

    The result is written to the NetCDF file `output` and opened lazily; with no `output` it is
    returned in memory. A run that fails leaves an existing file as it was. An override takes its
    name out of the sweep. `progress` is called with the designs done and their total.
    """
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Give 1 or more.")
    job = Job(load_study(study, overrides, steps, sweeping=True))
    for name, reach in job.space.reach.items():
        if not reach & Aspect.DESIGN:
            warn(f"{job.machine.study.name}, sweep.{name}: no result depends on this parameter.")
    if job.machine.study.solver.explicit and not job.space.axes:
        warn_if_unstable(job.machine)
    if output is None:
        with tempfile.TemporaryDirectory() as folder:
            _run(job, Path(folder) / "sweep.nc", threads or usable_cores(), progress)
            return xr.load_dataset(Path(folder) / "sweep.nc", engine="netcdf4")
    with replacing(output) as draft:
        _run(job, draft, threads or usable_cores(), progress)
    return xr.open_dataset(output, engine="netcdf4")


def _run(job: Job, path: Path, threads: int, progress: Progress | None) -> None:
    began, done = time.perf_counter() - start_up_seconds(), 0
    with closing(Store(path, job)) as store:
        for batch, pieces in run_on_threads(job, range(job.space.batches), threads):
            store.write(pieces)
            done += math.prod(job.space.lengths(job.space.box(batch)))
            if progress is not None:
                progress(done, job.space.size)
        store.file.setncattr("seconds", time.perf_counter() - start_up_seconds() - began)
