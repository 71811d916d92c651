"""The values that one name takes in a sweep: a list, or evenly spaced points of a range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError
from cranksweep._glossary import DIMENSIONS, VARIABLES
from cranksweep._study.expression import parse, parse_as
from cranksweep._study.gauge import zero_of
from cranksweep._study.parameters import names_drive_key
from cranksweep._study.schema import Floats
from cranksweep._study.section import Section
from cranksweep._study.units import INERTIA, NUMBER, Dimension

MOST_VALUES = 50_000_000  # on one axis, which xarray holds in memory as an index
MOST_LISTED = 100_000
_DIGITS = 12  # of generated values, so that `.sel(x=0.3)` finds its value
_RESERVED = {*DIMENSIONS, *(name for name, variable in VARIABLES.items() if not variable.yields)}

Columns = dict[str, NDArray[Any]]
Dimensions = Mapping[str, Dimension | None]


@dataclass(frozen=True)
class Span:
    """A continuous range, with both ends."""

    first: float
    last: float
    log: bool = False

    def at(self, share: Floats) -> Floats:
        """From `first` at 0 to `last` at 1."""
        if self.log:
            return self.first * (self.last / self.first) ** share
        return self.first + (self.last - self.first) * share


@dataclass(frozen=True)
class Listed:
    """An axis whose values are written out. Those of `motor` index the drive's motors."""

    name: str
    dimensions: Dimensions
    columns: Columns

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def take(self, run: slice) -> Columns:
        return {name: values[run] for name, values in self.columns.items()}


@dataclass(frozen=True)
class Ranged:
    """An axis of points along a span, which are made only when they are asked for."""

    name: str
    dimensions: Dimensions
    span: Span
    size: int  # 0 for a span with neither count nor step, which only a search can use
    stride: float  # as a share of the span

    def take(self, run: slice) -> Columns:
        span = self.span
        values = span.at(self.stride * np.arange(*run.indices(self.size), dtype=np.float64))
        if not span.log:
            values[abs(values) < 1e-14 * abs(span.last - span.first)] = 0.0
        return {self.name: rounded(values, _DIGITS)}


def rounded(values: Floats, digits: int) -> Floats:
    """To so many significant digits, though never beyond the decimal point."""
    sizes = np.where(values == 0, 1, abs(values))
    if sizes.size and np.ptp(np.floor(np.log10([sizes.min(), sizes.max()]))) == 0:
        sizes = sizes[:1]  # all are in one decade, as in most parts of a long range
    decimals = digits - 1 - np.floor(np.log10(sizes))
    scale = 10.0 ** np.clip(decimals, 0, 22)  # the powers of ten that a float holds exactly
    return np.where(decimals > 22, values, np.round(values * scale) / scale)


def varied_dimension(top: Section, name: str) -> Dimension | None:
    """The dimension of a name that may be varied; any other name is refused."""
    if names_drive_key(top.raw, name):
        return {"flywheel": INERTIA, "ratio": NUMBER}.get(name)
    if name in _RESERVED:
        raise InputError(f"results have a {name!r} of their own. Rename the parameter.")
    return top.context.dimensions.get(name)


class ValueReader:
    """Reads one name's values. For a bare-number parameter, the first unit sets the dimension."""

    def __init__(self, top: Section, section: Section, name: str) -> None:
        self.section, self.name = section, name
        self.dimension = varied_dimension(top, name)

    def axis(self) -> Listed | Ranged:
        raw = self.section.get(self.name)
        if isinstance(raw, dict):
            return self._ranged(self.section.section(self.name))
        if not (isinstance(raw, list) and raw):
            raise InputError(
                "give a list of values, or { from, to, count }, or { from, to, step }."
            )
        if len(raw) > MOST_LISTED:
            raise InputError(f"a list holds at most {MOST_LISTED:,} values. Give a range instead.")
        values = np.array([self.value(item) for item in raw])
        if np.unique(values).size < values.size:
            raise InputError("a value comes twice. Give each value once.")
        return Listed(self.name, {self.name: self.dimension}, {self.name: values})

    def number(self, raw: object) -> float:
        context = self.section.context
        expression = parse(raw, context.dimensions)
        if self.dimension is not None:
            expression = parse_as(raw, self.dimension, context.dimensions)
        elif not expression.bare:
            self.dimension = expression.dimension
        if not math.isfinite(number := self.section.fixed(self.name, expression)):
            raise InputError(f"{raw!r} is not a finite number.")
        return number

    def difference(self, raw: object) -> float:
        return self.number(raw) - zero_of(raw)

    def value(self, raw: object) -> float:
        """A number that the name takes, unlike a step or a tolerance, which may well be tiny."""
        number = self.number(raw)
        if self.dimension is not None:
            self.section.doubt(self.name, number, self.dimension)
        return number

    def span(self, spec: Section) -> Span:
        ends = [spec.get(key, None) for key in ("from", "to")]
        log = spec.choice("spacing", ("linear", "log"), "linear") == "log"
        if None in ends:
            raise InputError("give both ends of the range, as { from = ..., to = ... }.")
        first, last = map(self.value, ends)
        if log and first * last <= 0:
            raise InputError("log spacing cannot reach or cross zero. Start above it.")
        if not math.isfinite(last / first if log else last - first):
            raise InputError("the range is too wide to compute with. Narrow it.")
        return Span(first, last, log)

    def _ranged(self, spec: Section) -> Ranged:
        counted, stepped = "count" in spec, "step" in spec
        span = self.span(spec)
        width = abs(span.last - span.first)
        if stepped and (counted or span.log):
            raise InputError("give 'from', 'to', and either 'count' or, evenly spaced, 'step'.")
        if stepped:
            step = abs(self.difference(spec.get("step")))
            if width >= step * MOST_VALUES:
                raise InputError(f"the step gives over {MOST_VALUES:,} values. Make it larger.")
            size = math.floor(width / step + 1e-9) + 1
            if size == 1 and width > 0:
                spec.remark(
                    "step", "it is wider than the range, which leaves one value. Check its unit."
                )
            stride = step / width if size > 1 else 0.0
        else:
            size = spec.integer("count", 1, MOST_VALUES) if counted else 0
            stride = 1 / max(1, size - 1)
        largest = max(abs(span.first), abs(span.last))
        if size > 1 and stride * width <= 10.0 ** (1 - _DIGITS) * largest:
            raise InputError("a value comes twice. Widen the range, or give fewer values.")
        return Ranged(self.name, {self.name: self.dimension}, span, size, stride)
