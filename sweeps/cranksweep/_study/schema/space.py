"""A design space: its axes, the values along each, and the parameters that follow them."""

import functools
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import Dimension
from cranksweep._study.schema.parts import Floats

DIGITS = 12  # of generated values, so that `.sel(x=0.3)` finds its value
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
        return {self.name: rounded(values, DIGITS)}


def rounded(values: Floats, digits: int) -> Floats:
    """To so many significant digits, though never beyond the decimal point."""
    sizes = np.where(values == 0, 1, abs(values))
    if sizes.size and np.ptp(np.floor(np.log10([sizes.min(), sizes.max()]))) == 0:
        sizes = sizes[:1]  # all are in one decade, as in most parts of a long range
    decimals = digits - 1 - np.floor(np.log10(sizes))
    scale = 10.0 ** np.clip(decimals, 0, 22)  # the powers of ten that a float holds exactly
    return np.where(decimals > 22, values, np.round(values * scale) / scale)


DESIGN = "design"
BLOCK = 2**20  # a longer sample is a series of independent ones, so that memory stays bounded
SAMPLE_KINDS = ("ranges", "tolerances", "table")
_drawing = threading.Lock()  # or every thread would draw the same block at once


@dataclass(frozen=True)
class Normal:
    mean: float
    deviation: float

    def at(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(self.mean + self.deviation * ndtri(np.clip(share, 1e-10, 1 - 1e-10)))


@dataclass(frozen=True)
class Drawn:
    """An axis of quasi-random designs, which are drawn only when they are asked for."""

    dimensions: Dimensions
    laws: Mapping[str, Span | Normal]
    size: int
    method: str
    seed: int
    of_tolerances: bool
    name: str = DESIGN

    def take(self, run: slice) -> Columns:
        start, stop, _ = run.indices(self.size)
        parts = []
        for first in range(start - start % BLOCK, stop, BLOCK):
            count = min(BLOCK, self.size - first)
            with _drawing:
                block = _draw(self.method, len(self.laws), count, self.seed, first // BLOCK)
            parts.append(block[max(0, start - first) : stop - first])
        shares = np.ascontiguousarray(np.concatenate(parts).T)
        return {name: law.at(shares[n]) for n, (name, law) in enumerate(self.laws.items())}


@functools.lru_cache(maxsize=2)
def _draw(method: str, names: int, count: int, seed: int, block: int) -> Floats:
    """[design, name], from 0 to 1."""
    from scipy.stats import qmc

    rng = np.random.default_rng([seed, block])
    if method == "sobol":
        return np.asarray(qmc.Sobol(names, rng=rng).random_base2((count - 1).bit_length())[:count])
    return np.asarray(qmc.LatinHypercube(names, rng=rng).random(count))


def sampled_names(document: Mapping[str, Any]) -> list[str]:
    """The names that `[sample]` varies, in the document of a study that has been read."""
    sample = document.get("sample", {})
    return [header.partition(" [")[0] for kind in SAMPLE_KINDS for header in sample.get(kind, ())]


# Each has a `name`, a `size`, the `dimensions` of the names that vary along it, and `take`, which
# gives their SI values over a slice.
Axis = Listed | Ranged | Drawn


def following(parameters: Mapping[str, Expression], varied: Iterable[str]) -> set[str]:
    """The varied names, and the parameters that are computed from them."""
    found = set(varied)
    for name, expression in parameters.items():
        if expression.names & found:
            found.add(name)
    return found


class Frozen(NamedTuple):
    """A value that all designs must share."""

    place: str
    value: Expression
    cure: str  # for a study that varies it, with {} for the parameter's name


def frozen_complaints(frozen: Iterable[Frozen], varying: set[str]) -> Iterator[tuple[str, str]]:
    for place, expression, cure in frozen:
        if names := sorted(expression.names & varying):
            complaint = f"this follows {names[0]!r}, which the sweep varies, but must be the same"
            yield place, f"{complaint} for all designs. {cure.format(names[0])}"
