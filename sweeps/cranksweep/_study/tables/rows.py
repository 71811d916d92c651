"""The wanted cells of a sheet's rows, and a word on any row of numbers that is left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cranksweep._errors import InputError, warn
from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.model import MOST_ROWS, Header, Sheet, refuse_over
from cranksweep._study.tables.shifted import watched

_MOST_OTHER_CELLS = 2_000_000  # that are kept of the unused columns


class Cells(NamedTuple):
    lines: list[int]
    wanted: dict[int, list[Any]]  # by position
    others: dict[str, list[Any]]  # by header, and of a long table only the first rows


def gather(sheet: Sheet, positions: list[int], numeric: list[int], unused: list[Header]) -> Cells:
    if sheet.columns:
        lines = list(range(1, len(sheet.columns[0]) + 1))
        found = Cells(lines, {n: sheet.columns[n] for n in positions}, {})
    else:
        found = _from_rows(sheet, positions, numeric, unused)
    if blanks := [line for line, position in sheet.blanks if position in positions]:
        warn(
            f"{sheet.place(blanks[0])}: a cell is read as empty, but may be a formula with no saved"
            " value. Open the workbook in a spreadsheet program, and save it as .xlsx."
        )
    refuse_over(sheet.name, len(found.lines), MOST_ROWS, "rows")
    if not found.lines:
        raise InputError(f"{sheet.name} has headers but no rows. Add the numbers.")
    return found


def _from_rows(
    sheet: Sheet, positions: list[int], numeric: list[int], unused: list[Header]
) -> Cells:
    width, empty = len(sheet.headers), [""] * len(positions)
    room = _MOST_OTHER_CELLS // width if unused and not sheet.solver else 0
    headed = _under_headers(sheet.headers)
    lines, flat, whole, commented, lacking = list[int](), [], list[Sequence[Any]](), [], []
    for line, cells, comment in watched(sheet, positions, numeric):
        if comment:
            if _is_row(cells, numeric, width, bool(lines) and sheet.delimiter != " "):
                commented.append(line)
            continue
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        kept = [cells[n] for n in positions]
        if kept != empty or not positions:
            lines.append(line)
            flat += kept
            if len(whole) < room:
                whole.append(cells)
        elif any(is_number(cells[n]) for n in headed):  # else it holds only a note beside the table
            lacking.append(line)
    _warn_of(sheet, sheet.strays, "stands above the headers. Move them up if it counts")
    _warn_of(sheet, commented, "is marked as a comment. Remove the mark, or the row")
    _warn_of(sheet, lacking, "is empty in the columns that are read. Fill it, or remove it")
    wanted = {position: flat[n :: len(positions)] for n, position in enumerate(positions)}
    others = {h.with_unit: [cells[h.positions[0]] for cells in whole] for h in unused if whole}
    return Cells(lines, wanted, others)


def _under_headers(headers: Sequence[Header]) -> list[int]:
    """The table's own positions. Beyond a column with no header stand notes."""
    positions: list[int] = []
    for header in headers:
        if header.text:
            positions.append(header.positions[0])
        elif len(positions) > 1:
            break
    return positions


def _is_row(cells: Sequence[Any], numeric: list[int], width: int, among_rows: bool) -> bool:
    """Whether a comment is a row of the table, perhaps with a spreadsheet's error for its mark.

    Above the first row, or between spaces, a word and a number are more likely a remark.
    """
    if not numeric or len(cells) <= max(numeric) or any(cells[width:]):
        return False
    numbers = [is_number(cells[n]) for n in numeric]
    lost = among_rows or str(cells[0]).isupper()
    return all(numbers) or (len(numbers) > 1 and all(numbers[1:]) and lost)


def _warn_of(sheet: Sheet, lines: Sequence[int], reason: str) -> None:
    if lines:
        more = f" So are {len(lines) - 1:,} more, up to line {lines[-1]}." if lines[1:] else ""
        where = sheet.place(lines[0])
        warn(f"{where}: this row holds a number but is left out, as it {reason}.{more}")
