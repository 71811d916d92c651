"""The tables that a study's sections name, and those among them that follow the crank's cycle."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import STAND_IN, Section
from cranksweep._study.document.size_limits import MOST_ROWS_IN_ALL
from cranksweep._study.profiles import cycle_checks, one_cycle, row_order
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, NUMBER, TIME
from cranksweep._study.schema.parts import Floats, Polyline
from cranksweep._study.tables import Column, Table, listed, read_table, warn_of_lookalikes

_ANGLE = Column(
    "angle",
    ANGLE,
    required=False,
    aliases=("crank angle", "theta", "phi", "θ", "φ", "winkel", "угол", "زاویه"),
    patterns=(
        r"^(?:crank ?(?:shaft)?[ .]?(?:angle|pos)|kurbelwinkel|cad?\b)",
        r"angle|winkel|угол",
    ),
    unlike=r"\bcam|nocken|rocker|lever|\brod\b|pressure|transmission|phase|twist|torsion|motor",
    ordered=True,
)
_TIME = Column(
    "time",
    TIME,
    required=False,
    aliases=("t", "flow time", "physical time", "zeit", "время", "زمان"),
    patterns=(r"time|zeit|время",),
    unlike=r"step|delta",
    unless="angle",
    ordered=True,
)
_FARTHEST = 1e6  # rad: beyond it a float no longer tells a step from a slope


def has_table(section: Section, constant: str) -> bool:
    if "table" in section and constant in section:
        section.report("", f"give either {constant!r} or 'table', not both.")
    return "table" in section


def scale_of(section: Section) -> Expression:
    return section.value("scale", NUMBER, Aspect.LOAD, default=1)


def table_of(section: Section, wanted: Sequence[Column], key: str = "table") -> Table | None:
    """Read the table that a section names, and put it inline in the study's document."""
    context, overrides = section.context, [section.section(name) for name in ("columns", "units")]
    columns, units = (
        {column.name: given.get(column.name) for column in wanted if column.name in given}
        for given in overrides
    )
    # Naming a column in `columns` prefers it to one that would have made it needless.
    passed_over = {c.unless for c in wanted if c.name in columns and c.unless not in columns}
    wanted = [column for column in wanted if column.name not in passed_over]
    source = section.get(key)
    if source is not None:
        if context.rows > MOST_ROWS_IN_ALL:
            over = f"the tables before it have over {MOST_ROWS_IN_ALL:,} rows. Shorten them."
            context.stop(section.path(key), over)
        with context.at(section.path(key)):
            table = read_table(source, context.folder, wanted, columns, units)
            context.rows += len(table.lines)
            context.tables.append((section.path(key), table))
            section.raw[key] = table.inline()
            section.raw.pop("columns", None)
            section.raw.pop("units", None)
            return table
    return None


def read_cycle(
    section: Section,
    wanted: Sequence[Column],
    turns: int,
    speed: Expression,
    components: bool = False,
) -> dict[str, Polyline]:
    """The wanted columns against `angle` or `time`; nothing after a mistake.

    Of the `components` of a vector, one is enough.
    """
    start = section.of_any_size("start_angle").value("start_angle", ANGLE, Aspect.LOAD, default=0)
    table = table_of(section, [_ANGLE, _TIME, *wanted])
    if table is None or not section.context.cycle_known:
        return {}
    if "time" in table.columns and speed is STAND_IN:
        return {}
    with section.context.at(section.path("table")):
        if components:
            table = _with_every_component(table, wanted)
        cycle, names = 2 * math.pi * turns, [c.name for c in wanted if c.name in table.columns]
        written, restart = table, 0
        if "angle" in table.columns:
            onward, restart = row_order.unwrapped(table, cycle)
            table = replace(table, columns=table.columns | {"angle": onward})
        angles = _angles(section, table, section.fixed("start_angle", start), speed)
        noise, jitter = 5 * one_cycle.NOISE, row_order.ANGLE_JITTER * ("angle" in table.columns)
        rows = row_order.rising(table, angles, noise, jitter)
        kept = rows[one_cycle.last_cycle_from(np.maximum.accumulate(angles[rows]), cycle) :]
        columns = [table.columns[name][kept] for name in names]
        found = one_cycle.one_cycle(_described(table), angles[kept], columns, cycle)
        lines = dict(zip(names, found, strict=True))
        # The earlier cycles would only swell the result files.
        stored = table if kept.size == rows.size else table.take(np.sort(kept).tolist())
        section.raw["table"] = stored.inline()
        _note_last_cycle(table, angles, cycle)
        _check_earlier_rows(table, written, restart, angles, rows, lines)
        values = table.columns[max(names, key=lambda name: np.ptp(table.columns[name]) > 0)]
        row_order.check_for_mixed_runs(table, angles, values, min(noise, _finest(angles)))
        cycle_checks.warn_of_gap(table, kept, angles, values, cycle)
        cycle_checks.warn_if_folded(table, lines)
        warn_of_lookalikes(table, [column for column in wanted if not column.required])
        return lines
    return {}


