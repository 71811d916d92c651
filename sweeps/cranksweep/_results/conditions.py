"""`--where`: conditions on the columns of a result. The text is parsed and never run."""

import fnmatch
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cranksweep._errors import InputError, suggestion
from cranksweep._results.table import Array, Column, Mask, Slab, Table, distinct
from cranksweep._study.quantities.expression import Expression, Numbers, parse, parse_as
from cranksweep._study.quantities.units import NUMBER, Dimension
from cranksweep._study.quantities.us_units import stored_unit
from cranksweep._study.schema.bounds import excess

Where = str | Sequence[str] | None

_SAME = 1e-11  # swept values are rounded to 12 digits, and `<= 30 deg` must still hold at 30 deg
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_SPELLINGS = {"=": "==", "\N{LESS-THAN OR EQUAL TO}": "<=", "\N{GREATER-THAN OR EQUAL TO}": ">="}
_COMPARISON = "|".join(["[<>=!]=", "[<>]", *_SPELLINGS])
_QUOTED = "\"[^\"]*\"|'[^']*'"
_LONGEST, _DEEPEST = 4000, 20


class Condition(Protocol):
    @property
    def text(self) -> str: ...

    @property
    def names(self) -> tuple[str, ...]:
        """The columns that it reads."""

    def holds(self, slab: Slab) -> Mask:
        """Never for a value that is NaN."""

    def miss(self, slab: Slab) -> Array:
        """How far from holding, as a share of the bound: 0 where it holds."""


def relative_miss(value: Numbers, bound: Numbers) -> Array:
    """A value that is NaN is further off than any other."""
    share = abs(excess(value, bound, upper=True))
    return np.where(np.isfinite(share), share, 1e30)


@dataclass(frozen=True)
class _Comparison:
    text: str
    left: Expression
    operator: str
    right: Expression
    bare: str = ""  # its fixed side, if that is a number other than zero with no unit

    @property
    def names(self) -> tuple[str, ...]:
        return (*sorted(self.left.names), *sorted(self.right.names))

    def _sides(self, slab: Slab) -> tuple[Numbers, Numbers]:
        """A fixed side is a Python float, so that NumPy rounds it to the precision stored."""
        values = {name: slab[name] for name in self.names}
        left, right = (
            side.evaluate(values) if side.names else float(side.evaluate({}))
            for side in (self.left, self.right)
        )
        return left, right

    def holds(self, slab: Slab) -> Mask:
        value, bound = self._sides(slab)
        with np.errstate(all="ignore"):
            low, high = bound - _SAME * abs(bound), bound + _SAME * abs(bound)
            tests: dict[str, Callable[[], Any]] = {
                "<": lambda: value < low,
                "<=": lambda: value <= high,
                ">": lambda: value > high,
                ">=": lambda: value >= low,
                "==": lambda: (value >= low) & (value <= high),
                "!=": lambda: (value < low) | (value > high),
            }
            return np.asarray(tests[self.operator]())

    def miss(self, slab: Slab) -> Array:
        value, bound = self._sides(slab)[:: 1 if self.left.names else -1]
        return np.where(self.holds(slab), 0.0, relative_miss(value, bound) + _SAME)


@dataclass(frozen=True)
class _Choice:
    """A column of names or flags has one of these stored values."""

    text: str
    names: tuple[str]
    allowed: list[Any]

    def holds(self, slab: Slab) -> Mask:
        return np.isin(slab[self.names[0]], self.allowed)

    def miss(self, slab: Slab) -> Array:
        return np.where(self.holds(slab), 0.0, 1.0)


@dataclass(frozen=True)
class _Joined:
    text: str
    parts: list[Condition]
    needs_all: bool

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.names)

    def holds(self, slab: Slab) -> Mask:
        join = np.logical_and if self.needs_all else np.logical_or
        return functools.reduce(join, (part.holds(slab) for part in self.parts))

    def miss(self, slab: Slab) -> Array:
        join = np.add if self.needs_all else np.minimum
        return functools.reduce(join, (part.miss(slab) for part in self.parts))


def is_named(column: str, name: object) -> Condition:
    return _Choice(f"{column} == {name}", (column,), [name])


def held_fixed(conditions: Sequence[Condition]) -> list[str]:
    """The columns for which these leave only one value."""

    def fixes(condition: Condition) -> bool:
        if isinstance(condition, _Comparison):
            return condition.operator == "==" and len(condition.names) == 1
        return isinstance(condition, _Choice) and len(condition.allowed) == 1

    return [condition.names[0] for condition in conditions if fixes(condition)]


def bare_comparisons(conditions: Sequence[Condition]) -> Iterator[tuple[str, str]]:
    """Each column that is compared with a number that has no unit, and that number."""
    for condition in conditions:
        if isinstance(condition, _Joined):
            yield from bare_comparisons(condition.parts)
        elif isinstance(condition, _Comparison) and condition.bare and len(condition.names) == 1:
            yield condition.names[0], condition.bare


def all_hold(conditions: Sequence[Condition], slab: Slab, among: Any = True) -> Mask:
    """For each design of the slab, in every duty."""
    for condition, duty in itertools.product(conditions, slab.each_duty):
        among = among & condition.holds(duty)
    return slab.spread(among)


