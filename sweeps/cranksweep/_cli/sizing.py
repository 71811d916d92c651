"""`flywheel`."""

import math

import typer

import cranksweep
from cranksweep._cli.options import Json, Settings, Steps, StudyPath, overrides
from cranksweep._cli.text import metrics_of, print_json, print_table, shown
from cranksweep._errors import NoAnswerError

commands = typer.Typer()


@commands.command()
def flywheel(
    study: StudyPath, settings: Settings = None, steps: Steps = None, json: Json = False
) -> None:
    """Find the least flywheel that meets the study's limits."""
    found = cranksweep.flywheel(study, overrides=overrides(settings), steps=steps)
    if json:
        print_json(metrics_of(found))
    if math.isnan(found["flywheel_required"]):
        raise NoAnswerError(found.attrs.get("problem", "No flywheel meets the limits. Ease them."))
    if not json:
        print_table(
            (name, shown(found[name])) for name in ("flywheel_required", "flywheel_estimate")
        )
