"""From a sheet to the wanted columns in SI."""

import difflib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.expression import parse_unit
from cranksweep._study.tables.cells import Numbers, read_numbers
from cranksweep._study.tables.files import open_sheet
from cranksweep._study.tables.headers import Match, Request, known_unit, readings
from cranksweep._study.tables.model import MOST_ROWS, Column, Sheet, Table, refuse_over
from cranksweep._study.units import NO_UNIT, NUMBER, Dimension, Unit


def read_table(
    source: object,
    folder: Path,
    wanted: Sequence[Column],
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, Any] | None = None,
) -> Table:
    """`source` is a file's name or a dict of columns. `columns` and `units` override headers."""
    request = Request(wanted, columns or {}, may_choose=columns is not None)
    sheet = open_sheet(source, folder, request)
    matches = request.match(sheet)
    present = [column for column in wanted if column.name in matches]
    lines, cells = _cells(sheet, matches)
    numeric = [column for column in present if column.dimension is not None]
    numbers = read_numbers(
        sheet, lines, {n: (c, cells[n]) for c in numeric for n in matches[c.name].header.positions}
    )

    values: dict[str, Any] = {}
    dimensions = {column.name: column.dimension for column in wanted}
    problems, assumed = [], []
    for column in present:
        match = matches[column.name]
        if column.dimension is None:
            values[column.name] = _texts(sheet, lines, cells[match.header.positions[0]])
            continue
        try:
            unit = _stated_unit(sheet, column, match, (units or {}).get(column.name))
            if unit is None and sheet.solver and column.dimension != NUMBER:
                unit = Unit(1.0, column.dimension)
                assumed.append(
                    f"{column.name} is {match.header.text!r} in {unit.dimension.symbol()}"
                )
            parts = [_in_si(sheet, lines, column, numbers[n], unit) for n in match.header.positions]
            values[column.name] = sum((part for part, _ in parts[1:]), parts[0][0])
            dimensions[column.name] = parts[0][1]
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    if assumed:
        warn(
            f"{sheet.name}: {sheet.solver} writes no units, so SI is assumed: {', '.join(assumed)}."
            " Give `units` to confirm or change this."
        )
    taken = [match.header for match in matches.values()]
    unused = tuple(
        f"{header.text} [{header.unit}]" if header.unit else header.text
        for header in sheet.headers
        if header.text and header not in taken
    )
    return Table(sheet.name, values, lines, dimensions, unused, sheet.from_file)


def _cells(sheet: Sheet, matches: Mapping[str, Match]) -> tuple[list[int], dict[int, list[Any]]]:
    """Each row's line, and by position the cells that are wanted."""
    positions = sorted({n for match in matches.values() for n in match.header.positions})
    width, empty = max(positions, default=0) + 1, [""] * len(positions)
    lines, flat = [], []
    for line, cells, _ in sheet.rows:
        if len(cells) < width:
            cells = [*cells, *[""] * width]
        kept = [cells[n] for n in positions]
        if kept != empty or not positions:  # else the row holds only a note beside the table
            lines.append(line)
            flat += kept
    refuse_over(sheet.name, len(lines), MOST_ROWS, "rows")
    if not lines:
        raise InputError(f"{sheet.name} has headers but no rows. Add the numbers.")
    return lines, {position: flat[n :: len(positions)] for n, position in enumerate(positions)}


def _texts(sheet: Sheet, lines: Sequence[int], cells: list[Any]) -> list[str]:
    texts = [cell.strip() if isinstance(cell, str) else shown(cell) for cell in cells]
    foreign = next((row for row, text in enumerate(texts) if not text.isascii()), None)
    if sheet.code_page and foreign is not None:
        warn(
            f"{sheet.place(lines[foreign])}: the file is not UTF-8, and is read as"
            f" {sheet.code_page}. If {shown(texts[foreign])} looks wrong, save it as UTF-8."
        )
    return texts


def _stated_unit(sheet: Sheet, column: Column, match: Match, override: Any) -> Unit | None:
    where = sheet.place(sheet.header_line)
    if override is not None:
        return _checked_unit(sheet.name, column, override)
    stated = [_checked_unit(where, column, u) for u in (match.unit, match.header.unit) if u]
    if len(stated) == 2 and not np.isclose(stated[0].factor, stated[1].factor, 1e-12, 0):
        raise InputError(
            f"{where}: {column.name} is headed {match.unit}, but the row below says"
            f" {match.header.unit}. Remove the wrong one."
        )
    return stated[0] if stated else None


def _checked_unit(where: str, column: Column, text: Any) -> Unit:
    assert column.dimension is not None
    try:
        unit = parse_unit(text if isinstance(text, str) else shown(text))
    except InputError as error:
        raise InputError(f"{where}: for {column.name}, {error}") from None
    if not (column.any_unit or unit.dimension.like(column.dimension)):
        raise InputError(
            f"{where}: {column.name} is in {text}, which is {unit.dimension.describe()}, but"
            f" {column.dimension.describe()} is needed. {unit.dimension.cure(column.dimension)}"
        )
    return unit


def _in_si(
    sheet: Sheet, lines: Sequence[int], column: Column, numbers: Numbers, unit: Unit | None
) -> tuple[NDArray[np.float64], Dimension]:
    """A cell's own unit wins over the column's."""
    if column.any_unit:
        own = unit or known_unit(next(iter(numbers.units.values()), "1")) or NO_UNIT
        column = Column(column.name, own.dimension)
    assert column.dimension is not None
    if unit is None and column.dimension != NUMBER:
        bare = np.nan_to_num(numbers.values) != 0
        bare[list(numbers.units)] = False
        if bare.any():
            symbol = column.dimension.symbol().replace("rad/s", "rpm").replace("rad", "deg")
            where = sheet.place(lines[bare.argmax()] if numbers.units else sheet.header_line)
            raise InputError(
                f"{where}: {column.name} has no unit. Head it like '{column.name} [{symbol}]'."
            )
    with np.errstate(over="ignore"):
        values: NDArray[np.float64] = (unit or NO_UNIT).to_si(numbers.values)
        checked: dict[str, Unit] = {}
        for row, text in numbers.units.items():
            if text not in checked:
                checked[text] = _checked_unit(sheet.place(lines[row]), column, text)
            values[row] = checked[text].to_si(numbers.values[row])
    if (huge := abs(values) > 1e100).any():
        where = sheet.place(lines[int(huge.argmax())])
        raise InputError(f"{where}: {column.name} is absurdly large. Correct it.")
    return values, column.dimension


def warn_of_lookalikes(table: Table, optional: Sequence[Column]) -> None:
    """An optional column that is misspelt would otherwise be dropped without a word."""
    for column in optional:
        for header in table.unused if column.name not in table.columns else ():
            for name, text, _ in readings(header)[:1]:
                unit = known_unit(text)
                same_kind = unit and unit.dimension == column.dimension != NUMBER
                if same_kind or difflib.get_close_matches(name.casefold(), [column.name], 1, 0.75):
                    warn(
                        f"{table.name}: the column {shown(header)} is not used. If it is the"
                        f" {column.name}, head it {column.name!r}."
                    )
