"""The numbers in a table's cells."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.quantities.numerals import NUMERAL, Numeral, read_numeral
from cranksweep._study.quantities.text import plain
from cranksweep._study.tables.headers import known_unit
from cranksweep._study.tables.model import Column, Faulty, Numbers, Sheet, Unsaved

_CELL = re.compile(rf"([-+]?)\s*({NUMERAL.pattern})\s*(?P<unit>.*)", NUMERAL.flags | re.DOTALL)
_NEGATIVE = re.compile(r"^\(([^()]*?)\s*\)(?!\s*[\d.,])")
_EMPTY = ("", "-", "\N{EM DASH}", "nan", "n/a", "na")
_SURE_POINT = re.compile(r"\.(?!\d{3}$)|^[-+]?(?:0|\d{4,})?\.", re.MULTILINE)  # unlike 1.400's
_LONGEST = 100  # characters of a number
# What loggers and meters write for a lost reading or an overflow.
_MARKERS = 999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535
_OVERFLOW = 1e30


def _parts(cell: str) -> tuple[str, str, str] | None:
    """Sign, numeral and unit. An accountant's (181) is negative."""
    text = plain(cell).strip() if len(cell) < _LONGEST else ""
    found = _CELL.fullmatch(_NEGATIVE.sub(r"-\1", text) if text.startswith("(") else text)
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
    if all(quick.values()) and not _may_be_thousands(sheet, list(cells.values())):
        return {position: numbers for position, numbers in quick.items() if numbers}
    read, problems = {}, []
    for position, (column, written) in cells.items():
        try:
            read[position] = _one_by_one(sheet, lines, column, written)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return read


def warn_of_markers(sheet: Sheet, lines: Sequence[int], column: Column, numbers: Numbers) -> None:
    """Such a number is a true reading unless it stands far above all the others."""
    sizes = np.nan_to_num(abs(numbers.values))
    marked = np.isin(sizes, _MARKERS) | (sizes >= _OVERFLOW)
    others = sizes[~marked].max(initial=0)
    if sheet.from_file and others and (far := marked & (sizes > 5 * others)).any():
        row = int(far.argmax())
        warn(
            f"{sheet.place(lines[row])}: {column.name} is {numbers.values[row]:g}, and is used so."
            " If that is a logger's mark for a lost reading, remove the rows that have it."
        )


def _may_be_thousands(sheet: Sheet, cells: list[tuple[Column, list[Any]]]) -> bool:
    """Whether a point, which `float` takes for a decimal one, may not be."""
    if sheet.solver:
        return False
    texts = ["\n".join(written) for _, written in cells if isinstance(written[0], str)]
    if any("." in text for text in texts):
        return any(column.usual for column, _ in cells) or not any(map(_SURE_POINT.search, texts))
    return False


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
                raise InputError(f"{sheet.place(lines[row])}: {column.name} {fault_of(cell)}")
        numbers.values[row] = value
    return numbers


def fault_of(cell: Any) -> str:
    """What is wrong with a cell that holds no value, and the cure."""
    if isinstance(cell, Unsaved):
        return (
            f"is empty, since the formula {shown(str(cell))} has no saved value. Open the workbook"
            " in a spreadsheet program, recalculate it and save it."
        )
    if isinstance(cell, Faulty) or (isinstance(cell, str) and cell.startswith("#")):
        return f"is {shown(str(cell))}, a spreadsheet's error. Mend it there."
    if isinstance(cell, str) and not cell.strip():
        return "is empty. Fill the gap."
    return f"is {shown(cell)}. Write a number, or remove the row if it is no part of the table."


def _note(numbers: Numbers, row: int, digits: str, numeral: Numeral, unit: str) -> None:
    if unit:
        numbers.units[row] = unit
    if numeral.doubtful:
        numbers.doubtful[row] = digits
    elif numeral.decimal:
        numbers.styles.add((numeral.decimal, numeral.grouped))
