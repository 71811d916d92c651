"""`[limits]`."""

from cranksweep._glossary import Aspect
from cranksweep._study.document.section import STAND_IN, Section
from cranksweep._study.quantities.expression import Expression, parse, parse_unit
from cranksweep._study.quantities.unit_slips import per_cent_slip
from cranksweep._study.quantities.units import NUMBER, Dimension
from cranksweep._study.schema.metric_terms import own_names
from cranksweep._study.schema.parts import Limit, Range
from cranksweep._study.schema.study import Study

MOST_LIMITS = 31  # `failed_limits` has 32 bits, and one limit is implied


def read_limits(section: Section, study: Study) -> tuple[Limit, ...]:
    limits, variables = [], study.variables
    for name in section.keys():
        if name in study.metrics:
            limits.append(_read_limit(section, name, study.metrics[name].expression.dimension))
        elif name in own_names(study.document):  # whose mistake has been reported
            continue
        elif reason := variables.why_no_limit(name):
            section.report(name, reason)
        else:
            limits.append(_read_limit(section, name, parse_unit(variables[name].units).dimension))
    _doubt_fluctuation(section, limits)
    if len(limits) > MOST_LIMITS:
        section.report(
            "", f"there are over {MOST_LIMITS}. Join some in one metric, with max(a, b)."
        )
    return tuple(limits)


def _doubt_fluctuation(section: Section, limits: list[Limit]) -> None:
    for limit in (limit for limit in limits if limit.metric == "fluctuation"):
        for key, side in ("min", limit.low), ("max", limit.high):
            if side is None or side is STAND_IN:
                continue
            if remark := per_cent_slip(float(side.evaluate(section.context.nominal))):
                in_table = isinstance(section.raw[limit.metric], dict)
                section.remark(f"{limit.metric}.{key}" if in_table else limit.metric, remark)


def _bound(section: Section, key: str, dimension: Dimension | None) -> Expression:
    """A metric made of bare numbers may have any dimension."""
    with section.context.at(section.path(key)):
        dimension = dimension or parse(section.get(key), section.context.dimensions).dimension
        return section.value(key, dimension or NUMBER, Aspect.LIMITS)
    return STAND_IN


def _read_limit(section: Section, name: str, dimension: Dimension | None) -> Limit:
    if not isinstance(section.raw[name], dict):
        return Limit(name, None, _bound(section, name, dimension))
    bounds = section.section(name)
    low, high = (
        _bound(bounds, key, dimension) if key in bounds else None for key in ("min", "max")
    )
    if not bounds.raw:
        section.report(name, "give 'min', 'max' or both.")
    elif low and high:
        room, complaint = Expression("-", (high, low)), "'min' is above 'max'. Swap them."
        section.require(name, room, Aspect.LIMITS, Range.NOT_NEGATIVE, complaint)
    return Limit(name, low, high)
