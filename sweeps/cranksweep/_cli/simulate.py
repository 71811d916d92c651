"""`simulate`."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import cranksweep
from cranksweep._cli.options import Duty, Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.text import note, note_estimates, plain, print_json, print_table, shown
from cranksweep._errors import NoAnswerError
from cranksweep._results.display import title_of
from cranksweep._study.quantities.unit_system import shows_units

commands = typer.Typer()


@commands.command()
@shows_units
def simulate(
    study: StudyPath,
    start_speed: Annotated[
        str, typer.Option(metavar="Q", help='Of the crank, such as "60 rpm"; by default rest.')
    ] = "0",
    turns: Annotated[int, typer.Option(metavar="N", help="Turns of the crank to follow.")] = 10,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="implicit or explicit; by default the study's.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.nc", help="Save every step.")
    ] = None,
    duty: Duty = None,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Follow the crank from a given speed, or from rest."""
    from cranksweep._results.files import output_path, save  # imports xarray

    output = output and output_path(output, [".nc"])
    found = cranksweep.simulate(
        study,
        start_speed=start_speed,
        turns=turns,
        method=cast(Any, method),
        duty=duty,
        overrides=overrides(settings),
        steps=steps,
    )
    if output is not None:
        save(found, output)
        note(f"Wrote {output}")
    last = found.isel(step=-1)
    if json:
        print_json({str(name): plain(item) for name, item in last.items()})
    elif "problem" not in found.attrs:
        speeds = found["speed"][found["angle"] >= last["angle"] - 360]
        rows = [
            ("time", last["time"], f"for {turns} turns"),
            ("speed", last["speed"], "at the end"),
            ("speed_min", speeds.min(keep_attrs=True), "in the last turn"),
            ("speed_max", speeds.max(keep_attrs=True), "in the last turn"),
        ]
        if "start_time" in found:
            rows[:0] = [
                ("start_time", found["start_time"], "to 95 % of the mean running speed"),
                ("start_torque_peak", found["start_torque_peak"], "in the coupling, on the way up"),
            ]
        print(title_of(found))
        print_table((name, shown(value), meaning) for name, value, meaning in rows)
        note_estimates(found)
    if "problem" in found.attrs:
        raise NoAnswerError(found.attrs["problem"])
