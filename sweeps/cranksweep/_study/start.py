"""`[start]`: the angle from which the machine starts, and what differs until it has run up."""

from cranksweep._errors import suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.axes import following
from cranksweep._study.expression import Expression, parse, parse_as
from cranksweep._study.schema import Range, Start, Study
from cranksweep._study.section import Section
from cranksweep._study.units import ANGLE


def read_start(section: Section, study: Study) -> Start:
    """The `study` has all the rules of the machine and its drive."""
    worst = section.is_word("angle", "worst")
    angle = None if worst else section.value("angle", ANGLE, Aspect.START, default=0)
    changes = section.section("set")
    values = {name: _changed(changes, name, study) for name in changes.keys()}
    start = Start(
        angle,
        {name: value for name, value in values.items() if value is not None},
        "angle" in section,
    )
    if start.changes and not section.context.problems:
        _check(changes, start, study)
    return start


def _changed(section: Section, name: str, study: Study) -> Expression | None:
    context = section.context
    with context.at(section.path(name)):
        if name not in study.parameters:
            hint = suggestion(name, study.parameters) or "Add it to [parameters], and use it."
            section.report(name, f"there is no such parameter. {hint}")
            return None
        raw, dimension = section.raw[name], context.dimensions[name]
        if dimension is None:
            value = parse(raw, context.dimensions)
        else:
            value = parse_as(raw, dimension, context.dimensions)
        reach = study.aspects([name])[name]
        if reach & Aspect.FLYWHEEL:
            section.report(name, "the flywheel is the same at the start. Leave this one out.")
        elif not reach & Aspect.MOTION:
            section.remark(name, "the start does not depend on this parameter.")
        section.require(name, value, Aspect.START | (reach & Aspect.MOTION), Range.ANY)
        return value
    return None


def _check(section: Section, start: Start, study: Study) -> None:
    changing, running = following(study.parameters, start.changes), study.resolve({})
    starting = study.resolve({n: value.evaluate(running) for n, value in start.changes.items()})
    for place, value in study.frozen:
        if value.names & changing:
            section.report("", f"this would change {place}, which is fixed. Leave it as it is.")
    for rule in study.rules:
        holds, held = (rule.allowed.holds(rule.value.evaluate(v)) for v in (starting, running))
        if held and not holds:
            complaint = rule.complaint or f"must be {rule.allowed.value}."
            section.report("", f"with these values, {rule.place} {complaint} Change them.")
