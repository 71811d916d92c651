"""Scan for flywheels that meet limits which a larger wheel may ease or worsen, in many cases.

Wheels are tried upwards, on a grid and at each sharp resonance. The gap between two neighbours is
settled when one limit is broken all across it, or when all are met. Any other gap gets two more
wheels, until it is narrower than the precision. That finds each edge, and any window between.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.flywheel.resonant import Complexes
from cranksweep._engine.flywheel.secant import SAME_WHEEL
from cranksweep._engine.flywheel.trials import Margins
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.simd.pack import Ints

Mask = NDArray[np.bool_]

# A round adds so many wheels above each case's last. Tuned: more take fewer rounds, but waste
# solves beyond the answer.
_AT_ONCE = 8
# Beyond so many times the machine's scale and its last resonance, metrics follow a power of the
# inertia, and the grid steps by this factor. Tuned: coarser is cheaper, but may miss a window.
_FAR, _FAR_STEP = 30, 4.0

# These four are shares of the inertia, and all are tuned.
_SHARP = 0.3  # A resonance of less half width is tried. More costs solves, and less may miss one.
_AHEAD = 1e-3  # A nearer resonance counts as tried. Less tries it again as the speed shifts it.
_FIRST_STEP = 0.01  # It shows the slope at the start. Less shows more noise, and more the bend.
# Gaps by a band of wheels with no motion are split down to this. Less costs solves, and more may
# miss a window.
_BY_A_BAND = 0.04

# The two wheels that split a gap lie either side of the likely edge, by this share of the distance
# that the bulge could move it. Tuned: less closes in faster, but misses the edge more often.
_SPREAD_OF_BULGE = 0.1
# They lie at least this share of the precision from it. Derived: it is under a half, so the gap
# between them needs no further split.
_LEAST_SPREAD = 0.4
_WIDEST_SPREAD = 1 / 6  # of the gap. Derived: either side of its middle, that gives the thirds.
# Their middle keeps so many spreads from the gap's ends. Tuned: it must exceed 1, or an end would
# be tried again, and more misses an edge that is near an end.
_END_CLEARANCE = 1.2
# A smaller margin is rounding. Tuned: more blurs an edge at the finest tolerance, and less splits
# gaps without end where a steady load is exactly the rated one.
_ROUNDING = 1e-11


class Resolution(NamedTuple):
    step: float  # the factor from one inertia of the grid to the next
    bend_factor: float  # how many times more a margin may bend within a gap than at its ends


# Both are tuned: a smaller step or a larger bend factor finds narrower windows, with more solves.
# The least wheel is sought for every case of a sweep, and a chart is made for few.
_FOR_LEAST = Resolution(step=1.3, bend_factor=2.0)
_FOR_CHART = Resolution(step=1.1, bend_factor=12.0)


class Tried(NamedTuple):
    """The trials lie along each array's last axis, sorted by case and then by wheel."""

    case: Ints
    wheel: Floats
    margins: Floats
    error: Floats
    speed: Floats

    @property
    def met(self) -> Mask:
        return np.asarray((self.margins >= 0).all(axis=0))

    @property
    def is_first(self) -> Mask:
        return np.asarray(np.diff(self.case, prepend=-1) != 0)

    @property
    def is_last(self) -> Mask:
        return np.asarray(np.diff(self.case, append=-1) != 0)

    def only(self, chosen: Any) -> "Tried":
        return Tried._make(values[..., chosen] for values in self)

    def so_far(self, marked: Mask) -> Ints:
        """Count the marked trials of each trial's own case, up to and including that trial."""
        total = np.cumsum(marked)
        return np.asarray(total - np.maximum.accumulate((total - marked) * self.is_first))


