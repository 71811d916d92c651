"""Text tables whose cells are parted by tabs, semicolons, commas, bars or spaces."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from cranksweep._errors import InputError
from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.headers import Request
from cranksweep._study.tables.layout import (
    HEAD,
    Layout,
    Merit,
    after_comment_mark,
    body,
    find_layout,
    row_of,
)
from cranksweep._study.tables.model import Row, Sheet, place

_DELIMITERS = "\t;,|\N{ARABIC SEMICOLON}\N{ARABIC COMMA}"
_RULE = re.compile(r"[\s|+:,;]*+(?:[-=_*]{3}[-=_*\s|+:,;]*+)?|```\w*")  # no cells, or a drawn line
_QUOTED = r'"([^"]*)"'
_BRACKETS = r"\[[^\[\]]*\]|\([^()]*\)"
_WORD = r"(?<![^\s\])])[^\s\[(]++"
_LONGEST_HEADER_ROW, _HEAD_CHARACTERS = 20_000, 250_000

Splitter = Callable[[str], list[str]]


def _splitter(pattern: str) -> Splitter:
    cell = re.compile(f"{_QUOTED}|({pattern})")
    return lambda line: [(quoted or word).strip() for quoted, word in cell.findall(line)]


_words = _splitter(r"\S+")
# Spaces also stand inside headers and units, so there are several ways to part those rows.
_HEADER_SPLITTERS = (
    _splitter(rf"{_WORD}(?:\s*+(?:{_BRACKETS}))?|{_BRACKETS}"),  # angle [deg] torque [N m]
    _splitter(r"\S+(?: \S+)*"),  # two spaces or more between cells
    _splitter(rf"(?:{_WORD}\s*+){{0,6}}(?:{_BRACKETS})"),  # each has a unit
    _splitter(r"(?:k?N|kgf?|lbf) (?:[cm]?m|in|ft)\b\S*|\S+"),  # deg N m
)


def read_delimited(name: str, lines: list[str], request: Request) -> Sheet:
    numbered = ((n, line) for n, line in enumerate(lines) if line.strip())
    head = lines[: max((n for n, _ in itertools.islice(numbered, HEAD)), default=0) + 1]
    sizes = itertools.accumulate(map(len, head))
    head = head[: sum(size <= _HEAD_CHARACTERS for size in sizes)]
    found = []
    for layout, delimiter in _layouts(name, head, request):
        found.append((layout, delimiter))
        merit, enough = layout.merit, 0.99 if request.positions else 0.5
        if merit.aligned and merit.named > 1 and merit.numbers > enough:
            break
    if not found:
        raise InputError(f"{name} is empty. It needs a row of headers and rows of numbers.")
    layout, delimiter = max(found, key=lambda pair: _likelihood(pair[0]))
    if delimiter == " " and layout.units not in (0, len(layout.headers)):
        raise InputError(
            f"{place(name, layout.first_line - 1)}: the units cannot be matched with the headers."
            " Put each in square brackets, with [-] for none."
        )

    if delimiter != " ":
        every_row = _parted(name, lines, delimiter)
    elif len(layout.headers) == 1:  # one column, in which a name may have spaces
        every_row = _parted(name, lines, "\t")
    else:
        every_row = _spaced(lines, _words)
    checked = same_width(name, body(every_row, layout), len(layout.headers), delimiter)
    return Sheet(
        name, layout.headers, checked, layout.header_line, delimiter=delimiter, strays=layout.strays
    )


def _layouts(name: str, head: list[str], request: Request) -> Iterator[tuple[Layout, str]]:
    """The likeliest layout under each delimiter."""
    for delimiter in _DELIMITERS:
        if any(delimiter in line for line in head):
            rows = list(_until_error(_parted(name, head, delimiter)))
            if layout := find_layout(name, rows, request):
                yield layout, delimiter
    for split in _HEADER_SPLITTERS:
        if layout := find_layout(name, list(_spaced(head, split)), request):
            yield layout, " "


def _likelihood(layout: Layout) -> tuple[bool, Merit]:
    """A wrong delimiter may find the names too, but will not part the next row alike."""
    merit = layout.merit
    enough = merit.named > (0 if layout.header_line else 1)  # one position alone reads no table
    return merit.aligned and enough and len(layout.headers) > 1, merit


def _until_error(rows: Iterator[Row]) -> Iterator[Row]:
    """A wrong delimiter can make nonsense of the quotes. The right one's errors come later."""
    try:
        yield from rows
    except InputError:
        return


def _uncommented(line: str) -> tuple[str, bool]:
    """The line without a comment's mark or a remark at its end, and whether it is a comment."""
    if (rest := after_comment_mark(line)) is not None:
        return rest, True
    return line.partition(" # ")[0] if '"' not in line else line, False


def _parted(name: str, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, written in numbered:
        if _RULE.fullmatch(written) or written.startswith("sep="):
            continue
        line, comment = _uncommented(written)
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            rest = () if comment else (later for _, later in numbered)
            cells = _quoted(place(name, number), itertools.chain([line], rest), delimiter)
            if not comment:
                _, parted, comment = row_of(number, cells)
                cells = list(parted)
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(number, cells, comment)


def _quoted(where: str, lines: Iterator[str], delimiter: str) -> list[str]:
    """One row, which takes further lines while a quote is open."""
    problem = InputError(f"{where}: a quote is not closed. Close it or remove it.")
    try:
        ended = (line + "\n" for line in lines)
        cells = next(csv.reader(ended, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise problem from None
    for cell in cells:
        for swallowed in cell.split("\n")[1:]:
            if delimiter in swallowed and any(map(is_number, swallowed.split(delimiter))):
                raise problem
    return cells


def _spaced(lines: Iterable[str], split: Splitter) -> Iterator[Row]:
    for number, written in enumerate(lines, 1):
        if not _RULE.fullmatch(written):
            line, comment = _uncommented(written)
            cells = _words(line) if '"' in line else line.split()
            if split is not _words and len(line) < _LONGEST_HEADER_ROW:
                has_numbers = 2 * sum(map(is_number, cells)) > len(cells)
                cells = cells if has_numbers else split(line)
            if cells:
                quoted = line.lstrip().startswith('"') and not comment
                yield row_of(number, cells) if quoted else Row(number, cells, comment)


def same_width(name: str, rows: Iterable[Row], width: int, delimiter: str) -> Iterator[Row]:
    """Refuse a row whose cells cannot be matched with the headers."""
    for row in rows:
        count = len(row.cells)
        unlike = count != width and not row.comment
        if unlike and (any(row.cells[width:]) or (delimiter == " " and count < width)):
            if count < width:
                cure = "Fill the gap, or remove the row."
            elif delimiter == ",":
                cure = "If the numbers have commas in them, part the cells with semicolons."
            else:
                cure = "Give each column a header, and put a cell with spaces in quotes."
            raise InputError(
                f"{place(name, row.line)}: the row has {count} cells for {width} columns. {cure}"
            )
        yield row
