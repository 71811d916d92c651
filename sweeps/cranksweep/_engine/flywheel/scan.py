"""Which flywheels meet limits that a larger wheel may ease or worsen, for many cases at once.

Wheels are tried upwards, on a grid and at each sharp resonance. The gap between two neighbours is
settled when one limit is broken all across it, or when all are met. Any other gap gets two more
wheels, until it is narrower than the precision. That finds each edge, and any window between.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.flywheel.resonant import Complexes
from cranksweep._engine.flywheel.trials import Margins
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.simd.pack import Ints

Mask = NDArray[np.bool_]

_AT_ONCE = 8  # further wheels for each case in a round
_FAR = 30  # times the machine's scale and its last resonance: beyond, metrics follow a power
_FAR_STEP = 4.0
# As shares of the inertia:
_SHARP = 0.3  # a wider resonance shows on the grid
_FIRST_STEP = 0.01  # which shows the slope at the start
_BY_A_BAND = 0.04  # the widest gap there


class Care(NamedTuple):
    step: float  # from one inertia of the grid to the next
    caution: float  # how many times more a margin may bend within a gap than it does at the ends


class Tried(NamedTuple):
    """Trials along the last axis, by case and then by wheel."""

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
        """How many of its own case's trials are marked, up to and with each one."""
        total = np.cumsum(marked)
        return np.asarray(total - np.maximum.accumulate((total - marked) * self.is_first))


class Gaps:
    """From each trial to the next. What lacks a neighbour in its case, or a motion, is NaN."""

    def __init__(self, tried: Tried, caution: float) -> None:
        self.width = np.where(tried.is_last, np.nan, _next(tried.wheel) - tried.wheel)
        self.left, self.right = tried.margins, _next(tried.margins)
        self.error = np.maximum(tried.error, _next(tried.error))
        self._slope, self._reach = (self.right - self.left) / self.width, caution * self.width
        noise = 0.5 * self.error / self.width
        self._kink = np.maximum(abs(_next(self._slope) - self._slope) - noise - _next(noise), 0.0)
        # How far a margin may be from its chord, halfway across. A concave one stays under the
        # chords of both neighbours, and that bound is widened by the caution.
        self.bulge = 0.5 * self._reach * np.fmax(self._kink, _previous(self._kink))

    @property
    def settled(self) -> Mask:
        left, right, bulge = self.left, self.right, self.bulge
        # With a neighbour on one side only, the margin may turn just short of the other end.
        at_left, at_right = np.isnan(_previous(self._kink)), np.isnan(self._kink)
        middle = np.where(at_left, left, np.where(at_right, right, 0.5 * (left + right)))
        bulge = np.where(at_left | at_right, 2 * bulge, bulge)
        met = (np.minimum(left, right) >= 0) & (middle >= bulge)
        # Where the motion ends within a gap, only the slope on its other side tells anything.
        known = np.fmax(left, right)
        slope = np.where(np.isnan(left), _next(self._slope), _previous(self._slope))
        highest = np.where(np.isnan(left + right), known + self._reach * abs(slope), middle + bulge)
        broken = np.isnan(known) | ((known < 0) & (highest < 0))
        return np.asarray(met.all(axis=0) | broken.any(axis=0))

    @property
    def by_a_band(self) -> Mask:
        """At or next to the edge of a band with no motion, where nothing is smooth."""
        edge = (np.isnan(self.left[0]) != np.isnan(self.right[0])) & (self.width > 0)
        return np.asarray(edge | _next(edge) | _previous(edge))

    def within(self, gap: Ints, near: Floats) -> Floats:
        """[gap, 2] shares of the width: around the likely edge, or else at the thirds."""
        left, right = self.left[:, gap], self.right[:, gap]
        zero, enters, leaves = left / (left - right), left < 0, right < 0
        ahead = np.where(enters & (right >= 0), zero, -1.0)  # the last limit to be met
        behind = np.where(leaves & (left >= 0), 1 - zero, -1.0)  # or else the first to be broken
        limit = np.where(enters.any(axis=0), ahead.argmax(axis=0), behind.argmax(axis=0))
        zero, rise = (values[limit, np.arange(gap.size)] for values in (zero, abs(right - left)))
        crosses = (zero >= 0) & (zero <= 1)
        spread = np.maximum(0.1 * self.bulge[limit, gap] / rise, 0.4 * near / self.width[gap])
        spread = np.where(crosses, np.fmin(spread, 1 / 6), 1 / 6)
        middle = np.clip(np.where(crosses, zero, 0.5), 1.2 * spread, 1 - 1.2 * spread)
        return np.asarray(middle[:, None] + spread[:, None] * [-1, 1])


def _next(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)


def _previous(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[..., -1:], values[..., :-1]], axis=-1)


