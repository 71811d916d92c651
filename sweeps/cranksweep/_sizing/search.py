"""Differential evolution over the ranges of `[sweep]`, for one motor. A generation is a batch."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from cranksweep._model import status
from cranksweep._model.duties import overall_status, worst
from cranksweep._model.model import Model, solve, study_of_model
from cranksweep._study.schema.bounds import Bound, excess
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.space import Columns, Listed, Ranged, rounded

# One score ranks all designs. A feasible one scores the logarithm of its objective, so a tolerance
# on scores is a relative one; all others score more, and less the nearer they are to feasible.
OUTSIDE_LIMITS, OVERLOADED, NO_MOTION = 1e3, 2e3, 3e3
_TINY = 1e-12

_OVERHANG = 0.05  # the search runs past each end of a range and is clipped, so it can rest there
DIGITS = 7  # of the values tried, which are those that the study file gets
_MOST_GENERATIONS = 400
_FIRST_LOOK, _WIDEST_LOOK = 8, 14  # 2 to these powers: designs tried before the first generation


@dataclass(frozen=True)
class Objective:
    name: str  # a metric or a swept name
    sign: int  # 1 to minimise


class Evolution:
    """A point has one share, from 0 to 1, for each axis."""

    def __init__(
        self,
        model: Model,
        axes: list[Listed | Ranged],
        objective: Objective | None,
        motor: int | None,
        seed: int,
    ) -> None:
        """With no objective, any feasible design will do."""
        self.model, self.axes, self.objective, self.motor = model, axes, objective, motor
        self.designs = 0
        self._rng = np.random.default_rng(seed)
        self._members = max(32, 12 * len(axes))
        self._look_around()

    @property
    def best(self) -> float:
        return float(self.scores[0])

    def _look_around(self) -> None:
        """Start from the best of a Sobol sample, widened until enough of its designs run."""
        if not self.axes:
            return self._keep(np.zeros((1, 0)), self._score(np.zeros((0, 1))))
        sobol = qmc.Sobol(len(self.axes), rng=self._rng)
        points, scores = np.empty((0, len(self.axes))), np.empty(0)
        while len(points) < 2**_WIDEST_LOOK and (scores < NO_MOTION).sum() < self._members:
            more = sobol.random(max(2**_FIRST_LOOK, len(points))) * (1 + 2 * _OVERHANG) - _OVERHANG
            points, scores = np.r_[points, more], np.r_[scores, self._score(more.T)]
        return self._keep(points, scores)

    def _keep(self, points: Floats, scores: Floats) -> None:
        order = np.argsort(scores, kind="stable")[: self._members]
        self.points, self.scores = points[order], scores[order]

    def evolve(self, tolerance: float) -> None:
        """Until the members' objectives agree to this fraction."""
        if self.axes and self.best < NO_MOTION:
            found = differential_evolution(
                self._score,
                [(-_OVERHANG, 1 + _OVERHANG)] * len(self.axes),
                strategy="randtobest1bin",
                maxiter=_MOST_GENERATIONS,
                tol=0,
                atol=tolerance,
                recombination=0.9,
                rng=self._rng,
                polish=False,
                init=self.points,
                updating="deferred",
                vectorized=True,
            )
            self._keep(found.population, found.population_energies)

    def values(self, shares: Floats) -> Columns:
        """From [axis, design]. A list of values is a choice among them, by rising value."""
        values: Columns = {}
        for axis, share in zip(self.axes, np.clip(shares, 0, 1), strict=True):
            if isinstance(axis, Ranged):
                low, high = sorted((axis.span.first, axis.span.last))
                values[axis.name] = np.clip(rounded(axis.span.at(share), DIGITS), low, high)
            else:
                place = np.minimum(share * axis.size, axis.size - 1).astype(int)
                values[axis.name] = np.sort(axis.columns[axis.name])[place]
        if self.motor is not None:
            values["motor"] = np.full(shares.shape[1], self.motor)
        return values

    def _score(self, shares: Floats) -> Floats:
        study, count, objective = study_of_model(self.model), shares.shape[1], self.objective
        self.designs += count
        swept, names = self.values(shares), list(study.variables.limited)
        if objective and objective.name not in swept:
            names.append(objective.name)
        values = {study.key(name): column for name, column in swept.items()}
        results = solve(self.model, values, names)

        bounds = study.variables.bounds(study.resolve(values))
        beyond = [_excess(bound, worst(study, bound, results[bound.metric])) for bound in bounds]
        outside = np.log(_TINY + sum(beyond))
        goal = np.zeros(count)
        if objective:
            measure = np.atleast_1d((results | swept)[objective.name])
            by = study.variables[objective.name].by if objective.name in results else ()
            measure = (measure.max(-1) if "joint" in by else measure) * objective.sign
            goal += measure.reshape(len(measure), -1).max(axis=1)  # in the worst duty
        verdict = overall_status(study, results["status"]).ravel()
        feasible = results["feasible"].ravel()
        return np.select(
            [feasible & np.isfinite(goal), verdict == status.OK, verdict == status.OVERLOADED],
            [np.arcsinh(goal / _TINY), OUTSIDE_LIMITS + outside, OVERLOADED + outside],
            NO_MOTION,
        )


def is_feasible(score: float) -> bool:
    return score < OUTSIDE_LIMITS + math.log(_TINY) - 1


def _excess(bound: Bound, metric: Floats) -> Floats:
    """How far each design is beyond a bound, as a fraction of it; much, if it has no value."""
    beyond = np.nan_to_num(excess(metric, bound.value, bound.upper), nan=1e6, posinf=1e6)
    return np.where(bound.admits(metric), 0, beyond).ravel()
