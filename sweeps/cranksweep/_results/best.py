"""The best feasible designs."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError
from cranksweep._results.conditions import Where
from cranksweep._results.display import value_of
from cranksweep._results.files import ResultSource, opened
from cranksweep._results.query import Names, Objective, Query, read_query
from cranksweep._results.reproduce import swept_names
from cranksweep._results.shortfall import find_shortfall, warn_if_unfinished
from cranksweep._results.table import Array, Indices, Slab, Table, stored_name

Reader = Callable[[str, Indices], Array]  # a column's values for some designs

_ALWAYS_TOLD = ("fluctuation", "motor_load", "flywheel_required")


def best(
    result: ResultSource,
    *,
    minimize: Names = None,
    maximize: Names = None,
    where: Where = None,
    top: int = 5,
) -> xr.Dataset:
    """The `top` feasible designs by one metric or swept value, best first, along `rank`.

    `result` is a path or a dataset. `where` is a condition such as `"stroke > 150 mm"`. Ties, or
    with no objective all designs, go by the smallest motor, then the smallest flywheel, then the
    least fluctuation. If nothing qualifies, NoAnswerError says why and what comes closest.
    """
    if top < 1:
        raise InputError(f"top is {top}. Give 1 or more.")
    with opened(result) as dataset:
        query = read_ranking(Table(dataset), minimize, maximize, where)
        if not (indices := ranked(query, top)).size:
            raise NoAnswerError(find_shortfall(query).message)
        warn_if_unfinished(query.table)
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
    """The indices of the best candidates, best first."""
    order, found = [*query.objectives, *query.tie_breakers], []
    if not order:
        return np.concatenate([[], *(s.start + c[:top] for s, c in query)]).astype(np.intp)[:top]
    bar, first = np.inf, order[0]  # no design that costs more than the bar is among the best
    for slab, chosen in query:
        read = slab_reader(slab)
        chosen = chosen[first.cost(read(first.name, chosen)) <= bar]
        chosen = _least(order, read, chosen, top)
        found.append((slab.start + chosen, first.cost(read(first.name, chosen))))
        if chosen.size == top:
            bar = found[-1][1].max()
    if not found:
        return np.empty(0, np.intp)
    indices, costs = map(np.concatenate, zip(*found, strict=True))
    near = costs <= np.sort(costs)[:top][-1]
    indices, keys = indices[near], [costs[near]]
    if np.unique(keys[0]).size < indices.size:
        keys += [later.cost(query.table.take(later.name, indices)) for later in order[1:]]
    return np.asarray(indices[np.lexsort([indices, *reversed(keys)])[:top]])


def slab_reader(slab: Slab) -> Reader:
    return lambda name, chosen: slab.take(slab[name], chosen)


def _least(order: Sequence[Objective], read: Reader, chosen: Indices, top: int) -> Indices:
    """The best `top`, unsorted. A later objective is read only if there is a tie at the cut."""
    if chosen.size <= top or not order:
        return chosen[:top]
    costs = order[0].cost(read(order[0].name, chosen))
    cut = np.partition(costs, top - 1)[top - 1]
    sure = chosen[costs < cut]
    return np.concatenate([sure, _least(order[1:], read, chosen[costs == cut], top - sure.size)])


def recommended(query: Query) -> tuple[int, str]:
    """The best design; or if none qualifies the closest, with the reason."""
    if (indices := ranked(query, 1)).size:
        return int(indices[0]), ""
    shortfall = find_shortfall(query)
    if shortfall.closest is None:
        raise NoAnswerError(shortfall.message)
    return shortfall.closest, shortfall.message
