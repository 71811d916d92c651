"""Find the least flywheel that meets limits which a larger one eases, for many cases at once."""

from collections.abc import Callable

import numpy as np

from cranksweep._engine.compiled.cases import Designs
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.simd.pack import Ints

# These three are multiples of the machine's scale of inertia.
LARGEST = 1e8  # The search gives up here. Tuned: more spends solves on wheels nobody can make.
# This is added to an inertia that may be zero, so that steps by a factor move it. Tuned: less takes
# more steps to leave zero, and more makes them coarse among small wheels.
SMALL_INERTIA = 1e-3
# Wheels this close count as equal. Tuned: less takes more trials where the answer is near zero.
SAME_WHEEL = 1e-12

_LEAST_SCALE = 1e-30  # kg m2. Tuned: it need only be above zero, and far below any machine's.
# The answer meets the limits, and is too large by at most this share of the tolerance. Tuned: less
# takes more trials, and more leaves less of the tolerance for the metrics' error.
_TOLERANCE_SHARE = 0.3
# The secant aims high by the precision over this. Tuned: the trial should meet the limits, and yet
# be near enough to end the search.
_AIM_DIVISOR = 3
# A wheel is raised by at least this share of the precision. Tuned: at the usual tolerance that
# outweighs the rounding of a file in single precision.
_LEAST_SPARE = 0.01
# A wheel's error is relative to the wheel plus this share of the inertia present. Tuned: less
# refines wheels that are too small to matter, and more makes small ones inexact.
_NEGLIGIBLE_WHEEL = 0.01
# A metric that falls by a lower power of the inertia might first have risen, so a wheel of zero is
# tried too. Tuned: more costs that solve more often, and less may miss that no wheel is needed.
_FLAT = 0.3
# The secant is trusted for so many attempts while no wheel is large enough, and for so many in all
# before every second step bisects. Tuned: it is quick on a smooth margin, and may crawl on others.
_SECANTS_TO_BRACKET, _SECANTS_TO_CLOSE = 6, 8
# Until a wheel is large enough, it grows by the first factor, and then by the second, whose power
# rises by a half at each of so many attempts. Tuned: more brackets sooner, but more widely.
_FIRST_GROWTH, _GROWTH, _GROWTH_RISES = 4.0, 30.0, 4
_MOST_ATTEMPTS = 100  # Tuned: it only bounds the time of a search whose bracket fails to close.

# This takes some cases, by index, and a flywheel for each. It returns (limit / metric)^2 - 1 for
# the tightest limit, or -1 where there is no motion, and the metrics' relative error.
Margin = Callable[[Ints, Floats], tuple[Floats, Floats]]


