"""What became of a result's designs, and the range of each of its values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from cranksweep._results.files import ResultSource, opened
from cranksweep._results.table import Array, Column, Mask, Table, is_transient

_REASONS = {
    "ok": "runs in a periodic state",
    "not_run": "the sweep stopped before it; run the sweep again",
    "invalid": "a value is out of range, such as a length below zero",
    "cannot_assemble": "the links cannot join at some crank angle",
    "singular": "the mechanism reaches a dead point, and could go on either way",
    "stalled": "the drive cannot keep it turning",
    "overloaded": "the motor passes its breakdown point",
    "not_converged": "its motion could not be found to 1 %; it may be on the edge of stalling",
    "jammed": "friction locks the mechanism at some crank angle",
    "unstable": "a disturbance of its periodic motion grows, so the drive hunts",
}


class Counts(NamedTuple):
    feasible: int
    statuses: dict[str, int]
    broken_limits: dict[str, int]  # among the designs that are ok; one may break several

    def tally(self) -> list[tuple[int, str, str]]:
        """How many designs, what became of them, and what that means."""
        return [
            *((n, name, _REASONS.get(name, "")) for name, n in self.statuses.items() if n),
            (self.feasible, "feasible", "ok, and inside every limit"),
            *(
                (n, "outside", f"the limit on {name}")
                for name, n in self.broken_limits.items()
                if n
            ),
        ]


def count_designs(table: Table) -> Counts:
    meanings, limits = table.column("status").flags, table.column(table.failed_limits).flags
    feasible, statuses, broken = 0, np.zeros(len(meanings), int), np.zeros(len(limits), int)
    for slab in table.slabs():
        feasible += int(np.count_nonzero(slab["feasible"]))
        statuses += [np.count_nonzero(slab["status"] == code) for code in range(len(meanings))]
        failed = slab[table.failed_limits] * slab.ok
        broken += [np.count_nonzero(failed & 1 << n) for n in range(len(limits))]
    return Counts(
        feasible,
        dict(zip(meanings, statuses.tolist(), strict=True)),
        dict(zip(limits, broken.tolist(), strict=True)),
    )


def info(result: ResultSource) -> xr.Dataset:
    """What a result holds. Its attributes, the study among them, are the result's own.

    `length` goes by `dimension`; `designs` by `status`, with a `reason`; `outside` by `limit`.
    `minimum` and `maximum` go by `quantity`: a swept value's over all designs, and a metric's over
    those that run. `feasible_minimum` and `feasible_maximum` are over the `feasible` ones.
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
                "reason": ("status", [_REASONS.get(name, "") for name in counts.statuses]),
                "limit": list(counts.broken_limits),
                "quantity": [column.name for column in columns],
                "units": ("quantity", [column.units for column in columns]),
            },
            dataset.attrs,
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
