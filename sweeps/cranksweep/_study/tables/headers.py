"""Which header is which column, and the unit that it gives."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._study.expression import parse_unit
from cranksweep._study.tables.model import Column, Header, Sheet
from cranksweep._study.text import plain
from cranksweep._study.units import Unit

_LONGEST = 200  # characters of a header
_BRACKETED = re.compile(r"(.*)\[(.*)\]|(.*?)\(((?:[^()]|\([^()]*\))*)\)")
_BEFORE_UNIT = re.compile(r" in |[,/_ ]|(?=°)")
_MULTIPLIER = re.compile(r"(?:\b|\bx)(?:10|1e\d)|thousand|\bper\b")


class Reading(NamedTuple):
    """One way to part a header into a name and a unit."""

    name: str
    unit: str
    marked: bool = True  # not so where only a space or the like sets the unit off


class Match(NamedTuple):
    header: Header
    unit: str


@functools.lru_cache(maxsize=4096)
def known_unit(text: str) -> Unit | None:
    try:
        return parse_unit(text)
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
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _BEFORE_UNIT.finditer(text)][-4:]
    found = [Reading(name, unit.strip(), False) for name, unit in cuts if known_unit(unit)]
    return (*found, Reading(text, ""))


@functools.lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\s_,-]+", "", plain(name).casefold())


def _fits(column: Column, unit: str) -> bool:
    known = known_unit(unit)
    return bool(known and column.dimension is not None and known.dimension.like(column.dimension))


def _has_keyword(column: Column, name: str, unit: str) -> bool:
    name = name.casefold().replace("_", " ")
    if _MULTIPLIER.search(name) or (known_unit(unit) and not _fits(column, unit)):
        return False
    return not set(column.keywords).isdisjoint(re.findall(r"[^\W\d]+", name))


# How closely a header names a column, best first.
_WRITTEN, _NAMED, _MEANT, _ALIAS, _KEYWORD = range(5)


@dataclass(frozen=True)
class Request:
    """The wanted columns, and the headers or positions that the user chose for some."""

    wanted: Sequence[Column]
    chosen: Mapping[str, Any]
    may_choose: bool = True  # whether the user has a `columns` for this table

    def _or_choose(self) -> str:
        return ", or name its header in `columns`." if self.may_choose else "."

    def names(self) -> list[str]:
        """All that a header may be called."""
        own = [name for column in self.wanted for name in (column.name, *column.aliases)]
        return [*own, *(name for name in self.chosen.values() if isinstance(name, str))]

    def count(self, headers: Sequence[Header]) -> int:
        """How many of the columns these headers name."""
        return sum(any(self._candidates(column, headers)) for column in self.wanted)

    def _candidates(self, column: Column, headers: Sequence[Header]) -> Iterator[tuple[int, Match]]:
        chosen = self.chosen.get(column.name)
        title = column.name if chosen is None else str(chosen)
        for header in headers:
            for name, unit, marked in readings(header.text):
                if not marked and (column.any_unit or not _fits(column, unit)):
                    continue
                if title in (name, header.text):
                    rank = _WRITTEN
                elif _folded(title) in (_folded(name), _folded(header.text)):
                    rank = _NAMED
                elif chosen is not None:
                    continue
                elif header.meaning:
                    if header.meaning != column.name:
                        continue
                    rank = _MEANT
                elif _folded(name) in map(_folded, column.aliases):
                    rank = _ALIAS
                elif column.keywords and _has_keyword(column, name, unit or header.unit):
                    rank = _KEYWORD
                else:
                    continue
                yield rank, Match(header, unit)
                break

    def match(self, sheet: Sheet) -> dict[str, Match]:
        """The header of each column that is there. No header serves two columns."""
        found = {
            column.name: self._by_position(column, sheet)
            for column in self.wanted
            if not isinstance(self.chosen.get(column.name, ""), str)
        }
        candidates = {c.name: list(self._candidates(c, sheet.headers)) for c in self.wanted}
        for closeness in _WRITTEN, _NAMED, _MEANT, _ALIAS, _KEYWORD:
            for column in self.wanted:
                taken = [match.header for match in found.values()]
                free = [pair for pair in candidates[column.name] if pair[1].header not in taken]
                best = [match for rank, match in free if rank == closeness]
                if column.name in found or column.unless in found or not best:
                    continue
                if len(best) > 1:
                    raise InputError(_several(sheet, column, best) + self._or_choose())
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

    def _by_position(self, column: Column, sheet: Sheet) -> Match:
        position, count = self.chosen[column.name], len(sheet.headers)
        if type(position) is not int or not 1 <= position <= count:
            raise InputError(
                f"{sheet.name} has no column {shown(position)}. For {column.name!r} give a header"
                f" in quotes, or a position from 1 to {count}."
            )
        header = sheet.headers[position - 1]
        units = (r.unit for r in readings(header.text) if r.marked or _fits(column, r.unit))
        return Match(header, next(units, ""))

    def _missing(self, sheet: Sheet, missing: list[Column], found: Mapping[str, Match]) -> str:
        titles = [str(self.chosen.get(column.name, column.name)) for column in missing]
        taken = [match.header for match in found.values()]
        free = [header.text for header in sheet.headers if header.text and header not in taken]
        names = [reading.name for text in free for reading in readings(text)[-1:]]
        if not any(header.text for header in sheet.headers):
            hint = "It has no row of headers."
        elif not (hint := suggestion(titles[0], names)).startswith("Did"):
            hint = f"Its headers are {_listed([h.text for h in sheet.headers if h.text])}."
        where = sheet.place(sheet.header_line)
        return (
            f"{where}: there is no column {' or '.join(map(repr, titles))}."
            f" {hint} Head the column so{self._or_choose()}"
        )


def _several(sheet: Sheet, column: Column, matches: list[Match]) -> str:
    headers = _listed([match.header.text for match in matches])
    return (
        f"{sheet.place(sheet.header_line)}: {column.name!r} could be any of {headers}."
        " Keep only the right one"
    )


def _listed(headers: list[str]) -> str:
    return ", ".join(map(shown, headers[:20])) + (", ..." if len(headers) > 20 else "")
