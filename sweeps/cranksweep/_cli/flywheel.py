"""`flywheel`."""

import math
from typing import TYPE_CHECKING, Any

import typer

import cranksweep
from cranksweep._cli.comparison import by_state, print_comparison
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, Units, overrides
from cranksweep._cli.text import print_json, print_table, shown
from cranksweep._cli.verdict import cautions_json, note_advice, print_cautions, verdict_in
from cranksweep._errors import NoAnswerError
from cranksweep._glossary import WHEEL
from cranksweep._results.display import digits_within, inertia_ranges, title_of
from cranksweep._study.quantities.unit_system import SI, shows_units

if TYPE_CHECKING:
    import xarray as xr

commands = typer.Typer()

_NOTES = (
    "flywheel_shaft",
    "deciding_limit",
    "deciding_duty",
    "estimate_note",
    "drive_note",
    "wheel_note",
    "shaft_note",
    "best_possible",
    "problem",
)
_RIM_ONLY = ("bore", "hub_diameter", "web_thickness")


@commands.command()
@shows_units
def flywheel(
    study: StudyPath,
    settings: Settings = None,
    steps: Steps = None,
    units: Units = None,
    json: Json = False,
) -> None:
    """Find the least flywheel that meets the study's limits, and the wheel to make."""
    units = SI if json else units  # for the sentences that the JSON holds
    found = cranksweep.flywheel(study, overrides=overrides(settings), steps=steps, units=units)
    if json:
        print_json(_as_json(found))
        note_advice(found)
    elif not math.isnan(found["flywheel_required"]):
        _print_answer(found)
        print_cautions(verdict_in(found))
        if found["flywheel_required"] > 0:
            print_comparison(found.drop_vars(["feasible", "failed_limits", "flywheel"]))
        if not math.isnan(found["wheel_mass"]):
            _print_wheel(found)
    if "problem" in found.attrs:
        raise NoAnswerError(found.attrs["problem"])


def _as_json(found: "xr.Dataset") -> dict[str, Any]:
    values = by_state(found.drop_vars("flywheel_ranges"))
    values["flywheel_ranges"] = found["flywheel_ranges"].values.tolist()
    values |= {key: found.attrs[key] for key in _NOTES if key in found.attrs}
    values |= cautions_json(verdict_in(found))
    wheel = {key: found.attrs[f"wheel_{key}"] for key in ("shape", "material")}
    wheel |= {key: values.pop(variable.name) for key, variable in WHEEL.items()}
    return values | {"wheel": None if math.isnan(wheel["mass"]) else wheel}


def _print_answer(found: "xr.Dataset") -> None:
    from cranksweep._model import status
    from cranksweep._model.diagnosis import FAILURES

    failures = {status.NAMES[code]: words for code, words in FAILURES.items()}
    shaft, deciding = found.attrs["flywheel_shaft"], found.attrs["deciding_limit"]
    other = "motor" if shaft == "crank" else "crank"
    geared = f", at ratio {shown(found['ratio'])}" if shaft != "intermediate" else ""
    why = f"with less, {failures.get(deciding, f'the limit on {deciding} is broken')}"
    if duty := found.attrs.get("deciding_duty"):
        why += f" in the duty {duty}"
    meanings = {
        "flywheel_required": f"on the {shaft} shaft; {why}" if deciding else "none is needed",
        "flywheel_other_shaft": f"the same on the {other} shaft{geared}",
        "flywheel_estimate": f"the textbook's, for a swing of {shown(found['energy_swing'])}",
    }
    if math.isnan(found["flywheel_other_shaft"]):
        del meanings["flywheel_other_shaft"]
    print(title_of(found))
    digits = digits_within(*found["flywheel_ranges"].values[0])
    print_table((name, shown(found[name], digits), meaning) for name, meaning in meanings.items())
    if note := found.attrs.get("drive_note"):
        print(note)
    print(found.attrs["estimate_note"])
    if ranges := inertia_ranges(found["flywheel_ranges"].values):
        print(f"A larger wheel can break the limits. These meet them: {ranges}.")


def _print_wheel(found: "xr.Dataset") -> None:
    shape = found.attrs["wheel_shape"]
    print(f"\nThe wheel: a {shape} of {found.attrs['wheel_material']}")
    print_table(
        (key, shown(found[variable.name]), variable.long_name)
        for key, variable in WHEEL.items()
        if shape == "rim" or key not in _RIM_ONLY
    )
    for key in "wheel_note", "shaft_note":
        if note := found.attrs.get(key):
            print(note)
