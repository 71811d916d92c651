"""Try flywheels on some cases, and find the margin that they leave to each limit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cranksweep._engine.compiled.cases import LARGEST_ERROR, Designs, Results
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

Solve = Callable[[Designs, Sequence[str]], Results]

# A broken limit has at most this margin. Derived: it is negative, and about the rounding of a ratio
# near 1.
_BROKEN = -1e-16
# The ratio of limit to metric is capped here, so that it is finite where nothing limits. Tuned: it
# need only be far above 1, with a square that is far from overflow.
_LARGEST_RATIO = 1e6


class Margins(NamedTuple):
    each: Floats  # [limit, trial]: negative where it is broken, NaN where there is no motion
    error: Floats  # of the metrics, relative
    speed: Floats  # the crank's mean, in rad/s


class Trials(NamedTuple):
    """Each method solves the `chosen` cases, given by rising index, with a `wheel` each (kg m2).

    The cases are those of the first duty, and each stands for its machine in all duties.
    """

    bare: Designs
    bounds: Sequence[Bound]
    solve: Solve

    def tightest(self, chosen: Ints, wheel: Floats) -> tuple[Floats, Floats]:
        """Return the least (limit / metric)^2 - 1 of each trial, and its metrics' relative error.

        A lower limit inverts the ratio, and a trial with no motion has a margin of -1.
        """
        designs, found, bounds = self._solved(chosen, wheel)
        ratio, holds = np.fmin(1 / found["overload"], _LARGEST_RATIO), found["status"] == status.OK
        for bound in bounds:
            metric = bound.worst(found[bound.variable.key])
            met = bound.holds(found[bound.variable.key])
            share = bound.value / metric if bound.upper else metric / bound.value
            if (bound.value <= 0).any():
                share = np.where(bound.value > 0, share, np.exp(_margin_of(designs, bound, metric)))
            ratio = np.minimum(ratio, np.where(share > 0, share, np.where(met, np.inf, 0.0)))
            holds &= met
        margin = np.where(np.isnan(found["overload"]), -1.0, ratio * ratio - 1)
        error = designs.by_duty(found["error"]).max(1)
        return designs.by_duty(_signed(margin, holds)).min(1), error

    def margins(self, chosen: Ints, wheel: Floats) -> Margins:
        """Return every limit's margin in every duty, with the motor's breakdown as the first limit.

        Far from its limit a margin is logarithmic, so that a deep notch shows as a high peak does.
        """
        designs, found, bounds = self._solved(chosen, wheel, "speed_mean")
        linear, holds = [1 - found["overload"]], [found["status"] == status.OK]
        for bound in bounds:
            holds.append(bound.holds(found[bound.variable.key]))
            margin = _margin_of(designs, bound, bound.worst(found[bound.variable.key]))
            linear.append(np.where(holds[-1] & ~np.isfinite(margin), 1.0, margin))
        moves = holds[0] | (found["status"] == status.OVERLOADED)
        moves &= designs.cases.explicit | ~(found["error"] > LARGEST_ERROR)
        each = _signed(np.copysign(np.log1p(np.abs(linear)), linear), np.array(holds))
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


def _margin_of(designs: Designs, bound: Bound, metric: Floats) -> Floats:
    """Return the margin as a share of the limit. If the limit is not above zero, the peak input
    torque is added to that scale.
    """
    size = abs(bound.value) + np.where(bound.value > 0, 0.0, designs.summary("input_torque_peak"))
    return np.asarray((bound.value - metric if bound.upper else metric - bound.value) / size)


def _signed(margin: Floats, holds: Floats) -> Floats:
    """Give each margin the sign of its verdict `holds`, so that rounding cannot decide it."""
    return np.where(holds, np.maximum(margin, 0.0), np.minimum(margin, _BROKEN))
