"""Excel's .xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from cranksweep._errors import InputError, suggestion, warn
from cranksweep._study.tables.headers import Request
from cranksweep._study.tables.layout import COMMENT, HEAD, body, find_layout
from cranksweep._study.tables.model import MOST_ROWS, Row, Sheet, refuse_over

MOST_UNPACKED_MB, MOST_CELLS, MOST_SHEETS = 32, 10_000_000, 100


def read_workbook(name: str, data: bytes, chosen: str, request: Request) -> Sheet:
    """The `chosen` sheet, or else the first of those that have most of the wanted columns."""
    sheets = _sheets(name, data, chosen)
    layouts = {
        title: layout
        for title, rows in sheets.items()
        if (layout := find_layout(name, rows[:HEAD], request))
    }
    if not layouts:
        raise InputError(f"{name} is empty. It needs a row of headers and rows of numbers.")
    most = max(layout.merit.named for layout in layouts.values())
    title, *others = (title for title, layout in layouts.items() if layout.merit.named == most)
    if others and most:
        warn(
            f"{name}: the sheet {title!r} is used, though {others[0]!r} has the same columns."
            f' Choose one as in "{name}#{title}".'
        )
    layout = layouts[title]
    name = f"{name}#{title}" if chosen or len(sheets) > 1 else name
    return Sheet(name, layout.headers, body(sheets[title], layout), layout.header_line)


def _sheets(name: str, data: bytes, chosen: str) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        refuse_over(name, -(-unpacked // 10**6), MOST_UNPACKED_MB, "MB when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that it cannot keep
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            titles = [sheet.title for sheet in book.worksheets]
            refuse_over(name, len(titles), MOST_SHEETS, "sheets")
            if chosen and chosen not in titles:
                raise InputError(f"{name} has no sheet {chosen!r}. {suggestion(chosen, titles)}")
            return {
                sheet.title: list(_rows(name, sheet))
                for sheet in book.worksheets
                if (sheet.title == chosen if chosen else sheet.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything in openpyxl
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
    count = 0
    for line, written in enumerate(sheet.iter_rows(), 1):
        count += len(written) + 1
        refuse_over(name, count, MOST_CELLS, "cells")
        cells = [_value(cell) for cell in written]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            refuse_over(name, line, MOST_ROWS, "rows")
            if mark := COMMENT.match(str(cells[0])):
                cells[0] = mark.string[mark.end() :]
            yield Row(line, cells, bool(mark))


def _value(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # Shown as 5%, and so not to be scaled again by a header's [%].
        return f"{100 * value:.15e} %" if cell.number_format.endswith("0%") else value
    return "" if value is None else str(value).strip()
