"""Any number of a result's designs, reduced to the cells of a map, a slab at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cranksweep._results.cells import best_by_cell
from cranksweep._results.conditions import all_hold
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Mask, Slab, Table, distinct

MOST_CELLS = 120  # along a side


@dataclass(frozen=True)
class Bins:
    """Of one column: a cell for each of its `values`, or else even ones from `low` to `high`."""

    name: str
    values: Array | None
    low: float = 0.0
    high: float = 1.0

    @classmethod
    def of_swept(cls, table: Table, name: str) -> "Bins":
        values = distinct(table.column(name).variable)
        if values.size <= MOST_CELLS or values.dtype.kind in "OU":
            return cls(name, values)
        return cls(name, None, float(values[0]), float(values[-1]))

    @property
    def size(self) -> int:
        return MOST_CELLS if self.values is None else self.values.size

    def cells(self, values: Array) -> Array:
        if self.values is not None:
            return np.searchsorted(self.values, values)
        shares = (values - self.low) * (MOST_CELLS / (self.high - self.low))
        return np.asarray(np.clip(np.nan_to_num(shares), 0, MOST_CELLS - 1).astype(np.intp))


class Grid(NamedTuple):
    """[y, x]"""

    best: Array  # of the feasible designs, or where there are none of those that run
    fits: Mask
    fails: Mask  # designs were solved there, and none runs


def reduce_to_grid(query: Query, x: Bins, y: Bins) -> Grid:
    def cell_of(slab: Slab) -> Array:
        return np.asarray(y.cells(slab[y.name]) * x.size + x.cells(slab[x.name]))

    cells = best_by_cell(query, (y.size, x.size), cell_of)
    best = np.where(cells.fits, cells.feasible, cells.running)
    return Grid(np.where(np.isfinite(best), best, np.nan), cells.fits, cells.fails & ~cells.runs)


def _candidates(query: Query) -> Iterator[tuple[Slab, Array, list[Array]]]:
    for slab, chosen in query:
        yield slab, chosen, [slab.values_of(goal.name, chosen) for goal in query.objectives]


def spread_of(query: Query) -> tuple[Bins, Bins, Array] | None:
    """Bins of a query's two objectives, and how many candidates lie in each cell, if any do."""
    ends = np.array(
        [[(v.min(), v.max()) for v in values] for _, _, values in _candidates(query)], float
    )
    if not ends.size:
        return None
    low, high = ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)
    spare = np.where(high > low, 0.03 * (high - low), 0.01 * abs(low) + 1e-12)
    x, y = map(
        Bins, [goal.name for goal in query.objectives], (None, None), low - spare, high + spare
    )
    counts = np.zeros(x.size * y.size, int)
    for _, _, (across, up) in _candidates(query):
        counts += np.bincount(y.cells(up) * x.size + x.cells(across), minlength=counts.size)
    return x, y, counts.reshape(y.size, x.size)


def best_in_cell(
    query: Query, x: Bins, y: Bins, cell: tuple[int, int], only_feasible: bool
) -> int | None:
    """By the first objective, with ties broken as in `best`. Designs that fail come last."""
    order, best = [query.objectives[0], *query.tie_breakers], []
    for slab in query.table.slabs():
        inside = (x.cells(slab[x.name]) == cell[0]) & (y.cells(slab[y.name]) == cell[1])
        if not inside.any():
            continue
        among = inside & (slab["feasible"] if only_feasible else ~slab.not_run)
        if (chosen := np.flatnonzero(all_hold(query.conditions, slab, among))).size:
            keys = [~slab.values_of("feasible", chosen), slab.values_of("status", chosen) != 0]
            keys += [goal.cost(slab.values_of(goal.name, chosen)) for goal in order]
            first = np.lexsort(keys[::-1])[0]
            best.append((*(key[first] for key in keys), slab.start + int(chosen[first])))
    return int(min(best)[-1]) if best else None
