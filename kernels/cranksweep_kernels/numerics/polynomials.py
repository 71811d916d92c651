"""Rows: a quantity at the eight nodes of a stretch of crank angle, and so a polynomial over it.

Within the stretch, t runs from 0 to 1. The nodes are its start and the seven Radau points, the last
of which is its end. So both sides of a jump between two stretches are nodes.
"""

import functools
import math
import operator
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial
from numpy.typing import NDArray

from cranksweep_kernels.numerics.elementary import series
from cranksweep_kernels.numerics.matrices import chosen
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, minimum, some, spread, where
from cranksweep_kernels.simd.structs import Array

# Tuned: more nodes allow wider stretches, at more work for each. `resized`, in the kinematics, and
# the constants below presume eight.
NODES = 8
LAST, MIDDLE = NODES - 1, NODES // 2

# The share of its nodes' range by which a polynomial is taken to pass that range at most. Tuned: it
# covers every cubic (0.11) but not every quartic (0.23), so it presumes a small `tail`. If larger,
# more stretches are searched in vain; if smaller, a peak between nodes may be missed.
OVERSHOOT = 0.15

# The weights in `tail` of the last Chebyshev term and of the one before. Tuned: they stand for the
# terms that the polynomial lacks. Larger ones cost panels, and smaller ones understate errors.
_LAST_TERM, _TERM_BEFORE = 0.5, 0.05

# The last step in t of the search for a dip or a peak, and for a crossing of zero. Tuned: smaller
# ones cost iterations. The first can be coarse, since a polynomial is flat where it turns.
_TURNING_PRECISION, _CROSSING_PRECISION = 2e-3, 1e-6
# The most trials in a root's bracket. Derived: bisection needs under 60. It ends Newton's steps
# where rounding makes them jump between the bracket's ends for ever.
MOST_NARROWINGS = 100

# A t this near a node is on it. Tuned: far above rounding, and far below the gaps between nodes.
_ON_NODE = 1e-9
# The weights of the last two Chebyshev terms in `sharp_tail`. Tuned on seeded rubbing machines:
# smaller weights understate the error where a force swings past zero, and larger ones cost steps.
_SHARP_LAST, _SHARP_BEFORE = 2.0, 0.5

Row = Annotated[Any, NODES]  # packs in a NumPy array, with its arithmetic
if TYPE_CHECKING:  # it reads as an array, and is set from a row
    StoredRow = Any
else:
    StoredRow = Annotated[Array[Pack], NODES]

_RADAU = legendre.legroots([0] * (LAST - 1) + [-1, 1]).real  # the roots of Legendre's P7 - P6
_X = np.r_[-1, _RADAU[:-1], 1]  # x = 2 t - 1
PLACES = (_X + 1) / 2  # the t of each node

# Matrices that act on a row. They give its Chebyshev terms, its coefficients of the powers of x,
# and at each node its derivative by t and its integral from t = 0.
CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_X, LAST))
_POWERS = np.linalg.inv(polynomial.polyvander(_X, LAST))
DERIVATIVE = 2 * chebyshev.chebval(_X, chebyshev.chebder(CHEBYSHEV)).T
INTEGRAL = np.round(0.5 * chebyshev.chebval(_X, chebyshev.chebint(CHEBYSHEV, lbnd=-1)).T, 16)
WEIGHTS = np.r_[0, INTEGRAL[-1, 1:]]  # Radau's quadrature, exact to degree 12


@traced
def row(stored: Array[Pack]) -> Row:
    return np.array([stored[node] for node in range(NODES)])


@traced
def weighted(weights: NDArray[Any], values: Row) -> Pack:
    """Return the sum of weights times values. Zero weights are left out of the compiled code."""
    terms = [float(weight) * value for weight, value in zip(weights, values, strict=True) if weight]
    return functools.reduce(operator.add, terms, spread(0.0))


@traced
def applied(matrix: NDArray[Any], values: Row) -> Row:
    return np.array([weighted(weights, values) for weights in matrix])


@traced
def mean(values: Row) -> Pack:
    """Return a row's mean over its stretch, by Radau's quadrature."""
    return weighted(WEIGHTS, values)


@traced
def greatest(values: NDArray[Any]) -> Pack:
    half = len(values) // 2
    return maximum(greatest(values[:half]), greatest(values[half:])) if half else values[0]


@traced
def least(values: NDArray[Any]) -> Pack:
    half = len(values) // 2
    return minimum(least(values[:half]), least(values[half:])) if half else values[0]


@traced
def tail(values: Row) -> Pack:
    """Estimate how far the polynomial may lie from the quantity between the nodes.

    This takes its last two Chebyshev terms, since the last alone would miss a quantity that is
    symmetric about the middle.
    """
    return maximum(
        abs(weighted(_LAST_TERM * CHEBYSHEV[-1], values)),
        abs(weighted(_TERM_BEFORE * CHEBYSHEV[-2], values)),
    )


@traced
def sharp_tail(values: Row) -> Pack:
    """Estimate the error between the nodes of a quantity that may bend sharply.

    Its Chebyshev terms fall slowly, so those beyond the last add up to more than `tail` allows for.
    """
    last, before = (abs(weighted(CHEBYSHEV[-n], values)) for n in (1, 2))
    return maximum(_SHARP_LAST * last, _SHARP_BEFORE * before)


@traced
def overshoot(values: Row) -> Pack:
    """Estimate the most by which the polynomial passes the range of its nodes."""
    return OVERSHOOT * (greatest(values) - least(values))


@traced
def powers(values: Row) -> Row:
    """Return the polynomial's coefficients of the rising powers of x = 2 t - 1."""
    return applied(_POWERS, values)


