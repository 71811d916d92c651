"""Judging results against `[limits]`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cranksweep._study.expression import Numbers
from cranksweep._study.schema import Parameters, Study


class Bound(NamedTuple):
    """One side of a limit, with its value for each design."""

    metric: str
    upper: bool
    value: Numbers

    def worst(self, results: Numbers, ndim: int) -> Numbers:
        """A metric that has one value per joint is held to the bound at every joint."""
        if np.ndim(results) > ndim:
            return results.max(axis=-1) if self.upper else results.min(axis=-1)
        return results

    def holds(self, results: Numbers) -> Numbers:
        """False for NaN, except that an ideal drive has no rating to exceed."""
        inside = results <= self.value if self.upper else results >= self.value
        return inside | np.isnan(results) if self.metric == "motor_load" else inside


def bounds_of(study: Study, values: Parameters) -> list[Bound]:
    return [
        Bound(limit.metric, upper, side.evaluate(values))
        for limit in study.limits
        for upper, side in ((False, limit.low), (True, limit.high))
        if side is not None
    ]


def limited_metrics(study: Study) -> list[str]:
    """The metrics that decide feasibility, in the order of the bits of `failed_limits`."""
    return list(dict.fromkeys([*(limit.metric for limit in study.limits), "motor_load"]))


def failed_limits(study: Study, bounds: Iterable[Bound], results: dict[str, Numbers]) -> Numbers:
    bits = {name: np.uint32(1 << n) for n, name in enumerate(limited_metrics(study))}
    failed = np.zeros(results["status"].shape, np.uint32)
    overheats = results["motor_load"] > 1  # never, for an ideal drive
    for bound in bounds:
        failed |= bits[bound.metric] * ~bound.holds(bound.worst(results[bound.metric], failed.ndim))
        overheats &= not (bound.metric == "motor_load" and bound.upper)
    return failed | bits["motor_load"] * overheats
