"""Which header is which column, and the unit that it gives."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cranksweep._errors import InputError, nearest, shown, suggestion
from cranksweep._study.quantities.expression import parse_unit
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.unit_names import advice_on
from cranksweep._study.quantities.units import NUMBER, Dimension, Unit
from cranksweep._study.tables.model import Column, Header, Sheet, listed

_LONGEST = 200  # characters of a header
_BRACKETED = re.compile(r"(.*)\[(.*)\]|(.*?)\(((?:[^()]|\([^()]*\))*)\)")
_BEFORE_REMARK = re.compile(r"(.+?) ?[\[(]([^\[\]()]+)[\])] (?:- .*|([^\W\d]{4,}(?: [^\W\d]+)*))")
_BEFORE_UNIT = re.compile(r" in |[,/_ ]|(?=°)")
_MULTIPLIER = re.compile(r"(?:\b|\bx)(?:10|1e[-+]?\d)|thousand")
_PREFIX = re.compile(r"[ _](?:k|kilo|milli|mega)$", re.IGNORECASE)
_PER = re.compile(r"\bper\b(?! unit$)")
_REMARK = re.compile(r"[^\W\d]{4,}(?: [^\W\d]+)*")


class Reading(NamedTuple):
    """One way to part a header into a name and a unit."""

    name: str
    unit: str
    marked: bool = True  # not so where only a space or the like sets the unit off


class Match(NamedTuple):
    header: Header
    unit: str
    rank: int = 0  # how loosely the header names the column


@functools.lru_cache(maxsize=4096)
def known_unit(text: str, wanted: Dimension | None = None) -> Unit | None:
    try:
        return parse_unit(text, wanted)
    except InputError:
        return None


@functools.lru_cache(maxsize=4096)
def readings(header: str) -> tuple[Reading, ...]:
    """`Torque (N m)` has one reading, and `torque_Nm` two: with its unit and as a whole."""
    if len(header) > _LONGEST:
        return ()
    text = " ".join(plain(header).split()).rstrip(":")
    if parts := _BRACKETED.fullmatch(text):
        name, unit = parts.group(1, 2) if parts[2] is not None else parts.group(3, 4)
        return (Reading(name.strip(), unit.strip()),)
    if (parts := _BEFORE_REMARK.fullmatch(text)) and known_unit(parts[2]):  # T [Nm] - Ipeak='5A'
        return (Reading(f"{parts[1]} {parts[3] or ''}".strip(), parts[2]),)
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _BEFORE_UNIT.finditer(text)][-4:]
    cuts.insert(0, ("", text))  # RPM
    # Outside brackets, `J x10^3 kg m2` may as well list a thousand times J.
    cuts = [(name, unit) for name, unit in cuts if not has_multiplier(unit)]
    found = [Reading(name, unit.strip(), False) for name, unit in cuts if known_unit(unit)]
    return (*found, Reading(text, ""))


@functools.lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\s_,-]+", "", plain(name).casefold())


def fitting(column: Column, text: str) -> Unit | None:
    """The unit, if it is of a dimension that the column takes."""
    units = (known_unit(text, wanted) for wanted in (column.dimension, column.or_dimension))
    return next((unit for unit in units if unit and column.takes(unit.dimension)), None)


def fits(column: Column, unit: str) -> bool:
    return fitting(column, unit) is not None


def _misfits(column: Column, unit: str) -> bool:
    return known_unit(unit) is not None and not fits(column, unit)


def reading_for(column: Column, header: Header) -> Reading:
    """The header's name and unit, if it is this column's."""
    return next(_readings_for(column, header), Reading(header.text, ""))


def _readings_for(column: Column, header: Header) -> Iterator[Reading]:
    for reading in readings(header.text):
        if not (reading.name or reading.marked) and (header.unit or header.text == column.name):
            continue  # a name such as m, and no unit
        if not reading.marked and reading.name != column.name and _PREFIX.search(reading.name):
            continue  # Output k W
        if fits(column, reading.unit) and (reading.marked or not column.any_unit):
            yield reading
        elif header.unitless:
            yield Reading(reading.name if reading.marked else header.text, "")  # without its zone
        elif header.unit and _REMARK.fullmatch(reading.unit) and not known_unit(reading.unit):
            yield Reading(reading.name, "")  # Torque (measured), above its unit
        elif reading.marked:
            yield reading


def words_of(text: str) -> str:
    """The form in which patterns see a header."""
    return " ".join(plain(text[:_LONGEST]).casefold().replace("_", " ").split())


def has_multiplier(text: str) -> bool:
    return bool(_MULTIPLIER.search(text.casefold()))


def is_another(column: Column, words: str) -> bool:
    unlike = column.unlike and re.search(column.unlike, words)
    return bool(unlike or has_multiplier(words) or _PER.search(words))


def _has_keyword(column: Column, name: str, unit: str) -> bool:
    if is_another(column, words_of(name)) or _misfits(column, unit):
        return False
    return not set(column.keywords).isdisjoint(re.findall(r"[^\W\d]+", words_of(name)))


def _is_alias(column: Column, name: str, unit: str) -> bool:
    """One letter says little: `T [N m]` is no time."""
    known = _folded(name) in map(_folded, column.aliases)
    return known and not (len(name) == 1 and _misfits(column, unit))


def pattern_of(column: Column, header: Header) -> int | None:
    """The first of the column's patterns that the header holds, whatever its unit."""
    if not column.patterns or is_another(column, words_of(reading_for(column, header).name)):
        return None
    words = words_of(header.with_unit)
    return next((n for n, pattern in enumerate(column.patterns) if re.search(pattern, words)), None)


