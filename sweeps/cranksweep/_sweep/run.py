"""A whole sweep, from its study to its file."""

import inspect
import logging
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from cranksweep._errors import InputError, shown, warn
from cranksweep._files import PathLike, claimed, refuse_replacing, sync_folder
from cranksweep._glossary import Aspect
from cranksweep._model.cautions import warn_of_drives, warn_of_model
from cranksweep._model.model import bytes_per_thread
from cranksweep._resources import memory_allowance, usable_cores
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.unit_system import apart, shows_units
from cranksweep._sweep.dense import Dense
from cranksweep._sweep.forecast import forecast
from cranksweep._sweep.job import Executor, Job
from cranksweep._sweep.listing import Listing
from cranksweep._sweep.output import Output, as_stored
from cranksweep._sweep.sink import Progress, Sink, Site
from cranksweep._sweep.space import reach_of_names
from cranksweep._sweep.store import working_seconds
from cranksweep._sweep.threads import MOST_THREADS, Threads
from cranksweep._sweep.tolerances import tolerance_figures, tolerances_of

if TYPE_CHECKING:
    from distributed import Client

_Connect = Callable[[Job], AbstractContextManager[Executor]]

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

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    output : path, optional
        The NetCDF file to write. The same call again solves only what is missing there.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers. That takes them out of the sweep.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.
    threads : int, optional
        By default, the cores that the process may use.
    scheduler : str or distributed.Client, optional
        A Dask scheduler's address or a client, in place of local threads.
    force : bool, default False
        Replace any other file at `output`, once the new sweep has finished.
    dry_run : bool, default False
        Write nothing, and return `designs`, `designs_done`, `file_size` (bytes), `threads` and the
        estimated `seconds`.
    progress : function, optional
        Called with the number of designs done and their total.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The result in SI, opened lazily from `output`, or in memory without one. With `[store] keep`
        it lists only some designs, along `kept`. A sample of tolerances adds `yield`,
        `NAME_scatter` and `NAME_influence`. The time spent is in `encoding["seconds"]`.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> with cranksweep.sweep(study, "rods.nc") as result:
    ...     result.sizes["rod"]
    21
    """
    if progress is not None and not _takes_two(progress):
        raise InputError(
            f"progress is {shown(progress)}. Give a function of the designs done and their total,"
            " such as `progress=print`, or leave it out."
        )
    progress = None if progress is None else apart(progress)
    connect = _connector(threads, scheduler)
    loaded = load_study(study, overrides, steps, sweeping=True)
    if output is not None:
        refuse_replacing(study, output)
    job = Job(loaded if output is None or force else as_stored(loaded, output))
    tolerances, keep = tolerances_of(job.study), job.study.store.keep
    sink: Sink = Listing(job, keep) if keep else Dense(job)
    _warn_of_doubts(job)
    if dry_run:
        stored = (0, 0) if output is None else _stored(Output(output, job, force), sink)
        with connect(job) as executor:
            return forecast(sink, executor, *stored)
    if output is None:
        result = _sweep_in_memory(sink, connect, progress)
    else:
        target = Output(output, job, force)
        _finish(target, sink, connect, progress, durable=True)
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

        return lambda _: connect(scheduler)
    if threads is not None and threads not in range(1, MOST_THREADS + 1):
        raise InputError(f"threads is {threads!r}. Give a whole number from 1 to {MOST_THREADS}.")
    return lambda job: nullcontext(Threads(int(threads or _usable_threads(job))))


def _usable_threads(job: Job) -> float:
    return max(1, min(usable_cores(), memory_allowance() // bytes_per_thread(job.model)))


def _warn_of_doubts(job: Job) -> None:
    for name, reach in reach_of_names(job.study).items():
        if not reach & Aspect.DESIGN:
            place = "sweep" if name in job.space.reach else "sample"
            warn(f"{job.study.name}, {place}.{name}: no result depends on this parameter.")
    if not job.space.axes:
        warn_of_model(job.model)
    else:
        warn_of_drives(job.model, job.space.some_values())


def _stored(output: Output, sink: Sink) -> tuple[int, int]:
    """The designs and the bytes, for a dry run, which warns of what a real one would refuse."""
    try:
        path = output.working_path()
        if output.holds(path):
            return sink.designs_done(path), path.stat().st_size
        sink.require_room(path, durable=True)
    except InputError as refusal:
        warn(str(refusal))
    return 0, 0


def _sweep_in_memory(sink: Sink, connect: _Connect, progress: Progress | None) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as folder:
        output = Output(Path(folder) / "sweep.nc", sink.job, force=False)
        _finish(output, sink, connect, progress, durable=False)
        return output.open(load=True)


def _finish(
    output: Output, sink: Sink, connect: _Connect, progress: Progress | None, durable: bool
) -> None:
    """A `durable` sweep survives a power cut once this has returned."""
    if output.finished:
        _log.info("%s is finished already.", output.name)
        if not output.misstates(output.path):
            return
    else:
        _log.info("%s designs, %s.", f"{sink.job.space.size:,}", sink.plan())
    with claimed(output.name) as draft:
        site = Site(output.working_path(), draft, output.beside, durable)
        if fresh := not output.holds(site.path):
            sink.require_room(site.path, durable)
        elif output.misstates(site.path):
            _log.info("Writing the study's new objective or units into %s.", output.name)
            sink.restate(site)
        if not output.finished:
            if not fresh and (done := sink.designs_done(site.path)):
                _log.info("Resuming: %s designs are done already.", f"{done:,}")
            sink.job.describe(0)  # a sample imports SciPy, which is start-up and not sweeping
            with connect(sink.job) as executor:
                began = working_seconds()
                if fresh:
                    sink.begin(site)
                sink.fill(site, executor, began, progress or (lambda *_: None))
            output.take_from(site.path)
        if durable:
            sync_folder(site.path.parent)
