"""`synthesize` and `surface-torque`, which write tables for a study to read."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import cranksweep
from cranksweep._cli.comparison import by_state, print_comparison
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.text import note, print_json, print_table, shown
from cranksweep._results.display import title_of
from cranksweep._study.quantities.unit_system import shows_units

commands = typer.Typer()

Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE.csv", help="Save the table.")
]


@commands.command()
@shows_units
def synthesize(
    study: StudyPath,
    between: Annotated[
        tuple[float, float],
        typer.Option(metavar="A B", help="The fractions of the stroke to even."),
    ] = (0.3, 0.7),
    travel: Annotated[
        float, typer.Option(metavar="F", help="The fraction by which the length may stray.")
    ] = 0.25,
    stroke: Annotated[
        str | None,
        typer.Option(metavar="S", help="forward or backward; by default the cutting stroke."),
    ] = None,
    harmonics: Annotated[int, typer.Option(metavar="N", help="Fewer give a gentler cam.")] = 8,
    output: Output = None,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Shape a cam that evens the cutting speed.

    The cam varies the crank's length as it turns. This is not linkage synthesis: to find the
    dimensions of a linkage, use `optimize`.
    """
    found = cranksweep.synthesize(
        study,
        between=between,
        travel=travel,
        stroke=cast(Any, stroke),
        harmonics=harmonics,
        output=output,
        overrides=overrides(settings),
        steps=steps,
    )
    if json:
        print_json(by_state(found))
    else:
        print(title_of(found))
        print(f"From {between[0]:g} to {between[1]:g} of the {found.attrs['stroke']} stroke:")
        print_comparison(found, in_percent="ripple")
    if output is not None:
        note(f'Wrote {output}. Use it in [crank] as length = {{ table = "{output.name}" }}')


@commands.command()
@shows_units
def surface_torque(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="One row for each element at each time.")
    ],
    pivot: Annotated[tuple[str, str], typer.Option(metavar="X Y", help='Such as "1.8 m" "1.2 m".')],
    inward_normals: Annotated[
        bool, typer.Option("--inward-normals", help="The normals point into the body.")
    ] = False,
    output: Output = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Sum a fluid's pressure and shear on a surface into a torque table."""
    found = cranksweep.surface_torque(
        table, pivot=pivot, inward_normals=inward_normals, output=output
    )
    if json:
        print_json({str(name): item.values.tolist() for name, item in found.variables.items()})
    else:
        print(f"{found.sizes['time']:,} time steps, counter-clockwise positive")
        rows = [
            [str(name), *(shown(item[n]) for n in (item.values.argmin(), item.values.argmax()))]
            for name, item in found.items()
        ]
        print_table([["", "least", "greatest"], *rows])
    if output is not None:
        note(f'Wrote {output}. Use it in a torque load as table = "{output.name}"')
