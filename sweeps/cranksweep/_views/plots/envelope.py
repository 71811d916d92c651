"""A sweep seen along a few of its axes: at each place, the best that the other axes offer."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cranksweep._results.conditions import all_hold
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Mask


@dataclass(frozen=True)
class Envelope:
    """Arrays along the kept dimensions. Only designs that meet the query's conditions count."""

    feasible: Array  # the best value among feasible designs, or NaN
    running: Array  # the best among those that are ok
    runs: Mask  # some design is ok
    fails: Mask  # some design was solved and is not
    fits: Mask  # some design is feasible
    broken: Array  # the limits that every design that is ok breaks, as bits


def find_envelope(query: Query, kept: Sequence[Hashable]) -> Envelope:
    table, (goal,) = query.table, query.objectives
    own = [dim for dim in table.dims if dim in kept]
    others = tuple(n for n, dim in enumerate(table.dims) if dim not in kept)
    shape, all_bits = [table.result.sizes[dim] for dim in own], np.uint32(2**32 - 1)
    feasible, running = np.full(shape, np.nan), np.full(shape, np.nan)
    runs, fails, fits = (np.zeros(shape, bool) for _ in range(3))
    broken, better = np.full(shape, all_bits), np.fmax if goal.maximize else np.fmin
    for slab in table.slabs():
        box, asked = tuple(slab.box[dim] for dim in own), all_hold(query.conditions, slab)
        ok, fit = asked & slab.ok, asked & slab["feasible"]
        for best, among in (feasible, fit), (running, ok):
            values = np.where(among, slab[goal.name], np.nan)
            best[box] = better(best[box], better.reduce(values, others))
        runs[box] |= ok.any(others)
        fits[box] |= fit.any(others)
        fails[box] |= (asked & ~ok & ~slab.not_run).any(others)
        bits = np.where(ok, slab[table.failed_limits], all_bits).astype(np.uint32)
        broken[box] &= np.bitwise_and.reduce(bits, others)
    order = [own.index(dim) for dim in kept]
    arrays: list[Array] = [feasible, running, runs, fails, fits, broken]
    return Envelope(*(array.transpose(order) for array in arrays))
