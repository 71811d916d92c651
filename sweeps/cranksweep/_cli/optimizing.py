"""`optimize`."""

from pathlib import Path
from typing import Annotated

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.text import (
    metrics_of,
    note,
    plain,
    print_json,
    print_metrics,
    print_table,
    shown,
)
from cranksweep._cli.verdict import print_verdict, verdict_json
from cranksweep._glossary import IS_LEAST
from cranksweep._study.quantities.unit_system import SI, shows_units

commands = typer.Typer()


@commands.command()
@shows_units
def optimize(
    study: StudyPath,
    minimize: Annotated[
        str | None, typer.Option(metavar="NAME", help="A metric, a swept name or motor_power.")
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of --minimize.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.toml",
            help="The best design's study. By default results/STUDY-best.toml.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed is another search.")] = 0,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Search the ranges of the study's sweep for the best design within its limits."""
    output = output or Path("results") / f"{study.stem}-best.toml"
    design = cranksweep.optimize(
        study,
        output,
        minimize=minimize,
        maximize=maximize,
        overrides=overrides(settings),
        steps=steps,
        seed=seed,
        units=SI if json else units,
    )
    found = {str(name): value for name, value in design.coords.items() if not value.ndim}
    tried, verdict = design.attrs["designs_tried"], design.encoding["verdict"]
    if json:
        about = {"designs_tried": tried, "file": str(output)} | verdict_json(verdict)
        print_json(
            about | {name: plain(value) for name, value in found.items()} | metrics_of(design)
        )
        return
    print(f"The {design.attrs['ranked_by']} within the limits, from {tried:,} designs:")
    if "flywheel" in found and design.attrs["ranked_by"] != "most flywheel":
        found["flywheel"] = found["flywheel"].assign_attrs({IS_LEAST: 1})
    print_table((name, shown(value, 5)) for name, value in found.items())
    print_verdict(verdict)
    print_metrics(design)
    note(f"Wrote {output}")
