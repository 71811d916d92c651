"""Rows of a text file whose numbers may stand under the wrong headers."""

import re
from collections.abc import Iterator, Sequence

from cranksweep._errors import warn
from cranksweep._study.tables.cells import is_number
from cranksweep._study.tables.headers import known_unit, readings
from cranksweep._study.tables.model import Header, Row, Sheet

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?:\.\d+)?")


def watched(sheet: Sheet, positions: Sequence[int], numeric: Sequence[int]) -> Iterator[Row]:
    """The rows as they are, and then any warning.

    A wanted last column would show a lost or a split cell. An unused one hides it.
    """
    width = len(sheet.headers)
    if not (sheet.delimiter and numeric) or width - 1 in positions:
        yield from sheet.rows
        return
    last = max(numeric)
    may_split = sheet.delimiter == "," and not _has_unit(sheet.headers[last + 1])
    count, ending, short, split = 0, "", list[int](), list[tuple[int, str]]()
    for row in sheet.rows:
        yield row
        line, cells, comment = row
        if comment or len(cells) <= last or not cells[last]:
            continue
        count += 1
        if len(cells) < width:
            short.append(line)
        else:
            ending = cells[width - 1]
        if may_split and len(cells) > last + 1 and cells[last + 1][:1].isdigit():
            joined = f"{cells[last]},{cells[last + 1]}"
            may_split = bool(_THOUSANDS.fullmatch(joined))  # else it is a column of numbers
            split.append((line, joined))
    if may_split and 0 < len(split) < count:
        line, joined = split[0]
        warn(
            f"{sheet.place(line)}: {joined} is read as two cells. If it is one number, save the"
            " table with no thousands marks."
        )
    elif 0 < len(short) < count / 2 and is_number(ending):
        warn(
            f"{sheet.place(short[0])}: the row has fewer cells than most, so its numbers may be cut"
            " off or stand under the wrong headers. Fill the gap, or remove the row."
        )


def _has_unit(header: Header) -> bool:
    return bool(header.unit) or any(known_unit(r.unit) for r in readings(header.text) if r.unit)
