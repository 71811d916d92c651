"""The best feasible designs."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError
from cranksweep._results.conditions import Where
from cranksweep._results.display import value_of
from cranksweep._results.document import swept_names
from cranksweep._results.files import ResultSource, opened
from cranksweep._results.kept import warn_if_better_dropped
from cranksweep._results.query import Names, Query, read_query
from cranksweep._results.shortfall import find_shortfall, warn_if_unfinished
from cranksweep._results.table import Array, Indices, Reader, Table, stored_name
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.options import Objective

_ALWAYS_TOLD = ("fluctuation", "motor_load", "flywheel_required")


@shows_units
def best(
    result: ResultSource,
    *,
    minimize: Names = None,
    maximize: Names = None,
    where: Where = None,
    top: int = 5,
    units: str | None = None,
) -> xr.Dataset:
    """List the best feasible designs by one metric or swept value.

    Ties, or with no objective all designs, go by the smallest motor, then the smallest flywheel,
    then the least fluctuation. If nothing qualifies, `NoAnswerError` says why and what comes
    closest.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result file, or a dataset of one.
    minimize, maximize : str, optional
        A metric, a swept value or `motor_power`. By default the study's `[objective]` decides.
    where : str or list of str, optional
        Conditions that must all hold, such as `"stroke > 150 mm"`. A bare number is SI.
    top : int, default 5
        How many designs to list.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The designs in SI, best first, along `rank`, which counts from 1.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> result = cranksweep.sweep(study)
    >>> cranksweep.best(result, minimize="rod", where="rod > 195 mm", top=2)["rod"].values.tolist()
    [0.2, 0.21]
    """
    if top < 1:
        raise InputError(f"top is {top}. Give 1 or more.")
    with opened(result) as dataset:
        query = read_ranking(Table(dataset), minimize, maximize, where)
        if not (indices := ranked(query, top)).size:
            raise NoAnswerError(find_shortfall(query).message)
        warn_if_unfinished(query.table)
        warn_if_better_dropped(query, enough=indices.size == top)
        return answer(query, indices)


def read_ranking(table: Table, minimize: Names, maximize: Names, where: Where) -> Query:
    query = read_query(table, minimize, maximize, where)
    if len(query.objectives) > 1:
        raise InputError("Give one name to minimize or to maximize. For several, use `pareto`.")
    return query


def answer(query: Query, indices: Indices) -> xr.Dataset:
    """The designs, with attributes that tell what they were chosen by."""
    asked = {
        "ranked_by": ", ".join(map(str, query.objectives or query.tie_breakers)),
        "asked_for": "\n".join(
            [objective.name for objective in query.objectives]
            + [name for condition in query.conditions for name in condition.names]
        ),
    }
    return query.table.select(indices).assign_attrs(asked)


def telling_columns(designs: xr.Dataset) -> list[str]:
    """For a short table of designs: what was swept, asked for or limited, and the usual figures."""
    table, asked = Table(designs), designs.attrs.get("asked_for", "").splitlines()
    limited = [stored_name(designs, name) for name in table.column(table.failed_limits).flags]
    names = dict.fromkeys([*swept_names(designs), *asked, *limited, *_ALWAYS_TOLD])
    return [name for name in names if name in table and value_of(designs, name).notnull().any()]


def ranked(query: Query, top: int) -> Indices:
    """The indices of the best candidates, best first: the best of each slab's best."""
    order, finalists = [*query.objectives, *query.tie_breakers], []
    bar = np.inf  # no design whose first cost is higher is among the best
    for slab, chosen in query:
        costs = _Costs(order, slab.values_of, chosen)
        best = costs.least(top, bar)
        finalists.append((slab.start + chosen[best], costs.known(best)))
        if order and best.size == top:
            bar = costs.of(0, best).max()
    if not finalists:
        return np.empty(0, np.intp)
    indices, known = (np.concatenate(parts, axis=-1) for parts in zip(*finalists, strict=True))
    costs = _Costs(order, query.table.values_of, indices, known)
    return np.asarray(indices[costs.in_order(costs.least(top, bar))])


class _Costs:
    """Of some designs, by each objective in turn. A later one is read only to settle a tie.

    Methods take and return places among these designs.
    """

    def __init__(
        self, order: Sequence[Objective], read: Reader, designs: Indices, known: Array | None = None
    ) -> None:
        self._order, self._read, self._designs = order, read, designs
        self._costs = {} if known is None else dict(enumerate(known))  # NaN until read

    def of(self, level: int, some: Indices) -> Array:
        if level not in self._costs:
            self._costs[level] = np.full(self._designs.size, np.nan)
        costs, goal = self._costs[level], self._order[level]
        if (unread := some[np.isnan(costs[some])]).size:
            costs[unread] = goal.cost(self._read(goal.name, self._designs[unread]))
        return np.asarray(costs[some])

    def known(self, some: Indices) -> Array:
        known = np.full((len(self._order), some.size), np.nan)
        for level, costs in self._costs.items():
            known[level] = costs[some]
        return known

    def least(self, top: int, bar: float) -> Indices:
        sure, tied = np.empty(0, np.intp), np.arange(self._designs.size)
        if self._order:
            tied = tied[self.of(0, tied) <= bar]
        for level in range(len(self._order)):
            if tied.size <= (room := top - sure.size):
                break
            costs = self.of(level, tied)
            cut = np.partition(costs, room - 1)[room - 1]
            sure, tied = np.append(sure, tied[costs < cut]), tied[costs == cut]
        return np.sort(np.append(sure, tied[: top - sure.size]))

    def in_order(self, some: Indices) -> Indices:
        keys: list[Array] = []
        for level in range(len(self._order)):
            keys.insert(0, self.of(level, some))
            if np.unique(keys, axis=1).shape[1] == some.size:
                break
        return np.asarray(some[np.lexsort([some, *keys])])


def recommended(query: Query) -> tuple[int, str]:
    """The best design; or if none qualifies the closest, with the reason."""
    if (indices := ranked(query, 1)).size:
        return int(indices[0]), ""
    shortfall = find_shortfall(query)
    if shortfall.closest is None:
        raise NoAnswerError(shortfall.message)
    return shortfall.closest, shortfall.message


def ranked_by_yield(query: Query, shares: xr.DataArray, top: int) -> list[dict[Hashable, int]]:
    """The places of the greatest `shares`, greatest first. Ties go as they do among designs."""
    order = [goal.name for goal in query.tie_breakers if goal.name in shares.coords]
    keys = [shares[name].broadcast_like(shares).values.ravel() for name in reversed(order)]
    return [
        dict(zip(shares.dims, map(int, np.unravel_index(n, shares.shape)), strict=True))
        for n in np.lexsort([*keys, -shares.values.ravel()])[:top]
    ]
