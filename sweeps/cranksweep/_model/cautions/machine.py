"""Cautions on the mechanism and its loads, on the limits, and on the solver."""

import math

from cranksweep._glossary import Aspect
from cranksweep._model.cautions.rule import Finding, in_percent, rule, within_reach
from cranksweep._model.diagnosis import OUTSIDE_TRAVEL, outside_travel
from cranksweep._model.evidence import InDuty
from cranksweep._model.margins import LimitCheck
from cranksweep._study.schema.study import Study

_THIN = 0.025  # a margin that is smaller than the doubt in any load
_FRICTION = 0.25  # of a load, about what plain bearings add
_STABLE = 2  # under the explicit step, a disturbance grows wherever slope h / (J w) exceeds this


def _of_loads(design: InDuty) -> list[LimitCheck]:
    """The limits whose metrics are as uncertain as the loads are."""
    idle = design.study.variables.idle_limits
    loaded = (check for check in design.limits if Aspect.LOAD in check.variable.depends)
    return [check for check in loaded if not (check.metric in idle or check.variable.ignores_loads)]


@rule("thin_margin", "Loads are seldom known so closely, so leave more room.")
def thin_margin(design: InDuty) -> Finding | None:
    if not all(check.holds for check in design.limits):
        return None
    thin = [
        f"on {check.metric} is {in_percent(round(check.margin, 3) + 0.0)}"
        for check in _of_loads(design)
        if check.margin < _THIN
    ]
    return Finding(f"The margin {', and '.join(thin)}.") if thin else None


@rule("friction", "Give theirs in [joints] and [slides].")
def friction(design: InDuty) -> Finding | None:
    if design.study.reduced or design.study.friction or not design.runs:
        return None
    if names := within_reach([check for check in _of_loads(design) if check.holds], _FRICTION):
        return Finding(
            f"No pin or slide has friction, which could break the limit on {' and '.join(names)}."
        )
    return None


@rule("arc_direction", "Give the load the direction in which its rope leaves the arc.")
def arc_direction(design: InDuty) -> Finding | None:
    arcs = (x for x in design.study.loads if x.omits_bearing_force)
    if design.runs and (links := dict.fromkeys(load.at.link for load in arcs)):
        return Finding(
            f"The load on the arc of {' and '.join(links)} acts as a pure torque, so the force in"
            " its bearing leaves that load out."
        )
    return None


def _travel(study: Study) -> tuple[str, ...]:
    follows = any(load.kind.follows_travel for load in study.loads)
    return (*OUTSIDE_TRAVEL, "input_torque_peak") if follows else ()


@rule("outside_travel", "", _travel, warns_at="loads")
def table_outside_travel(design: InDuty) -> Finding | None:
    """The cure depends on the table. With no torque, this is an invalid design's diagnosis."""
    share, index, travel = map(design.figure, OUTSIDE_TRAVEL)
    if design.figure("input_torque_peak") >= 0 and (
        text := outside_travel(design.study, design.value, share, index, travel)
    ):
        return Finding(f"In loads[{index + 1:.0f}], {text}", share)
    return None


@rule(
    "explicit_step",
    'Or use method = "implicit".',
    lambda study: ["inertia"] * study.solver.explicit,
    warns_at="solver",
)
def explicit_step(design: InDuty) -> Finding | None:
    solver, drive = design.study.solver, design.drive
    if not solver.explicit:
        return None
    inertia = design.found["inertia"].min() + drive["inertia"]
    momentum = float(inertia + drive["per_flywheel"] * design.flywheel) * drive["speed"]
    damping = drive["slope"] * drive["efficiency"] * 2 * math.pi / solver.steps
    if not damping > _STABLE * momentum:
        return None
    number = damping / momentum if momentum else math.inf
    return Finding(
        "The explicit step is outside its stability limit, as slope h / (J w) reaches"
        f" {number:.3g} and must stay below {_STABLE}. Use more than"
        f" {solver.steps * number / _STABLE:.0f} steps.",
        number,
    )