def read_where(table: Table, where: Where) -> list[Condition]:
    """The conditions that must all hold, taken apart at each outermost `and`."""
    conditions: list[Condition] = []
    for text in [where] if isinstance(where, str) else where or ():
        try:
            if len(text) > _LONGEST:
                raise InputError("it is too long. Give several shorter conditions.")
            conditions += _conjuncts(_read(table, text.strip(), False, 0))
        except InputError as error:
            raise InputError(f"where {text[:200]!r}: {error}") from None
    return conditions


def _conjuncts(condition: Condition) -> list[Condition]:
    if isinstance(condition, _Joined) and condition.needs_all:
        return [inner for part in condition.parts for inner in _conjuncts(part)]
    return [condition]


def _split(text: str, separator: str) -> list[str]:
    """Parts and separators in turn. Nothing in quotes or brackets separates."""
    parts, start, depth = [], 0, 0
    for match in re.finditer(f"{_QUOTED}|[()]|({separator})", text, re.IGNORECASE):
        depth += {"(": 1, ")": -1}.get(match[0], 0)
        if match[1] and not depth:
            parts += [text[start : match.start()].strip(), match[1]]
            start = match.end()
    if depth:
        raise InputError("its brackets do not match.")
    return [*parts, text[start:].strip()]


def _read(table: Table, text: str, negated: bool, depth: int) -> Condition:
    """`not` is carried down to the comparisons, so that NaN fails a condition and its opposite."""
    if depth > _DEEPEST:
        raise InputError("it is nested too deeply.")
    said = f"not ({text})" if negated else text
    for word in "or", "and":
        if len(parts := _split(text, rf"(?<![\w.-]){word}\b")[::2]) > 1:
            inner = [_read(table, part, negated, depth + 1) for part in parts]
            return _Joined(said, inner, (word == "and") != negated)
    if re.match(r"not\b", text, re.IGNORECASE):
        return _read(table, text[3:].strip(), not negated, depth + 1)
    parts = _split(text, _COMPARISON)
    if len(parts) == 1 and text.startswith("(") and text.endswith(")"):
        return _read(table, text[1:-1].strip(), negated, depth + 1)
    if parts == ["feasible"]:
        parts += ["==", "true"]
    if len(parts) == 1 or not all(parts):
        raise InputError('write comparisons, as in "fluctuation < 2 % and stroke > 150 mm".')
    chain = []
    for (left, right), written in zip(itertools.pairwise(parts[::2]), parts[1::2], strict=True):
        operator = _SPELLINGS.get(written, written)
        chain.append(_compare(table, left, _OPPOSITE[operator] if negated else operator, right))
    return chain[0] if len(chain) == 1 else _Joined(said, chain, not negated)


def _compare(table: Table, left: str, operator: str, right: str) -> Condition:
    text = f"{left} {operator} {right}"
    for name, word in (left, right), (right, left):
        if name in table and not table.column(name).is_number:
            return _choice(text, table.column(name), operator, word)
    columns = map(table.column, table.names)
    known = {item.name: _dimension(item) for item in columns if item.is_number}

    def read(side: str) -> Expression:
        if side in known or (side != "pi" and re.fullmatch(r"[^\W\d]\w*(\.\w+)*", side)):
            return Expression(table.column(side).name, dimension=known[side])
        return parse(side, known)

    first, second = read(left), read(right)
    if not first.names | second.names:
        raise InputError(f"{text} names no metric or swept value. Put one on either side.")
    wanted, other, written = (first, second, right) if first.names else (second, first, left)
    assert wanted.dimension is not None
    assert other.dimension is not None
    if not other.names:
        fitted = parse_as(written, wanted.dimension)
        first, second = (first, fitted) if first.names else (fitted, second)
    elif not other.dimension.like(wanted.dimension):
        raise InputError(
            f"{text} compares {wanted.dimension.describe()} with {other.dimension.describe()}."
        )
    bare = other.bare and not other.names and other.evaluate({}) != 0
    return _Comparison(text, first, operator, second, written if bare else "")


def _dimension(column: Column) -> Dimension:
    """A variable that the user has added, such as a cost, may have a unit that no study has."""
    try:
        return stored_unit(column.units).dimension
    except InputError:
        return NUMBER


def _choice(text: str, column: Column, operator: str, written: str) -> Condition:
    if operator not in ("==", "!=") or "flag_masks" in column.variable.attrs:
        cure = "Compare the metrics themselves" if operator in ("==", "!=") else "Use == or !="
        raise InputError(f"{column.name} is not a number. {cure}.")
    stored: dict[str, Any]
    if column.flags:
        stored = {name: n for n, name in enumerate(column.flags)}
    elif column.variable.dtype == bool:
        stored = {"true": True, "false": False, "yes": True, "no": False}
    else:
        stored = {str(name): name for name in distinct(column.variable)}
    pattern = written[1:-1] if re.fullmatch(_QUOTED, written) else written
    named = [name for name in stored if name.casefold() == pattern.casefold()] or [
        name for name in stored if fnmatch.fnmatchcase(name.casefold(), pattern.casefold())
    ]
    if not named:
        raise InputError(f"there is no {column.name} {pattern!r}. {suggestion(pattern, stored)}")
    meant = {stored[name] for name in named}
    allowed = [
        one for one in dict.fromkeys(stored.values()) if (one in meant) == (operator == "==")
    ]
    return _Choice(text, (column.name,), allowed)
