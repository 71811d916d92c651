"""A whole sweep, from its study to its file."""

import inspect
import logging
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from cranksweep._errors import InputError, shown, warn
from cranksweep._files import PathLike, claimed, move, refuse_replacing, sync_folder
from cranksweep._glossary import Aspect
from cranksweep._model.cautions import warn_of_doubts, warn_of_drive
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.source import StudySource
from cranksweep._study.unit_system import apart, shows_units
from cranksweep._sweep.blank import create_blank, file_bytes
from cranksweep._sweep.forecast import forecast
from cranksweep._sweep.job import Executor, Job
from cranksweep._sweep.output import Output
from cranksweep._sweep.resources import memory_bytes, require_room, size_text, usable_cores
from cranksweep._sweep.space import reach_of_names
from cranksweep._sweep.store import Store, working_seconds
from cranksweep._sweep.threads import MOST_THREADS, Threads
from cranksweep._sweep.tolerances import tolerance_figures, tolerances_of

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[int, int], None]
_Connect = Callable[[], AbstractContextManager[Executor]]

_log = logging.getLogger("cranksweep")


@shows_units
def sweep(
    study: StudySource,
    output: PathLike | None = None,
    *,
    overrides: Overrides = None,
    steps: int | None = None,
    threads: int | None = None,
    scheduler: "str | Client | None" = None,
    force: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Solve every design of a study's `[sweep]` and `[sample]`.

    The result is written to the NetCDF file `output` and opened lazily; with no `output` it is
    returned in memory. The same call again solves only what is missing. Any other file there is
    replaced only with `force`, and only once the new sweep has finished.

    An override takes its name out of the sweep. `scheduler` is a Dask scheduler's address or a
    `Client`, in place of local `threads`. `progress` is called with the designs done and their
    total. The time spent is in the result's `encoding["seconds"]`. A sample of tolerances adds
    `yield`, `NAME_scatter` and `NAME_influence` to what is returned.

    `dry_run` writes nothing, and returns `designs`, `designs_done`, `file_size`, `threads` and the
    estimated `seconds`.
    """
    if progress is not None and not _takes_two(progress):
        raise InputError(
            f"progress is {shown(progress)}. Give a function of the designs done and their total,"
            " such as `progress=print`, or leave it out."
        )
    connect, progress = (
        _connector(threads, scheduler),
        None if progress is None else apart(progress),
    )
    job = Job(load_study(study, overrides, steps, sweeping=True))
    tolerances = tolerances_of(job.study)
    _warn_of_doubts(job)
    if output is not None:
        refuse_replacing(study, output)
    if dry_run:
        done = 0 if output is None else _designs_done(Output(output, job, force))
        with connect() as executor:
            return forecast(job, executor, done)
    if output is None:
        result = _sweep_in_memory(job, connect, progress)
    else:
        target = Output(output, job, force)
        _finish(target, connect, progress, durable=True)
        result = target.open()
    if tolerances is not None:
        result.update(tolerance_figures(result, job, tolerances))
    return result


def _takes_two(function: Progress) -> bool:
    try:
        inspect.signature(function).bind(0, 0)
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not tell
        pass
    return True


def _connector(threads: int | None, scheduler: "str | Client | None") -> _Connect:
    if scheduler is not None:
        if threads is not None:
            raise InputError("A cluster's workers have their own threads. Leave `threads` out.")
        from cranksweep._sweep.cluster import connect

        return lambda: connect(scheduler)
    if threads is not None and threads not in range(1, MOST_THREADS + 1):
        raise InputError(f"threads is {threads!r}. Give a whole number from 1 to {MOST_THREADS}.")
    return lambda: nullcontext(Threads(int(threads or usable_cores())))


def _warn_of_doubts(job: Job) -> None:
    for name, reach in reach_of_names(job.study).items():
        if not reach & Aspect.DESIGN:
            place = "sweep" if name in job.space.reach else "sample"
            warn(f"{job.study.name}, {place}.{name}: no result depends on this parameter.")
    if not job.space.axes:
        warn_of_doubts(job.model, {})
    else:
        warn_of_drive(job.model, job.space.some_values())


def _designs_done(output: Output) -> int:
    """For a dry run, which warns of what a real one would refuse."""
    try:
        path = output.working_path()
        if ledger := output.ledger_of(path):
            return ledger.designs_done
        require_room(path, file_bytes(output.job))
    except InputError as refusal:
        warn(str(refusal))
    return 0


def _sweep_in_memory(job: Job, connect: _Connect, progress: Progress | None) -> xr.Dataset:
    if (size := file_bytes(job)) > memory_bytes() / 2:
        raise InputError(
            f"{job.space.size:,} designs take {size_text(size)}, which is too much to return in"
            " memory. Give an output file."
        )
    with tempfile.TemporaryDirectory() as folder:
        output = Output(Path(folder) / "sweep.nc", job, force=False)
        _finish(output, connect, progress, durable=False)
        return output.open(load=True)


def _finish(output: Output, connect: _Connect, progress: Progress | None, durable: bool) -> None:
    """A `durable` sweep survives a power cut once this has returned."""
    job = output.job
    if output.finished:
        _log.info("%s is finished already.", output.name)
        return
    size = file_bytes(job)
    _log.info("%s designs, in a file of %s.", f"{job.space.size:,}", size_text(size))
    with claimed(output.name) as draft:
        path = output.working_path()
        if fresh := output.ledger_of(path) is None:
            require_room(path, size)
        job.describe(0)  # a sample imports SciPy, which is start-up and not sweeping
        with connect() as executor:
            began = working_seconds()
            if fresh:
                create_blank(draft, job, durable)
                move(draft, path)
            with closing(Store(path, job, began, durable)) as store:
                _fill(store, executor, progress)
                store.finish()
        output.take_from(path)
        if durable:
            sync_folder(path.parent)


def _fill(store: Store, executor: Executor, progress: Progress | None) -> None:
    space = store.job.space
    store.strike_out_damaged()
    if done := store.ledger.designs_done:
        _log.info("Resuming: %s designs are done already.", f"{done:,}")
    missing = (batch for batch in range(space.batches) if not store.ledger.checksums[batch])
    with closing(executor.run(store.job, missing)) as solved:
        for batch, pieces in solved:
            store.write(batch, pieces)
            done += space.designs_in(batch)
            if progress is not None:
                progress(done, space.size)
