"""OpenDocument's .ods, whose cells state their own kind and value."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from cranksweep._study.tables.model import MOST_COLUMNS, Faulty, Unsaved
from cranksweep._study.tables.page import Merge, Page, as_shown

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
    pages = []
    for table in content.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table"):
        title, style = table.get(f"{_TABLE}name", ""), table.get(f"{_TABLE}style-name")
        pages.append(Page(title, style not in hidden, _rows(table), _merges(table)))
    return pages


def _placed(elements: Iterable[Element], kind: str) -> Iterator[tuple[int, int, Element]]:
    """Each with its index and its count, since equal neighbours are written once."""
    index = 0
    for element in elements:
        count = int(element.get(f"{_TABLE}number-{kind}-repeated", 1))
        yield index, count, element
        index += count


def _merges(table: Element) -> Iterator[Merge]:
    for above, _, row in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        for position, _, cell in _placed(row, "columns"):
            if spanned := cell.get(f"{_TABLE}number-rows-spanned"):
                yield Merge(above + 1, above + int(spanned), position)


def _rows(table: Element) -> Iterator[tuple[int, list[Any]]]:
    """Empty cells and rows fill the sheet to its edges, so they are not expanded."""
    for above, lines, row in _placed(table.iter(f"{_TABLE}table-row"), "rows"):
        cells: list[Any] = []
        for position, count, cell in _placed(row, "columns"):
            if (value := _value(cell)) != "" and len(cells) <= MOST_COLUMNS:
                cells += [""] * min(position - len(cells), MOST_COLUMNS)
                cells += [value] * min(count, MOST_COLUMNS)
        yield from ((above + n + 1, cells) for n in range(lines if cells else 0))


def _value(cell: Element) -> Any:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    text = " ".join(map(_text, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error" or (formula and text.startswith(("#", "Err:"))):
        return Faulty(text)
    if formula in ("of:=TRUE()", "of:=FALSE()"):  # saved as a number, if it has no style
        return text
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
