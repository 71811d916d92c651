"""Judging results against limits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cranksweep._glossary import VARIABLES
from cranksweep._study.quantities.expression import Numbers
from cranksweep._study.schema.parts import Limit, Parameters


class Bound(NamedTuple):
    """One side of a limit, with its value for each design."""

    metric: str
    upper: bool
    value: Numbers
    implied: bool

    @property
    def is_of_start(self) -> bool:
        """Such a metric needs a run-up, which costs more the heavier the wheel is."""
        return self.metric.startswith("start_")

    def worst(self, results: Numbers) -> Numbers:
        """A metric that has one value per joint is held to the bound at every joint."""
        if self.metric in VARIABLES and VARIABLES[self.metric].by:
            return results.max(axis=-1) if self.upper else results.min(axis=-1)
        return results

    def holds(self, results: Numbers) -> Numbers:
        return self.admits(self.worst(results))

    def admits(self, worst: Numbers) -> Numbers:
        """False for NaN, except that an ideal drive has no rating to exceed."""
        inside = worst <= self.value if self.upper else worst >= self.value
        return inside | np.isnan(worst) if self.metric == "motor_load" else inside


def bounds_of(limits: Iterable[Limit], values: Parameters) -> list[Bound]:
    return [
        Bound(limit.metric, upper, side.evaluate(values), limit.implied)
        for limit in limits
        for upper, side in ((False, limit.low), (True, limit.high))
        if side is not None
    ]


def failed_limits(bounds: Sequence[Bound], results: dict[str, Numbers]) -> Numbers:
    """A bit for each metric, in the order of the bounds."""
    metrics = list(dict.fromkeys(bound.metric for bound in bounds))
    failed = np.zeros(results["status"].shape, np.uint32)
    for bound in bounds:
        failed |= np.uint32(1 << metrics.index(bound.metric)) * ~bound.holds(results[bound.metric])
    return failed
