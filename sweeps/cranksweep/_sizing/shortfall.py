"""When no flywheel meets the limits: which limit is in the way, and the best that can be had."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cranksweep._glossary import DUTY
from cranksweep._model.design import Chart, along_wheels, flywheel_chart
from cranksweep._model.diagnosis import diagnose, overload_of
from cranksweep._model.duties import overall_status
from cranksweep._model.evidence import Evidence
from cranksweep._model.model import Model, solve, study_of_model
from cranksweep._results.display import quantity
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.parts import FLYWHEEL, Floats, Limit

_WHEELS = np.geomspace(1e-4, 1e7, 441)  # times the machine's own scale of inertia
_AS_GOOD = 1e-3  # a smaller wheel that comes this near to the best is named instead
_DIPS, _CLOSER, _ZOOMS = 4, 17, 3  # so many of the best dips get so many wheels, so often


class Shortfall(NamedTuple):
    metric: str
    best: float
    message: str
    duty: str = ""  # in which that best is had


def find_shortfall(model: Model) -> Shortfall:
    study = study_of_model(model)
    if (overload := overload_of(model)) and (found_at_once := _overheated(model, overload)):
        return found_at_once
    running = flywheel_chart(model, [])
    if not running.ranges.size:
        heavy = solve(model, {FLYWHEEL: running.scale * _WHEELS[-1:]}, [], [])
        why = diagnose(model, int(overall_status(study, heavy["status"])[0]))
        why = re.sub(", a higher ratio or a larger flywheel.*", " or a higher ratio.", why)
        return Shortfall("", math.nan, f"No flywheel keeps this machine running.\n{why}")

    limits = [x for x in study.variables.limits if study.variables.changes_with_flywheel(x.metric)]
    limits = [x for x in limits if not (x.implied and study.drive.kind().ideal)]
    sides = [side for x in limits for side in (replace(x, high=None), replace(x, low=None))]
    sides = [x for x in sides if x.low is not None or x.high is not None]
    # Limits that cannot be met even alone come first; failing those, the ones in conflict.
    found = [_best(model, side, running, "") for side in sides if not _can_meet(model, side)]
    for side in [] if found else sides:
        if (rest := flywheel_chart(model, [x for x in sides if x is not side])).ranges.size:
            found.append(_best(model, side, rest, " within the other limits"))
    if not found:
        names = ", ".join(limit.metric for limit in limits)
        found = [Shortfall("", math.nan, f"Each of {names} can be met, but not all together.")]
    lines = [f"{study.name}, limits: no flywheel meets them.", *(one.message for one in found)]
    return found[0]._replace(message="\n".join([*lines, "Ease a limit, or change the drive."]))


def _overheated(model: Model, overload: str) -> Shortfall | None:
    """The best heating is that with an endless wheel, which needs no search."""
    study, endless = (
        study_of_model(model),
        flywheel_chart(model, least=math.nan).scale * _WHEELS[-1],
    )
    evidence = Evidence(model, float(endless), ())
    if code := next((int(x.found["status"]) for x in evidence.duties if x.found["status"]), 0):
        message = f"No flywheel keeps this machine running.\n{diagnose(model, code)}"
        return Shortfall("", math.nan, message)
    for check in evidence.limits:
        if check.metric == "motor_load" and not check.holds:
            message = f"{study.name}, limits: no flywheel meets that on motor_load.\n{overload}"
            return Shortfall(check.metric, check.value, message, check.duty)
    return None


def _can_meet(model: Model, side: Limit) -> bool:
    return bool(solve(model, {}, ["flywheel_required"], [side])["flywheel_required"] >= 0)


def _best(model: Model, side: Limit, among: Chart, proviso: str) -> Shortfall:
    study = study_of_model(model)
    (bound,), name = study.variables.bounds(study.resolve({}), [side]), side.metric
    units, words = study.variables[name].units, "at most" if bound.upper else "at least"
    wanted = f"{name} must be {words} {quantity(name, units, float(bound.value))}"
    wheels, values = _explored(model, bound, among)
    if np.isnan(values).all():
        why = ": the machine does not run up from rest" if bound.variable.needs_run_up else ""
        return Shortfall(name, math.nan, f"{wanted}, but has no value{proviso}{why}.")
    best = float(np.nanmin(values) if bound.upper else np.nanmax(values))
    first = np.argmax(np.isclose(values, best, _AS_GOOD, 0))
    wheel = quantity("flywheel_required", "kg m2", float(wheels[first]))
    duty = _worst_duty(model, bound, wheels[first])
    had = f"{quantity(name, units, best)}{f' in the duty {duty}' if duty else ''}, with {wheel}"
    return Shortfall(name, best, f"{wanted}. The best{proviso} is {had}.", duty)


def _worst_duty(model: Model, bound: Bound, wheel: float) -> str:
    study = study_of_model(model)
    if DUTY not in study.variables[bound.metric].by:
        return ""
    values = bound.worst(solve(model, {FLYWHEEL: wheel}, [bound.metric], [])[bound.metric])
    return list(study.duties)[int(np.argmax(values if bound.upper else -values))]


def _explored(model: Model, bound: Bound, among: Chart) -> tuple[Floats, Floats]:
    """Rising wheels within the chart's ranges, closest where the metric is best, and its values."""
    wheels, values = np.empty((2, 0))
    more = np.r_[among.wheels, among.scale * _WHEELS]
    if bound.variable.needs_run_up:
        more = among.wheels[among.wheels <= among.heaviest_start]
    for _ in range(1 + _ZOOMS):
        if not (more := np.setdiff1d(more[among.allows(more)], wheels)).size:
            break
        metric = along_wheels(model, bound, more)[0]
        wheels, order = np.unique(np.r_[wheels, more], return_index=True)
        values = np.r_[values, metric][order]
        loss = np.pad(
            np.fmin(values if bound.upper else -values, np.inf), 1, constant_values=np.inf
        )
        dips = np.flatnonzero((loss[1:-1] < loss[:-2]) & (loss[1:-1] <= loss[2:]))
        dips, around = dips[loss[dips + 1].argsort()[:_DIPS]], np.pad(wheels, 1, "edge")
        more = np.linspace(around[dips], around[dips + 2], _CLOSER).ravel()
    return wheels, values
