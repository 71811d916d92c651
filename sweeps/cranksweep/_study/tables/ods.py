"""OpenDocument's .ods, whose cells state their own kind and value."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from cranksweep._study.tables.model import MOST_COLUMNS, Faulty, Unsaved
from cranksweep._study.tables.workbook import Page, as_shown

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_ods(data: bytes) -> list[Page]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = fromstring(archive.read("content.xml"))
    hidden = {
        style.get(f"{_STYLE}name")
        for style in content.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    return [
        Page(t.get(f"{_TABLE}name", ""), t.get(f"{_TABLE}style-name") not in hidden, _rows(t))
        for t in content.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _rows(table: Element) -> Iterator[tuple[int, list[Any]]]:
    """Equal neighbours are written once, with a count. Empty ones fill the sheet to its edges."""
    line = 1
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Any] = []
        position = 0
        for cell in row:
            count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _value(cell)) != "" and len(cells) <= MOST_COLUMNS:
                cells += [""] * min(position - len(cells), MOST_COLUMNS)
                cells += [value] * min(count, MOST_COLUMNS)
            position += count
        count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        yield from ((line + n, cells) for n in range(count if cells else 0))
        line += count


def _value(cell: Element) -> Any:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    text = " ".join(map(_text, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error" or (formula and text.startswith(("#", "Err:"))):
        return Faulty(text)
    if kind in ("float", "percentage", "currency") and (saved := cell.get(f"{_OFFICE}value")):
        value = int(number) if (number := float(saved)).is_integer() else number
        return as_shown(value, "%" if kind == "percentage" else '"%"' * text.endswith("%"))
    if formula and not paragraphs and kind != "string":
        return Unsaved(formula.removeprefix("of:"))
    return text or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
