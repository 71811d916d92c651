"""Whether a heavy wheel on the crank could be a small one on the motor's shaft."""

import dataclasses

import numpy as np
import xarray as xr

from cranksweep._errors import NoAnswerError
from cranksweep._model.analyze import analyze_along
from cranksweep._model.model import Model, figures, study_of_model
from cranksweep._results.display import number, shown, worst_of
from cranksweep._sizing.wheel import LEAST_SAFETY, LOADING, Designer, loading
from cranksweep._study.quantities.rounding import stated_at_least
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import FLYWHEEL
from cranksweep._study.schema.study import Study

_HEAVY = 100.0  # kg
_LEAST_RATIO = 2.0
_SPARE = 1.001  # the least wheel lies right on a limit, which rounding must not break


def shafts_are_alike(study: Study) -> bool:
    """Whether a wheel on one shaft can give the very motion that one on another does. It cannot
    across a coupling that twists, or gears that lose some of its energy.
    """
    gears = study.drive.gear_efficiency
    return not study.coupling.elastic and (gears is None or study.value(gears) == 1)


def faster_shaft(model: Model, inertia: float, mass: float) -> str:
    """A sentence on a wheel of this inertia and mass, or none if moving it is no clear gain.

    The machine is solved with the wheel moved, since that can break a limit on the coupling.
    """
    study, (ratio,) = study_of_model(model), figures(model, "ratio")
    movable = study.drive.flywheel_shaft == "crank" and not study.coupling.elastic
    if not (movable and mass >= _HEAVY and ratio >= _LEAST_RATIO):
        return ""
    moved = dataclasses.replace(
        study,
        drive=dataclasses.replace(study.drive, flywheel_shaft="motor"),
        wheel=dataclasses.replace(study.wheel, sizes={}),
    )
    small, effect, on_motor = inertia / ratio**2, "gives the same motion", Model(moved)
    if not shafts_are_alike(study):
        small, effect = figures(on_motor, "flywheel_required")[0], "meets the limits"
        if not small > 0:
            return ""
    before, after = _solved(model, inertia), _solved(on_motor, small)
    newly_broken = int(worst_of(after["failed_limits"])) & ~int(worst_of(before["failed_limits"]))
    if newly_broken or int(worst_of(after["status"])):
        return ""
    designer, (speed, torque) = Designer(moved), loading(moved, after, ratio)
    try:
        wheel = designer.describe(designer.solve(small, torque), speed, torque)
    except NoAnswerError:
        return ""
    if float(wheel["wheel_safety_factor"]) < LEAST_SAFETY:
        return ""
    peaks = [shown(worst_of(one["coupling_torque_peak"])) for one in (after, before)]
    losses = " and gear_efficiency" if study.drive.gear_efficiency is None else ""
    return (
        f"This wheel weighs {stated(mass, 'kg', 3)}. On the motor's shaft, which turns"
        f" {number(ratio, 3)} times as fast, one of {stated(float(wheel['wheel_mass']), 'kg', 3)}"
        f" and {stated_at_least(small, 'kg m2')} {effect}. The gearbox and the coupling then"
        f" carry a peak of {peaks[0]} in place of {peaks[1]}."
        f' To size it, set flywheel_shaft = "motor"{losses} in [drive].'
    )


def _solved(model: Model, inertia: float) -> xr.Dataset:
    wheels = {FLYWHEEL: np.array([_SPARE * inertia])}
    return analyze_along(model, "state", wheels, LOADING).isel(state=0).assign(flywheel=inertia)
