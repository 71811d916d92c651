"""The Pareto front: the designs that no other beats in every objective at once."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError
from cranksweep._results.best import answer
from cranksweep._results.conditions import Where
from cranksweep._results.files import ResultSource, opened
from cranksweep._results.kept import warn_if_front_dropped
from cranksweep._results.query import Names, Query, read_query
from cranksweep._results.shortfall import find_shortfall, warn_if_unfinished
from cranksweep._results.table import Array, Indices, Mask, Reader, Table
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.options import Objective


@shows_units
def pareto(
    result: ResultSource,
    *,
    minimize: Names = None,
    maximize: Names = None,
    where: Where = None,
    ties: bool = False,
    units: str | None = None,
) -> xr.Dataset:
    """List the feasible designs that no other beats in two or more objectives.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result file, or a dataset of one.
    minimize, maximize : str or list of str, optional
        Metrics, swept values or `motor_power`. With no names, a result that was kept as a front
        gives that front.
    where : str or list of str, optional
        Conditions that must all hold, such as `"stroke > 150 mm"`. A bare number is SI.
    ties : bool, default False
        Keep all designs at one point of the front, and not just the one that `best` would choose.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The designs in SI, along `rank`, in order of the first objective.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> result = cranksweep.sweep(study)
    >>> front = cranksweep.pareto(result, minimize="rod", maximize="transmission_angle_min")
    >>> front.sizes["rank"]  # each longer rod transmits better
    21
    """
    with opened(result) as dataset:
        query = read_query(Table(dataset), minimize, maximize, where, several=True)
        indices = answering_front(query, ties)
        warn_if_unfinished(query.table)
        warn_if_front_dropped(query, ties)
        return answer(query, indices)


def answering_front(query: Query, ties: bool = False) -> Indices:
    """The front that a user asks for, or an error that says why there is none."""
    if len(query.objectives) < 2:
        raise InputError(
            "A Pareto front needs two or more names to minimize or maximize. For one, use `best`."
        )
    if not (indices := front(query, ties)).size:
        raise NoAnswerError(find_shortfall(query).message)
    return indices


def front(query: Query, ties: bool = False) -> Indices:
    """The front of all designs is the front of the slabs' fronts."""
    later, found = None if ties else query.tie_breakers, []
    for slab, chosen in query:
        read = slab.values_of
        costs = np.array([goal.cost(read(goal.name, chosen)) for goal in query.objectives])
        kept = _front(costs, chosen, later, read)
        found.append((slab.start + chosen[kept], costs[:, kept]))
    if not found:
        return np.empty(0, np.intp)
    indices, costs = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    return np.asarray(indices[_front(costs, indices, later, query.table.values_of)])


def _front(
    costs: Array, designs: Indices, later: Sequence[Objective] | None, read: Reader
) -> Indices:
    """The front's columns of `costs` [objective, design], sorted. `later` settles ties."""
    kept = _thinned(costs)
    kept = kept[np.lexsort(costs[::-1, kept])]
    new = np.r_[True, (np.diff(costs[:, kept]) != 0).any(axis=0)]
    point = np.cumsum(new) - 1
    on_front = _undominated(costs[:, kept[new]])[point]
    kept, point = kept[on_front], point[on_front]
    if later is None or (np.diff(point) > 0).all():
        return np.asarray(kept)
    keys = [goal.cost(read(goal.name, designs[kept])) for goal in reversed(later)]
    kept = kept[np.lexsort([designs[kept], *keys, point])]
    return np.asarray(kept[np.r_[True, np.diff(point) > 0]])


def _thinned(costs: Array) -> Indices:
    """Most designs lose to one of a few good compromises, and so need not be sorted."""
    kept, count = np.arange(costs.shape[1]), len(costs)
    for weights in np.r_[np.ones((1, count)), 0.1 + np.eye(count)]:
        span = np.ptp(costs, axis=1)
        score = np.einsum("i,ij->j", weights / np.where(span > 0, span, 1), costs)
        pivot = costs[:, score.argmin(), None]
        survives = (costs < pivot).any(axis=0) | (costs == pivot).all(axis=0)
        costs, kept = costs[:, survives], kept[survives]
    return kept


def _undominated(points: Array) -> Mask:
    """For distinct points in lexical order. Time goes as n log n for up to three objectives."""
    if len(points) == 2:
        return np.asarray(points[1] < np.r_[np.inf, np.minimum.accumulate(points[1])[:-1]])
    import moocore

    return np.asarray(moocore.is_nondominated(points.T))
