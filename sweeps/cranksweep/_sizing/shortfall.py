"""When no flywheel meets the limits: which limit is in the way, and the best that can be had."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.limits import Bound, bounds_of
from cranksweep._engine.machine import Machine
from cranksweep._engine.required import changes_with_flywheel
from cranksweep._glossary import METRICS
from cranksweep._results.display import quantity
from cranksweep._sizing.trials import try_flywheels
from cranksweep._study.schema import Study
from cranksweep_kernels import status

_WHEELS = np.r_[0, np.geomspace(1e-4, 1e7, 441)]  # times the machine's own scale of inertia
_AS_GOOD = 1e-3  # a smaller wheel that comes this near to the best is named instead


class Shortfall(NamedTuple):
    metric: str
    best: float
    message: str


def find_shortfall(study: Study, scale: float) -> Shortfall:
    """`scale` is a flywheel that would make a difference to this machine."""
    bounds = [b for b in bounds_of(study, study.resolve({})) if changes_with_flywheel(b.metric)]
    wheels = np.r_[scale * _WHEELS, [_required_without(study, bound.metric) for bound in bounds]]
    trials = try_flywheels(study, np.unique(wheels[wheels >= 0]), [b.metric for b in bounds])
    runs = trials["status"].values == status.OK
    if not runs.any():
        why = diagnose(Machine(study), int(trials["status"][-1]))
        why = why.replace(", a higher ratio or a larger flywheel", " or a higher ratio")
        return Shortfall("", math.nan, f"No flywheel keeps this machine running.\n{why}")

    met = np.array([bound.holds(bound.worst(trials[bound.metric].values, 1)) for bound in bounds])
    # Limits that cannot be met even alone come first; failing those, the ones in conflict.
    found = [
        _best(bound, trials.isel(trial=runs), "")
        for bound, holds in zip(bounds, met, strict=True)
        if not (holds & runs).any()
    ]
    for n, bound in enumerate([] if found else bounds):
        if (rest := runs & np.delete(met, n, axis=0).all(axis=0)).any():
            found.append(_best(bound, trials.isel(trial=rest), " within the other limits"))
    if not found:
        names = ", ".join(dict.fromkeys(bound.metric for bound in bounds))
        found = [Shortfall("", math.nan, f"Each of {names} can be met, but not all together.")]
    lines = [f"{study.name}, limits: no flywheel meets them.", *(one.message for one in found)]
    return found[0]._replace(message="\n".join([*lines, "Ease a limit, or change the drive."]))


def _required_without(study: Study, metric: str) -> float:
    eased = dataclasses.replace(study, limits=tuple(x for x in study.limits if x.metric != metric))
    return float(try_flywheels(eased, [0], ["flywheel_required"])["flywheel_required"][0])


def _best(bound: Bound, trials: xr.Dataset, proviso: str) -> Shortfall:
    name, values = bound.metric, bound.worst(trials[bound.metric].values, 1)
    side, units = "at most" if bound.upper else "at least", METRICS[name].units
    wanted = f"{name} must be {side} {quantity(name, units, float(bound.value))}"
    if np.isnan(values).all():
        why = ": the machine does not run up from rest" if name == "start_time" else ""
        return Shortfall(name, math.nan, f"{wanted}, but has no value{proviso}{why}.")
    best = float(np.nanmin(values) if bound.upper else np.nanmax(values))
    first = np.argmax(np.isclose(values, best, _AS_GOOD, 0))
    wheel = quantity("flywheel", "kg m2", float(trials["flywheel"][first]))
    return Shortfall(
        name, best, f"{wanted}. The best{proviso} is {quantity(name, units, best)}, with {wheel}."
    )
