"""What a sweep found, read from its result in slabs of bounded size."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

_SLAB = 2**21  # designs
_RANKED_BY = ("motor_power", "flywheel", "fluctuation", "input_torque_peak")


@dataclass(frozen=True)
class Summary:
    designs: int
    feasible: int
    statuses: dict[str, int]  # of the designs that are not ok
    broken_limits: dict[str, int]  # among those that are; one design may break several
    ranked_by: list[str]
    best: list[xr.Dataset]


def slabs(result: xr.Dataset) -> Iterator[xr.Dataset]:
    runs, room = {}, _SLAB
    for dim, length in reversed(list(result["status"].sizes.items())):
        runs[dim] = [slice(first, first + room) for first in range(0, length, room)]
        room = max(1, room // length)
    for box in itertools.product(*runs.values()):
        yield result.isel(dict(zip(runs, box, strict=True)))


def summarize(result: xr.Dataset, top: int = 5) -> Summary:
    """The best designs have the smallest motor, then the smallest wheel, then run most evenly."""
    meanings = result["status"].attrs["flag_meanings"].split()
    limits = result["failed_limits"].attrs["flag_meanings"].split()
    ranked_by = [name for name in _RANKED_BY if name in result.variables]
    statuses, broken, feasible = Counter[str](), Counter[str](), 0
    best: list[tuple[list[float], xr.Dataset]] = []
    for slab in slabs(result):
        status = slab["status"].variable.load()
        counts = np.bincount(status.values.ravel(), minlength=len(meanings))
        statuses.update(dict(zip(meanings[1:], counts[1:].tolist(), strict=True)))
        failed = slab["failed_limits"].values[status.values == 0]
        broken.update(
            {name: int(np.count_nonzero(failed & 1 << n)) for n, name in enumerate(limits)}
        )
        chosen = np.flatnonzero(slab["feasible"].values)
        feasible += chosen.size
        keys = []
        for name in ranked_by:
            key = np.nan_to_num(slab[name].variable.set_dims(status.sizes).values.flat[chosen])
            keys.append(key)
        if chosen.size > top:
            near = keys[0] <= np.partition(keys[0], top)[top]
            chosen, keys = chosen[near], [key[near] for key in keys]
        for n in np.lexsort(keys[::-1])[:top]:
            place = np.unravel_index(chosen[n], status.shape) if status.ndim else ()
            best.append(
                ([key[n] for key in keys], slab.isel(dict(zip(status.dims, place, strict=True))))
            )
        best = sorted(best, key=lambda pair: pair[0])[:top]
    designs = [design for _, design in best]
    return Summary(result["status"].size, feasible, +statuses, +broken, ranked_by, designs)
