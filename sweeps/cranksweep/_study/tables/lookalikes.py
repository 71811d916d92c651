"""Unused columns that may be the wanted ones."""

import difflib
import re
from collections.abc import Mapping, Sequence

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.quantities.units import NUMBER, TORQUE
from cranksweep._study.tables.headers import (
    KEYWORD,
    Match,
    Request,
    fits,
    has_multiplier,
    is_another,
    known_unit,
    pattern_of,
    reading_for,
    words_of,
)
from cranksweep._study.tables.model import Column, Header, Sheet, Table, listed

_WHOLE = re.compile(r"\b(?:tot|total|sum|net|result\w*|combined|gesamt\w*|summe|сумм\w*)\b")
_VERSION = re.compile(
    r"correct|compensat|calibrat|filter|smooth|actual|measured|\bnew\b|korrigiert"
)
_NO_READING = re.compile(
    r"\b(?:limit|set ?point|command|demand|target|rated|error|std|deviation|rms|ripple|bending)\b"
)
_ENERGY = re.compile(r"[a-zA-Z]?J|.*joules?|к?Дж", re.IGNORECASE)


def weigh_rivals(sheet: Sheet, request: Request, matches: Mapping[str, Match]) -> None:
    """Warn of a column that could serve in place of one that was taken, or refuse to choose."""
    taken = [match.header for match in matches.values()]
    unused = [header for header in sheet.headers if header not in taken and not header.meaning]
    for column in request.wanted:
        match = matches.get(column.name)
        if match is None or column.name in request.chosen or column.dimension in (None, NUMBER):
            continue
        rivals = [header for header in unused if _is_rival(column, match, header)]
        if not rivals:
            _doubt_its_name(sheet, request, column, match)
            continue
        if match.rank >= KEYWORD and request.may_choose and any(map(_is_whole, rivals)):
            headers = [h for h in sheet.headers if h == match.header or h in rivals]
            raise InputError(request.several(sheet, column, headers))
        warn(
            f"{sheet.name}: {shown(match.header.with_unit)} is taken as the {column.name}, and not"
            f" {listed([header.with_unit for header in rivals])}. Keep only the right"
            f" one{request.or_choose()}"
        )


def _doubt_its_name(sheet: Sheet, request: Request, column: Column, match: Match) -> None:
    if column.ordered or match.rank < KEYWORD or not request.may_choose:
        return
    if _NO_READING.search(words_of(match.header.text)):
        warn(
            f"{sheet.name}: {shown(match.header.with_unit)} is taken as the {column.name}, though"
            f" it sounds like something else. If it is right, name it so{request.or_choose()}"
        )


def _is_whole(header: Header) -> bool:
    return bool(_WHOLE.search(words_of(header.text)))


def _is_rival(column: Column, match: Match, other: Header) -> bool:
    reading, own = reading_for(column, other), reading_for(column, match.header)
    name, unit = words_of(reading.name), reading.unit or other.unit
    if not (unit or match.unit or match.header.unit):
        return match.rank >= KEYWORD and _is_whole(other)
    if not fits(column, unit) or (column.dimension == TORQUE and _ENERGY.fullmatch(unit)):
        return False
    if name and name == words_of(own.name):  # in another unit it is the same thing again
        return unit == (match.unit or match.header.unit)
    if is_another(column, name) or not name:
        return False
    if match.rank >= KEYWORD:
        return _is_whole(other) or not _is_whole(match.header)
    if column.keywords:
        version = column.name in name and bool(_VERSION.search(name))
        return version or _is_whole(other) or name.rstrip("0123456789. ") == column.name
    return column.name in name and name in column.aliases


def warn_of_lookalikes(table: Table, optional: Sequence[Column]) -> None:
    """An optional column under an unknown name would otherwise be dropped without a word."""
    for header in table.unused:
        missing = (column for column in optional if column.name not in table.columns)
        if column := next((c for c in missing if _resembles(table, Header(header, ()), c)), None):
            cure = "add that word to its header" if column.keywords else "name it so, with its unit"
            if has_multiplier(reading_for(column, Header(header, ())).name):
                cure = "name it so, and move the multiplier into its unit, as in [10^-3 kg m2]"
            warn(
                f"{table.name}: the column {shown(header)} is not used. If it is the"
                f" {column.name!r}, {cure}."
            )


def _resembles(table: Table, header: Header, column: Column) -> bool:
    reading, wanted = reading_for(column, header), words_of(column.name)
    name, unit = words_of(reading.name), known_unit(reading.unit, column.dimension)
    if column.unlike and re.search(column.unlike, name):
        return False
    if wanted in name and (unit is None or column.takes(unit.dimension)):
        return True
    if unit and unit.dimension == column.dimension != NUMBER:
        return not any(taken in name.split() for taken in table.columns)  # as a total pressure
    close = difflib.get_close_matches(name, [wanted], 1, 0.75)
    return bool(close) or pattern_of(column, header) is not None
