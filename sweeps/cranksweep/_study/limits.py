"""`[limits]`."""

from cranksweep._glossary import Aspect
from cranksweep._study.expression import Expression, parse_unit
from cranksweep._study.schema import Limit, Range
from cranksweep._study.section import Section
from cranksweep._study.units import Dimension
from cranksweep._study.variables import Variables


def read_limits(section: Section, variables: Variables) -> tuple[Limit, ...]:
    limits = []
    for name in section.keys():
        if reason := variables.why_no_limit(name):
            section.report(name, reason)
        else:
            limits.append(_read_limit(section, name, parse_unit(variables[name].units).dimension))
    return tuple(limits)


def _read_limit(section: Section, name: str, dimension: Dimension) -> Limit:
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
