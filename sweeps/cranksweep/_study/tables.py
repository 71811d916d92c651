"""The one reader of tables: named columns, in SI, from a file or from the study itself."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cranksweep._errors import InputError
from cranksweep._study.expression import parse_unit
from cranksweep._study.units import NUMBER, Dimension


@dataclass(frozen=True)
class Column:
    name: str
    dimension: Dimension | None  # None for text
    required: bool = True
    gaps: bool = False  # whether an empty cell is allowed, and read as NaN
    any_unit: bool = False  # take the header's unit whatever it is, and with none a pure number


@dataclass(frozen=True)
class Table:
    name: str  # for messages
    columns: dict[str, Any]  # float arrays, or lists of text
    lines: Sequence[int]  # where each row is in its file
    dimensions: Mapping[str, Dimension | None] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # the headers that no wanted column took

    def inline(self) -> dict[str, list[Any]]:
        """The same table as a study can hold it."""
        held = {}
        for name, values in self.columns.items():
            dimension = self.dimensions[name]
            header = name if dimension in (None, NUMBER) else f"{name} [{dimension.symbol()}]"
            held[header] = values if dimension is None else values.tolist()
        return held


def read_table(
    source: object,
    folder: Path,
    wanted: Sequence[Column],
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, Any] | None = None,
) -> Table:
    """`source` is a file's name or a dict of columns. `columns` and `units` override headers."""
    name, headers, rows = _cells(source, folder)
    titles = [re.fullmatch(r"\s*(.*?)\s*(?:\[(.*)\])?\s*", header, re.S) for header in headers]
    found = {match[1].casefold(): (n, match[2]) for n, match in enumerate(titles) if match}
    values: dict[str, Any] = {}
    dimensions = {column.name: column.dimension for column in wanted}
    unused = dict(enumerate(headers))
    for column in wanted:
        title = str((columns or {}).get(column.name, column.name))
        if title.casefold() not in found:
            if column.required or column.name in (columns or {}):
                raise InputError(f"{name} has no column {title!r}. Its columns are {headers}.")
            continue
        position, unit = found[title.casefold()]
        unused.pop(position, None)
        cells = [(line, row[position] if position < len(row) else "") for line, row in rows]
        if column.dimension is None:
            values[column.name] = [str(cell).strip() for _, cell in cells]
        else:
            unit = (units or {}).get(column.name, unit)
            if column.any_unit:
                factor, dimensions[column.name] = parse_unit(str(unit or "1"))
            else:
                factor = _factor(name, column, unit)
            values[column.name] = factor * np.array(
                [_number(name, column, *cell) for cell in cells]
            )
    return Table(name, values, [line for line, _ in rows], dimensions, tuple(unused.values()))


def _cells(source: object, folder: Path) -> tuple[str, list[str], list[tuple[int, Sequence[Any]]]]:
    if isinstance(source, dict) and all(isinstance(values, list) for values in source.values()):
        if len({len(values) for values in source.values()}) != 1:
            raise InputError("the table's columns differ in length. Give each the same rows.")
        return "the table", list(source), list(enumerate(zip(*source.values(), strict=True), 1))
    if not isinstance(source, str):
        raise InputError("a table is a file's name, or a list of values for each column.")
    try:
        text = (folder / source).read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {folder / source}: {error}.") from None
    rows = [(n, row) for n, row in enumerate(csv.reader(text.splitlines()), 1) if any(row)]
    if len(rows) < 2:
        raise InputError(f"{source} needs a header and at least one row.")
    return source, rows[0][1], list(rows[1:])


def _factor(name: str, column: Column, unit: str | None) -> float:
    assert column.dimension is not None
    if not unit:
        if column.dimension == NUMBER:
            return 1.0
        example = f"{column.name} [{column.dimension.symbol()}]"
        raise InputError(
            f"{name}: the column {column.name!r} has no unit. Head it like {example!r}."
        )
    parsed = parse_unit(str(unit))
    if not parsed.dimension.like(column.dimension):
        raise InputError(
            f"{name}: {column.name!r} is in {unit}, but is {column.dimension.describe()}."
        )
    return parsed.factor


def _number(name: str, column: Column, line: int, cell: Any) -> float:
    if column.gaps and str(cell).strip() in ("", "nan"):
        return np.nan
    try:
        number = float(cell)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"{name}, line {line}: {column.name} is {cell!r}. Write a number.")
    return number