class Scan(NamedTuple):
    """Inertias are in units of flywheel, with one for each case."""

    margins: Callable[[Ints, Floats], Margins]
    resonant: Callable[[Ints, Floats], Complexes]  # for some cases, at these speeds if known
    beside: Floats  # the inertia that a wheel adds to
    scale: Floats  # the largest of the machine's own
    end: Floats  # the largest wheel to try
    precision: float

    def least(self, start: Floats) -> tuple[Floats, Floats]:
        """The first wheel from `start` that meets the limits, and how far errors could move it."""
        wheel, doubt = np.full(start.size, np.nan), np.zeros(start.size)
        tried, care = self._first(start), Care(1.3, 2.0)
        while tried.case.size:
            gaps, met = Gaps(tried, care.caution), tried.met
            found = tried.so_far(met)
            first = met & (found == 1)
            wheel[tried.case[first]] = tried.wheel[first]
            (edge,) = ((found == 0) & _next(first) & ~tried.is_last).nonzero()
            _note_doubt(doubt, tried.case[edge], gaps, edge)
            unsettled, goes_on = self._work(tried, gaps, found == 0)
            # Only what lies within two wheels of work still to be done can matter again.
            unsettled &= ~tried.is_first | (tried.wheel == start[tried.case])
            busy = unsettled | goes_on
            needed = (tried.so_far(_soon(tried, _soon(tried, busy))) > 0) & (found <= 2)
            tried = self._extended(tried, gaps, unsettled, goes_on, care, needed)
        return wheel, doubt

    def chart(self, start: Floats) -> Tried:
        """All the way from `start`. This is for a few cases, and so takes more care."""
        tried, care = self._first(start), Care(1.1, 12.0)
        while True:
            gaps, everywhere = Gaps(tried, care.caution), tried.case >= 0
            unsettled, goes_on = self._work(tried, gaps, everywhere)
            if not (unsettled | goes_on).any():
                return tried
            tried = self._extended(tried, gaps, unsettled, goes_on, care, everywhere)

    def _first(self, start: Floats) -> Tried:
        (case,) = (start >= 0).nonzero()
        return Tried(case, start[case], *self.margins(case, start[case]))

    def _near(self, tried: Tried) -> Floats:
        return self.precision * tried.wheel + 1e-12 * self.scale[tried.case]

    def _work(self, tried: Tried, gaps: Gaps, among: Mask) -> tuple[Mask, Mask]:
        """The gaps to split, and the wheels to go on from. The gap before those awaits the next."""
        goes_on = among & tried.is_last & (tried.wheel < self.end[tried.case])
        wide = gaps.width > _BY_A_BAND * (tried.wheel + self.beside[tried.case])
        unsettled = (~gaps.settled & (gaps.width > self._near(tried))) | (wide & gaps.by_a_band)
        return among & unsettled & ~_next(goes_on), goes_on

    def _extended(
        self, tried: Tried, gaps: Gaps, unsettled: Mask, goes_on: Mask, care: Care, kept: Mask
    ) -> Tried:
        """The `kept` trials, with more in the unsettled gaps, and beyond where a case goes on."""
        (gap,), (last,) = unsettled.nonzero(), goes_on.nonzero()
        if not gap.size + last.size:
            return tried.only(gap)
        shares = gaps.within(gap, self._near(tried)[gap])
        between = tried.wheel[gap, None] + gaps.width[gap, None] * shares
        beyond = self._beyond(tried.only(last), tried.is_first[last], care.step)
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
        """[case, n]: the next wheels of the grid and of the resonances, padded with NaN."""
        wheel, beside, scale, end = (
            values[:, None]
            for values in (last.wheel, *(x[last.case] for x in (self.beside, self.scale, self.end)))
        )
        resonant = self.resonant(last.case, last.speed)
        place, ahead = resonant.real, resonant.real > wheel + 1e-3 * (wheel + beside)
        far = _FAR * np.maximum(scale, np.where(place > 0, place, 0).max(1, initial=0)[:, None])
        steps = np.where(wheel < far, step, _FAR_STEP) ** np.arange(1, _AT_ONCE + 1)
        steps[is_first, -1] = 1 + _FIRST_STEP
        sharp = np.where(ahead & (abs(resonant.imag) < _SHARP * (place + beside)), place, np.inf)
        wheels = np.concatenate([(wheel + beside) * steps - beside, sharp], axis=1)
        wheels = np.minimum(np.sort(wheels, axis=1)[:, :_AT_ONCE], end)
        return np.where(np.diff(wheels, axis=1, prepend=wheel) > 0, wheels, np.nan)


def _soon(tried: Tried, marked: Mask) -> Mask:
    return np.asarray(marked | (_next(marked) & ~tried.is_last))


def _note_doubt(doubt: Floats, case: Ints, gaps: Gaps, edge: Ints) -> None:
    """The error over the slope of the deciding margin, from the last gap wide enough to show it."""
    left, error = gaps.left[:, edge], gaps.error[edge]
    rise = np.where(left < 0, gaps.right[:, edge] - left, np.inf).min(axis=0)
    rise = np.minimum(rise, 1.0)
    telling = (rise > error) | (doubt[case] == 0)
    doubt[case[telling]] = (error * gaps.width[edge] / rise)[telling]