class SecantSearch:
    """A drive's response goes as 1 / sqrt(slope^2 + (J w)^2), so a margin is about linear in J^2.

    All inertias are by case, in kg m2 on the flywheel's shaft. The machine's `scale` adds the
    inertia `present` to slope / w and to the energy swing / w^2.
    """

    def __init__(self, bare: Designs) -> None:
        every, driven = bare.in_all_duties(), bare.drive("holds_speed") == 0
        per_flywheel, speed = every.drive("per_flywheel"), every.summary("speed")
        present = (every.summary("inertia_mean") + every.drive("inertia")) / per_flywheel
        self.present = every.by_duty(present).min(1)
        self.of_drive = driven * every.by_duty(every.drive("slope") / speed / per_flywheel).min(1)
        of_load = every.by_duty(every.summary("energy_swing") / speed**2 / per_flywheel).max(1)
        self.scale = np.maximum(self.present + self.of_drive + of_load, _LEAST_SCALE)
        self.responds = driven | (bare.drive("stiffness") * bare.drive("flywheel_after") > 0)
        self.precision = _TOLERANCE_SHARE * bare.cases.geometries.tolerance
        self.wheel = np.full(bare.case.size, np.nan)
        self.uncertainty = np.zeros(bare.case.size)  # of the wheel, from the metrics' error
        self._power = np.ones(bare.case.size)  # of the inertia, by which the metric falls there

    @property
    def error(self) -> Floats:
        """Return the relative error of each wheel found."""
        size = self.wheel + _NEGLIGIBLE_WHEEL * self.present + TINY
        return np.where(self.wheel == 0, 0.0, self.precision + self.uncertainty / size)

    @property
    def safe_wheel(self) -> Floats:
        """Return each wheel raised by its uncertainty, so that it meets the limits however finely
        it is solved again.
        """
        spare = np.maximum(self.uncertainty, _LEAST_SPARE * self.precision * self.wheel)
        return np.where(self.wheel > 0, self.wheel + spare, self.wheel)

    def from_estimate(self, estimate: Floats) -> Floats:
        """Return a first wheel to try, from the textbook's, which takes no help from the drive."""
        square = (self.present + np.nan_to_num(estimate)) ** 2 - self.of_drive**2
        return np.asarray(np.maximum(np.sqrt(np.maximum(square, 0.0)) - self.present, 0.0))

    def ease(self, margin: Margin, first: Floats) -> None:
        """Set `wheel` to the least that meets limits which stay met as it grows, from `first`."""
        first = np.where(self.responds, np.minimum(first, LARGEST * self.scale), 0.0)
        self._root(margin, first)
        flat = np.flatnonzero((first > 0) & ~(self.wheel == 0) & ~(self._power > _FLAT))
        if flat.size:
            self.wheel[flat[margin(flat, np.zeros(flat.size))[0] >= 0]] = 0.0

    def _root(self, margin: Margin, trial: Floats) -> None:
        """Find where the margin first reaches zero, by the secant method within a bracket.

        `low` is NaN until a wheel is known to be too small. `slope` is that of the margin by J^2.
        """
        chosen, high = np.arange(trial.size), np.full(trial.size, np.inf)
        low = last = at_last = slope = np.full(trial.size, np.nan)
        for attempt in range(_MOST_ATTEMPTS):
            if not chosen.size:
                break
            present, scale = self.present[chosen], self.scale[chosen]
            at_trial, error = margin(chosen, trial)
            met, square = at_trial >= 0, (present + trial) ** 2
            low, high = np.where(met, low, trial), np.where(met, trial, high)
            chord = (at_trial - at_last) / (square - (present + last) ** 2)
            significant = (at_last > -1) & ((abs(at_trial - at_last) > error) | np.isnan(slope))
            slope = np.where(at_trial > -1, np.where(significant, chord, slope), np.nan)
            guessed = (at_trial + 1) / (square + self.of_drive[chosen] ** 2)
            fall = at_trial / np.where(np.isnan(last), guessed, slope)
            secant = np.sqrt(np.maximum(square - fall, 0.0)) - present
            near = self.precision * trial + SAME_WHEEL * scale
            done = (met & (abs(trial - secant) <= near) & (slope > 0)) | (high - low <= near)
            done |= (low >= LARGEST * scale) | (high == 0) | ~self.responds[chosen]
            power = np.where(slope > 0, slope * square, np.nan)
            self.wheel[chosen[met]], self._power[chosen] = trial[met], power
            uncertainty = error * (present + trial) / np.where(power > 0, power, 1.0)
            self.uncertainty[chosen[met]] = uncertainty[met]
            aim = secant * (1 + self.precision / _AIM_DIVISOR)
            following = _next_trial(aim, low, high, present, scale, attempt)
            chosen, low, high, last, at_last, slope, trial = (
                values[~done] for values in (chosen, low, high, trial, at_trial, slope, following)
            )


def _next_trial(
    aim: Floats, low: Floats, high: Floats, present: Floats, scale: Floats, attempt: int
) -> Floats:
    """Return the secant's `aim` where it can be trusted. Otherwise bisect the bracket on a
    logarithmic scale, or grow the wheel if none has yet been large enough.
    """
    trusted = (aim > np.fmax(low, 0.0)) & (aim < high)
    trusted &= attempt < _SECANTS_TO_CLOSE or attempt % 2 == 1
    floor = present + SMALL_INERTIA * scale
    halved = np.where(np.isnan(low), 0.0, np.sqrt((floor + low) * (floor + high)) - floor)
    growth = _GROWTH ** (1 + min(attempt - 1, _GROWTH_RISES) / 2) if attempt else _FIRST_GROWTH
    reach = (scale + low) * growth
    capped = np.minimum(aim, reach if attempt else np.inf)
    grown = np.where(trusted & (attempt < _SECANTS_TO_BRACKET), capped, reach)
    following = np.where(np.isinf(high), grown, np.where(trusted, aim, halved))
    return np.minimum(following, LARGEST * scale)
