"""Each limit of one design with its margin, in the duty that decides it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._glossary import DUTY, Variable
from cranksweep._study.schema.bounds import Bound, excess
from cranksweep._study.schema.study import Study


@dataclass(frozen=True)
class LimitCheck:
    """One limited metric, in SI, at its worst joint and in its worst duty."""

    variable: Variable
    value: float
    low: float | None
    high: float | None
    bound: float  # the nearer of those two, or the one that is broken
    holds: bool
    duty: str  # empty unless duties differ in the metric or in its bound
    implied: bool

    @property
    def metric(self) -> str:
        return self.variable.name

    @property
    def margin(self) -> float:
        """As a share of the bound, and negative beyond it. A bound of zero has none."""
        beyond = excess(np.asarray(self.value), np.asarray(self.bound), self.bound == self.high)
        return -float(beyond) if self.bound else math.nan


def check_limits(
    study: Study,
    bounds: Sequence[Bound],
    results: Mapping[str, NDArray[Any]],
    failed: NDArray[Any],
) -> tuple[LimitCheck, ...]:
    """The limits that have a value or are broken, in the study's order.

    `results` go by metric, and `failed` is `failed_limits`. These and the bounds have one value, or
    one for each duty.
    """
    checks = []
    for bit, metric in enumerate(study.variables.limited):
        if metric in results:
            sides = [bound for bound in bounds if bound.metric == metric]
            check = _check(study, sides, results[metric], np.ravel(failed) & 1 << bit > 0)
            if not (check.holds and math.isnan(check.value)):
                checks.append(check)
    return tuple(checks)


def _check(
    study: Study, sides: Sequence[Bound], results: NDArray[Any], broken: NDArray[np.bool_]
) -> LimitCheck:
    duties = list(study.duties) or [""]
    values, limits = np.empty((2, len(sides), len(duties)))
    for n, side in enumerate(sides):
        values[n], limits[n] = np.ravel(side.worst(results)), np.ravel(side.value)
    beyond = np.array([excess(values[n], limits[n], side.upper) for n, side in enumerate(sides)])
    beyond = np.where(np.isnan(beyond), np.where(broken, np.inf, -np.inf), beyond)
    if broken.any():  # the solver's word counts, since a stored value may be rounded
        beyond = np.where(broken, beyond, -np.inf)
    nearest, duty = divmod(int(beyond.argmax()), len(duties))
    ends = {side.upper: float(limits[n, duty]) for n, side in enumerate(sides)}
    variable = sides[nearest].variable
    differs = DUTY in variable.by or (limits != limits[:, :1]).any()
    return LimitCheck(
        variable,
        float(values[nearest, duty]),
        ends.get(False),
        ends.get(True),
        float(limits[nearest, duty]),
        not broken.any(),
        duties[duty] if differs else "",
        sides[nearest].implied,
    )


def tightest_first(checks: Sequence[LimitCheck]) -> list[LimitCheck]:
    """Broken limits lead. One with no margin comes first among those, and last among the others."""

    def order(check: LimitCheck) -> tuple[bool, float]:
        unknown = math.inf if check.holds else -math.inf
        return check.holds, unknown if math.isnan(check.margin) else check.margin

    return sorted(checks, key=order)
