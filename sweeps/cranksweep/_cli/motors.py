"""`motors`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, Units, overrides
from cranksweep._cli.text import metrics_of, print_json, print_table, shown
from cranksweep._cli.verdict import cautions_json, print_cautions, verdict_in
from cranksweep._errors import NoAnswerError
from cranksweep._results.display import title_of
from cranksweep._study.quantities.unit_system import SI, shows_units

if TYPE_CHECKING:
    import xarray as xr

commands = typer.Typer()

_CATALOGUE = ("power", "rated_speed", "rated_torque", "breakdown", "starting", "inertia")
_RANKING = (
    "power",
    "rated_speed",
    "motor_load",
    "breakdown_margin",
    "starting_margin",
    "start_time",
    "flywheel_required",
)
_SHOWN = 10
_OLD = "These are handbook ratings, and the rotor inertias are estimates. See also --catalogue IE3."
_TYPICAL = "These are typical ratings. Makers differ by up to 40 %, and by 65 % in rotor inertia."


@commands.command()
@shows_units
def motors(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The study file (TOML).")
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="List every motor, with what the unsuitable ones lack.")
    ] = False,
    catalogue: Annotated[
        str | None, typer.Option(metavar="FAMILY", help="Without a study: 4A (default) or IE3.")
    ] = None,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """List the catalogue, or the motors that suit a study, smallest first."""
    found = cranksweep.motors(
        study,
        overrides=overrides(settings),
        steps=steps,
        catalogue=catalogue,
        units=SI if json else units,
    )
    listed = found if every or study is None else found.isel(motor=found["adequate"].values)
    if json:
        rows = [{"motor": one["motor"].item(), **metrics_of(one)} for one in _each(listed)]
        if verdict := verdict_in(found):
            rows[0] |= cautions_json(verdict)
        print_json(rows)
    elif study is None:
        _print_motors(listed, _CATALOGUE)
        print(_OLD if listed["inertia_estimated"].any() else _TYPICAL)
    else:
        _print_ranking(found, listed, every)
    if study is not None and not found["adequate"].any():
        largest = found.isel(motor=found["power"].values.argmax())
        raise NoAnswerError(
            f"{found.attrs['study_name']}: no motor of the catalogue suits. The largest,"
            f" {largest['motor'].item()}: {largest['verdict'].item()}. See each one's verdict with"
            " --all; then ease the limits, remove a fixed ratio, or give a 'catalogue' of your own."
        )


def _each(found: "xr.Dataset") -> list["xr.Dataset"]:
    return [found.isel(motor=n) for n in range(found.sizes["motor"])]


def _print_motors(found: "xr.Dataset", columns: tuple[str, ...]) -> None:
    names = ("motor", *columns)
    print_table([names, *([shown(one[name]) for name in names] for one in _each(found))])


def _print_ranking(found: "xr.Dataset", listed: "xr.Dataset", every: bool) -> None:
    print(title_of(found))
    columns = (*_RANKING, *(["deciding_duty"] if "deciding_duty" in found else []))
    count, listed = listed.sizes["motor"], listed if every else listed.isel(motor=slice(_SHOWN))
    if needs_more := (listed["flywheel_with_margin"] > listed["flywheel_required"]).any():
        columns = (*_RANKING, "flywheel_with_margin", *columns[len(_RANKING) :])
    if every:
        _print_motors(listed, (*columns, "verdict"))
    elif count:
        _print_motors(listed, columns)
        print(f"{count} of {found.sizes['motor']} motors suit. --all lists all, with verdicts.")
    if needs_more:
        print("The figures are with flywheel_with_margin, which keeps a breakdown_margin of 1.25.")
    rule, name = shown(found["hand_rule_power"]), found["hand_rule_motor"].item()
    choice = f"{name} ({shown(found['power'].sel(motor=name))})" if name else "no motor here"
    peak = shown(found["load_torque_peak"])
    print(f"The hand rule, {peak} at the peak x speed / efficiency, gives {rule}: {choice}.")
    if (listed["starting_margin"] < 1).any():
        print("With a starting_margin below 1, a machine stopped under full load cannot restart.")
    if listed["inertia_estimated"].any():
        print("Rotor inertias are estimates. Enter the data sheet's if they matter.")
    if (verdict := verdict_in(found)) and not verdict.feasible:
        print(f"{verdict.headline} No motor changes that.")
    print_cautions(verdict, f"Cautions, with {found['motor'].values[0]} and its wheel")
