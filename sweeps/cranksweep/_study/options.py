"""`[limits]` and `[solver]`."""

from cranksweep._errors import suggestion
from cranksweep._glossary import FORCE_PEAKS, METRICS, Aspect
from cranksweep._study.coupling import missing_keys
from cranksweep._study.expression import Expression, parse_unit
from cranksweep._study.schema import Coupling, Limit, Range, Solver
from cranksweep._study.section import Section
from cranksweep._study.units import ANGLE

FEWEST_STEPS, MOST_STEPS = 12, 200_000
_NEED_A_MECHANISM = (*FORCE_PEAKS, "stroke", "time_ratio", "transmission_angle_min")


def read_limits(
    section: Section, output_slides: bool, reduced: bool, coupling: Coupling
) -> tuple[Limit, ...]:
    limits = []
    for name in section.keys():
        if name not in METRICS:
            section.report(name, f"there is no such metric. {suggestion(name, METRICS)}")
        elif reduced and name in _NEED_A_MECHANISM:
            section.report(name, "a [reduced] machine has no such metric. Remove this limit.")
        elif missing := missing_keys(coupling, name):
            section.report(name, f"this needs the coupling's figures. Add {missing} to [coupling].")
        else:
            limits.append(_read_limit(section, name, rocks=name == "stroke" and not output_slides))
    return tuple(limits)


def _read_limit(section: Section, name: str, rocks: bool) -> Limit:
    dimension = ANGLE if rocks else parse_unit(METRICS[name].units).dimension
    if not isinstance(section.raw[name], dict):
        return Limit(name, None, section.value(name, dimension, Aspect.LIMITS))
    bounds = section.section(name)
    low, high = (
        bounds.value(key, dimension, Aspect.LIMITS) if key in bounds else None
        for key in ("min", "max")
    )
    if not bounds.raw:
        section.report(name, "give 'min', 'max' or both.")
    elif low and high:
        room, complaint = Expression("-", (high, low)), "'min' is above 'max'. Swap them."
        section.require(name, room, Aspect.LIMITS, Range.NOT_NEGATIVE, complaint)
    return Limit(name, low, high)


def read_solver(section: Section) -> Solver:
    steps = section.integer("steps", FEWEST_STEPS, MOST_STEPS, 360)
    return Solver(
        steps, section.choice("method", ("implicit", "explicit"), "implicit") == "explicit"
    )
