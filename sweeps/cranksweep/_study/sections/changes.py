"""Parameters that take other values for a while: at the start, or in a duty."""

from collections.abc import Mapping

from cranksweep._errors import suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression, parse, parse_as
from cranksweep._study.schema.parts import Range
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study


def read_changes(
    section: Section, study: Study, felt: Aspect, own: Aspect
) -> dict[str, Expression]:
    """The `study` has its rules. The changes bear on its parts `felt`, and belong to `own`."""
    values = {name: _change(section, name, study, felt, own) for name in section.keys()}
    changes = {name: value for name, value in values.items() if value is not None}
    if changes and not section.context.problems:
        _check(section, changes, study)
    return changes


def _change(
    section: Section, name: str, study: Study, felt: Aspect, own: Aspect
) -> Expression | None:
    context = section.context
    with context.at(section.path(name)):
        if name not in study.parameters:
            hint = suggestion(name, study.parameters) if study.parameters else ""
            section.report(name, f"there is no such parameter. {hint or 'Add it to [parameters].'}")
            return None
        raw, dimension = section.raw[name], context.dimensions[name]
        if dimension is None:
            value = parse(raw, context.dimensions)
        else:
            value = parse_as(raw, dimension, context.dimensions)
        reach = study.aspects([name])[name]
        if reach & Aspect.FLYWHEEL:
            section.report(name, "a machine has one flywheel. Leave this parameter as it is.")
        elif not reach & felt:
            section.remark(name, "no result depends on this change.")
        section.require(name, value, own | (reach & felt), Range.ANY)
        return value
    return None


def _check(section: Section, changes: Mapping[str, Expression], study: Study) -> None:
    changing, written = following(study.parameters, changes), study.resolve({})
    changed = study.resolve({name: value.evaluate(written) for name, value in changes.items()})
    for place, value, _ in study.frozen:
        if value.names & changing:
            section.report("", f"this would change {place}, which is fixed. Leave it as it is.")
    for rule in study.rules:
        holds, held = (rule.allowed.holds(rule.value.evaluate(v)) for v in (changed, written))
        if held and not holds:
            complaint = rule.complaint or f"must be {rule.allowed.value}."
            section.report("", f"with these values, {rule.place} {complaint} Change them.")
