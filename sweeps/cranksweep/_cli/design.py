"""`init` and `analyze`."""

from pathlib import Path
from typing import Annotated

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.text import metrics_of, note, print_json, print_metrics, print_table
from cranksweep._cli.verdict import note_advice, print_verdict, verdict_json
from cranksweep._errors import NoAnswerError
from cranksweep._results.display import title_of
from cranksweep._study.examples import examples
from cranksweep._study.quantities.unit_system import SI, shows_units

commands = typer.Typer()


@commands.command()
def init(
    example: Annotated[str | None, typer.Argument(help="The example to write.")] = None,
) -> None:
    """List the example studies, or write one here."""
    if example is None:
        print("Write one of these with `cranksweep init NAME`:")
        print_table(examples().items())
    else:
        files = cranksweep.init(example)
        print(f"Wrote {' and '.join(map(str, files))}. Try: cranksweep analyze {files[0]}")


@commands.command()
@shows_units
def analyze(
    study: StudyPath,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.nc", help="Save with all curves.")
    ] = None,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Judge one design, and give every metric and curve."""
    from cranksweep._results.files import output_path, save  # imports xarray
    from cranksweep._study.load import load_study

    output = output and output_path(output, [".nc"])
    loaded = load_study(study, overrides(settings), steps)
    design = cranksweep.analyze(loaded, units=SI if json else units)
    runs, verdict = bool(design["speed_mean"].notnull().all()), design.encoding["verdict"]
    if json:
        print_json(verdict_json(verdict) | metrics_of(design))
        note_advice(design)
    elif runs:
        print(title_of(design))
        print_verdict(verdict)
        print_metrics(design)
    for account in () if json else loaded.accounts:
        print(f"\nTable {account.heading}")
        print_table(account.columns.items())
        print_table([remark] for remark in account.notes)
    if not runs:
        raise NoAnswerError(f"{verdict.problem}\n{verdict.remedy}".rstrip())
    if "problem" in design.attrs:
        note(f"Warning: {design.attrs['problem']}")
    if output is not None:
        save(design, output)
        note(f"Wrote {output}")
