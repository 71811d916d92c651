"""From a sheet to the wanted columns in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.quantities.expression import parse_unit
from cranksweep._study.quantities.units import INERTIA, NO_UNIT, NUMBER, Dimension, Unit
from cranksweep._study.tables.cells import fault_of, read_numbers, warn_of_markers
from cranksweep._study.tables.files import open_sheet
from cranksweep._study.tables.headers import Match, Request, fitting, known_unit
from cranksweep._study.tables.inertia import BY_WEIGHT, as_inertia
from cranksweep._study.tables.lookalikes import weigh_rivals
from cranksweep._study.tables.model import Column, Faulty, Numbers, Sheet, Table
from cranksweep._study.tables.rows import gather
from cranksweep._study.tables.thousands import settle_doubts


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
    weigh_rivals(sheet, request, matches)
    present = [column for column in wanted if column.name in matches]
    numeric = {
        n: column
        for column in present
        if column.dimension is not None
        for n in matches[column.name].header.positions
    }
    taken = [match.header for match in matches.values()]
    unused = [header for header in sheet.headers if header.with_unit and header not in taken]
    positions = sorted({n for header in taken for n in header.positions})
    lines, cells, others = gather(sheet, positions, sorted(numeric), unused)
    numbers = read_numbers(sheet, lines, {n: (column, cells[n]) for n, column in numeric.items()})
    stated = _stated_units(sheet, present, matches, units or {})
    factors = {n: stated.get(column.name, (NO_UNIT,))[0].factor for n, column in numeric.items()}
    notes = settle_doubts(sheet, lines, [(c, numbers[n], factors[n]) for n, c in numeric.items()])

    values: dict[str, Any] = {}
    dimensions = {column.name: column.dimension for column in wanted}
    sources, problems = {}, []
    for column in present:
        name, header = column.name, matches[column.name].header
        unit, spelt = stated.get(name, (None, ""))
        first = header.positions[0]
        sources[name] = shown(header.text) if header.text else f"column {first + 1}"
        try:
            if column.dimension is None:
                values[name] = _texts(sheet, lines, column, cells[first])
                continue
            parts = [_in_si(sheet, lines, column, numbers[n], unit) for n in header.positions]
            values[name], dimension = sum((part for part, _ in parts[1:]), parts[0][0]), parts[0][1]
            if column.or_dimension == BY_WEIGHT:
                values[name] = as_inertia(sheet, header, values[name], dimension, notes)
                dimension = INERTIA
            dimensions[name] = dimension
        except InputError as error:
            problems.append(str(error))
            continue
        warn_of_markers(sheet, lines, column, numbers[first])
        spelt = "" if spelt == header.text else spelt
        if spellings := dict.fromkeys(filter(None, [spelt, *numbers[first].units.values()])):
            sources[name] += f", in {' and '.join(list(spellings)[:4])}"
    if problems:
        raise InputError("\n".join(problems))
    return Table(
        sheet.name,
        values,
        lines,
        dimensions,
        unused=tuple(header.with_unit for header in unused),
        from_file=sheet.from_file,
        from_solver=bool(sheet.solver),
        sources=sources,
        others=others,
        notes=notes,
    )


def _texts(sheet: Sheet, lines: Sequence[int], column: Column, cells: list[Any]) -> list[str]:
    for line, cell in zip(lines, cells, strict=True):
        if isinstance(cell, Faulty):
            raise InputError(f"{sheet.place(line)}: {column.name} {fault_of(cell)}")
        is_no_name = isinstance(cell, bool | list | dict) or shown(cell) in ("nan", "inf")
        if is_no_name and not sheet.from_file:
            place = f"{sheet.place(line)}: {column.name}"
            raise InputError(f"{place} {shown(cell)} is no name. Put one in quotes.")
    texts = [cell.strip() if isinstance(cell, str) else shown(cell) for cell in cells]
    foreign = next((row for row, text in enumerate(texts) if not text.isascii()), None)
    if sheet.code_page and foreign is not None:
        warn(
            f"{sheet.place(lines[foreign])}: the file is not UTF-8, and is read as"
            f" {sheet.code_page}. If {shown(texts[foreign])} looks wrong, save it as UTF-8."
        )
    return texts


def _stated_units(
    sheet: Sheet, present: list[Column], matches: Mapping[str, Match], given: Mapping[str, Any]
) -> dict[str, tuple[Unit, str]]:
    """Each column's unit with its spelling, where anything but its cells gives one."""
    units, problems, assumed = {}, [], []
    for column in present:
        if column.dimension is None:
            continue
        match, symbol = matches[column.name], column.dimension.symbol()
        try:
            if stated := _stated_unit(sheet, column, match, given.get(column.name)):
                units[column.name] = stated
            elif column.implied:
                implied = _checked_unit(sheet.name, column, column.implied)
                units[column.name] = implied, f"{column.implied} (assumed)"
            elif sheet.solver and column.dimension != NUMBER:
                units[column.name] = Unit(1.0, column.dimension), f"{symbol} (assumed)"
                assumed.append(f"{column.name} is {match.header.text!r} in {symbol}")
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    if assumed:
        warn(
            f"{sheet.name}: {sheet.solver} writes no units, so SI is assumed: {', '.join(assumed)}."
            " Give `units` to confirm or change this."
        )
    return units


def _stated_unit(
    sheet: Sheet, column: Column, match: Match, override: Any
) -> tuple[Unit, str] | None:
    where = sheet.place(sheet.header_line)
    if override is not None:
        return _checked_unit(sheet.name, column, override), str(override)
    stated = [_checked_unit(where, column, u) for u in (match.unit, match.header.unit) if u]
    if len(stated) == 2 and not np.allclose(stated[0][::2], stated[1][::2], 1e-12, 0):
        raise InputError(
            f"{where}: {column.name} is headed {match.unit}, but the row below says"
            f" {match.header.unit}. Remove the wrong one."
        )
    return (stated[0], match.unit or match.header.unit) if stated else None


def _checked_unit(where: str, column: Column, text: Any) -> Unit:
    assert column.dimension is not None
    spelt = text if isinstance(text, str) else shown(text)
    try:
        unit = fitting(column, spelt) or parse_unit(spelt, column.dimension)
    except InputError as error:
        raise InputError(f"{where}: for {column.name}, {error}") from None
    if not (column.any_unit or column.takes(unit.dimension)):
        raise InputError(
            f"{where}: {column.name} is in {text}, which is {unit.dimension.describe()}, but"
            f" {column.dimension.describe()} is needed. {unit.dimension.cure(column.dimension)}"
        )
    return unit


def _in_si(
    sheet: Sheet, lines: Sequence[int], column: Column, numbers: Numbers, unit: Unit | None
) -> tuple[NDArray[np.float64], Dimension]:
    """A cell's own unit wins over the column's."""
    own = unit or known_unit(next(iter(numbers.units.values()), "?"))
    if column.any_unit or (own and own.dimension == column.or_dimension):
        column = Column(column.name, (own or NO_UNIT).dimension)
    else:
        column = replace(column, or_dimension=None)
    assert column.dimension is not None
    if unit is None and column.dimension != NUMBER:
        bare = np.nan_to_num(numbers.values) != 0
        bare[list(numbers.units)] = False
        if bare.any():
            symbol = column.dimension.symbol().replace("rad/s", "rpm").replace("rad", "deg")
            where = sheet.place(lines[bare.argmax()] if numbers.units else sheet.header_line)
            raise InputError(
                f"{where}: {column.name} has no unit. Add the one that it is in to its header,"
                f" in the form '{column.name} [{symbol}]'."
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
