"""Finding the headers, and a row of units, among a file's titles and comments."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.headers import Request, known_unit, readings
from cranksweep._study.tables.model import MOST_COLUMNS, Faulty, Header, Row, refuse_over

HEAD = 500  # rows among which the headers must be
_COMMENTS_BEFORE_UNITS = 5

_COMMENT = re.compile(r"\s*(?:#|//|%(?!\s*[,;\t]))")
# A spreadsheet's error in any language, such as #N/A, #DIV/0!, #NV or ####, is a lost number.
_ERROR = re.compile(
    r"""\s*\#( \w/\w\b | [¡¿]?[^\W\d][\w/.]*+[!?]
             | (?:[^\W\d][\w/.]*+|\#++) (?=\ *+[,;\t|]\s*+"?[-\d\#]) )""",
    re.VERBOSE,
)
_ERROR_IN_ANY_CASE = re.compile(r"\s*#(?:n/?a|error|fehler|\w[\w/]*+[!?]) *+[,;\t|]", re.IGNORECASE)
_KEY = re.compile(r"[^\W\d]{2}|\w+[:=]$")


def after_comment_mark(text: str) -> str | None:
    """None if the text is no comment."""
    mark = _COMMENT.match(text)
    if not mark or ((error := _ERROR.match(text)) and error[1] == error[1].upper()):
        return None
    return None if _ERROR_IN_ANY_CASE.match(text) else text[mark.end() :]


def row_of(line: int, cells: list[Any]) -> Row:
    """Of cells that are already parted, the first of which may begin a comment."""
    mark = _COMMENT.match(cells[0]) if type(cells[0]) is str else None
    if not mark or after_comment_mark("\t".join(map(str, cells[:2]))) is None:
        return Row(line, cells)
    return Row(line, [cells[0][mark.end() :].strip(), *cells[1:]], True)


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
    strays: Sequence[int] = ()  # lines of numbers above the headers


def find_layout(name: str, head: Sequence[Row], request: Request) -> Layout | None:
    layout, positions = _by_headers(name, head, request), request.positions
    if positions and not (layout and _is_beyond_doubt(layout.merit, request, 0.5)):
        placed = _by_positions(head, request)
        return _credited(placed, positions) if placed else layout
    if layout is None:
        return None
    above = [row for row in head if row.line < layout.header_line and not row.comment]
    alike = [row for row in above if len(row.cells) == len(layout.headers)]
    strays = [row.line for row in alike if _share_of_numbers(row.cells) == 1]
    return _credited(layout._replace(strays=strays if len(strays) > 1 else ()), positions)


def _credited(layout: Layout, positions: list[int]) -> Layout:
    """A column that is found by its position is as good as named."""
    return layout._replace(merit=layout.merit._replace(named=layout.merit.named + len(positions)))


def _is_beyond_doubt(merit: Merit, request: Request, numbers: float) -> bool:
    return merit.named >= min(2, len(request.wanted)) and merit.aligned and merit.numbers >= numbers


def _by_headers(name: str, head: Sequence[Row], request: Request) -> Layout | None:
    """The row that names most wanted columns; among equals, the one with numbers right below."""
    layouts: list[Layout] = []
    for n, row in enumerate(head):
        if sum(len(layout.headers) for layout in layouts) > 2 * MOST_COLUMNS:
            break  # prose, not a title
        if not row.comment:
            refuse_over(name, len(row.cells), MOST_COLUMNS, "columns")
        share = 0 if row.comment else _share_of_numbers(row.cells)
        if share <= 0.5 or not any(map(is_number, row.cells[:2])):  # a note may stand beside it
            layouts.append(_headed(row, head[n + 1 :], request))
        elif not _has_key(row) and any(_is_beyond_doubt(o.merit, request, 0) for o in layouts):
            break
        elif all(earlier.comment for earlier in head[:n]):
            layouts.append(_unheaded(row, len(row.cells), share))
    return max(layouts, key=_rank, default=None)


def _rank(layout: Layout) -> tuple[Merit, int]:
    """Of equal rows the first counts, but of equal comments the last."""
    line = layout.header_line or layout.first_line
    return layout.merit, -line if layout.merit.uncommented else line


