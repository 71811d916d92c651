"""Finding the headers, and a row of units, among a file's titles and comments."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.headers import Request, known_unit
from cranksweep._study.tables.model import MOST_COLUMNS, Header, Row, refuse_over

HEAD = 500  # rows among which the headers must be
_COMMENTS_BEFORE_UNITS = 5

# A spreadsheet's #N/A, #DIV/0! or #### stands for a lost number, and is no comment.
COMMENT = re.compile(
    r"\s*(?:#(?!N/A|[A-Z][A-Z/0]*[!?]|#{2,}+\s*+[,;\t]\s*[-\d])|//|%(?!\s*[,;\t]))"
)


class Merit(NamedTuple):
    """Of two rows, the one with more is likelier to hold the headers."""

    named: int  # wanted columns
    numbers: float  # their share of the next row's cells
    aligned: bool  # the next row, and the units, have a cell for each header
    uncommented: bool = True


class Layout(NamedTuple):
    merit: Merit
    headers: list[Header]
    header_line: int
    first_line: int  # of the numbers
    units: int = 0  # cells in the row of units


def find_layout(name: str, head: Sequence[Row], request: Request) -> Layout | None:
    """The row that names most wanted columns; among equals, the one with numbers right below."""
    layouts: list[Layout] = []
    for n, row in enumerate(head):
        if sum(len(layout.headers) for layout in layouts) > 2 * MOST_COLUMNS:
            break  # prose, not a title
        if not row.comment:
            refuse_over(name, len(row.cells), MOST_COLUMNS, "columns")
        share = 0 if row.comment else _share_of_numbers(row.cells)
        if share <= 0.5:
            layouts.append(_headed(row, head[n + 1 :], request))
        elif any(layout.merit.named >= min(2, len(request.wanted)) for layout in layouts):
            break
        elif all(earlier.comment for earlier in head[:n]):
            unnamed = [Header("", (position,)) for position in range(len(row.cells))]
            layouts.append(Layout(Merit(0, share, True), unnamed, 0, row.line))

    def rank(layout: Layout) -> tuple[Merit, int]:
        """Of equal rows the first counts, but of equal comments the last."""
        return layout.merit, -layout.first_line if layout.merit.uncommented else layout.first_line

    return max(layouts, key=rank, default=None)


def _headed(row: Row, below: Sequence[Row], request: Request) -> Layout:
    units: Sequence[str] = ()
    last = row
    for n, other in enumerate(below[:_COMMENTS_BEFORE_UNITS]):
        if _is_units(other):
            last, below, units = other, below[n + 1 :], [_bare(cell) for cell in other.cells]
        if units or not other.comment:
            break
    headers = [
        Header(str(cell).strip(), (n,), units[n] if n < len(units) else "")
        for n, cell in enumerate(row.cells[:MOST_COLUMNS])
    ]
    first = next((other.cells for other in below if not other.comment), ())
    aligned = len(first) == len(headers) == len(units or headers)
    merit = Merit(request.count(headers), _share_of_numbers(first), aligned, not row.comment)
    return Layout(merit, headers, row.line, last.line + 1, len(units))


def _bare(cell: Any) -> str:
    text = str(cell).strip()
    text = text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text
    return "" if text == "-" else text


def _is_units(row: Row) -> bool:
    """Units that nobody asked for may be unknown ones, so one known unit is enough."""
    cells = [cell for cell in map(_bare, row.cells[:MOST_COLUMNS]) if cell not in ("", "1")]
    if not cells:
        return not row.comment and "-" in row.cells
    enough = all if row.comment else any
    return not any(map(is_number, cells)) and enough(map(known_unit, cells))


def _share_of_numbers(cells: Sequence[Any]) -> float:
    filled = [cell for cell in cells[:MOST_COLUMNS] if cell != ""]
    return sum(map(is_number, filled)) / max(len(filled), 1)


def body(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows of numbers, without comments or the headers of a further page."""
    repeats = [header.text for header in layout.headers], [h.unit for h in layout.headers]
    for row in rows:
        if row.line >= layout.first_line and not row.comment and row.cells not in repeats:
            yield row
