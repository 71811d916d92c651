"""Excel's .xlsx and .xlsm, in the usual and the Strict form."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import fromstring

import openpyxl
from openpyxl.utils import column_index_from_string

from cranksweep._study.tables.model import Faulty, Unsaved
from cranksweep._study.tables.page import Merge, Page, as_shown

_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
    b"drawingml/": b"drawingml/2006/",
}
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CALCULATED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*<(?:\w+:)?v>(?!0?<)")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_xlsx(data: bytes) -> list[Page]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if any(_STRICT in part for part in parts.values()):
        data = _transitional(parts)
    sheets = _worksheets(data, values=True)
    grids = [part for name, part in parts.items() if "sheet" in name]
    if any(map(_FORMULA.search, grids)):
        asked = _TO_CALCULATE.search(parts.get("xl/workbook.xml", b""))
        stale = bool(asked) and not any(map(_CALCULATED.search, grids))
        written = _worksheets(data, values=False)
        rows = [_with_formulas(*pair, stale) for pair in zip(sheets, written, strict=True)]
    else:
        rows = [_rows(sheet) for sheet in sheets]
    merges = _merges(parts)
    return [
        Page(sheet.title, sheet.sheet_state == "visible", cells, merges.get(sheet.title, ()))
        for sheet, cells in zip(sheets, rows, strict=True)
    ]


def _merges(parts: dict[str, bytes]) -> dict[str, list[Merge]]:
    """By the sheet's title. openpyxl gives them only if it loads every cell into memory."""
    book, links = (
        fromstring(parts.get(f"xl/{name}", b"<none/>"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
    return {
        sheet.get("name", ""): [
            Merge(int(first), int(last), column_index_from_string(column.decode()) - 1)
            for column, first, last in _MERGE.findall(parts.get(f"xl/{targets.get(link)}", b""))
        ]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _transitional(parts: dict[str, bytes]) -> bytes:
    """Strict Open XML has the same cells under other namespaces, which openpyxl does not know."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            for strict, usual in _USUAL_NAMES.items():
                part = part.replace(_STRICT + strict, b"http://schemas.openxmlformats.org/" + usual)
            archive.writestr(name, part)
    return packed.getvalue()


def _worksheets(data: bytes, values: bool) -> list[Any]:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut rows off
    return list(book.worksheets)


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield line, list(map(_value, cells))


def _with_formulas(sheet: Any, written: Any, stale: bool) -> Iterator[tuple[int, list[Any]]]:
    """A library that cannot calculate saves no value, or 0 and a request to calculate."""
    for line, pair in enumerate(zip(sheet.iter_rows(), written.iter_rows(), strict=True), 1):
        cells = []
        for cell, source in zip(*pair, strict=True):
            missing = cell.value is None and cell.data_type == "n"  # an empty text is a value
            if source.data_type == "f" and (missing or (stale and cell.value == 0)):
                cells.append(Unsaved(getattr(source.value, "text", source.value) or "="))
            else:
                cells.append(_value(cell))
        yield line, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return as_shown(value, cell.number_format)
    if value is None:
        return ""
    return Faulty(value) if cell.data_type == "e" else str(value)
