"""Excel's older .xls."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from cranksweep._study.tables.model import Faulty
from cranksweep._study.tables.page import Merge, Page, as_shown


def read_xls(data: bytes) -> list[Page]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Page(s.name, s.visibility == 0, _rows(book, s), _merges(s), _blanks(s))
        for s in book.sheets()
    ]


def _blanks(sheet: Any) -> list[tuple[int, int]]:
    """A library that cannot calculate saves an empty text for a formula, as IF(..., "") does."""
    return [
        (line, position)
        for line, cells in enumerate(sheet.get_rows(), 1)
        for position, cell in enumerate(cells)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value
    ]


def _merges(sheet: Any) -> list[Merge]:
    return [Merge(top + 1, end, left) for top, end, left, _ in sheet.merged_cells]


def _rows(book: Any, sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for line, cells in enumerate(sheet.get_rows(), 1):
        yield line, [_value(book, cell) for cell in cells]


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = int(cell.value) if cell.value.is_integer() else cell.value  # it may be a name
        return as_shown(value, (style and style.format_str) or "")
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Faulty(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
