"""`info`: what a result holds, and the range of each of its values."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from cranksweep._glossary import WRITTEN_IN
from cranksweep._results.counts import REASONS, Counts, count_designs
from cranksweep._results.files import ResultSource, opened
from cranksweep._results.kept import what_is_kept
from cranksweep._results.table import Array, Column, Mask, Table, is_transient


def info(result: ResultSource) -> xr.Dataset:
    """Tell what a result holds.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result file, or a dataset of one.

    Returns
    -------
    xarray.Dataset
        `length` goes by `dimension`; `designs` by `status`, with a `reason`; `outside` by `limit`.
        `minimum` and `maximum` go by `quantity`, in SI: a swept value's over all designs, and a
        metric's over those that run. `feasible_minimum` and `feasible_maximum` are over the
        `feasible` ones.

        The attributes, the study among them, are the result's own. If the sweep kept only some
        designs, all are counted, the ranges are over those kept, and the attribute `kept` says
        which they are.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> cranksweep.info(cranksweep.sweep(study))["designs"].sel(status="ok").item()
    21
    """
    with opened(result) as dataset:
        transient = is_transient(dataset)
        table = Table(dataset, "step" if transient else None)
        counts = Counts(0, {}, {}) if transient else count_designs(table)
        columns = [column for column in table.columns.values() if column.is_number]
        ranges = _ranges(table, columns, judged=not transient)
        names = "minimum", "maximum", "feasible_minimum", "feasible_maximum"
        return xr.Dataset(
            {
                "length": ("dimension", np.array(list(dataset.sizes.values()), int)),
                "designs": ("status", np.array(list(counts.statuses.values()), int)),
                "feasible": counts.feasible,
                "outside": ("limit", np.array(list(counts.broken_limits.values()), int)),
            }
            | {name: ("quantity", ranges[:, n]) for n, name in enumerate(names)},
            {
                "dimension": list(dataset.sizes),
                "status": list(counts.statuses),
                "reason": ("status", [REASONS.get(name, "") for name in counts.statuses]),
                "limit": list(counts.broken_limits),
                "quantity": [column.name for column in columns],
                "units": ("quantity", [column.units for column in columns]),
                WRITTEN_IN: ("quantity", [c.variable.attrs.get(WRITTEN_IN, "") for c in columns]),
            },
            dataset.attrs | ({"kept": kept} if (kept := what_is_kept(table)) else {}),
        )


def _ranges(table: Table, columns: list[Column], judged: bool) -> Array:
    """[column, 4]: the least and the greatest value, then the same among feasible designs."""
    ranges = np.full((len(columns), 2, 2), np.nan)
    for slab in table.slabs():
        every = slab.spread(True)
        runs, feasible = (slab.ok, slab["feasible"]) if judged else (every, ~every)
        # What a mask comes to for each shape of column, of which there are few.
        masks: dict[tuple[int, ...], list[Mask]] = {}
        for column, found in zip(columns, ranges, strict=True):
            values = slab.read(column.variable)
            if values.shape not in masks:
                masks[values.shape] = list(_narrowed(values.shape, runs, feasible))
            running, fit = masks[values.shape]
            among = values if column.name in table.swept else values[running], values[fit]
            for ends, some in zip(found, among, strict=True):
                if some.size:
                    ends[0] = np.fmin(ends[0], np.fmin.reduce(some, axis=None))
                    ends[1] = np.fmax(ends[1], np.fmax.reduce(some, axis=None))
    return ranges.reshape(-1, 4)


def _narrowed(shape: tuple[int, ...], *masks: Mask) -> Iterator[Mask]:
    """Whether any design that shares a value is in each mask."""
    absent = tuple(n for n, length in enumerate(shape) if length == 1)
    return (np.asarray(mask.any(axis=absent, keepdims=True)) for mask in masks)
