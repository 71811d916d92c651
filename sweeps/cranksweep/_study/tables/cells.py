"""The numbers in a table's cells. What one cell leaves in doubt, the others may settle."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.numerals import NUMERAL, Numeral, both_readings, read_numeral
from cranksweep._study.tables.headers import known_unit
from cranksweep._study.tables.model import Column, Sheet
from cranksweep._study.text import plain

_CELL = re.compile(rf"([-+]?)\s*({NUMERAL.pattern})\s*(?P<unit>.*)", NUMERAL.flags | re.DOTALL)
_EMPTY = ("", "-", "\N{EM DASH}", "nan", "n/a", "na")
_LONGEST = 100  # characters of a number


@dataclass
class Numbers:
    """One column's numbers as they are written, with NaN for a gap."""

    values: NDArray[np.float64]
    units: dict[int, str] = field(default_factory=dict)  # by row, where a cell has its own
    doubtful: dict[int, str] = field(default_factory=dict)  # by row, numerals such as 1,500
    styles: set[tuple[str, bool]] = field(default_factory=set)  # decimal mark, and if grouped


def _parts(cell: str) -> tuple[str, str, str] | None:
    """Sign, numeral and unit."""
    found = _CELL.fullmatch(plain(cell).strip()) if len(cell) < _LONGEST else None
    if not found or (found["unit"] and (found["unit"] in "1-" or not known_unit(found["unit"]))):
        return None
    return found[1], found[2], found["unit"]


def is_number(cell: Any) -> bool:
    return _parts(cell) is not None if isinstance(cell, str) else True


def read_numbers(
    sheet: Sheet, lines: Sequence[int], cells: Mapping[int, tuple[Column, list[Any]]]
) -> dict[int, Numbers]:
    """Read the cells of each position, and refuse the first mistake in every one."""
    quick = {position: _plain_numbers(sheet, written) for position, (_, written) in cells.items()}
    if all(quick.values()):
        return {position: numbers for position, numbers in quick.items() if numbers}
    read, problems = {}, []
    for position, (column, written) in cells.items():
        try:
            read[position] = _one_by_one(sheet, lines, column, written)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    _settle_doubts(sheet, lines, list(read.values()))
    return read


def _plain_numbers(sheet: Sheet, cells: list[Any]) -> Numbers | None:
    """The quick way, which holds if `float` can read every column."""
    kinds = set(map(type, cells))
    decimal_points = sheet.solver or sheet.delimiter in (",", " ", "\t")
    if not (kinds <= {int, float} or (kinds == {str} and decimal_points)):
        return None
    try:
        values = np.array(list(map(float, cells)))
    except (ValueError, OverflowError):
        return None
    underscores = kinds == {str} and "_" in "".join(cells)
    return Numbers(values) if np.isfinite(values).all() and not underscores else None


def _one_by_one(sheet: Sheet, lines: Sequence[int], column: Column, cells: list[Any]) -> Numbers:
    numbers = Numbers(np.empty(len(cells)))
    for row, cell in enumerate(cells):
        value = math.nan
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            value = math.inf if abs(cell) > 1e308 else cell
        elif isinstance(cell, str) and (parts := _parts(cell)):
            sign, digits, unit = parts
            numeral = read_numeral(digits)
            value = -numeral.value if sign == "-" else numeral.value
            _note(numbers, row, digits, numeral, unit)
        if not math.isfinite(value):
            written = shown(cell) if not isinstance(cell, str) else plain(cell).strip()
            if not (column.gaps and written.casefold() in _EMPTY):
                what = f"is {shown(cell)}. Write a number" if written else "is empty. Fill the gap"
                raise InputError(
                    f"{sheet.place(lines[row])}: {column.name} {what}, or remove the row."
                )
        numbers.values[row] = value
    return numbers


def _note(numbers: Numbers, row: int, digits: str, numeral: Numeral, unit: str) -> None:
    if unit:
        numbers.units[row] = unit
    if numeral.doubtful:
        numbers.doubtful[row] = digits
    elif numeral.decimal:
        numbers.styles.add((numeral.decimal, numeral.grouped))


def _settle_doubts(sheet: Sheet, lines: Sequence[int], columns: list[Numbers]) -> None:
    """Decide whether 1,500 and 1.500 are thousands or fractions, or refuse to."""
    styles = set().union(*(numbers.styles for numbers in columns))
    decimals = {decimal for decimal, _ in styles}
    for mark, other in ".,", ",.":
        doubts = [
            (numbers, row, digits)
            for numbers in columns
            for row, digits in numbers.doubtful.items()
            if mark in digits
        ]
        if not doubts or decimals == {mark}:
            continue
        if decimals == {other} and (other, True) in styles:
            for numbers, row, digits in doubts:
                whole = float(digits.replace(mark, ""))
                numbers.values[row] = math.copysign(whole, numbers.values[row])
            continue
        _, row, digits = doubts[0]
        where, (thousands, fraction) = sheet.place(lines[row]), both_readings(digits)
        mixed = any(other in d for numbers in columns for d in numbers.doubtful.values())
        if other in decimals or mixed or (mark == "," and sheet.delimiter != ";"):
            raise InputError(
                f"{where}: {digits} may be {thousands} or {fraction}. Save the table with one"
                " decimal mark and no thousands marks, or with another number of decimals."
            )
        if sheet.delimiter == ";":
            warn(f"{where}: {digits} is read as a decimal fraction, not as {thousands}.")
