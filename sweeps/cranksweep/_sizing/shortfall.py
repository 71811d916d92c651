"""When no flywheel meets the limits: which limit is in the way, and the best that can be had."""

import math
from typing import NamedTuple

import numpy as np

from cranksweep._model import status
from cranksweep._model.diagnosis import diagnose
from cranksweep._model.model import Model, figures, solve, study_of_model
from cranksweep._results.display import quantity
from cranksweep._results.table import Mask
from cranksweep._study.bounds import Bound, bounds_of
from cranksweep._study.schema import FLYWHEEL, Floats

_WHEELS = np.r_[0, np.geomspace(1e-4, 1e7, 441)]  # times the machine's own scale of inertia
_AS_GOOD = 1e-3  # a smaller wheel that comes this near to the best is named instead


class Shortfall(NamedTuple):
    metric: str
    best: float
    message: str


def find_shortfall(model: Model) -> Shortfall:
    study = study_of_model(model)
    limits = [x for x in study.limits if study.variables.changes_with_flywheel(x.metric)]
    bounds = bounds_of(limits, study.resolve({}))
    eased = ([x for x in limits if x.metric != bound.metric] for bound in bounds)
    enough = [solve(model, {}, ["flywheel_required"], rest)["flywheel_required"] for rest in eased]
    wheels = np.r_[_scale(model) * _WHEELS, enough]
    wheels = np.unique(wheels[wheels >= 0])
    trials = solve(model, {FLYWHEEL: wheels}, [bound.metric for bound in bounds])
    runs = trials["status"] == status.OK

    def best(bound: Bound, among: Mask, proviso: str) -> Shortfall:
        values = bound.worst(trials[bound.metric])[among]
        return _best(bound, study.variables[bound.metric].units, values, wheels[among], proviso)

    if not runs.any():
        why = diagnose(model, int(trials["status"][-1]))
        why = why.replace(", a higher ratio or a larger flywheel", " or a higher ratio")
        return Shortfall("", math.nan, f"No flywheel keeps this machine running.\n{why}")

    met = np.array([bound.holds(trials[bound.metric]) for bound in bounds])
    # Limits that cannot be met even alone come first; failing those, the ones in conflict.
    found = [
        best(bound, runs, "")
        for bound, holds in zip(bounds, met, strict=True)
        if not (holds & runs).any()
    ]
    for n, bound in enumerate([] if found else bounds):
        if (rest := runs & np.delete(met, n, axis=0).all(axis=0)).any():
            found.append(best(bound, rest, " within the other limits"))
    if not found:
        names = ", ".join(dict.fromkeys(bound.metric for bound in bounds))
        found = [Shortfall("", math.nan, f"Each of {names} can be met, but not all together.")]
    lines = [f"{study.name}, limits: no flywheel meets them.", *(one.message for one in found)]
    return found[0]._replace(message="\n".join([*lines, "Ease a limit, or change the drive."]))


def _scale(model: Model) -> float:
    """A flywheel that would make a difference to this machine."""
    study, names = (
        study_of_model(model),
        ("inertia_mean", "energy_swing", "drive_inertia", "per_flywheel"),
    )
    own, swing, of_drive, per_flywheel = figures(model, *names)
    return (own + swing / study.value(study.crank.speed) ** 2 + of_drive) / per_flywheel


def _best(bound: Bound, units: str, values: Floats, wheels: Floats, proviso: str) -> Shortfall:
    name, side = bound.metric, "at most" if bound.upper else "at least"
    wanted = f"{name} must be {side} {quantity(name, units, float(bound.value))}"
    if np.isnan(values).all():
        why = ": the machine does not run up from rest" if name == "start_time" else ""
        return Shortfall(name, math.nan, f"{wanted}, but has no value{proviso}{why}.")
    best = float(np.nanmin(values) if bound.upper else np.nanmax(values))
    first = np.argmax(np.isclose(values, best, _AS_GOOD, 0))
    wheel = quantity("flywheel", "kg m2", float(wheels[first]))
    return Shortfall(
        name, best, f"{wanted}. The best{proviso} is {quantity(name, units, best)}, with {wheel}."
    )
