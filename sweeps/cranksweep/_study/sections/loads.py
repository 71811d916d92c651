"""`[[loads]]`, and `[reduced]`, which is a bare crank under a tabulated torque and inertia."""

from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.profiles.columns import TORQUE_COLUMN
from cranksweep._study.profiles.one_cycle import largest_step
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import (
    FORCE,
    INERTIA,
    LENGTH,
    SPEED,
    STIFFNESS,
    TIME,
    TORQUE,
)
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import CRANK, GROUND, ONE, Anchor, Crank, Link, Load, Range
from cranksweep._study.sections.linkage import Linkage, read_turns
from cranksweep._study.sections.pressure import read_pressure
from cranksweep._study.sections.process import read_process
from cranksweep._study.sections.table_keys import has_table, read_cycle, scale_of
from cranksweep._study.sections.throws import read_throws
from cranksweep._study.tables import Column
from cranksweep._study.tables.inertia import BY_WEIGHT

_LOAD = Aspect.LOAD
_INERTIA = Column("inertia", INERTIA, required=False, keywords=("inertia",), or_dimension=BY_WEIGHT)
_FORCE = tuple(
    Column(
        f"force_{axis}",
        FORCE,
        required=False,
        aliases=(f"F{axis}",),
        patterns=(rf"\bf ?{axis}\b|force.*\b{axis}\b|\b{axis}\b.*force",),
    )
    for axis in "xy"
)


def read_load(section: Section, linkage: Linkage) -> Load | None:
    kind = section.choice("type", tuple(_READERS))
    named = section.text("link")
    link = linkage.link(section, "link", named)
    if not kind or link != named:
        section.abandon()
        return None
    at = linkage.point_on(section, "point", link, section.text("point", ""))
    return _READERS[kind](section, linkage, at)


def _force(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if not has_table(section, "force"):
        x, y = section.pair("force", _LOAD, FORCE)
        return Load(LoadKind.FORCE, at, {"force_x": x, "force_y": y})
    crank = linkage.crank
    tables = tuple(read_cycle(section, _FORCE, crank.turns, crank.speed, components=True).values())
    return Load(
        LoadKind.FORCE, at, dict.fromkeys(("force_x", "force_y"), scale_of(section)), tables
    )


def _torque(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if not has_table(section, "torque"):
        return Load(LoadKind.TORQUE, at, {"amount": section.value("torque", TORQUE, _LOAD)})
    crank = linkage.crank
    tables = tuple(read_cycle(section, [TORQUE_COLUMN], crank.turns, crank.speed).values())
    return Load(LoadKind.TORQUE, at, {"amount": scale_of(section)}, tables)


def _drag(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if "linear" not in section and "quadratic" not in section:
        section.report("", "give 'linear', 'quadratic' or both.")
    slides = linkage.links[at.link].carrier is not None
    effort, slowness = (FORCE, TIME.times(LENGTH, -1)) if slides else (TORQUE, TIME)
    values = {
        key: section.value(key, effort.times(slowness, power), _LOAD, Range.NOT_NEGATIVE, 0)
        for key, power in (("linear", 1), ("quadratic", 2))
    }
    return Load(LoadKind.SLIDE_DRAG if slides else LoadKind.SPIN_DRAG, at, values)


def _spring(section: Section, linkage: Linkage, at: Anchor) -> Load:
    _, end = linkage.ground_point(section, "to")
    values = {
        "to_x": end.x,
        "to_y": end.y,
        "amount": section.value("stiffness", STIFFNESS, _LOAD, Range.NOT_NEGATIVE),
        "free_length": section.value("free_length", LENGTH, _LOAD, Range.NOT_NEGATIVE),
    }
    return Load(LoadKind.SPRING, at, values)


_READERS = {
    "process": read_process,
    "cutting": read_process,
    "pressure": read_pressure,
    "force": _force,
    "torque": _torque,
    "drag": _drag,
    "spring": _spring,
}


def read_reduced(section: Section) -> tuple[Crank, Link, list[Load]]:
    speed, turns = section.value("speed", SPEED, Aspect.SPEED, Range.POSITIVE), read_turns(section)
    inertia = section.value("inertia", INERTIA, Aspect.MASS, Range.NOT_NEGATIVE, 0)
    tables = read_cycle(section, [TORQUE_COLUMN, _INERTIA], turns, speed)
    resisting = Expression("neg", (scale_of(section),))
    loads = []
    if "torque" in tables:
        loads.append(
            Load(LoadKind.TORQUE, Anchor(CRANK), {"amount": resisting}, (tables["torque"],))
        )
    if line := tables.get("inertia"):
        if line.y.min() < 0:
            section.report("table", "an inertia is negative. Every one must be zero or more.")
        elif largest_step(line) > 1e-3 * line.y.max():
            section.report("table", "the inertia jumps. Give one per angle, and close the cycle.")
        loads.append(Load(LoadKind.TABULATED_INERTIA, Anchor(CRANK), tables=(line,)))
    return (
        Crank(Anchor(GROUND), "", "", ONE, None, speed, 1, turns, read_throws(section, turns)),
        Link(CRANK, inertia=inertia),
        loads,
    )
