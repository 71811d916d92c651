"""Workbooks: telling their kind, and choosing a sheet."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from cranksweep._errors import InputError, suggestion, warn
from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.headers import Request
from cranksweep._study.tables.layout import HEAD, body, find_layout, row_of
from cranksweep._study.tables.model import MOST_ROWS, Row, Sheet, refuse_over
from cranksweep._study.tables.page import Merge, Page

MOST_UNPACKED_MB, MOST_CELLS, MOST_SHEETS = 32, 10_000_000, 100


def read_workbook(name: str, data: bytes, chosen: str, request: Request) -> Sheet:
    """The `chosen` sheet, or else the first of those that have most of the wanted columns."""
    sheets, pages = _sheets(name, data, chosen)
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
    rows = body(sheets[title], layout)
    blanks = [cell for cell in pages[title].blanks if cell[0] > layout.header_line]
    return Sheet(
        name, layout.headers, rows, layout.header_line, strays=layout.strays, blanks=blanks
    )


def _sheets(name: str, data: bytes, chosen: str) -> tuple[dict[str, list[Row]], dict[str, Page]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and charts that openpyxl cannot keep
            pages = _reader(name, data)(data)
            titles = [page.title for page in pages]
            refuse_over(name, len(titles), MOST_SHEETS, "sheets")
            if chosen and chosen not in titles:
                raise InputError(f"{name} has no sheet {chosen!r}. {suggestion(chosen, titles)}")
            used = {p.title: p for p in pages if (p.title == chosen if chosen else p.visible)}
            return {title: list(_rows(name, page)) for title, page in used.items()}, used
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything in its library
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). Save it as .xlsx or CSV, with no"
            " password."
        ) from None


def _reader(name: str, data: bytes) -> Callable[[bytes], list[Page]]:
    """By the content, since names mislead. Each is imported when needed, as that is slow."""
    if not data.startswith(b"PK"):
        from cranksweep._study.tables.xls import read_xls

        return read_xls
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    refuse_over(name, -(-sum(members.values()) // 10**6), MOST_UNPACKED_MB, "MB when unpacked")
    if "content.xml" in members:
        from cranksweep._study.tables.ods import read_ods

        return read_ods
    from cranksweep._study.tables.xlsx import read_xlsx

    return read_xlsx


def _unmerged(page: Page) -> Iterator[tuple[int, list[Any]]]:
    """A number that spans rows is shown in each, but saved only in the first."""
    beginning: dict[int, list[Merge]] = {}
    for merge in page.merges:
        beginning.setdefault(merge.first, []).append(merge)
    spanning: dict[int, tuple[int, Any]] = {}  # by position, the last line and the number
    for line, cells in page.rows:
        spanning = {n: span for n, span in spanning.items() if line <= span[0]}
        if spanning and any(cell != "" for cell in cells):
            cells = cells + [""] * (max(spanning) + 1 - len(cells))
            for position, (_, number) in spanning.items():
                cells[position] = number
        for _, last, position in beginning.get(line, ()):
            if position < len(cells) and is_number(cells[position]):
                spanning[position] = last, cells[position]
        yield line, cells


def _rows(name: str, page: Page) -> Iterator[Row]:
    count = 0
    for line, written in _unmerged(page):
        count += len(written) + 1
        refuse_over(name, count, MOST_CELLS, "cells")
        cells = [cell.strip() if type(cell) is str else cell for cell in written]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            refuse_over(name, line, MOST_ROWS, "rows")
            yield row_of(line, cells)
