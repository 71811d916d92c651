"""The least flywheel that meets a study's limits."""

import xarray as xr

from cranksweep._engine.analyze import analyze_study
from cranksweep._engine.required import changes_with_flywheel
from cranksweep._errors import InputError
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.source import StudySource


def flywheel(
    study: StudySource, *, overrides: Overrides = None, steps: int | None = None
) -> xr.Dataset:
    """`flywheel_required` from the equation of motion, NaN if none will do, and the estimate."""
    loaded = load_study(study, overrides, steps)
    if not any(changes_with_flywheel(limit.metric) for limit in loaded.limits):
        raise InputError(
            f"{loaded.name}, limits: none of these depends on a flywheel."
            ' Add one, such as fluctuation = "2 %".'
        )
    return analyze_study(loaded, ["energy_swing", "flywheel_estimate", "flywheel_required"])
