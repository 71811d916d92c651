"""A study's tables against crank angle, brought to exactly one cycle from angle 0."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError
from cranksweep._glossary import Aspect
from cranksweep._study.expression import Expression
from cranksweep._study.schema import Floats, Polyline
from cranksweep._study.section import Section
from cranksweep._study.tables import Column, Table, read_table
from cranksweep._study.units import ANGLE, TIME

_SAME_ANGLE = 1e-9  # rad


def table_of(section: Section, wanted: Sequence[Column], key: str = "table") -> Table | None:
    """Read the table that a section names, and put it inline in the study's document."""
    overrides = [section.section(name) for name in ("columns", "units")]
    columns, units = (
        {column.name: given.get(column.name) for column in wanted if column.name in given}
        for given in overrides
    )
    source = section.get(key)
    if source is not None:
        with section.context.at(section.path(key)):
            table = read_table(source, section.context.folder, wanted, columns, units)
            section.raw[key] = table.inline()
            section.raw.pop("columns", None)
            section.raw.pop("units", None)
            return table
    return None


def read_cycle(
    section: Section, wanted: Sequence[Column], turns: int, speed: Expression
) -> dict[str, Polyline]:
    """The wanted columns against `angle` or `time`; nothing after a mistake."""
    across = [Column("angle", ANGLE, required=False), Column("time", TIME, required=False)]
    start = section.value("start_angle", ANGLE, Aspect.LOAD, default=0)
    table = table_of(section, [*across, *wanted])
    if table is None:
        return {}
    with section.context.at(section.path("table")):
        offset = section.fixed("start_angle", start)
        if "angle" in table.columns:
            angles = offset + table.columns["angle"]
        elif "time" in table.columns:
            angles = offset + section.fixed("table", speed) * table.columns["time"]
        else:
            raise InputError(f"{table.name} needs a column of angle or of time.")
        names = [column.name for column in wanted if column.name in table.columns]
        rows = _rising(table, angles)
        return {
            name: _one_cycle(table, angles[rows], table.columns[name][rows], 2 * math.pi * turns)
            for name in names
        }
    return {}


def _rising(table: Table, angles: Floats) -> slice:
    rows = slice(None, None, -1 if angles[-1] < angles[0] else 1)
    back = np.flatnonzero(np.diff(angles[rows]) < -_SAME_ANGLE)
    if back.size:
        line = table.lines[rows][back[0] + 1]
        raise InputError(f"{table.name}, line {line}: the rows are out of order. Sort them.")
    return rows


def _one_cycle(table: Table, angles: Floats, values: Floats, cycle: float) -> Polyline:
    """The last cycle's worth of rows, closed, and rolled so that it runs from 0 to `cycle`."""
    angles = np.maximum.accumulate(angles)
    gap = cycle - (angles[-1] - angles[0])
    if angles.size < 2 or gap > 1.5 * np.diff(angles).max() + _SAME_ANGLE:
        covered, whole = math.degrees(cycle - gap), math.degrees(cycle)
        raise InputError(
            f"{table.name} covers {covered:.4g} of the cycle's {whole:g} deg. Add the other rows."
        )
    kept = angles >= angles[-1] - cycle - _SAME_ANGLE
    angles, values = angles[kept], values[kept]
    angles = np.maximum(angles, angles[-1] - cycle) - cycle * math.floor(angles[0] / cycle)
    x, y = np.concatenate([angles + n * cycle for n in (-2, -1, 0, 1)]), np.tile(values, 4)
    x = np.maximum.accumulate(x)
    repeated = np.concatenate([[False], np.diff(x) < _SAME_ANGLE])
    x = np.maximum.accumulate(np.where(repeated, -np.inf, x))
    for end in 0.0, cycle:
        x[abs(x - end) < _SAME_ANGLE] = end
    inside = (x > 0) & (x < cycle)
    whole_line = Polyline(x, y)
    first, last = sample(whole_line, np.array([0.0, cycle]), np.array([True, False]))
    return Polyline(np.r_[0.0, x[inside], cycle], np.r_[first, y[inside], last])


def sample(line: Polyline, x: Floats, after: NDArray[np.bool_]) -> Floats:
    """Linear interpolation that takes, at a step, the value `after` it or else the one before."""
    row = np.where(after, np.searchsorted(line.x, x, "right"), np.searchsorted(line.x, x, "left"))
    row = np.clip(row, 1, line.x.size - 1)
    share = (x - line.x[row - 1]) / (line.x[row] - line.x[row - 1])
    return np.asarray(line.y[row - 1] + share * (line.y[row] - line.y[row - 1]))
