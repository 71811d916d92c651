"""What is asked of a table, what a file holds, and what comes back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from cranksweep._errors import InputError
from cranksweep._study.units import NUMBER, Dimension

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 100_000_000, 1_000_000, 2000


@dataclass(frozen=True)
class Column:
    name: str
    dimension: Dimension | None  # None for text
    required: bool = True
    gaps: bool = False  # whether an empty cell is allowed, and read as NaN
    any_unit: bool = False  # take the header's unit whatever it is, and with none a pure number
    aliases: tuple[str, ...] = ()  # other names for it
    keywords: tuple[str, ...] = ()  # failing those, a word of a longer name
    unless: str = ""  # an earlier column that makes this one needless


@dataclass(frozen=True)
class Table:
    name: str  # for messages
    columns: dict[str, Any]  # float arrays, or lists of text
    lines: Sequence[int]  # where each row is in its file
    dimensions: Mapping[str, Dimension | None] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # the headers that no wanted column took
    from_file: bool = False

    def place(self, row: int) -> str:
        return place(self.name, self.lines[row], self.from_file)

    def take(self, rows: Sequence[int]) -> "Table":
        columns = {
            name: [values[row] for row in rows] if isinstance(values, list) else values[rows]
            for name, values in self.columns.items()
        }
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def inline(self) -> dict[str, list[Any]]:
        """The same table as a study can hold it."""
        held = {}
        for name, values in self.columns.items():
            dimension = self.dimensions[name]
            header = name if dimension in (None, NUMBER) else f"{name} [{dimension.symbol()}]"
            held[header] = values if dimension is None else values.tolist()
        return held


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]
    comment: bool = False


class Header(NamedTuple):
    text: str
    positions: tuple[int, ...]  # of its cell, or of the cells that add up to it
    unit: str = ""  # from a row of units
    meaning: str = ""  # the column that a solver's own layout makes it, such as "torque"


@dataclass(frozen=True)
class Sheet:
    """A table whose headers have been found, and whose cells are still as written."""

    name: str
    headers: Sequence[Header]
    rows: Iterable[Row]
    header_line: int = 0
    from_file: bool = True
    solver: str = ""  # the program that wrote it, if that writes SI and no units
    delimiter: str = ""
    code_page: str | None = None  # if it was guessed

    def place(self, line: int) -> str:
        return place(self.name, line, self.from_file) if line else self.name


def place(name: str, line: int, from_file: bool = True) -> str:
    return f"{name}, {'line' if from_file else 'row'} {line}"


def refuse_over(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{name} is over the limit of {most:,} {what}. Keep only what is needed.")
