"""Warnings that one design lies where its model does not hold."""

import math

import numpy as np

from cranksweep._errors import warn
from cranksweep._model.design import drive_figures
from cranksweep._model.diagnosis import table_outside_travel
from cranksweep._model.model import (
    Model,
    Results,
    each_duty,
    figures,
    of_engine,
    study_of_model,
)
from cranksweep._study.schema.parts import FLYWHEEL, ZERO, Parameters
from cranksweep._study.schema.study import Study

_FAR = 0.1  # from the nominal speed


def warn_of_doubts(model: Model, values: Parameters, speed: float = math.inf) -> None:
    """For the study's own design, with any other flywheel in `values`."""
    for one in each_duty(model).values():
        _warn_if_unstable(one, values, speed)
        warn_of_drive(one, {})
        if (outside := table_outside_travel(one)) and figures(one, "input_torque_peak")[0] >= 0:
            warn(outside)  # with no torque the design is invalid, and this is its diagnosis


def _warn_if_unstable(model: Model, values: Parameters, speed: float) -> None:
    """Under the explicit step, a disturbance grows wherever slope h / (J w) exceeds 2.

    That is judged at the nominal speed, or at `speed` if that is lower.
    """
    study = study_of_model(model)
    if not study.solver.explicit:
        return
    found = of_engine(model, {}, "inertia", "drive_inertia", "per_flywheel", "slope", "efficiency")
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


def warn_of_drive(model: Model, values: Parameters) -> None:
    """For the designs that have these `values`, which need not be solved."""
    study = study_of_model(model)
    if study.drive.supply is None and not study.drive.inverter:
        _warn_if_off_speed(study, drive_figures(model, values))
    drags = (
        study.value(x.values.get(key, ZERO)) for x in study.loads for key in ("linear", "quadratic")
    )
    damped = study.friction or any(drags) or study.value(study.coupling.damping)
    if study.coupling.elastic and study.drive.kind().ideal and not damped:
        warn(
            f"{study.name}, coupling: nothing damps it, so the periodic state is neutral, and any"
            " ringing from the start would stay on top of it. Give its 'damping'."
        )


def _warn_if_off_speed(study: Study, drives: Results) -> None:
    """Behind a fixed ratio, a motor runs near its rated speed, whatever is nominal."""
    idle, nominal = drives["no_load_speed"], drives["speed"]
    with np.errstate(all="ignore"):
        rated = idle - drives["rated_drop"]
        off = np.nan_to_num(np.maximum(rated / nominal, nominal / idle), posinf=0) * (rated > 0)
    if off.max() > 1 + _FAR:
        runs, wanted = (30 / math.pi * speeds[off.argmax()] for speeds in (rated, nominal))
        warn(
            f"{study.name}, drive: behind its fixed ratio the motor turns the crank at about"
            f" {runs:.4g} rpm, where the nominal speed is {wanted:.4g} rpm. Change the ratio or"
            ' leave it out, or set supply = "inverter".'
        )
