"""A table's source, whatever its kind, as a sheet of headers and rows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError, shown
from cranksweep._study.tables.delimited import read_delimited
from cranksweep._study.tables.headers import Request
from cranksweep._study.tables.model import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    Header,
    Row,
    Sheet,
    refuse_over,
)
from cranksweep._study.tables.solvers import read_solver_output
from cranksweep._study.text import decode, read_bytes

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DEGREES = ("(°)", "[°]")  # these tell DOS and Macintosh code pages from those of Windows
MOST_LINE = 100_000  # characters


def open_sheet(source: object, folder: Path, request: Request) -> Sheet:
    if isinstance(source, dict) and source and all(isinstance(v, list) for v in source.values()):
        return _inline(source)
    if not isinstance(source, str) or not source.strip():
        raise InputError(
            f"{shown(source)} is not a table. Give a file's name, or a list for each column."
        )
    name, chosen = source, ""
    if (cut := source.lower().find(".xlsx#")) >= 0:
        name, chosen = source[: cut + 5], source[cut + 6 :]
    data = read_bytes(folder / name.replace("\\", "/"), MOST_BYTES)
    if data.startswith(_ZIP):
        from cranksweep._study.tables.workbook import read_workbook  # with zipfile, slow to import

        return read_workbook(name, data, chosen, request)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an .xls or a locked workbook. Save it as .xlsx or CSV.")

    text, code_page = decode(data, name, [*request.names(), *_DEGREES])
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
    rows = (Row(n, cells) for n, cells in enumerate(zip(*columns.values(), strict=True), 1))
    return Sheet(name, headers, rows, from_file=False)
