"""`best`, `pareto` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cranksweep
from cranksweep._cli.options import Json, Units
from cranksweep._cli.result_options import Maximize, Minimize, ResultPath, Where, beside
from cranksweep._cli.text import note, note_estimates, print_json, print_table
from cranksweep._errors import InputError
from cranksweep._results.display import plain_rows, shown_each, value_of
from cranksweep._study.quantities.unit_system import shows_units

if TYPE_CHECKING:
    import xarray as xr

commands = typer.Typer()

_Pick = Annotated[
    int, typer.Option(metavar="N", help="The row that --curves and --study take, from 1.")
]
_Curves = Annotated[
    Path | None, typer.Option(metavar="FILE.nc", help="Solve that design, and save all its curves.")
]
_Study = Annotated[
    Path | None, typer.Option(metavar="FILE.toml", help="Write that design as a study.")
]
_TABLES = (".csv", ".nc")
_MOST_ROWS = 40  # of a front that are printed when it goes to a file too


@commands.command()
@shows_units
def best(
    result: ResultPath,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many to list.")] = 5,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="Save them: .csv or .nc.")
    ] = None,
    pick: _Pick = 1,
    curves: _Curves = None,
    study: _Study = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """List the best feasible designs; by default by the study's objective, or the least motor."""
    _check_outputs(result, (output, _TABLES), (curves, (".nc",)), (study, (".toml",)))
    chosen = cranksweep.best(
        result, minimize=minimize, maximize=maximize, where=where, top=top and max(top, pick)
    )
    _hand_over(chosen, output, pick, curves, study)
    _print_answer(chosen, f"Best, by {chosen.attrs['ranked_by'] or 'order in the file'}:", json)


@commands.command()
@shows_units
def pareto(
    result: ResultPath,
    minimize: Minimize = None,
    maximize: Maximize = None,
    where: Where = None,
    ties: Annotated[
        bool, typer.Option("--ties", help="Keep all designs that share a point of the front.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT", help="Save them as .csv or .nc, or draw a picture."
        ),
    ] = None,
    pick: _Pick = 1,
    curves: _Curves = None,
    study: _Study = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """List the feasible designs that no other beats in two or more objectives at once."""
    from cranksweep._results.files import PICTURES

    _check_outputs(result, (output, _TABLES + PICTURES), (curves, (".nc",)), (study, (".toml",)))
    asked: dict[str, Any] = {"minimize": minimize, "maximize": maximize, "where": where}
    chosen = cranksweep.pareto(result, ties=ties, **asked)
    drawn = output is not None and output.suffix.lower() in PICTURES
    _hand_over(chosen, None if drawn else output, pick, curves, study)
    if drawn:
        cranksweep.plot(result, "pareto", output=output, **asked)
        note(f"Wrote {output}")
    count = chosen["feasible"].size
    heading = f"{count:,} on the front of {chosen.attrs['ranked_by']}:"
    _print_answer(chosen, heading, json, _MOST_ROWS if output else count)


@commands.command()
def export(
    result: ResultPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="By default beside the result."),
    ] = None,
    where: Where = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Write the curves, one row per crank angle.")
    ] = False,
) -> None:
    """Write a result as CSV, one row per design, in SI."""
    from cranksweep._results.export import looks_exported

    if output is None:
        output = beside(result, ".csv")  # which is often the name of the study's own table
        if output.is_file() and not looks_exported(output, result):
            raise InputError(f"{output} exists, and is no export. Name the file to write with -o.")
    count = cranksweep.export(result, output, where=where, curves=curves)
    note(f"Wrote {count:,} row{'s' * (count != 1)} to {output}")


def _check_outputs(result: Path, *outputs: tuple[Path | None, tuple[str, ...]]) -> None:
    """Before the query, so that a slip in one name leaves nothing half done."""
    from cranksweep._results.files import output_path

    taken = {result.resolve()}
    for output, suffixes in outputs:
        if output is not None:
            if output_path(output, suffixes).resolve() in taken:
                raise InputError(f"{output} is already in use here. Choose another name.")
            taken.add(output.resolve())


def _hand_over(
    chosen: "xr.Dataset", output: Path | None, pick: int, curves: Path | None, study: Path | None
) -> None:
    from cranksweep._results.files import save

    ((rank, count),) = chosen["feasible"].sizes.items()
    if not 1 <= pick <= count:
        raise InputError(f"--pick is {pick}, but the rows go from 1 to {count}. Pick one of them.")
    design = chosen.isel({rank: pick - 1})
    if study is not None:
        cranksweep.write_study(design, study)
    if curves is not None:
        save(cranksweep.curves(design), curves)
    if output is not None:
        (save if output.suffix.lower() == ".nc" else cranksweep.export)(chosen, output)
    for path in filter(None, (study, curves, output)):
        note(f"Wrote {path}")


def _print_answer(chosen: "xr.Dataset", heading: str, json: bool, most: int | None = None) -> None:
    from cranksweep._results.best import telling_columns

    if json:
        print_json(plain_rows(chosen))
        return
    (rank,) = chosen["feasible"].dims
    listed, names = chosen.isel({rank: slice(most)}), telling_columns(chosen)
    numbers = [str(n + 1) for n in range(listed["feasible"].size)]
    columns = (shown_each(value_of(listed, name)) for name in names)
    print(heading)
    print_table([["", *names], *zip(numbers, *columns, strict=True)])
    if hidden := chosen["feasible"].size - len(numbers):
        print(f"  and {hidden:,} more")
    note_estimates(chosen)
