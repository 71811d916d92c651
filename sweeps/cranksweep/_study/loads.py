"""`[[loads]]`, and `[reduced]`, which is a bare crank under a tabulated torque and inertia."""

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._glossary import Aspect
from cranksweep._study.cycles import read_cycle, table_of
from cranksweep._study.expression import Expression
from cranksweep._study.history import warn_of_gap
from cranksweep._study.kinds import LoadKind
from cranksweep._study.linkage import Linkage, read_turns
from cranksweep._study.ordering import check_for_mixed_runs, rising
from cranksweep._study.schema import CRANK, GROUND, ONE, Anchor, Crank, Link, Load, Polyline, Range
from cranksweep._study.section import Section
from cranksweep._study.tables import Column
from cranksweep._study.tables.inertia import BY_WEIGHT
from cranksweep._study.units import (
    FORCE,
    INERTIA,
    LENGTH,
    NUMBER,
    SPEED,
    STIFFNESS,
    TIME,
    TORQUE,
)
from cranksweep._study.wrapping import largest_step

_LOAD = Aspect.LOAD
_TORQUE = Column(
    "torque",
    TORQUE,
    keywords=("torque", "moment", "drehmoment", "момент", "گشتاور"),
    patterns=(r"torque|moment", r"^[tm] ?[zdl]?\b|^tr?q\b|^load\b|couple|coppia"),
)
_INERTIA = Column("inertia", INERTIA, required=False, keywords=("inertia",), or_dimension=BY_WEIGHT)
_PROFILE = (
    Column(
        "position",
        LENGTH,
        aliases=("travel", "displacement"),
        patterns=(r"position|travel|displacement|stroke|extension|weg\b|ход",),
        unlike=r"\b(?:no|nr|number|count\w*)\b",
        ordered=True,
    ),
    Column("force", FORCE, keywords=("force",), patterns=(r"force|load|kraft|сила|усилие|^f\b",)),
)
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
_JITTER = 0.005  # of a table's travel: by how much a measured position may step back


def read_load(section: Section, linkage: Linkage) -> Load | None:
    kind = section.choice("type", tuple(_READERS))
    named = section.text("link")
    link = linkage.link(section, "link", named)
    if not kind or link != named:
        section.abandon()
        return None
    at = linkage.point_on(section, "point", link, section.text("point", ""))
    return _READERS[kind](section, linkage, at)


def _has_table(section: Section, constant: str) -> bool:
    if "table" in section and constant in section:
        section.report("", f"give either {constant!r} or 'table', not both.")
    return "table" in section


def _scale(section: Section) -> Expression:
    return section.value("scale", NUMBER, _LOAD, default=1)


def _cutting(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if linkage.links[at.link].carrier is None:
        section.report("link", f"{at.link!r} does not slide. A cutting load needs a sliding link.")
    forward = section.choice("stroke", ("forward", "backward"), "forward") != "backward"
    begin, end = section.pair("between", _LOAD, NUMBER, Range.FRACTION, [0, 1])
    complaint = "the first fraction must be less than the second."
    section.require("between", Expression("-", (end, begin)), _LOAD, Range.POSITIVE, complaint)
    values = {"stroke": Expression(1.0 if forward else -1.0), "begin": begin, "end": end}
    if not _has_table(section, "force"):
        force = section.value("force", FORCE, _LOAD, Range.NOT_NEGATIVE)
        return Load(LoadKind.CUTTING, at, values | {"amount": force})
    scale = _scale(section)
    return Load(LoadKind.CUTTING, at, values | {"amount": scale}, _cutting_profile(section, scale))


def _cutting_profile(section: Section, scale: Expression) -> tuple[Polyline, ...]:
    table = table_of(section, _PROFILE)
    if table is not None:
        with section.context.at(section.path("table")):
            position, force = table.columns["position"], table.columns["force"]
            if (travel := float(np.ptp(position))) == 0:
                raise InputError(f"{table.name} needs two positions or more. Add the other rows.")
            rows = rising(table, position, 1e-6 * travel, _JITTER * travel)
            check_for_mixed_runs(table, position, force, 1e-9 * travel)
            warn_of_gap(table, rows, position, force, travel)
            section.doubt("table", float(position.max()), LENGTH)
            line = Polyline(np.maximum.accumulate(position[rows]), force[rows])
            if (work := np.trapezoid(line.y, line.x) * scale.evaluate(section.context.nominal)) < 0:
                warn(
                    f"{table.name}: the cut gives {-work:.4g} J of work a stroke, and so drives the"
                    " crank. A force that resists is positive: if compression is logged as"
                    " negative, reverse the sign of 'scale', as with scale = -1."
                )
            return (line,)
    return ()


def _force(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if not _has_table(section, "force"):
        x, y = section.pair("force", _LOAD, FORCE)
        return Load(LoadKind.FORCE, at, {"force_x": x, "force_y": y})
    crank = linkage.crank
    tables = tuple(read_cycle(section, _FORCE, crank.turns, crank.speed, components=True).values())
    return Load(LoadKind.FORCE, at, dict.fromkeys(("force_x", "force_y"), _scale(section)), tables)


def _torque(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if not _has_table(section, "torque"):
        return Load(LoadKind.TORQUE, at, {"amount": section.value("torque", TORQUE, _LOAD)})
    crank = linkage.crank
    tables = tuple(read_cycle(section, [_TORQUE], crank.turns, crank.speed).values())
    return Load(LoadKind.TORQUE, at, {"amount": _scale(section)}, tables)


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
    "cutting": _cutting,
    "force": _force,
    "torque": _torque,
    "drag": _drag,
    "spring": _spring,
}


def read_reduced(section: Section) -> tuple[Crank, Link, list[Load]]:
    speed, turns = section.value("speed", SPEED, Aspect.SPEED, Range.POSITIVE), read_turns(section)
    inertia = section.value("inertia", INERTIA, Aspect.MASS, Range.NOT_NEGATIVE, 0)
    tables = read_cycle(section, [_TORQUE, _INERTIA], turns, speed)
    resisting = Expression("neg", (_scale(section),))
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
        Crank(Anchor(GROUND), "", "", ONE, None, speed, 1, turns),
        Link(CRANK, inertia=inertia),
        loads,
    )
