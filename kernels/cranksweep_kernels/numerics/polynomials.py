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

NODES = 8
LAST, MIDDLE = NODES - 1, NODES // 2
OVERSHOOT = 0.15  # of its nodes' range: the most by which a row with a small tail passes that

Row = Annotated[Any, NODES]  # packs in a NumPy array, with its arithmetic
if TYPE_CHECKING:  # it reads as an array, and is set from a row
    StoredRow = Any
else:
    StoredRow = Annotated[Array[Pack], NODES]

_RADAU = legendre.legroots([0] * (LAST - 1) + [-1, 1]).real  # of P7 - P6
_X = np.r_[-1, _RADAU[:-1], 1]  # x = 2 t - 1
PLACES = (_X + 1) / 2

# Matrices that act on a row.
_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_X, LAST))
_POWERS = np.linalg.inv(polynomial.polyvander(_X, LAST))  # of x
DERIVATIVE = 2 * chebyshev.chebval(_X, chebyshev.chebder(_CHEBYSHEV)).T  # by t
INTEGRAL = np.round(0.5 * chebyshev.chebval(_X, chebyshev.chebint(_CHEBYSHEV, lbnd=-1)).T, 16)
WEIGHTS = np.r_[0, INTEGRAL[-1, 1:]]  # exact to degree 12


@traced
def row(stored: Array[Pack]) -> Row:
    return np.array([stored[node] for node in range(NODES)])


@traced
def weighted(weights: NDArray[Any], values: Row) -> Pack:
    terms = [float(weight) * value for weight, value in zip(weights, values, strict=True) if weight]
    return functools.reduce(operator.add, terms, spread(0.0))


@traced
def applied(matrix: NDArray[Any], values: Row) -> Row:
    return np.array([weighted(weights, values) for weights in matrix])


@traced
def mean(values: Row) -> Pack:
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
    """How far the polynomial may lie from the quantity between the nodes, by its last Chebyshev
    terms. The last alone would miss a quantity that is symmetric about the middle.
    """
    return maximum(
        abs(weighted(0.5 * _CHEBYSHEV[-1], values)), abs(weighted(0.05 * _CHEBYSHEV[-2], values))
    )


@traced
def overshoot(values: Row) -> Pack:
    return OVERSHOOT * (greatest(values) - least(values))


@traced
def powers(values: Row) -> Row:
    """The polynomial's coefficients."""
    return applied(_POWERS, values)


@traced
def value_at(coefficients: Row, t: Pack) -> Pack:
    return series(coefficients, 2.0 * t - 1.0)


@traced
def over_part(coefficients: Row, start: Pack, share: Pack) -> Row:
    """The polynomial as a row over that `share` of its stretch which begins at t = `start`."""
    return np.array([value_at(coefficients, start + share * place) for place in PLACES])


@traced
def restricted(values: Row, start: Pack, share: Pack) -> Row:
    """A row over a part of its stretch. Lanes that take all of it keep their values exactly."""
    return chosen(share < 1.0, over_part(powers(values), start, share), values)


@traced
def _derived(coefficients: Row) -> Row:
    return 2.0 * np.arange(1, len(coefficients)) * coefficients[1:]


@traced
def next_sign_change(values: Row, after: Pack) -> tuple[Pack, Pack, Pack, Mask]:
    """The first gap between nodes, from `after` on, over which a row changes sign.

    Returns its two ends, which are 1 if there is none, the chord's root, and whether the row rises.
    """
    low, high, at_low, at_high = map(spread, (1.0, 1.0, -1.0, 1.0))
    for node in reversed(range(LAST)):
        here = ((values[node] < 0.0) ^ (values[node + 1] < 0.0)) & (after <= PLACES[node])
        low, high = where(here, PLACES[node], low), where(here, PLACES[node + 1], high)
        at_low, at_high = where(here, values[node], at_low), where(here, values[node + 1], at_high)
    return low, high, low + (high - low) * at_low / (at_low - at_high), at_low < 0.0


@traced
def narrowed(low: Pack, high: Pack, here: Pack, step: Pack, short: Mask) -> tuple[Pack, Pack, Pack]:
    """A root's bracket after a try that fell `short` of it or not, and where to try next."""
    low, high = where(short, here, low), where(short, high, here)
    inside = (here + step >= low) & (here + step <= high)
    return low, high, where(inside, here + step, 0.5 * (low + high))


@traced
def _newton(coefficients: Row, t: Pack) -> tuple[Pack, Pack]:
    x = 2.0 * t - 1.0
    value = series(coefficients, x)
    return value, -value / series(_derived(coefficients), x)


@compiled
def root(coefficients: Row, low: Pack, high: Pack, t: Pack, rises: Mask, precision: float) -> Pack:
    """Newton's method within a bracket, until it steps by less than `precision`."""
    going = low < high
    while some(going):
        value, step = _newton(coefficients, t)
        low, high, following = narrowed(low, high, t, step, (value > 0.0) ^ rises)
        following = where(going, following, t)
        going, t = (abs(following - t) > precision) & (high - low > precision), following
    return t


@traced
def _slopes(values: Row) -> Row:
    return applied(DERIVATIVE, values)


@traced
def _slope_powers(coefficients: Row) -> Row:
    return np.array([*_derived(coefficients), spread(0.0)])


@traced
def _top(values: Row) -> Pack:
    return greatest(values)


@compiled
def turning(values: Row, may_dip: Mask, may_peak: Mask, low: Pack, high: Pack) -> tuple[Pack, Pack]:
    """The range from `low` to `high`, widened by the polynomial's dips and peaks as asked."""
    slopes, after = _slopes(values), spread(0.0)
    while True:
        before, after, guess, dips = next_sign_change(slopes, after)
        if not some(before < 1.0):
            return low, high
        turns = (before < 1.0) & ((dips & may_dip) | (~dips & may_peak))
        if some(turns):
            coefficients = powers(values)
            t = root(
                _slope_powers(coefficients), before, where(turns, after, before), guess, dips, 2e-3
            )
            extreme = where(turns, value_at(coefficients, t), math.nan)
            low, high = minimum(extreme, low), maximum(extreme, high)


@traced
def _bracket(values: Row, before: Pack) -> tuple[Pack, Pack]:
    """The last node before the first that is above zero, and that one; or else the two ends."""
    low, high = spread(0.0), before
    for node in reversed(range(1, NODES)):
        above = (values[node] > 0.0) & (before > PLACES[node] - 1e-9)
        low, high = where(above, PLACES[node - 1], low), where(above, PLACES[node], high)
    return low, high


@compiled
def first_rise(values: Row, wanted: Mask, beyond: Pack) -> Pack:
    """Where a polynomial that starts below zero passes it, if it then rises `beyond` it, else 1."""
    coefficients, slopes, after = powers(values), _slopes(values), spread(0.0)
    end = where(_top(values) > beyond, 1.0, math.nan)
    while True:  # it may rise and fall again between two nodes
        before, after, guess, dips = next_sign_change(slopes, after)
        if not some(wanted & (before < 1.0)):
            break
        t = root(_slope_powers(coefficients), before, where(dips, before, after), guess, dips, 2e-3)
        end = where(
            (before < 1.0) & ~dips & (value_at(coefficients, t) > beyond), minimum(end, t), end
        )
    rises = wanted & (end > 0.0)
    low, high = _bracket(values, where(rises, end, 0.0))
    return where(rises, root(coefficients, low, high, 0.5 * (low + high), rises, 1e-6), 1.0)
