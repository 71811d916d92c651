"""What is asked of a table, what a file holds, and what comes back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown
from cranksweep._study.quantities.units import NUMBER, Dimension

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
    patterns: tuple[str, ...] = ()  # failing those, what a header may hold, likeliest first
    unlike: str = ""  # a pattern that marks another quantity, whatever keyword it has
    unless: str = ""  # an earlier column that makes this one needless
    or_dimension: Dimension | None = None  # another in which it may be given
    implied: str = ""  # the only unit that people give it in, and so leave out
    usual: tuple[float, float] | None = None  # its sizes in SI, which may tell what 1,400 is
    ordered: bool = False  # whether its rows rise or fall, which may tell that too

    def takes(self, dimension: Dimension) -> bool:
        own = self.dimension, self.or_dimension
        return any(one is not None and dimension.like(one) for one in own)


@dataclass(frozen=True)
class Table:
    name: str  # for messages
    columns: dict[str, Any]  # float arrays, or lists of text
    lines: Sequence[int]  # where each row is in its file
    dimensions: Mapping[str, Dimension | None] = field(default_factory=dict)
    unused: tuple[str, ...] = ()  # the headers that no wanted column took
    from_file: bool = False
    from_solver: bool = False
    sources: Mapping[str, str] = field(default_factory=dict)  # each column's header and unit
    others: Mapping[str, list[Any]] = field(default_factory=dict)  # unused cells of the first rows
    notes: list[str] = field(default_factory=list)  # on what was left out, inferred or converted

    @property
    def across(self) -> str:
        """The first column, against which the others run."""
        return next(iter(self.columns))

    def place(self, row: int) -> str:
        return place(self.name, self.lines[row], self.from_file)

    def span(self, first: int, last: int) -> str:
        """Such as `lines 2 to 40`."""
        word, start, end = "line" if self.from_file else "row", self.lines[first], self.lines[last]
        return f"{word} {start}" if start == end else f"{word}s {start} to {end}"

    def account(self, key: str) -> "Account":
        rows = f"{len(self.lines):,} row{'s' * (len(self.lines) != 1)}"
        where = f"{self.name}, {self.span(0, -1)}" if self.from_file else "in the study"
        unused = [f"Not used: {listed(self.unused)}."] if self.unused else []
        return Account(f"{key}: {where} ({rows})", dict(self.sources), [*unused, *self.notes])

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


class Account(NamedTuple):
    """What was taken from a table, in words."""

    heading: str
    columns: dict[str, str]
    notes: list[str]


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]
    comment: bool = False


class Faulty(str):
    """A workbook's cell that holds an error."""


class Unsaved(Faulty):
    """A formula whose value the workbook does not hold."""


class Header(NamedTuple):
    text: str
    positions: tuple[int, ...]  # of its cell, or of the cells that add up to it
    unit: str = ""  # from a row of units
    meaning: str = ""  # the column that a solver's own layout makes it, such as "torque"
    unitless: bool = False  # its program writes no units, so a bracket holds part of the name

    @property
    def with_unit(self) -> str:
        return f"{self.text} [{self.unit}]".lstrip() if self.unit else self.text


@dataclass(frozen=True)
class Sheet:
    """A table whose headers have been found, and whose cells are still as written."""

    name: str
    headers: Sequence[Header]
    rows: Iterable[Row]  # comments too
    header_line: int = 0
    from_file: bool = True
    solver: str = ""  # the program that wrote it, if that writes SI and no units
    delimiter: str = ""
    code_page: str | None = None  # if it was guessed
    strays: Sequence[int] = ()  # lines of numbers above the headers
    blanks: Sequence[tuple[int, int]] = ()  # line and position of what may be an unsaved formula
    columns: Sequence[list[Any]] = ()  # in place of rows, for a table that comes by columns

    def place(self, line: int) -> str:
        return place(self.name, line, self.from_file) if line else self.name


@dataclass
class Numbers:
    """One column's numbers as they are written, with NaN for a gap."""

    values: NDArray[np.float64]
    units: dict[int, str] = field(default_factory=dict)  # by row, where a cell has its own
    doubtful: dict[int, str] = field(default_factory=dict)  # by row, numerals such as 1,500
    styles: set[tuple[str, bool]] = field(default_factory=set)  # decimal mark, and if grouped


def place(name: str, line: int, from_file: bool = True) -> str:
    return f"{name}, {'line' if from_file else 'row'} {line}"


def listed(headers: Sequence[str]) -> str:
    return ", ".join(map(shown, headers[:20])) + (", ..." if len(headers) > 20 else "")


def refuse_over(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{name} is over the limit of {most:,} {what}. Keep only what is needed.")
