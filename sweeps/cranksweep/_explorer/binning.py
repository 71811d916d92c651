"""Any number of a result's designs, reduced to the cells of a map, a slab at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cranksweep._explorer.chart import MOST_CELLS, Axis, Outcome, around, distinct_numbers
from cranksweep._explorer.knobs import labelled
from cranksweep._results.cells import best_by_cell
from cranksweep._results.conditions import all_hold
from cranksweep._results.display import ShownUnit
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Slab, Table, distinct

_SCATTERED = 4  # designs to a cell, on average, in a map of a sample
_FEWEST_CELLS = 8


@dataclass(frozen=True)
class Bins:
    """Of one column: a cell for each of its `values`, or else even ones from `low` to `high`."""

    name: str
    unit: ShownUnit
    size: int
    values: Array | None = None
    low: float = 0.0
    high: float = 1.0
    names: Sequence[str] = ()  # of values that are words, or are not evenly spaced

    @classmethod
    def of_swept(cls, table: Table, name: str, motors: dict[str, str]) -> "Bins":
        """`motors` gives their order, and the words for each."""
        column = table.column(name)
        values, unit = distinct(column.variable), column.shown_in
        if not column.is_number:
            order = list(dict.fromkeys([*filter(set(values).__contains__, motors), *values]))
            size = min(len(order), MOST_CELLS)
            if size < len(order):  # several share a cell, which the first of them names
                words = [f"from {order[math.ceil(n * len(order) / size)]}" for n in range(size)]
            else:
                words = [motors.get(one, str(one)) for one in order]
            return cls(name, unit, size, np.array(order), names=words)
        if values.size > MOST_CELLS:
            size = int(np.clip(math.sqrt(table.size / _SCATTERED), _FEWEST_CELLS, MOST_CELLS))
            return cls(name, unit, size, None, float(values[0]), float(values[-1]))
        gaps = np.diff(values)
        if gaps.size and np.allclose(gaps, gaps[0], 1e-6, 0):
            return cls(
                name, unit, values.size, values, values[0] - gaps[0] / 2, values[-1] + gaps[0] / 2
            )
        return cls(name, unit, values.size, values, names=distinct_numbers(unit.from_si(values)))

    @property
    def axis(self) -> Axis:
        label = labelled(self.name, self.unit)
        if self.names:
            return Axis(label, -0.5, self.size - 0.5, self.names)
        return Axis(label, float(self.unit.from_si(self.low)), float(self.unit.from_si(self.high)))

    @property
    def middles(self) -> Array:
        axis = self.axis
        return axis.low + (axis.high - axis.low) * (np.arange(self.size) + 0.5) / self.size

    @property
    def words(self) -> list[str]:
        """For each cell."""
        about = "about " * (self.values is None)
        texts = self.names or distinct_numbers(np.round(self.middles, 12))
        return [f"{self.name} {about}{text} {self.unit.unit}".rstrip() for text in texts]

    def cells(self, values: Array) -> Array:
        if self.values is not None:
            order = np.argsort(self.values)
            places = order[np.searchsorted(self.values, values, sorter=order)]
            return np.asarray(places * self.size // self.values.size)
        shares = (values - self.low) * (self.size / (self.high - self.low))
        return np.asarray(np.clip(np.nan_to_num(shares), 0, self.size - 1).astype(np.intp))

    def places(self, values: Array) -> Array:
        """Along the axis."""
        return np.asarray(self.cells(values) if self.names else self.unit.from_si(values), float)

    def cell_at(self, place: float) -> int:
        axis = self.axis
        return math.floor((place - axis.low) / (axis.high - axis.low) * self.size)


def _cells(sides: Sequence[Bins], slab: Slab) -> Array:
    """Flat, with the first side running fastest."""
    across, *others = sides
    rows = sum(one.cells(slab[one.name]) * across.size for one in others)
    return np.asarray(across.cells(slab[across.name]) + rows)


def reduce_to_grid(query: Query, sides: Sequence[Bins]) -> tuple[Array, Array]:
    """[y, x]: the best of the feasible designs or else of those that run, and the `Outcome`."""
    shape = (sides[1].size if sides[1:] else 1, sides[0].size)
    cells = best_by_cell(query, shape, lambda slab: _cells(sides, slab))
    best = np.where(cells.fits, cells.feasible, cells.running)
    outcomes = np.select(
        [cells.fits, cells.runs, cells.fails], [Outcome.FEASIBLE, Outcome.OUTSIDE, Outcome.FAILS]
    )
    return np.where(np.isfinite(best), best, np.nan), outcomes


def spread_of(query: Query) -> tuple[list[Bins], Array]:
    """For a query that has candidates: bins of its two objectives, and how many lie in each."""
    names, ends, count = [goal.name for goal in query.objectives], [], 0
    for slab, chosen in query:
        ends.append([(v.min(), v.max()) for v in (slab.values_of(n, chosen) for n in names)])
        count += chosen.size
    sides, size = [], int(np.clip(2 * math.sqrt(count), 5 * _FEWEST_CELLS, MOST_CELLS))
    for n, name in enumerate(names):
        unit, own = query.table.column(name).shown_in, np.array(ends, float)[:, n]
        low, high = around(unit.from_si(own.min()), unit.from_si(own.max()), 0.04)
        sides.append(Bins(name, unit, size, None, unit.to_si(low), unit.to_si(high)))
    counts = np.zeros(size * size, int)
    for slab, chosen in query:
        x, y = (side.cells(slab.values_of(side.name, chosen)) for side in sides)
        counts += np.bincount(y * size + x, minlength=counts.size)
    return sides, counts.reshape(size, size)


def best_in_cell(
    query: Query, sides: Sequence[Bins], place: Sequence[float], only_feasible: bool
) -> int | None:
    """As `best` would choose among the designs at a place of a map. Those that fail come last."""
    order, best = [*query.objectives, *query.tie_breakers], []
    for slab in query.table.slabs():
        inside = np.ones((), bool)
        for side, at in zip(sides, place, strict=False):
            values = slab[side.name]
            inside = inside & (side.cells(values) == side.cell_at(at)) & (values == values)
        if not inside.any():
            continue
        among = inside & (slab["feasible"] if only_feasible else ~slab.not_run)
        if (chosen := np.flatnonzero(all_hold(query.conditions, slab, among))).size:
            keys = [~slab.values_of("feasible", chosen), slab.values_of("status", chosen) != 0]
            keys += [goal.cost(slab.values_of(goal.name, chosen)) for goal in order]
            first = np.lexsort(keys[::-1])[0]
            best.append((*(key[first] for key in keys), slab.start + int(chosen[first])))
    return int(min(best)[-1]) if best else None
