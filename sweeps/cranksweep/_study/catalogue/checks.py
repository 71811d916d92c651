"""Doubts about a motor catalogue: figures that no motor has, and columns that may be missed."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.catalogue.ratings import (
    COLUMNS,
    MOST_MULTIPLE,
    MULTIPLES,
    NO_TORQUE,
    PER_CENT,
    POWERS,
    SPEEDS,
    WITHOUT,
    estimated_inertia,
)
from cranksweep._study.quantities.numerals import NUMERAL, read_numeral
from cranksweep._study.quantities.units import TORQUE
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import Floats
from cranksweep._study.tables import Column, Table, warn_of_lookalikes
from cranksweep._study.tables.headers import fitting, pattern_of, reading_for, words_of
from cranksweep._study.tables.model import Header

_MOST_SLIP = 0.3
_ROTOR_SPREAD = 30  # times the estimate, either way
_ROUNDING = 0.15  # by which a listed torque may differ from power over speed
_A_TORQUE = Column("torque", TORQUE)
_RATED = re.compile(r"^(?:torque|[tmc] ?n)$|rated|nominal|full.?load|nenn|номин")
_NO_MULTIPLE = re.compile(
    rf"{NO_TORQUE}|\[(?!%)|price|cost|\bmass\b|weight|pole|\bie|frame|size|factor|\bs\.?f\b"
    r"|pull.?up|\bmin|sattel",
    re.IGNORECASE,
)
_MULTIPLE = {  # many whole numbers look like one, but a missed breakdown does the most harm
    "breakdown": re.compile(r"[1-4][.,]\d+|[1-4]\d\d(?: ?%)?|[23]|"),
    "starting": re.compile(r"[1-4][.,]\d+|[1-4]\d\d ?%|"),
}
_ELSE = {"breakdown": "no motor is ever overloaded", "starting": "twice the rated one is taken"}


def check_ratings(table: Table) -> None:
    """Of motors that are possible: point out what no real one has, and what is filled in."""
    columns = table.columns
    power, speed = columns["power"], columns["rated_speed"]
    for name in MULTIPLES:
        multiple = columns.get(name, np.zeros(1))
        if table.from_file and (far := multiple >= PER_CENT).any():
            raise InputError(
                f"{table.place(int(far.argmax()))}: {name} is {multiple[far][0]:g} times the rated"
                " torque. If it is in per cent, add [%] to its header; if a torque, its unit."
            )
        _warn_of(table, multiple > MOST_MULTIPLE, f"a {name} over {MOST_MULTIPLE} times its rating")
    starting = columns.get("starting", np.zeros(1))
    _warn_of(table, (starting > 0) & (starting < 0.1), "a starting under a tenth of its rating")
    usual = f"{stated(POWERS[0], 'W')} to {stated(POWERS[1] / 1e6, 'MW', 5)}"
    _warn_of(table, (power < POWERS[0]) | (power > POWERS[1]), f"a power outside {usual}")
    _warn_of(table, (speed < SPEEDS[0]) | (speed > SPEEDS[1]), "a speed outside 10 to 100,000 rpm")
    slip = 1 - speed / columns["no_load_speed"]
    _warn_of(table, slip > _MOST_SLIP, f"a slip of over {100 * _MOST_SLIP:g} %")
    rotor = columns.get("inertia", 0) / estimated_inertia(power, speed)
    odd = (rotor > _ROTOR_SPREAD) | ((rotor > 0) & (rotor < 1 / _ROTOR_SPREAD))
    _warn_of(table, odd, f"an inertia over {_ROTOR_SPREAD} times off the usual for its torque")
    for name, default in WITHOUT.items():
        if name not in columns:
            table.notes.append(f"It has no {name}: {default} is taken.")
        elif empty := np.isnan(columns[name]).sum():
            table.notes.append(f"Its {name} is empty in {empty:,} of the rows: {default} is taken.")
    warn_of_lookalikes(table, [column for column in COLUMNS if column.name in WITHOUT])
    for header, cells in table.others.items():
        _weigh_unknown(table, header, cells)


def _warn_of(table: Table, rows: NDArray[np.bool_], what: str) -> None:
    if rows.any():
        row, more = int(rows.argmax()), f", as have {rows.sum() - 1:,} more" * int(rows.sum() > 1)
        warn(
            f"{table.place(row)}: {table.columns['name'][row]} has {what}{more}. That is far from"
            " what motors have: check the figures and their units."
        )


def _weigh_unknown(table: Table, header: str, cells: list[Any]) -> None:
    """An unused column may be a multiple that is missing, or a rated torque that disagrees."""
    name, times = _times_rated(table, header, cells)
    like = [column for column in COLUMNS if times is None or column.name in WITHOUT]
    if any(pattern_of(column, Header(header, ())) is not None for column in like):
        return
    if times is not None and _RATED.search(name):
        unlike = f"a {shown(header)} that is not its power over its speed"
        _warn_of(table, abs(times - 1) > _ROUNDING, unlike)
    elif missing := next((name for name in _MULTIPLE if name not in table.columns), None):
        if times is not None:
            could_be = (times > 1 + _ROUNDING).any() and not re.search("pull.?up|min|sattel", name)
        else:
            fit = all(_MULTIPLE[missing].fullmatch(str(cell)) for cell in cells)
            could_be = any(cells) and fit and not _NO_MULTIPLE.search(header)
        if could_be:
            warn(
                f"{table.name} has no {missing} torque, so {_ELSE[missing]}. If the column"
                f" {shown(header)} is that, name it {missing!r}, with its unit."
            )


def _times_rated(table: Table, header: str, cells: list[Any]) -> tuple[str, Floats | None]:
    """A column's name, and if it is in a unit of torque, its multiples of the rated one."""
    reading = reading_for(_A_TORQUE, Header(header, ()))
    name, unit = words_of(reading.name), fitting(_A_TORQUE, reading.unit)
    if unit is None or len(cells) < len(table.lines):
        return name, None
    torques = unit.to_si(np.array([_figure(cell) for cell in cells]))
    return name, torques * table.columns["rated_speed"] / table.columns["power"]


def _figure(cell: Any) -> float:
    """NaN for whatever is unclear, since no cell of an unused column may be refused."""
    numeral = read_numeral(str(cell)) if NUMERAL.fullmatch(str(cell)) else None
    return numeral.value if numeral and not numeral.doubtful else np.nan
