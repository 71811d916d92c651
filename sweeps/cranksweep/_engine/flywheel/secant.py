"""The least flywheel that meets limits which a larger one eases, for many cases at once."""

from collections.abc import Callable

import numpy as np

from cranksweep._engine.compiled.cases import Designs
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.simd.pack import Ints

LARGEST = 1e8  # times the machine's own scale of inertia: beyond this no wheel will do
_SHARE = 0.3  # of the tolerance: the answer meets the limits, and is at most this much too large
_FLAT = 0.3  # a metric that falls by a lower power of the inertia might first have risen

# For some of the cases, by index, and a flywheel each: (limit / metric)^2 - 1 for the tightest
# limit, or -1 where there is no motion, and the metrics' relative error.
Margin = Callable[[Ints, Floats], tuple[Floats, Floats]]


class SecantSearch:
    """A drive's response goes as 1 / sqrt(slope^2 + (J w)^2), so a margin is about linear in J^2.

    All inertias are in units of flywheel.
    """

    def __init__(self, bare: Designs) -> None:
        every, driven = bare.in_all_duties(), bare.drive("holds_speed") == 0
        per_flywheel, speed = every.drive("per_flywheel"), every.summary("speed")
        present = (every.summary("inertia_mean") + every.drive("inertia")) / per_flywheel
        self.present = every.by_duty(present).min(1)
        self.of_drive = driven * every.by_duty(every.drive("slope") / speed / per_flywheel).min(1)
        of_load = every.by_duty(every.summary("energy_swing") / speed**2 / per_flywheel).max(1)
        self.scale = np.maximum(self.present + self.of_drive + of_load, 1e-30)
        self.responds = driven | (bare.drive("stiffness") * bare.drive("flywheel_after") > 0)
        self.precision = _SHARE * bare.cases.geometries.tolerance
        self.wheel = np.full(bare.case.size, np.nan)
        self.doubt = np.zeros(bare.case.size)  # how far the metrics' error could move the wheel
        self._power = np.ones(bare.case.size)  # of the inertia, by which the metric falls there

    @property
    def error(self) -> Floats:
        """A wheel near zero is judged against a hundredth of the inertia there already."""
        relative = self.precision + self.doubt / (self.wheel + 0.01 * self.present + 1e-300)
        return np.where(self.wheel == 0, 0.0, relative)

    def from_estimate(self, estimate: Floats) -> Floats:
        """A first wheel to try, from the textbook's, which takes no help from the drive."""
        square = (self.present + np.nan_to_num(estimate)) ** 2 - self.of_drive**2
        return np.asarray(np.maximum(np.sqrt(np.maximum(square, 0.0)) - self.present, 0.0))

    def ease(self, margin: Margin, first: Floats) -> None:
        """For limits that stay met as the wheel grows."""
        first = np.where(self.responds, np.minimum(first, LARGEST * self.scale), 0.0)
        self._root(margin, first)
        flat = np.flatnonzero((first > 0) & ~(self.wheel == 0) & ~(self._power > _FLAT))
        if flat.size:
            self.wheel[flat[margin(flat, np.zeros(flat.size))[0] >= 0]] = 0.0

    def _root(self, margin: Margin, trial: Floats) -> None:
        """Where the margin first reaches zero, by a bracketed secant.

        `low` is NaN until a wheel is known to be too small. `slope` is that of the margin by J^2.
        """
        chosen, high = np.arange(trial.size), np.full(trial.size, np.inf)
        low = last = at_last = slope = np.full(trial.size, np.nan)
        for attempt in range(100):
            if not chosen.size:
                break
            present, scale = self.present[chosen], self.scale[chosen]
            at_trial, error = margin(chosen, trial)
            met, square = at_trial >= 0, (present + trial) ** 2
            low, high = np.where(met, low, trial), np.where(met, trial, high)
            chord = (at_trial - at_last) / (square - (present + last) ** 2)
            telling = (at_last > -1) & ((abs(at_trial - at_last) > error) | np.isnan(slope))
            slope = np.where(at_trial > -1, np.where(telling, chord, slope), np.nan)
            guessed = (at_trial + 1) / (square + self.of_drive[chosen] ** 2)
            fall = at_trial / np.where(np.isnan(last), guessed, slope)
            secant = np.sqrt(np.maximum(square - fall, 0.0)) - present
            near = self.precision * trial + 1e-12 * scale
            done = (met & (abs(trial - secant) <= near) & (slope > 0)) | (high - low <= near)
            done |= (low >= LARGEST * scale) | (high == 0) | ~self.responds[chosen]
            power = np.where(slope > 0, slope * square, np.nan)
            self.wheel[chosen[met]], self._power[chosen] = trial[met], power
            doubt = error * (present + trial) / np.where(power > 0, power, 1.0)
            self.doubt[chosen[met]] = doubt[met]
            aim = secant * (1 + self.precision / 3)
            following = _next_trial(aim, low, high, present, scale, attempt)
            chosen, low, high, last, at_last, slope, trial = (
                values[~done] for values in (chosen, low, high, trial, at_trial, slope, following)
            )


def _next_trial(
    aim: Floats, low: Floats, high: Floats, present: Floats, scale: Floats, attempt: int
) -> Floats:
    """A secant that is slow to close, or to bracket, gives way to surer steps."""
    trusted = (aim > np.fmax(low, 0.0)) & (aim < high) & ((attempt < 8) | (attempt % 2 == 1))
    floor = present + 1e-3 * scale  # keeps the geometric mean moving from a wheel of zero
    halved = np.where(np.isnan(low), 0.0, np.sqrt((floor + low) * (floor + high)) - floor)
    reach = (scale + low) * (30.0 ** (1 + min(attempt - 1, 4) / 2) if attempt else 4.0)
    grown = np.where(trusted & (attempt < 6), np.minimum(aim, reach if attempt else np.inf), reach)
    following = np.where(np.isinf(high), grown, np.where(trusted, aim, halved))
    return np.minimum(following, LARGEST * scale)