@traced
def value_at(coefficients: Row, t: Pack) -> Pack:
    """Return the value at t of the polynomial whose coefficients `powers` gave."""
    return series(coefficients, 2.0 * t - 1.0)


@traced
def over_part(coefficients: Row, start: Pack, share: Pack) -> Row:
    """Return the polynomial as a row over the `share` of its stretch from t = `start` on."""
    return np.array([value_at(coefficients, start + share * place) for place in PLACES])


@traced
def restricted(values: Row, start: Pack, share: Pack) -> Row:
    """Return a row over a part of its stretch. Lanes that take all of it keep their values."""
    return chosen(share < 1.0, over_part(powers(values), start, share), values)


@traced
def _differentiated(coefficients: Row) -> Row:
    """Return the coefficients of the derivative by t, which are one fewer."""
    return 2.0 * np.arange(1, len(coefficients)) * coefficients[1:]


@traced
def next_sign_change(values: Row, after: Pack) -> tuple[Pack, Pack, Pack, Mask]:
    """Find the first gap between nodes, from t = `after` on, over which a row changes sign.

    Return its two ends, which are 1 if there is none, the chord's root, and whether the row rises.
    """
    low, high, at_low, at_high = map(spread, (1.0, 1.0, -1.0, 1.0))
    for node in reversed(range(LAST)):
        here = ((values[node] < 0.0) ^ (values[node + 1] < 0.0)) & (after <= PLACES[node])
        low, high = where(here, PLACES[node], low), where(here, PLACES[node + 1], high)
        at_low, at_high = where(here, values[node], at_low), where(here, values[node + 1], at_high)
    return low, high, low + (high - low) * at_low / (at_low - at_high), at_low < 0.0


@traced
def narrowed(low: Pack, high: Pack, here: Pack, step: Pack, short: Mask) -> tuple[Pack, Pack, Pack]:
    """Narrow a root's bracket after a trial `here`, which fell `short` of the root or did not.

    Return the bracket and the next trial: `here + step` if that is inside, and else the middle.
    """
    low, high = where(short, here, low), where(short, high, here)
    inside = (here + step >= low) & (here + step <= high)
    return low, high, where(inside, here + step, 0.5 * (low + high))


@traced
def _newton_step(coefficients: Row, t: Pack) -> tuple[Pack, Pack]:
    x = 2.0 * t - 1.0
    value = series(coefficients, x)
    return value, -value / series(_differentiated(coefficients), x)


@compiled
def root(coefficients: Row, low: Pack, high: Pack, t: Pack, rises: Mask, precision: float) -> Pack:
    """Return the t at which a polynomial crosses zero between `low` and `high`, starting from `t`.

    This is Newton's method, safeguarded by bisection, until it steps by less than `precision`.
    """
    going = low < high
    for _ in range(MOST_NARROWINGS):
        if not some(going):
            break
        value, step = _newton_step(coefficients, t)
        low, high, following = narrowed(low, high, t, step, (value > 0.0) ^ rises)
        following = where(going, following, t)
        going, t = (abs(following - t) > precision) & (high - low > precision), following
    return t


@traced
def _slopes(values: Row) -> Row:
    return applied(DERIVATIVE, values)


@traced
def _slope_powers(coefficients: Row) -> Row:
    return np.array([*_differentiated(coefficients), spread(0.0)])


@traced
def _top(values: Row) -> Pack:
    return greatest(values)


@compiled
def turning(values: Row, may_dip: Mask, may_peak: Mask, low: Pack, high: Pack) -> tuple[Pack, Pack]:
    """Return the range from `low` to `high`, widened by the polynomial's dips and peaks as asked.

    Those lie at the roots of its derivative, in the gaps between nodes where that changes sign.
    """
    slopes, after = _slopes(values), spread(0.0)
    while True:
        before, after, guess, dips = next_sign_change(slopes, after)
        if not some(before < 1.0):
            return low, high
        turns = (before < 1.0) & ((dips & may_dip) | (~dips & may_peak))
        if some(turns):
            coefficients = powers(values)
            slope, until = _slope_powers(coefficients), where(turns, after, before)
            t = root(slope, before, until, guess, dips, _TURNING_PRECISION)
            extreme = where(turns, value_at(coefficients, t), math.nan)
            low, high = minimum(extreme, low), maximum(extreme, high)


@traced
def _bracket(values: Row, before: Pack) -> tuple[Pack, Pack]:
    """Return the gap that ends at the first node above zero up to `before`, else (0, before)."""
    low, high = spread(0.0), before
    for node in reversed(range(1, NODES)):
        above = (values[node] > 0.0) & (before > PLACES[node] - _ON_NODE)
        low, high = where(above, PLACES[node - 1], low), where(above, PLACES[node], high)
    return low, high


@compiled
def first_rise(values: Row, wanted: Mask, beyond: Pack) -> Pack:
    """Return the t at which a polynomial that starts below zero first crosses zero.

    The answer is 1 unless the polynomial goes on to exceed `beyond`.
    """
    coefficients, slopes, after = powers(values), _slopes(values), spread(0.0)
    end = where(_top(values) > beyond, 1.0, math.nan)
    while True:  # it may rise and fall again between two nodes
        before, after, guess, dips = next_sign_change(slopes, after)
        if not some(wanted & (before < 1.0)):
            break
        slope, until = _slope_powers(coefficients), where(dips, before, after)
        t = root(slope, before, until, guess, dips, _TURNING_PRECISION)
        passes = (before < 1.0) & ~dips & (value_at(coefficients, t) > beyond)
        end = where(passes, minimum(end, t), end)
    rises = wanted & (end > 0.0)
    low, high = _bracket(values, where(rises, end, 0.0))
    t = root(coefficients, low, high, 0.5 * (low + high), rises, _CROSSING_PRECISION)
    return where(rises, t, 1.0)
