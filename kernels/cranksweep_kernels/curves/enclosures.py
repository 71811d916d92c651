"""Bounds on a program's curves over a part, wherever its nodes may not resolve them.

A row's `tail` tells its error only if the curve is smooth. It may miss a kink, a pole or a quick
oscillation between two nodes. But those arise in a few operations, whose operands show them coming.
From there on, interval arithmetic bounds each curve, and its `doubt`: how much further than the
tail it may lie from its polynomial.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cranksweep_kernels.curves.program import CODES, Instruction
from cranksweep_kernels.numerics.elementary import TINY, power
from cranksweep_kernels.numerics.planar import TURN
from cranksweep_kernels.numerics.polynomials import (
    CHEBYSHEV,
    LAST,
    NODES,
    PLACES,
    Row,
    applied,
    greatest,
    least,
    row,
    tail,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array

# Stands for no bound. Derived: unlike infinity it may be multiplied by zero, or cubed.
_UNBOUNDED = 1e100
# A polynomial through the nodes misses a curve by at most this times half the curve's range.
# Derived: it is 1 more than the nodes' Lebesgue constant, 2.512.
_MISS_PER_SWING = 3.52
# A polynomial misses a lone kink by at most this times its last three Chebyshev terms. Derived: the
# most is 5.44, over all places of the kink. Two terms will not do, as both may nearly vanish.
_MISS_PER_TERMS = 5.5
# The share of its nodes' range by which a smooth operand may pass that range. Derived: it covers
# every quartic (0.23). It only chooses what is examined, so a larger one costs nothing but time.
_REACH = 0.25
# The nodes resolve a reciprocal or a power that changes by up to this factor over the part. Tuned:
# more lets a pole come so near that `tail` understates the error, and less costs parts.
_MOST_RATIO = 4.0
# They resolve a sine whose argument changes by up to this, in rad. Derived: the first Chebyshev
# term that the polynomial lacks, 2 J8(pi) = 0.0014, is then still covered by `tail`.
_MOST_PHASE = TURN

# Gives a row's coefficients in Bernstein's basis, between which its polynomial lies.
_BERNSTEIN = np.linalg.inv(
    [[math.comb(LAST, k) * t**k * (1 - t) ** (LAST - k) for k in range(NODES)] for t in PLACES]
).round(12)


class Enclosure(NamedTuple):
    """What is certain of a curve over a part."""

    low: Pack
    high: Pack
    doubt: Pack


@traced
def _span(values: Row) -> tuple[Pack, Pack]:
    """Return cheap, wide bounds of a smooth row."""
    low, high = least(values), greatest(values)
    reach = _REACH * (high - low)
    return low - reach, high + reach


@traced
def may_vanish(values: Row) -> Mask:
    """Tell quickly whether a smooth row may change its sign."""
    low, high = _span(values)
    return (low < 0.0) & (high > 0.0)


@traced
def _crosses(own: Instruction, values: Row) -> Mask:
    """Tell whether a smooth row may pass zero by more than its tail. One that only ends there, as
    the drive's torque does at the end of a step, makes no kink.
    """
    own.crosses = may_vanish(values)
    with when(some(own.crosses)):
        coefficients = applied(_BERNSTEIN, values)
        own.crosses &= minimum(-least(coefficients), greatest(coefficients)) > tail(values)
    return own.crosses


@traced
def _is_wide(low: Pack, high: Pack, ratio: float) -> Mask:
    """Tell whether a range holds zero, or its ends differ by more than this ratio."""
    return (ratio * low < high) & (ratio * high > low)


@traced
def near_zero(values: Row) -> Mask:
    """Tell whether a smooth row may come too near zero for the nodes to resolve its root."""
    return _is_wide(*_span(values), _MOST_RATIO**2)


@traced
def _is_steep_power(own: Instruction, low: Pack, high: Pack) -> Mask:
    values = row(own.values)
    return _is_wide(low, high, _MOST_RATIO**2) | (_MOST_RATIO * least(values) <= greatest(values))


@traced
def _spins(_: Instruction, first: Instruction, __: Instruction) -> Mask:
    return greatest(row(first.values)) - least(row(first.values)) > _MOST_PHASE


@traced
def _may_cross(own: Instruction, first: Instruction, second: Instruction) -> Mask:
    return _crosses(own, row(first.values) - row(second.values))


# For each operation that may make a rough curve of smooth ones, a quick test of whether it might.
_SCREENS: dict[str, Callable[[Instruction, Instruction, Instruction], Mask]] = {
    "abs": lambda own, a, _: _crosses(own, row(a.values)),
    "least": _may_cross,
    "greatest": _may_cross,
    "/": lambda _, __, b: _is_wide(*_span(row(b.values)), _MOST_RATIO),
    "sqrt": lambda _, a, __: near_zero(row(a.values)),
    "^": lambda own, a, _: _is_steep_power(own, *_span(row(a.values))),
    "sin": _spins,
    "cos": _spins,
}
ROUGHENING = frozenset(CODES[name] for name in _SCREENS)


@traced
def _hull(values: Row, doubt: Pack) -> Enclosure:
    """Return the bounds of a curve that follow from its own row."""
    coefficients, miss = applied(_BERNSTEIN, values - values[0]), tail(values) + doubt
    low, high = least(coefficients) - miss, greatest(coefficients) + miss
    return Enclosure(values[0] + low, values[0] + high, doubt)


@traced
def _enclosure(own: Instruction) -> Enclosure:
    doubtful, (low, high, _) = own.doubt > 0.0, _hull(row(own.values), spread(0.0))
    return Enclosure(where(doubtful, own.low, low), where(doubtful, own.high, high), own.doubt)


@traced
def _set(own: Instruction, found: Enclosure, examined: Mask) -> None:
    """Store an enclosure, narrowed by what its bounds and its doubt tell of each other."""
    low, high = maximum(found.low, -_UNBOUNDED), minimum(found.high, _UNBOUNDED)
    doubt = minimum(found.doubt, 0.5 * _MISS_PER_SWING * (high - low))
    hull = _hull(row(own.values), doubt)
    own.low, own.high = maximum(hull.low, low), minimum(hull.high, high)
    own.doubt = where(examined & (doubt > 0.0), doubt, 0.0)


@traced
def allow_for_kink(own: Instruction, kinks: Mask) -> None:
    """Enclose an input, which may have a kink in these lanes."""
    terms = abs(applied(CHEBYSHEV[-3:], row(own.values)))
    doubt = _MISS_PER_TERMS * terms.sum()
    _set(own, Enclosure(spread(-math.inf), spread(math.inf), doubt), kinks)


@traced
def _magnitude(a: Enclosure) -> Pack:
    return maximum(-a.low, a.high)


@traced
def _corners(rule: Callable[[Pack, Pack], Pack], a: Enclosure, b: Enclosure) -> tuple[Pack, Pack]:
    """Return the bounds of an operation that is monotonic in each operand."""
    corners = np.array([rule(x, y) for x in a[:2] for y in b[:2]])
    return least(corners), greatest(corners)


@traced
def _kink_depth(a: Enclosure) -> Pack:
    """Return how far a curve may go to that side of zero on which it goes less far."""
    return maximum(minimum(-a.low, a.high), 0.0)


@traced
def _absolute(a: Enclosure) -> Enclosure:
    """Return the enclosure of |a|, which differs from a or from -a by 0 to twice the depth."""
    low = maximum(maximum(a.low, -a.high), 0.0)
    return Enclosure(low, _magnitude(a), a.doubt + _MISS_PER_SWING * _kink_depth(a))


@traced
def _either(rule: Callable[[Pack, Pack], Pack], a: Enclosure, b: Enclosure, gap: Row) -> Enclosure:
    """Return the enclosure of a minimum or a maximum, which is (a + b -+ |a - b|) / 2."""
    depth = _kink_depth(_hull(gap, a.doubt + b.doubt))
    doubt = maximum(a.doubt, b.doubt) + 0.5 * _MISS_PER_SWING * depth
    return Enclosure(rule(a.low, b.low), rule(a.high, b.high), doubt)


@traced
def _product(a: Enclosure, b: Enclosure) -> Enclosure:
    doubt = _magnitude(a) * b.doubt + _magnitude(b) * a.doubt
    return Enclosure(*_corners(lambda x, y: x * y, a, b), doubt)


@traced
def _reciprocal(a: Enclosure) -> Enclosure:
    pole = (a.low <= 0.0) & (a.high >= 0.0)
    low, high = where(pole, -_UNBOUNDED, 1.0 / a.high), where(pole, _UNBOUNDED, 1.0 / a.low)
    return Enclosure(low, high, a.doubt * maximum(low * low, high * high))


@traced
def _root(a: Enclosure) -> Enclosure:
    low = sqrt(maximum(a.low, 0.0))
    return Enclosure(low, sqrt(a.high), 0.5 * a.doubt / (low + TINY))


@traced
def _power(a: Enclosure, b: Enclosure) -> Enclosure:
    """Return the enclosure of a^b, whose relative change is b da / a + db ln a. The magnitude of
    that logarithm is at most the square root of a or of 1 / a, whichever is greater.
    """
    base = Enclosure(maximum(a.low, TINY), maximum(a.high, TINY), a.doubt)
    low, high = _corners(power, base, b)
    logarithm = sqrt(maximum(base.high, 1.0 / base.low))
    return Enclosure(low, high, high * (_magnitude(b) * a.doubt / base.low + logarithm * b.doubt))


@traced
def _enclose(own: Instruction, first: Instruction, second: Instruction, examined: Mask) -> None:
    a, b, never = _enclosure(first), _enclosure(second), everywhere(False)
    gap, wave = row(first.values) - row(second.values), Enclosure(spread(-1), spread(1), a.doubt)
    rules: dict[str, Callable[[], tuple[Enclosure, Mask]]] = {  # each, and where it is unresolved
        "+": lambda: (Enclosure(a.low + b.low, a.high + b.high, a.doubt + b.doubt), never),
        "-": lambda: (Enclosure(a.low - b.high, a.high - b.low, a.doubt + b.doubt), never),
        "*": lambda: (_product(a, b), never),
        "/": lambda: (_product(a, _reciprocal(b)), _is_wide(b.low, b.high, _MOST_RATIO)),
        "neg": lambda: (Enclosure(-a.high, -a.low, a.doubt), never),
        "abs": lambda: (_absolute(a), never),
        "sqrt": lambda: (_root(a), never),
        "least": lambda: (_either(minimum, a, b, gap), never),
        "greatest": lambda: (_either(maximum, a, b, gap), never),
        "^": lambda: (_power(a, b), _is_steep_power(own, a.low, a.high)),
        "sin": lambda: (wave, a.high - a.low > _MOST_PHASE),
        "cos": lambda: (wave, a.high - a.low > _MOST_PHASE),
    }
    for name, code in CODES.items():
        with when(own.code == code):
            found, steep = rules[name]()
            # A root is continuous, so like a kink it is settled by a part that is narrow enough.
            rough = _is_wide(a.low, a.high, _MOST_RATIO**2) if name == "sqrt" else steep
            own.low, own.high = found.low, found.high
            own.doubt, own.steep = where(rough, math.inf, found.doubt), steep
    _set(own, Enclosure(own.low, own.high, own.doubt), examined)
    own.steep = (own.steep | first.steep | second.steep) & (own.doubt > 0.0)


@traced
def _screen(own: Instruction, first: Instruction, second: Instruction) -> Mask:
    """Take a curve for smooth, and tell in which lanes it needs a closer look."""
    own.doubt = first.doubt + second.doubt
    with when(own.roughens):
        for name, test in _SCREENS.items():
            with when(own.code == CODES[name]):
                own.doubt = where(test(own, first, second), 1.0, own.doubt)
    own.steep = everywhere(False)
    return own.doubt > 0.0


@compiled
def _examine(own: Instruction, first: Instruction, second: Instruction, examined: Mask) -> None:
    _enclose(own, first, second, examined)


@compiled
def enclose(program: Array[Instruction]) -> None:
    """Set the doubt of each operation's curve, and where it has any, its bounds. The program must
    have been calculated.
    """
    for n in range(program.size):
        own = program[n]
        if own.operates and own.may_be_rough:
            examined = _screen(own, program[own.first], program[own.second])
            if some(examined):
                _examine(own, program[own.first], program[own.second], examined)
