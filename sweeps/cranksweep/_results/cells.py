"""A sweep gathered into the cells of a map: in each, the best that its designs offer."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from cranksweep._results.conditions import all_hold
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Mask, Slab

_ALL_BITS = np.uint32(2**32 - 1)


@dataclass(frozen=True)
class Cells:
    """Only designs that meet the query's conditions count."""

    feasible: Array  # the best value among feasible designs, or NaN
    running: Array  # the best among those that are ok
    runs: Mask  # some design is ok
    fails: Mask  # some design was solved and is not
    fits: Mask  # some design is feasible
    broken: Array  # the limits that every design that is ok breaks, as bits


def best_by_cell(query: Query, shape: tuple[int, ...], cell_of: Callable[[Slab], Array]) -> Cells:
    """`cell_of` gives a slab's flat cells, with length 1 along the axes that do not choose them."""
    (goal,), count = query.objectives, prod(shape)
    better = np.fmax if goal.maximize else np.fmin
    feasible, running = np.full((2, count), np.nan)
    (runs, fails, fits), broken = np.zeros((3, count), bool), np.full(count, _ALL_BITS)
    for slab in query.table.slabs():
        cells, asked = cell_of(slab), all_hold(query.conditions, slab)
        others = tuple(n for n, length in enumerate(cells.shape) if length == 1)
        cells, ok, fit = cells.ravel(), asked & slab.ok, asked & slab["feasible"]
        for best, among in (feasible, fit), (running, ok):
            values = better.reduce(np.where(among, slab[goal.name], np.nan), others)
            better.at(best, cells, values.ravel())
        for marked, among in (runs, ok), (fits, fit), (fails, asked & ~ok & ~slab.not_run):
            marked[cells[among.any(others).ravel()]] = True
        bits = np.where(ok, slab[query.table.failed_limits], _ALL_BITS).astype(np.uint32)
        np.bitwise_and.at(broken, cells, np.bitwise_and.reduce(bits, others).ravel())
    arrays: list[Array] = [feasible, running, runs, fails, fits, broken]
    return Cells(*(array.reshape(shape) for array in arrays))