def _by_positions(head: Sequence[Row], request: Request) -> Layout | None:
    """The numbers begin after any preamble, and only what stands right above can head them."""
    positions, rows = request.positions, [row for row in head if not row.comment]
    filled = [row for row in rows if _numbers_at(row, positions) == len(positions)]
    if not filled:
        return None
    if 2 * sum(map(_has_key, filled)) < len(filled):  # then `Gain 1 2` is of the preamble
        filled = [row for row in filled if not _has_key(row)]
    start = rows.index(filled[0])
    while start and _is_damaged(rows[start - 1], rows[start]):
        start -= 1
    first, share = rows[start], len(filled) / (len(rows) - start)
    end, headed = head.index(first), []
    for n in range(max(0, end - _COMMENTS_BEFORE_UNITS - 1), end):
        layout = _headed(head[n], head[n + 1 :], request)
        parted = any(layout.first_line <= row.line for row in rows[:start])
        if not (parted or _numbers_at(head[n], positions)) and _may_head(layout, positions):
            headed.append(layout._replace(merit=layout.merit._replace(numbers=share)))
    width = max(len(row.cells) for row in filled)
    return max(headed, key=_rank, default=_unheaded(first, width, share))


def _numbers_at(row: Row, positions: list[int]) -> int:
    return sum(n < len(row.cells) and is_number(row.cells[n]) for n in positions)


def _has_key(row: Row) -> bool:
    first = row.cells[0]
    return type(first) is str and not is_number(first) and bool(_KEY.search(first))


def _is_damaged(row: Row, below: Row) -> bool:
    """A row of the table with a bad cell, which must be refused and not skipped."""
    lost = isinstance(row.cells[0], Faulty) or str(row.cells[0]).startswith("#")
    alike = len(row.cells) == len(below.cells) and any(map(is_number, row.cells))
    return alike and (lost or not _has_key(row)) and not _is_numbering(row.cells)


def _may_head(layout: Layout, positions: list[int]) -> bool:
    if len(layout.headers) <= max(positions):
        return False
    own = [layout.headers[n] for n in positions]
    has_unit = any(h.unit or any(known_unit(r.unit) for r in readings(h.text)) for h in own)
    return layout.merit.aligned or has_unit or (layout.merit.named > 0 and len(positions) == 1)


def _unheaded(first: Row, width: int, share: float) -> Layout:
    return Layout(Merit(0, share, True), [Header("", (n,)) for n in range(width)], 0, first.line)


def _headed(row: Row, below: Sequence[Row], request: Request) -> Layout:
    headers = [Header(str(cell).strip(), (n,)) for n, cell in enumerate(row.cells[:MOST_COLUMNS])]
    count, named = request.named(headers)
    last, units = row, list[str]()
    for n, other in enumerate(below[:_COMMENTS_BEFORE_UNITS]):
        if _is_units(other, named | set(request.positions)):
            last, below, units = other, below[n + 1 :], [_bare(cell) for cell in other.cells]
            given = itertools.chain(units, itertools.repeat(""))
            headers = [header._replace(unit=u) for header, u in zip(headers, given, strict=False)]
            count, _ = request.named(headers)
        if units or not other.comment:
            break
    if below and _is_numbering(below[0].cells):
        last, below = below[0], below[1:]
    first = next((other.cells for other in below if not other.comment), ())
    aligned = len(first) == len(headers) == len(units or headers)
    merit = Merit(count, _share_of_numbers(first), aligned, not row.comment)
    return Layout(merit, headers, row.line, last.line + 1, len(units))


def _is_numbering(cells: Sequence[Any]) -> bool:
    """(1), (2), (3) below the headers are no negative numbers."""
    return len(cells) > 1 and all(cell == f"({n})" for n, cell in enumerate(cells, 1))


def _bare(cell: Any) -> str:
    text = str(cell).strip()
    text = text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text
    return "" if text == "-" else text


def _is_units(row: Row, wanted: set[int]) -> bool:
    """Units that nobody asked for may be unknown ones, and a note beside them may hold a number."""
    bare = dict(enumerate(map(_bare, row.cells[:MOST_COLUMNS])))
    cells = [cell for cell in bare.values() if cell not in ("", "1")]
    if not cells:
        return not row.comment and "-" in row.cells
    own = [cell for n, cell in bare.items() if n in wanted and cell not in ("", "1")]
    if own and all(map(known_unit, own)) and not row.comment:
        return True
    enough = all if row.comment else any
    return not any(map(is_number, cells)) and enough(map(known_unit, cells))


def _share_of_numbers(cells: Sequence[Any]) -> float:
    filled = [cell for cell in cells[:MOST_COLUMNS] if cell != ""]
    return sum(map(is_number, filled)) / max(len(filled), 1)


def body(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    """The rows below the headers, without the headers of a further page."""
    repeats = [header.text for header in layout.headers], [h.unit for h in layout.headers]
    for row in rows:
        if row.line >= layout.first_line and row.cells not in repeats:
            yield row
