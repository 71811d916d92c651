"""Judging results against limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cranksweep._glossary import Variable
from cranksweep._study.quantities.expression import Numbers


class Bound(NamedTuple):
    """One side of a limit, with its value for each design."""

    variable: Variable
    upper: bool
    value: Numbers
    implied: bool = False

    @property
    def metric(self) -> str:
        return self.variable.name

    def worst(self, results: Numbers) -> Numbers:
        """A metric that has one value per joint is held to the bound at every joint."""
        if "joint" in self.variable.by:
            return results.max(axis=-1) if self.upper else results.min(axis=-1)
        return results

    def holds(self, results: Numbers) -> Numbers:
        return self.admits(self.worst(results))

    def admits(self, worst: Numbers) -> Numbers:
        """False for NaN, except that an ideal drive has no rating to exceed."""
        inside = worst <= self.value if self.upper else worst >= self.value
        return inside | np.isnan(worst) if self.metric == "motor_load" else inside


def excess(value: Numbers, bound: Numbers, upper: bool) -> Numbers:
    """How far a value is past a bound, as a share of that, or of 1 if the bound is zero.

    It is negative inside the bound, where its size is the margin.
    """
    with np.errstate(all="ignore"):
        return (value - bound if upper else bound - value) / np.where(bound == 0, 1, abs(bound))


def failed_limits(bounds: Sequence[Bound], results: dict[str, Numbers]) -> Numbers:
    """A bit for each metric, in the order of the bounds. `results` go by the engine's keys."""
    metrics = list(dict.fromkeys(bound.metric for bound in bounds))
    failed = np.zeros(results["status"].shape, np.uint32)
    for bound in bounds:
        holds = bound.holds(results[bound.variable.key])
        failed |= np.uint32(1 << metrics.index(bound.metric)) * ~holds
    return failed
