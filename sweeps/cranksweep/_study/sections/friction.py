"""`[joints]` and `[slides]`: Coulomb friction in pins and on guides."""

from collections.abc import Iterator, Mapping

from cranksweep._errors import suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import LENGTH, NUMBER
from cranksweep._study.schema.parts import ZERO, Friction, Pair, Range
from cranksweep._study.schema.study import Study
from cranksweep._study.schema.variables import pairs_of

_CAM: Pair = 0, 2


def read_friction(top: Section, study: Study, intact: bool) -> dict[Pair, Friction]:
    """Unless the linkage is `intact`, a name may be missing for another mistake."""
    (joints, slides), found = pairs_of(study), {}
    pins = top.section("joints")
    for pair, section in _named(pins, joints, "joint", intact):
        if pair == _CAM:
            section.report("", "the cam has no friction here. Give it to the pin, or add a drag.")
        diameter = section.value("diameter", LENGTH, Aspect.LOAD, Range.NOT_NEGATIVE)
        radius = Expression("*", (diameter, Expression(0.5)))
        found[pair] = Friction(Expression("*", (_coefficient(section), radius)))
    _remark_on_shared_pins(pins, study, joints, found)
    for pair, section in _named(top.section("slides"), slides, "sliding link", intact):
        per_arm = ZERO
        if "length" in section:
            length = section.value("length", LENGTH, Aspect.LOAD, Range.POSITIVE)
            per_arm = Expression("/", (Expression(2.0), length))
        found[pair] = Friction(_coefficient(section), per_arm)
    return {pair: friction for pair, friction in found.items() if not _is_none(friction)}


def _remark_on_shared_pins(
    table: Section, study: Study, joints: Mapping[str, Pair], given: Mapping[Pair, Friction]
) -> None:
    """A pin through three links is two pairs, and the second is easily overlooked."""
    points = {
        name: study.groups[group - 1].pins[place] if group else study.crank.pivot_name
        for name, (group, place) in joints.items()
        if (group, place) != _CAM
    }
    rubbing = {point: name for name, point in points.items() if joints[name] in given}
    for name, point in points.items():
        if point in rubbing and joints[name] not in given:
            table.remark(
                rubbing[point],
                f'this pin also carries the pair "{name}", which has no friction. Give that its'
                " own entry, with friction = 0 if it has none.",
            )


def _is_none(friction: Friction) -> bool:
    return not friction.resistance.names and friction.resistance.evaluate({}) == 0


def _named(
    table: Section, known: Mapping[str, Pair], what: str, intact: bool
) -> Iterator[tuple[Pair, Section]]:
    for name in table.keys():
        if name in known:
            yield known[name], table.section(name)
        elif intact:
            hint = suggestion(name, known) if known else "This machine has none."
            table.report(name, f"there is no {what} {name!r}. {hint}")


def _coefficient(section: Section) -> Expression:
    friction = section.value("friction", NUMBER, Aspect.LOAD, Range.NOT_NEGATIVE)
    if friction.bare and (number := friction.evaluate({})) > 2:
        section.remark("friction", f'{number:g} is very high. For per cent, write "{number:g} %".')
    return friction
