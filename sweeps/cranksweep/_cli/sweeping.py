"""`sweep`."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.summary import print_summary
from cranksweep._cli.text import Printable, metrics_of, note, print_json
from cranksweep._cli.tolerances import print_with_tolerances
from cranksweep._study.quantities.unit_system import shows_units

if TYPE_CHECKING:
    import xarray as xr

commands = typer.Typer()


@commands.command()
@shows_units
def sweep(
    study: StudyPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.nc", help="By default results/STUDY.nc."),
    ] = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="By default, all usable cores.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the file, once the new sweep has finished.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say how large and how long it would be.")
    ] = False,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Solve every design of the study's sweep, into a NetCDF file. Run it again to resume."""
    output = output or Path("results") / f"{study.stem}.nc"
    try:
        with _notes(), _progress_bar() as progress:
            result = cranksweep.sweep(
                study,
                output,
                overrides=overrides(settings),
                steps=steps,
                threads=threads,
                scheduler=scheduler,
                force=force,
                dry_run=dry_run,
                progress=progress,
            )
        with result:
            if dry_run:
                _print_forecast(result, json)
            else:
                show = print_with_tolerances if "yield" in result.data_vars else print_summary
                show(result, output, result.encoding["seconds"], json)
    except KeyboardInterrupt:
        if not dry_run:
            note("Stopped. Finished batches are kept: run the same command again to resume.")
        raise


def _print_forecast(forecast: "xr.Dataset", json: bool) -> None:
    from cranksweep._resources import size_text

    figures = metrics_of(forecast)
    if json:
        print_json(figures)
        return
    print(f"{figures['designs']:,} designs, in a file of {size_text(figures['file_size'])}.")
    if figures["designs_done"]:
        print(f"{figures['designs_done']:,} are done already.")
    threads = "1 thread" if figures["threads"] == 1 else f"{figures['threads']} threads"
    print(f"Estimated time: {_duration(figures['seconds'])} on {threads}, if the disk keeps up.")


def _duration(seconds: float) -> str:
    for unit, length in ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 0.1 else "under 0.1 s"


@contextmanager
def _notes() -> Iterator[None]:
    """Show on stderr what the sweep logs."""
    logger, handler = logging.getLogger("cranksweep"), logging.StreamHandler(Printable(sys.stderr))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On stderr, from the first batch on. Without a terminal it prints its last state only."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)

    def advance(done: int, total: int) -> None:
        if not bar.tasks:  # from here, or the designs of an earlier run would count as speed
            bar.add_task("Sweeping", completed=done, total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