class Gaps:
    """Gap n runs from trial n to the next. Its figures are NaN where the case has no further trial,
    or where a trial has no motion.
    """

    def __init__(self, tried: Tried, bend_factor: float) -> None:
        self.width = np.where(tried.is_last, np.nan, _next(tried.wheel) - tried.wheel)
        self.left, self.right = tried.margins, _next(tried.margins)
        self.error = np.maximum(tried.error, _next(tried.error))
        self._slope, self._reach = (self.right - self.left) / self.width, bend_factor * self.width
        noise = 0.5 * self.error / self.width
        self._kink = np.maximum(abs(_next(self._slope) - self._slope) - noise - _next(noise), 0.0)
        # How far a margin may be from its chord, halfway across. A concave one stays under the
        # chords of both neighbours, and that bound is widened by the bend factor.
        self.bulge = 0.5 * self._reach * np.fmax(self._kink, _previous(self._kink))

    @property
    def settled(self) -> Mask:
        """Mark the gaps all across which every limit is met, or one and the same is broken."""
        left, right, bulge = self.left, self.right, self.bulge
        # With a neighbour on one side only, the margin may turn just short of the other end.
        at_left, at_right = np.isnan(_previous(self._kink)), np.isnan(self._kink)
        middle = np.where(at_left, left, np.where(at_right, right, 0.5 * (left + right)))
        bulge = np.where(at_left | at_right, 2 * bulge, bulge)
        met = (np.minimum(left, right) >= 0) & (middle >= bulge - _ROUNDING)
        # Where the motion ends within a gap, only the slope on its other side tells anything.
        known = np.fmax(left, right)
        slope = np.where(np.isnan(left), _next(self._slope), _previous(self._slope))
        highest = np.where(np.isnan(left + right), known + self._reach * abs(slope), middle + bulge)
        broken = np.isnan(known) | ((known < 0) & (highest < _ROUNDING))
        # A metric that stays right on its limit has no edge to find, only the noise of rounding.
        broken |= (np.minimum(left, right) < 0) & (np.maximum(abs(left), abs(right)) < _ROUNDING)
        return np.asarray(met.all(axis=0) | broken.any(axis=0))

    @property
    def by_a_band(self) -> Mask:
        """Mark the gaps at or by the edge of a band with no motion, where nothing is smooth."""
        edge = (np.isnan(self.left[0]) != np.isnan(self.right[0])) & (self.width > 0)
        return np.asarray(edge | _next(edge) | _previous(edge))

    def within(self, gap: Ints, near: Floats) -> Floats:
        """Return two places to try in each gap, as [gap, 2] shares of its width. They lie either
        side of a margin's zero by linear interpolation, or else at the thirds.
        """
        left, right = self.left[:, gap], self.right[:, gap]
        zero, enters, leaves = left / (left - right), left < 0, right < 0
        ahead = np.where(enters & (right >= 0), zero, -1.0)  # the last limit to be met
        behind = np.where(leaves & (left >= 0), 1 - zero, -1.0)  # or else the first to be broken
        limit = np.where(enters.any(axis=0), ahead.argmax(axis=0), behind.argmax(axis=0))
        zero, rise = (values[limit, np.arange(gap.size)] for values in (zero, abs(right - left)))
        crosses = (zero >= 0) & (zero <= 1)
        least = _LEAST_SPREAD * near / self.width[gap]
        spread = np.maximum(_SPREAD_OF_BULGE * self.bulge[limit, gap] / rise, least)
        spread = np.where(crosses, np.fmin(spread, _WIDEST_SPREAD), _WIDEST_SPREAD)
        clearance = _END_CLEARANCE * spread
        middle = np.clip(np.where(crosses, zero, 0.5), clearance, 1 - clearance)
        return np.asarray(middle[:, None] + spread[:, None] * [-1, 1])


def _next(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)


def _previous(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[..., -1:], values[..., :-1]], axis=-1)


