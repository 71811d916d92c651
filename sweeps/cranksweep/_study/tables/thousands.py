"""Whether 1,500 and 1.500 are thousands or fractions. One cell cannot tell, but a table may."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cranksweep._errors import InputError, warn
from cranksweep._study.quantities.numerals import both_readings
from cranksweep._study.tables.model import Column, Numbers, Sheet

_OTHER = {".": ",", ",": "."}


def settle_doubts(
    sheet: Sheet, lines: Sequence[int], columns: Sequence[tuple[Column, Numbers, float]]
) -> list[str]:
    """Correct the values in place, or refuse to. Each column comes with its factor to SI."""
    styles = set().union(*(numbers.styles for _, numbers, _ in columns))
    decimals, notes = {decimal for decimal, _ in styles}, []
    for column, numbers, factor in columns:
        for mark, rows in _doubts(numbers):
            whole = _by_meaning(column, numbers, rows, factor, shown_decimal=mark in decimals)
            if whole is None:
                continue
            decimal, digits = _OTHER[mark] if whole else mark, numbers.doubtful[rows[0]]
            said = f"{digits} is read as {both_readings(digits)[not whole]}, as {column.name} needs"
            if decimals - {decimal}:
                warn(f"{sheet.place(lines[rows[0]])}: {said}, unlike the table's other numbers.")
            else:
                styles.add((decimal, whole))
                notes += [f"{said}."] if whole else []
            _settle(numbers, rows, whole)
    _by_other_cells(sheet, lines, [numbers for _, numbers, _ in columns], styles)
    return notes


def _doubts(numbers: Numbers) -> Iterator[tuple[str, list[int]]]:
    for mark in ".,":
        if rows := [row for row, digits in numbers.doubtful.items() if mark in digits]:
            yield mark, rows


def _as_thousands(numbers: Numbers, rows: list[int]) -> list[float]:
    wholes = (float(both_readings(numbers.doubtful[row])[0]) for row in rows)
    return list(map(math.copysign, wholes, numbers.values[rows]))


def _settle(numbers: Numbers, rows: list[int], whole: bool) -> None:
    if whole:
        numbers.values[rows] = _as_thousands(numbers, rows)
    for row in rows:
        del numbers.doubtful[row]


def _by_meaning(
    column: Column, numbers: Numbers, rows: list[int], factor: float, shown_decimal: bool
) -> bool | None:
    """Whether they are thousands, if only one reading suits what the column is."""
    thousands = numbers.values.copy()
    thousands[rows] = _as_thousands(numbers, rows)
    readings = numbers.values, thousands
    if len(set(numbers.units.values())) > (0 if column.usual else 1):
        return None
    if column.usual:
        low, high = np.divide(column.usual, factor)
        suits = [((low <= values[rows]) & (values[rows] <= high)).all() for values in readings]
    elif column.ordered and not shown_decimal:
        suits = [(steps >= 0).all() or (steps <= 0).all() for steps in map(np.diff, readings)]
    else:
        return None
    return bool(suits[1]) if suits[0] != suits[1] else None


def _by_other_cells(
    sheet: Sheet, lines: Sequence[int], columns: list[Numbers], styles: set[tuple[str, bool]]
) -> None:
    decimals = {decimal for decimal, _ in styles}
    doubts = [(mark, numbers, rows) for numbers in columns for mark, rows in _doubts(numbers)]
    marks, warned = {mark for mark, _, _ in doubts}, False
    for mark, numbers, rows in doubts:
        other = _OTHER[mark]
        if decimals == {mark}:
            continue
        if decimals == {other} and (other, True) in styles:
            _settle(numbers, rows, whole=True)
            continue
        where, digits = sheet.place(lines[rows[0]]), numbers.doubtful[rows[0]]
        thousands, fraction = both_readings(digits)
        among_hundreds = sheet.from_file and _among_hundreds(numbers, rows)
        # Whatever writes 950 with no decimals would not pad 1.4 with zeros.
        padded = any(numbers.doubtful[row].endswith("0") for row in rows)
        german = (mark, sheet.delimiter) == (".", ";")
        unlikely = among_hundreds and sheet.delimiter != "," and (padded or german)
        if other in decimals | marks or (mark == "," and sheet.delimiter != ";") or unlikely:
            raise InputError(
                f"{where}: {digits} may be {thousands} or {fraction}. Save the table with one"
                " decimal mark and no thousands marks, or with another number of decimals."
            )
        if not warned and (sheet.delimiter == ";" or (sheet.delimiter != "," and among_hundreds)):
            warn(f"{where}: {digits} is read as a decimal fraction, not as {thousands}.")
            warned = True


def _among_hundreds(numbers: Numbers, rows: list[int]) -> bool:
    """As in 950, 1.400, 800. But 950 N says nothing about 1.400 kN."""
    units = {numbers.units.get(row) for row in rows}
    hundreds = set(np.flatnonzero(abs(numbers.values) >= 100).tolist()).difference(rows)
    return any(numbers.units.get(row) in units for row in hundreds)
