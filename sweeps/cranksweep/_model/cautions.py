"""Warnings that one design lies where its model does not hold."""

import math

import numpy as np
import xarray as xr

from cranksweep._errors import warn
from cranksweep._model.diagnosis import table_outside_travel
from cranksweep._model.model import Model, figures, solve, study_of_model
from cranksweep._study.schema import FLYWHEEL, Parameters

_NEAR = 0.2  # a margin at which the harmonic is already magnified about three times


def warn_of_doubts(model: Model, values: Parameters, speed: float = math.inf) -> None:
    """For the study's own design, with any other flywheel in `values`."""
    _warn_if_unstable(model, values, speed)
    if (outside := table_outside_travel(model)) and figures(model, "input_torque_peak")[0] >= 0:
        warn(outside)  # with no torque the design is invalid, and this is its diagnosis


def _warn_if_unstable(model: Model, values: Parameters, speed: float) -> None:
    """Under the explicit step, a disturbance grows wherever slope h / (J w) exceeds 2.

    That is judged at the nominal speed, or at `speed` if that is lower.
    """
    study = study_of_model(model)
    if not study.solver.explicit:
        return
    found = solve(model, {}, ["inertia", "drive_inertia", "per_flywheel", "slope", "efficiency"])
    flywheel = values.get(FLYWHEEL, study.value(study.drive.flywheel))
    inertia = found["inertia"].min() + found["drive_inertia"] + found["per_flywheel"] * flywheel
    momentum = inertia * min(speed, study.value(study.crank.speed))
    with np.errstate(all="ignore"):
        number = found["slope"] * found["efficiency"] * 2 * math.pi / study.solver.steps / momentum
    if number > 2:
        steps = f"more than {study.solver.steps * number / 2:.0f} steps"
        warn(
            f"{study.name}, solver: the explicit step is outside its stability limit, as"
            f" slope h / (J w) reaches {number:.3g} and must stay below 2."
            f' Use {steps}, or method = "implicit".'
        )


def warn_of_resonance(design: xr.Dataset) -> None:
    """For one design, with whatever metrics it has."""
    if "resonance_margin" not in design or design["speed_mean"].isnull():
        return
    frequency, order, margin = (
        float(design[name])
        for name in ("coupling_frequency", "resonance_order", "resonance_margin")
    )
    study_name = design.attrs["study_name"]
    if math.isnan(frequency):
        warn(
            f"{study_name}, coupling: the natural frequency needs an inertia on both sides of the"
            " coupling. Give the motor's 'inertia' or a 'gearbox_inertia', and the links' own."
        )
    elif margin < _NEAR:
        warn(
            f"{study_name}, coupling: its natural frequency, {frequency / (2 * math.pi):.4g} Hz, is"
            f" within {100 * margin:.2g} % of harmonic {order:g} of the load. The rigid model does"
            " not hold near this resonance, and the real torque is higher. Change the stiffness or"
            ' the flywheel, or add resonance_margin = { min = "20 %" } to [limits].'
        )