class Scan(NamedTuple):
    """A scan's inertias are by case, in kg m2 on the flywheel's shaft."""

    margins: Callable[[Ints, Floats], Margins]
    resonant: Callable[[Ints, Floats], Complexes]  # for some cases, at these speeds if known
    beside: Floats  # the inertia that a wheel adds to
    scale: Floats  # the largest of the machine's own
    end: Floats  # the largest wheel to try
    precision: float
    lost: Callable[[Ints], Ints]  # of the cases with no motion at first, those to give up

    def least(self, start: Floats) -> tuple[Floats, Floats]:
        """Return the first wheel from `start` that meets the limits, or NaN, and how far the
        metrics' error could move it.
        """
        wheel, uncertainty = np.full(start.size, np.nan), np.zeros(start.size)
        tried = self._first(start)
        while tried.case.size:
            gaps, met = Gaps(tried, _FOR_LEAST.bend_factor), tried.met
            found = tried.so_far(met)
            first = met & (found == 1)
            wheel[tried.case[first]] = tried.wheel[first]
            (edge,) = ((found == 0) & _next(first) & ~tried.is_last).nonzero()
            _note_uncertainty(uncertainty, tried.case[edge], gaps, edge)
            unsettled, goes_on = self._pending(tried, gaps, found == 0)
            # Only what lies within two wheels of work still to be done can matter again.
            unsettled &= ~tried.is_first | (tried.wheel == start[tried.case])
            busy = unsettled | goes_on
            needed = (tried.so_far(_one_back(tried, _one_back(tried, busy))) > 0) & (found <= 2)
            tried = self._extended(tried, gaps, unsettled, goes_on, _FOR_LEAST.step, needed)
        return wheel, uncertainty

    def chart(self, start: Floats) -> Tried:
        """Return all trials from `start` to the end. It is for few cases, and so scans finely."""
        tried = self._first(start)
        while True:
            gaps, everywhere = Gaps(tried, _FOR_CHART.bend_factor), tried.case >= 0
            unsettled, goes_on = self._pending(tried, gaps, everywhere)
            if not (unsettled | goes_on).any():
                return tried
            tried = self._extended(tried, gaps, unsettled, goes_on, _FOR_CHART.step, everywhere)

    def _first(self, start: Floats) -> Tried:
        (case,) = (start >= 0).nonzero()
        tried = Tried(case, start[case], *self.margins(case, start[case]))
        self.end[self.lost(case[np.isnan(tried.margins[0])])] = 0.0
        return tried

    def _near(self, tried: Tried) -> Floats:
        return self.precision * tried.wheel + SAME_WHEEL * self.scale[tried.case]

    def _pending(self, tried: Tried, gaps: Gaps, among: Mask) -> tuple[Mask, Mask]:
        """Mark the gaps to split, and the trials from which to go on upwards. The gap below such a
        trial waits until it has a neighbour above.
        """
        goes_on = among & tried.is_last & (tried.wheel < self.end[tried.case])
        wide = gaps.width > _BY_A_BAND * (tried.wheel + self.beside[tried.case])
        unsettled = (~gaps.settled & (gaps.width > self._near(tried))) | (wide & gaps.by_a_band)
        return among & unsettled & ~_next(goes_on), goes_on

    def _extended(
        self, tried: Tried, gaps: Gaps, unsettled: Mask, goes_on: Mask, step: float, kept: Mask
    ) -> Tried:
        """Return the `kept` trials, with more in the unsettled gaps and above those that go on."""
        (gap,), (last,) = unsettled.nonzero(), goes_on.nonzero()
        if not gap.size + last.size:
            return tried.only(gap)
        shares = gaps.within(gap, self._near(tried)[gap])
        between = tried.wheel[gap, None] + gaps.width[gap, None] * shares
        beyond = self._beyond(tried.only(last), tried.is_first[last], step)
        after = np.concatenate([gap.repeat(2), last.repeat(_AT_ONCE)])
        wheel = np.concatenate([between.ravel(), beyond.ravel()])
        order = np.flatnonzero(wheel >= 0)
        order = order[after[order].argsort(kind="stable")]
        case, wheel, after = tried.case[after[order]], wheel[order], after[order]
        more = Tried(case, wheel, *self.margins(case, wheel))
        (old,) = kept.nonzero()
        merged = np.concatenate([old, after]).argsort(kind="stable")
        both = zip(tried.only(old), more, strict=True)
        return Tried(*(np.concatenate(pair, axis=-1) for pair in both)).only(merged)

    def _beyond(self, last: Tried, is_first: Mask, step: float) -> Floats:
        """Return the next wheels of the grid and the resonances, as [case, n] padded with NaN."""
        wheel, beside, scale, end = (
            values[:, None]
            for values in (last.wheel, *(x[last.case] for x in (self.beside, self.scale, self.end)))
        )
        resonant = self.resonant(last.case, last.speed)
        place, ahead = resonant.real, resonant.real > wheel + _AHEAD * (wheel + beside)
        far = _FAR * np.maximum(scale, np.where(place > 0, place, 0).max(1, initial=0)[:, None])
        steps = np.where(wheel < far, step, _FAR_STEP) ** np.arange(1, _AT_ONCE + 1)
        steps[is_first, -1] = 1 + _FIRST_STEP
        sharp = np.where(ahead & (abs(resonant.imag) < _SHARP * (place + beside)), place, np.inf)
        wheels = np.concatenate([(wheel + beside) * steps - beside, sharp], axis=1)
        wheels = np.minimum(np.sort(wheels, axis=1)[:, :_AT_ONCE], end)
        return np.where(np.diff(wheels, axis=1, prepend=wheel) > 0, wheels, np.nan)


def _one_back(tried: Tried, marked: Mask) -> Mask:
    """Mark also the trial before each marked one, within its case."""
    return np.asarray(marked | (_next(marked) & ~tried.is_last))


def _note_uncertainty(uncertainty: Floats, case: Ints, gaps: Gaps, edge: Ints) -> None:
    """Set each case's uncertainty to the metrics' error over the slope of the deciding margin, as
    the last gap that is wide enough to show that slope gives it.
    """
    left, error = gaps.left[:, edge], gaps.error[edge]
    rise = np.where(left < 0, gaps.right[:, edge] - left, np.inf).min(axis=0)
    rise = np.minimum(rise, 1.0)
    significant = (rise > error) | (uncertainty[case] == 0)
    uncertainty[case[significant]] = (error * gaps.width[edge] / rise)[significant]
