"""The values that one name takes in a sweep: a list, or evenly spaced points of a range."""

import math

import numpy as np

from cranksweep._errors import InputError
from cranksweep._glossary import DIMENSIONS, VARIABLES
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import parse, parse_as
from cranksweep._study.quantities.gauge_pressure import zero_of
from cranksweep._study.quantities.units import INERTIA, NUMBER, Dimension
from cranksweep._study.schema.space import DIGITS, Listed, Ranged, Span
from cranksweep._study.sections.parameters import names_drive_key

MOST_VALUES = 50_000_000  # on one axis, which xarray holds in memory as an index
MOST_LISTED = 100_000
_RESERVED = {*DIMENSIONS, *(name for name, variable in VARIABLES.items() if not variable.yields)}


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
        if size > 1 and stride * width <= 10.0 ** (1 - DIGITS) * largest:
            raise InputError("a value comes twice. Widen the range, or give fewer values.")
        return Ranged(self.name, {self.name: self.dimension}, span, size, stride)