def _with_every_component(table: Table, wanted: Sequence[Column]) -> Table:
    missing = [column.name for column in wanted if column.name not in table.columns]
    unused = f" Left over: {listed(table.unused)}." if table.unused else ""
    if len(missing) == len(wanted):
        raise InputError(
            f"{table.name}: there is no column {' or '.join(map(repr, missing))}. Head one so, or"
            f" give its header or position in `columns`.{unused}"
        )
    for name in missing:
        table.notes.append(f"Its {name} is taken as zero.")
        warn(
            f"{table.name} has no column {name!r}, so that is taken as zero. Add it, if only as"
            f" zeros, or name its header in `columns`.{unused}"
        )
    zeros = {name: np.zeros(len(table.lines)) for name in missing}
    return replace(table, columns=table.columns | zeros)


def _finest(angles: Floats) -> float:
    """Well below the mean step, which in a very long table is itself near the noise."""
    return 0.1 * float(np.ptp(angles)) / angles.size


def _note_last_cycle(table: Table, angles: Floats, cycle: float) -> None:
    last = np.flatnonzero(angles >= angles.max() - cycle - one_cycle.COARSE)
    if last.size < angles.size:
        table.notes.append(f"The last cycle is used: {table.span(last[0], last[-1])}.")


def _check_earlier_rows(
    table: Table,
    written: Table,
    restart: int,
    angles: Floats,
    rows: row_order.Rows,
    lines: dict[str, Polyline],
) -> None:
    """Where nothing tells turns from runs, they may pass for turns only if they agree."""
    cure = "Check its units" if "angle" in table.columns else "Run it longer, or check the speed"
    for name, line in lines.items():
        values = table.columns[name][rows]
        if fault := cycle_checks.unlike_earlier_rows(table, name, angles[rows], values, line):
            if restart:
                raise row_order.out_of_order(table, written.columns["angle"], restart)
            warn(
                f"{table.name}: the last cycle is used, but {fault}. {cure}, and see that 'cycle'"
                " is right. To use another cycle, remove the rows after it."
            )
    if restart:
        warn(
            f"{table.place(restart)}: the angle starts again, and is read as the next turn. If"
            " another run begins here, keep only one."
        )


def _angles(section: Section, table: Table, start: float, speed: Expression) -> Floats:
    if "angle" in table.columns:
        angles = start + table.columns["angle"]
    elif "time" in table.columns:
        cure = "Give the table against angle, or run once for each speed with --set {}=..."
        with np.errstate(all="ignore"):
            angles = start + section.fixed("table", speed, cure) * table.columns["time"]
    else:
        raise InputError(
            f"{table.name} has no column 'angle' or 'time'. Head one so, or give its header or"
            f" position in `columns`. Left over: {listed(table.unused) or 'none'}."
        )
    if (far := ~(abs(angles) < _FARTHEST)).any():
        raise InputError(
            f"{table.place(int(far.argmax()))}: the crank angle here is over {_FARTHEST:,.0f} rad."
            " Check the units, the speed and 'start_angle', and count any time from the first row."
        )
    return np.asarray(angles)


def _described(table: Table) -> str:
    return table.name if "angle" in table.columns else f"{table.name}, at the nominal speed,"
