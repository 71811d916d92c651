"""`sweep`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, overrides
from cranksweep._cli.summary import print_summary

commands = typer.Typer()


@commands.command()
def sweep(
    study: StudyPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.nc", help="By default results/STUDY.nc."),
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None,
    settings: Settings = None,
    steps: Steps = None,
    json: Json = False,
) -> None:
    """Solve every design of the study's sweep, into a NetCDF file."""
    output = output or Path("results") / f"{study.stem}.nc"
    with _progress_bar() as progress:
        result = cranksweep.sweep(
            study,
            output,
            overrides=overrides(settings),
            steps=steps,
            threads=threads,
            progress=progress,
        )
    with result:
        print_summary(result, output, json)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """On stderr, from the first batch on. Without a terminal it prints its last state only."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task("Sweeping")

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
