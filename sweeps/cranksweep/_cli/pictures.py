"""`plot` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

import cranksweep
from cranksweep._cli.options import Duty, Settings, Steps, Units, overrides
from cranksweep._cli.result_options import Maximize, Minimize, ResultPath, Where, beside
from cranksweep._cli.text import note
from cranksweep._errors import InputError
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._views.plots.kinds import OF_A_DESIGN, OF_A_SWEEP

commands = typer.Typer()

_KINDS = (
    f"Of one design, or of a sweep's best: {', '.join(OF_A_DESIGN)}."
    f" Of a sweep: {', '.join(OF_A_SWEEP)}. Of a simulation: transient."
)


@commands.command()
@shows_units
def plot(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A result, or a study (.toml).")],
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help=_KINDS)] = None,
    kind_option: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="The same as the argument.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="PNG, SVG, PDF or GIF; by default beside FILE."
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", "-x", metavar="NAME", help="The swept value across.")
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", "-y", metavar="NAME", help="The one upwards, in a map.")
    ] = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    only: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw only this link, slide or joint.")
    ] = None,
    angle: Annotated[
        str | None, typer.Option(metavar="Q", help='Of the crank in a drawing, such as "30 deg".')
    ] = None,
    duty: Duty = None,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
) -> None:
    """Draw a result or a study. With no KIND, one that suits the file is chosen."""
    if kind and kind_option:
        raise InputError("The kind is given twice. Give it once.")
    kind = kind or kind_option
    ending = ".gif" if kind == "animation" else f"-{kind}.png" if kind else ".png"
    output = output or beside(source, ending)
    cranksweep.plot(
        source,
        kind,
        output=output,
        x=x,
        y=y,
        minimize=minimize,
        maximize=maximize,
        where=where,
        only=only,
        angle=angle,
        duty=duty,
        overrides=overrides(settings),
        steps=steps,
    )
    note(f"Wrote {output}")


@commands.command()
@shows_units
def report(
    result: ResultPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.html", help="By default beside the result."),
    ] = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    units: Units = None,
) -> None:
    """Write one HTML file: the design to build, the evidence, the inputs and the assumptions."""
    output = output or beside(result, ".html")
    cranksweep.report(result, output, minimize=minimize, maximize=maximize, where=where)
    note(f"Wrote {output}")
