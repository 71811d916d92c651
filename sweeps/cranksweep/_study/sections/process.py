"""`process` and `cutting` loads: a force that goes by where a link is, and which way it moves."""

from dataclasses import replace

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.profiles.cards import read_card, turning_rows
from cranksweep._study.profiles.columns import FORCE_COLUMN, POSITION_COLUMN, TORQUE_COLUMN
from cranksweep._study.profiles.cycle_checks import warn_of_gap
from cranksweep._study.profiles.row_order import check_for_mixed_runs, rising
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, FORCE, LENGTH, NUMBER, TORQUE
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import (
    ONE,
    ZERO,
    Anchor,
    Floats,
    Load,
    Polyline,
    Range,
    pivoted_links,
)
from cranksweep._study.sections.linkage import Linkage
from cranksweep._study.sections.table_keys import has_table, scale_of, table_of
from cranksweep._study.tables import Column, Table

_LOAD = Aspect.LOAD
_BY_LENGTH = POSITION_COLUMN, FORCE_COLUMN
_BY_ANGLE = replace(POSITION_COLUMN, dimension=ANGLE, aliases=("angle", "rotation")), TORQUE_COLUMN
_JITTER = 0.005  # of a table's travel: by how much a measured position may step back
_MOST_OUTSIDE, _NEARLY_ALL = 0.01, 1 - 1e-9  # of a table's work


def read_stroke(section: Section) -> dict[str, Expression]:
    """The values of a load that acts over the whole of its working stroke."""
    forward = section.choice("stroke", ("forward", "backward"), "forward") != "backward"
    whole = {"end": ONE, "per_travel": ONE, "most_outside": Expression(_MOST_OUTSIDE)}
    return whole | {"stroke": Expression(1.0 if forward else -1.0)}


def read_process(section: Section, linkage: Linkage, at: Anchor) -> Load:
    values, slides = read_stroke(section), linkage.links[at.link].carrier is not None
    given = [key for key in ("direction", "radius", "torque") if key in section]
    if "torque" in given and len(given) > 1:
        section.report("", f"give only one of {given[0]!r} and 'torque'.")
    kind, radius, rope, by_angle = LoadKind.GUIDED, ONE, None, False
    if "radius" in given:
        kind, radius = LoadKind.ROCKING, section.value("radius", LENGTH, _LOAD, Range.POSITIVE)
        if "direction" in given:
            rope = _read_rope(section, linkage, at)
            for name, function in ("force_x", "cos"), ("force_y", "sin"):
                values[name] = Expression("/", (Expression(function, (rope,)), radius))
    elif "direction" in given:
        if "point" not in section:
            section.report("", "'direction' needs the 'point' that moves along it. Add one.")
        kind = LoadKind.DIRECTED
        at = replace(at, angle=section.value("direction", ANGLE, _LOAD))
    elif given or not slides:
        kind, by_angle = LoadKind.ROCKING, True
    if by_angle and "force" in section:
        cure = "Give 'torque', or 'radius', or 'point' and 'direction'"
        section.report("link", f"{at.link!r} does not slide, so a force has no guide. {cure}.")
        section.abandon()
        return Load(kind, at)

    begin, end = section.pair("between", _LOAD, NUMBER, Range.FRACTION, [0, 1])
    complaint = "the first fraction must be less than the second."
    section.require("between", Expression("-", (end, begin)), _LOAD, Range.POSITIVE, complaint)
    values |= {"begin": begin, "end": end, "per_travel": radius}
    key, effort = ("torque", TORQUE) if by_angle else ("force", FORCE)
    if has_table(section, key):
        amount = scale_of(section)
        tables, placing = _read_table(section, _BY_ANGLE if by_angle else _BY_LENGTH, amount)
        is_plain = kind is LoadKind.GUIDED and not placing and len(tables) == 1
        if is_plain and section.raw["type"] == "cutting":
            values["most_outside"] = Expression(_NEARLY_ALL)
        values |= placing
    else:
        amount, tables = section.value(key, effort, _LOAD, Range.NOT_NEGATIVE), ()
        for name in filter(section.__contains__, ("origin", "stretch")):
            section.report(name, "this places a table, and there is none. Use 'between'.")
    values["amount"] = amount if radius is ONE else Expression("*", (amount, radius))
    values["returning"] = values["amount"] if tables[1:] else ZERO
    return Load(kind, at, values, tables, None if radius is ONE else radius, direction=rope)


def _read_rope(section: Section, linkage: Linkage, at: Anchor) -> Expression:
    """The direction in which a rope leaves an arc, which must be centred on a fixed pivot."""
    if linkage.intact and at.link not in pivoted_links(linkage.groups):
        cure = "For a force along a fixed direction, give 'point' in place of 'radius'"
        section.report("radius", f"{at.link!r} has no pivot on the ground for an arc. {cure}.")
    elif any(part.names or part.evaluate({}) for part in (at.x, at.y)):
        section.report("point", "an arc is centred on its link's pivot. Leave this out.")
    return section.value("direction", ANGLE, _LOAD)


def _read_table(
    section: Section, columns: tuple[Column, Column], scale: Expression
) -> tuple[tuple[Polyline, ...], dict[str, Expression]]:
    """One line, or a card's two, and the values that place them otherwise than as a plain cut."""
    from_end = section.choice("origin", ("start", "end"), "start") == "end"
    stretched, table = section.flag("stretch"), table_of(section, columns)
    if table is not None:
        with section.context.at(section.path("table")):
            x, y = (table.columns[column.name] for column in columns)
            if np.ptp(x) == 0:
                raise InputError(f"{table.name} needs two positions or more. Add the other rows.")
            if shares := table.dimensions["position"] == NUMBER:
                inline = section.raw["table"]  # where a bare `position` would have no unit
                section.raw["table"] = {"position [1]": inline.pop("position"), **inline}
            elif not stretched and columns[0].dimension == LENGTH:
                section.doubt("table", float(abs(x).max()), LENGTH)
            x = -x if from_end and x.max() > -x.min() else x
            x = (x - x.min()) / np.ptp(x) if stretched else x
            lines = _lines(table, x, y)
            if section.raw["type"] == "cutting":
                _warn_if_driving(table, lines, scale.evaluate(section.context.nominal))
            placing = {"per_travel": ZERO, "per_share": ONE} if shares or stretched else {}
            if "origin" in section or "stretch" in section:
                placing["from_end"] = ONE if from_end and not stretched else ZERO
            return lines, placing
    return (), {}


def _lines(table: Table, x: Floats, y: Floats) -> tuple[Polyline, ...]:
    if turns := turning_rows(x):
        return read_card(table, x, y, turns)
    travel = float(np.ptp(x))
    rows = rising(table, x, 1e-6 * travel, _JITTER * travel)
    check_for_mixed_runs(table, x, y, 1e-9 * travel)
    warn_of_gap(table, rows, x, y, travel)
    return (Polyline(np.maximum.accumulate(x[rows]), y[rows]),)


def _warn_if_driving(table: Table, lines: tuple[Polyline, ...], scale: float) -> None:
    out, *back = (np.trapezoid(line.y, line.x) for line in lines)
    if (work := scale * (out - sum(back))) < 0:
        amount = (
            f"{stated(-float(work), 'J')} of work a stroke"
            if table.dimensions["position"] != NUMBER
            else "work"
        )
        warn(
            f"{table.name}: the cut gives {amount}, and so drives the"
            " crank. A force that resists is positive: if compression is logged as"
            " negative, reverse the sign of 'scale', as with scale = -1."
        )
