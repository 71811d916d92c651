"""The tables that a study's sections name, and those among them that follow the crank's cycle."""

import math
from collections.abc import Sequence

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._glossary import Aspect
from cranksweep._study import wrapping
from cranksweep._study.expression import Expression
from cranksweep._study.schema import Floats, Polyline
from cranksweep._study.section import STAND_IN, Section
from cranksweep._study.size import MOST_ROWS_IN_ALL
from cranksweep._study.tables import Column, Table, read_table, warn_of_lookalikes
from cranksweep._study.units import ANGLE, TIME

_ANGLE = Column(
    "angle",
    ANGLE,
    required=False,
    aliases=("crank angle", "theta", "phi", "θ", "φ", "winkel", "угол", "زاویه"),
)
_TIME = Column(
    "time",
    TIME,
    required=False,
    aliases=("t", "flow time", "physical time", "zeit", "время", "زمان"),
    unless="angle",
)
_UNSETTLED = 0.05  # of the mean size: a change from one cycle to the next that deserves a warning
_FARTHEST = 1e6  # rad: beyond it a float no longer tells a step from a slope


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
            section.raw[key] = table.inline()
            section.raw.pop("columns", None)
            section.raw.pop("units", None)
            return table
    return None


def read_cycle(
    section: Section, wanted: Sequence[Column], turns: int, speed: Expression
) -> dict[str, Polyline]:
    """The wanted columns against `angle` or `time`; nothing after a mistake."""
    start = section.value("start_angle", ANGLE, Aspect.LOAD, default=0)
    table = table_of(section, [_ANGLE, _TIME, *wanted])
    if table is None or not section.context.cycle_known:
        return {}
    if "time" in table.columns and speed is STAND_IN:
        return {}
    cycle, names = 2 * math.pi * turns, [c.name for c in wanted if c.name in table.columns]
    with section.context.at(section.path("table")):
        angles = _angles(section, table, section.fixed("start_angle", start), speed, cycle)
        rows = wrapping.rising(table, angles, 5 * wrapping.NOISE)
        kept = rows[wrapping.last_cycle_from(np.maximum.accumulate(angles[rows]), cycle) :]
        columns = [table.columns[name][kept] for name in names]
        found = wrapping.one_cycle(_described(table), angles[kept], columns, cycle)
        lines = dict(zip(names, found, strict=True))
        if kept.size < rows.size:  # the earlier cycles would only swell the result files
            section.raw["table"] = table.take(np.sort(kept).tolist()).inline()
        warn_of_lookalikes(table, [column for column in wanted if not column.required])
        for name, line in lines.items():
            _warn_if_unsettled(table, name, angles[rows], table.columns[name][rows], line)
        _warn_if_folded(table, lines)
        return lines
    return {}


def _angles(
    section: Section, table: Table, start: float, speed: Expression, cycle: float
) -> Floats:
    if "angle" in table.columns:
        angles = start + wrapping.unwrapped(table.columns["angle"], cycle)
    elif "time" in table.columns:
        with np.errstate(all="ignore"):
            angles = start + section.fixed("table", speed) * table.columns["time"]
    else:
        raise InputError(
            f"{table.name} has no column 'angle' or 'time'. Head one so, or name its header in"
            f" `columns`. Left over: {', '.join(map(repr, table.unused[:20])) or 'none'}."
        )
    if (far := ~(abs(angles) < _FARTHEST)).any():
        raise InputError(
            f"{table.place(int(far.argmax()))}: the crank angle here is over {_FARTHEST:,.0f} rad."
            " Check the units, the speed and 'start_angle'."
        )
    return np.asarray(angles)


def _described(table: Table) -> str:
    return table.name if "angle" in table.columns else f"{table.name}, at the nominal speed,"


def _warn_if_unsettled(
    table: Table, name: str, angles: Floats, values: Floats, last: Polyline
) -> None:
    if (change := wrapping.change_since_last_cycle(angles, values, last)) > _UNSETTLED:
        cure = (
            "Check its units" if "angle" in table.columns else "Run it longer, or check the speed"
        )
        warn(
            f"{table.name}: the last cycle is used, but its {name} differs by {change:.0%} from"
            f" the cycle before. {cure}, and see that 'cycle' is right."
        )


def _warn_if_folded(table: Table, lines: dict[str, Polyline]) -> None:
    recorded = table.from_file and "time" in table.columns
    if recorded and "torque" in lines and wrapping.looks_folded(lines["torque"]):
        warn(
            f"{table.name}: the torque is never negative and turns sharply at zero, as a magnitude"
            " does. If it is one, export the signed z component instead."
        )
