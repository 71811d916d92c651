"""A table's source, whatever its kind, as a sheet of headers and rows."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError, shown
from cranksweep._study.quantities.text import decode, read_bytes
from cranksweep._study.tables.delimited import read_delimited
from cranksweep._study.tables.headers import Request
from cranksweep._study.tables.model import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    Header,
    Sheet,
    refuse_over,
)
from cranksweep._study.tables.solvers import read_solver_output

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a zip file, and an .xls
_SHEET_OF = re.compile(r"(.*?\.(?:xls[xm]?|ods))#(.*)", re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)
_DEGREES = ("(°)", "[°]")  # these tell DOS and Macintosh code pages from those of Windows
MOST_LINE = 100_000  # characters


def open_sheet(source: object, folder: Path, request: Request) -> Sheet:
    if isinstance(source, dict) and source and all(isinstance(v, list) for v in source.values()):
        return _inline(source)
    if not isinstance(source, str) or not source.strip():
        raise InputError(
            f"{shown(source)} is not a table. Give a file's name, or a list for each column."
        )
    name, chosen = sheet_of.groups() if (sheet_of := _SHEET_OF.fullmatch(source)) else (source, "")
    data = read_bytes(folder / name.replace("\\", "/"), MOST_BYTES)
    if data.startswith(_WORKBOOKS):
        from cranksweep._study.tables.workbook import read_workbook  # with zipfile, slow to import

        return read_workbook(name, data, chosen, request)

    text, code_page = decode(data, name, [*request.names(), *_DEGREES])
    if _MARKUP.match(text):
        raise InputError(f"{name} is HTML or XML. Open it in a spreadsheet, and save it as .xlsx.")
    # Counted before splitting, with room for a title and for an empty line after each row.
    refuse_over(name, text.count("\n") // 2 - 500, MOST_ROWS, "rows")
    lines = text.split("\n")
    refuse_over(name, len(lines) - lines.count("") - 500, MOST_ROWS, "rows")
    refuse_over(name, max(map(len, lines)), MOST_LINE, "characters in a line")
    sheet = read_solver_output(name, lines) or read_delimited(name, lines, request)
    return replace(sheet, code_page=code_page)


def _inline(columns: dict[str, list[Any]]) -> Sheet:
    name, lengths = "the table", {len(values) for values in columns.values()}
    if len(lengths) > 1:
        raise InputError("the table's columns differ in length. Give each the same rows.")
    refuse_over(name, len(columns), MOST_COLUMNS, "columns")
    refuse_over(name, max(lengths), MOST_ROWS, "rows")
    headers = [Header(str(text), (n,)) for n, text in enumerate(columns)]
    return Sheet(name, headers, (), from_file=False, columns=list(columns.values()))
