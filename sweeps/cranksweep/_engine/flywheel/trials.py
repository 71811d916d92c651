"""Flywheels tried on some cases, and the margin that they leave to each limit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cranksweep._engine.compiled.cases import TOO_ROUGH, Designs, Results
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

Solve = Callable[[Designs, Sequence[str]], Results]

_BROKEN = -1e-16  # the most margin that a broken limit has


class Margins(NamedTuple):
    each: Floats  # [limit, trial]: negative where it is broken, NaN where there is no motion
    error: Floats  # of the metrics, relative
    speed: Floats  # the mean one


class Trials(NamedTuple):
    """Its methods take some of the cases, by index and in rising order, and a flywheel for each.

    The cases are those of the first duty, and each stands for its machine in all.
    """

    bare: Designs
    bounds: Sequence[Bound]
    solve: Solve

    def tightest(self, chosen: Ints, wheel: Floats) -> tuple[Floats, Floats]:
        """The least (limit / metric)^2 - 1, or -1 where there is no motion, and the error."""
        designs, found, bounds = self._solved(chosen, wheel)
        ratio, holds = np.fmin(1 / found["overload"], 1e6), found["status"] == status.OK
        for bound in bounds:
            metric, met = (
                bound.worst(found[bound.variable.key]),
                bound.holds(found[bound.variable.key]),
            )
            share = bound.value / metric if bound.upper else metric / bound.value
            if (bound.value <= 0).any():
                share = np.where(bound.value > 0, share, np.exp(_spare(designs, bound, metric)))
            ratio = np.minimum(ratio, np.where(share > 0, share, np.where(met, np.inf, 0.0)))
            holds &= met
        margin = np.where(np.isnan(found["overload"]), -1.0, ratio * ratio - 1)
        return designs.by_duty(_signed(margin, holds)).min(1), designs.by_duty(found["error"]).max(
            1
        )

    def margins(self, chosen: Ints, wheel: Floats) -> Margins:
        """The motor's breakdown comes first, as one more limit. Each counts once in every duty.

        Far from its limit a margin is logarithmic, so that a deep notch shows as a high peak does.
        """
        designs, found, bounds = self._solved(chosen, wheel, "speed_mean")
        spare, holds = [1 - found["overload"]], [found["status"] == status.OK]
        for bound in bounds:
            holds.append(bound.holds(found[bound.variable.key]))
            left = _spare(designs, bound, bound.worst(found[bound.variable.key]))
            spare.append(np.where(holds[-1] & ~np.isfinite(left), 1.0, left))
        moves = holds[0] | (found["status"] == status.OVERLOADED)
        moves &= designs.cases.explicit | ~(found["error"] > TOO_ROUGH)
        each = _signed(np.copysign(np.log1p(np.abs(spare)), spare), np.array(holds))
        each = designs.by_duty(each).swapaxes(1, 2).reshape(len(each) * designs.cases.duties, -1)
        moves, speed = designs.by_duty(moves).all(1), designs.by_duty(found["speed_mean"])[:, 0]
        error = np.where(moves, designs.by_duty(found["error"]).max(1), 0.0)
        return Margins(np.where(moves, each, np.nan), error, np.where(moves, speed, np.nan))

    def _solved(
        self, chosen: Ints, wheel: Floats, *more: str
    ) -> tuple[Designs, Results, list[Bound]]:
        designs = Designs(self.bare.cases, self.bare.case[chosen], wheel).in_all_duties()
        names = ["status", "overload", *more, *(bound.variable.key for bound in self.bounds)]
        bounds = [bound._replace(value=bound.value[designs.case]) for bound in self.bounds]
        return designs, self.solve(designs, names), bounds


def _spare(designs: Designs, bound: Bound, metric: Floats) -> Floats:
    """As a share of the limit, or of the load if the limit is not above zero."""
    size = abs(bound.value) + np.where(bound.value > 0, 0.0, designs.summary("input_torque_peak"))
    return np.asarray((bound.value - metric if bound.upper else metric - bound.value) / size)


def _signed(margin: Floats, holds: Floats) -> Floats:
    """The verdict decides the sign, which rounding must not."""
    return np.where(holds, np.maximum(margin, 0.0), np.minimum(margin, _BROKEN))