# How closely a header names a column, best first. The column's patterns follow in their order.
_WRITTEN, _NAMED, _MEANT, _ALIAS, KEYWORD, _PATTERN = range(6)


def _rank(column: Column, header: Header, reading: Reading, chosen: str | None) -> int | None:
    title, name, unit = chosen or column.name, reading.name, reading.unit or header.unit
    if title in (name, header.text):
        return _WRITTEN
    if _folded(title) in (_folded(name), _folded(header.text)):
        return _NAMED
    if chosen is not None or header.meaning:
        return _MEANT if chosen is None and header.meaning == column.name else None
    if _is_alias(column, name, unit):
        return _ALIAS
    if column.keywords and _has_keyword(column, name, unit):
        return KEYWORD
    suits = fits(column, unit) if unit else column.required or column.dimension == NUMBER
    if (suits or column.dimension is None) and (n := pattern_of(column, header)) is not None:
        return _PATTERN + n
    return None


@dataclass(frozen=True)
class Request:
    """The wanted columns, and the headers or positions that the user chose for some."""

    wanted: Sequence[Column]
    chosen: Mapping[str, Any]
    may_choose: bool = True  # whether the user has a `columns` for this table

    def or_choose(self) -> str:
        return ", or give its header or position in `columns`." if self.may_choose else "."

    @property
    def positions(self) -> list[int]:
        """Those that the user chose, from 0."""
        return [n - 1 for n in self.chosen.values() if type(n) is int and n > 0]

    def names(self) -> list[str]:
        """All that a header may be called."""
        own = [name for column in self.wanted for name in (column.name, *column.aliases)]
        return [*own, *(name for name in self.chosen.values() if isinstance(name, str))]

    def named(self, headers: Sequence[Header]) -> tuple[int, set[int]]:
        """How many of the columns these headers name, and the positions of the headers that do."""
        found = [[match.header for match in self._candidates(c, headers)] for c in self.wanted]
        return sum(map(bool, found)), {header.positions[0] for some in found for header in some}

    def _candidates(self, column: Column, headers: Sequence[Header]) -> Iterator[Match]:
        chosen = self.chosen.get(column.name)
        for header in headers:
            for reading in _readings_for(column, header):
                rank = _rank(column, header, reading, chosen if isinstance(chosen, str) else None)
                if rank is not None:
                    yield Match(header, reading.unit, rank)
                    break

    def match(self, sheet: Sheet) -> dict[str, Match]:
        """The header of each column that is there. No header serves two columns."""
        found = {
            column.name: self._by_position(column, sheet)
            for column in self.wanted
            if not isinstance(self.chosen.get(column.name, ""), str)
        }
        candidates = {c.name: list(self._candidates(c, sheet.headers)) for c in self.wanted}
        for closeness in sorted({match.rank for some in candidates.values() for match in some}):
            for column in self.wanted:
                taken = [match.header for match in found.values()]
                free = [match for match in candidates[column.name] if match.header not in taken]
                best = [match for match in free if match.rank == closeness]
                if column.name in found or column.unless in found or not best:
                    continue
                if closeness >= _PATTERN and self._has_stand_in(column, found):
                    continue
                if len(best) > 1:
                    raise InputError(self.several(sheet, column, [m.header for m in best]))
                found[column.name] = best[0]
        missing = [
            column
            for column in self.wanted
            if column.name not in found and (column.required or column.name in self.chosen)
        ]
        if missing:
            raise InputError(self._missing(sheet, missing, found))
        return {
            column.name: found[column.name]
            for column in self.wanted
            if column.name in found and column.unless not in found
        }

    def _has_stand_in(self, column: Column, found: Mapping[str, Match]) -> bool:
        """A plain `time` is a safer guide than a header that may be some other link's angle."""
        stand_ins = [c for c in self.wanted if c.unless == column.name and c.name in found]
        return any(other.ordered and found[other.name].rank < _PATTERN for other in stand_ins)

    def _by_position(self, column: Column, sheet: Sheet) -> Match:
        position, count = self.chosen[column.name], len(sheet.headers)
        if type(position) is not int or not 1 <= position <= count:
            raise InputError(
                f"{sheet.name} has no column {shown(position)}. For {column.name!r} give a header"
                f" in quotes, or a position from 1 to {count}."
            )
        header = sheet.headers[position - 1]
        return Match(header, reading_for(column, header).unit)

    def _missing(self, sheet: Sheet, missing: list[Column], found: Mapping[str, Match]) -> str:
        titles = [str(self.chosen.get(column.name, column.name)) for column in missing]
        taken = [match.header for match in found.values()]
        free = [(h, reading_for(missing[0], h)) for h in sheet.headers if h.text and h not in taken]
        names = [r.name for h, r in free if not _misfits(missing[0], r.unit or h.unit)]
        names = [name for name in names if not is_another(missing[0], words_of(name))]
        named = [(h, r.unit or h.unit) for h, r in free if pattern_of(missing[0], h) is not None]
        if not any(header.text for header in sheet.headers):
            hint = "It has no row of headers."
        elif unknown := [(h, unit) for h, unit in named if unit and not known_unit(unit)]:
            header, unit = unknown[0]
            hint = f"If it is {shown(header.text)}, its unit is unknown. {advice_on(unit)}"
        elif nearest(titles[0], names):
            hint = suggestion(titles[0], names)
        else:
            hint = f"Its headers are {listed([h.text for h in sheet.headers if h.text])}."
        where = sheet.place(sheet.header_line)
        return (
            f"{where}: there is no column {' or '.join(map(repr, titles))}."
            f" {hint} Head the column so{self.or_choose()}"
        )

    def several(self, sheet: Sheet, column: Column, headers: Sequence[Header]) -> str:
        return (
            f"{sheet.place(sheet.header_line)}: {column.name!r} could be any of"
            f" {listed([header.with_unit for header in headers])}."
            f" Keep only the right one{self.or_choose()}"
        )
