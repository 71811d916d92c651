"""The running extremes or integral of one curve, and the error that each part may add to them.

Each tally judges a part by its own curve alone and has its own count of refusals, so that a curve
which cannot be resolved takes nothing from the others.
"""

import math

import numpy as np

from cranksweep_kernels.curves.program import Instruction
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.planar import TURN
from cranksweep_kernels.numerics.polynomials import (
    OVERSHOOT,
    PLACES,
    Row,
    greatest,
    least,
    mean,
    row,
    tail,
    turning,
    weighted,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    finite,
    maximum,
    minimum,
    spread,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Struct

LOW, HIGH, INTEGRAL, ERROR = range(4)  # what is found of each curve
FOUND = 4

# The share of the tolerance that the error of an extreme may take. Derived: a range has two.
_EXTREME_SHARE = 0.5
# The errors of an integral add up. A part may take the first share of the tolerance for its own
# integral, and draw on a reserve, which is the second share for the whole integral. Derived: their
# sum is below 1.
_OWN_SHARE, _RESERVE_SHARE = 0.25, 0.7
# The share of what is left of that reserve which one part may draw. Tuned: more leaves too little
# for a kink later on, and less divides smooth curves.
_DRAW = 0.2
# The error in a smooth curve's mean over a part, as a share of its tail. Tuned: the quadrature is
# of degree 12 and the tail of 7, so this is cautious. A larger share costs parts.
_MEAN_PER_TAIL = 0.15
# A range is judged against at least this share of the peak. Tuned: with less, a constant curve
# fails on rounding, and with more, a tiny range is less exact.
_LEAST_RANGE = 1e-9
# A curve is nothing but rounding if that much of its size is left in the narrowest part. Tuned: of
# noise several times more is left, and of a fourth root at its zero several times less.
_ALL_NOISE = 0.01


class Part(Struct):
    """The stretch that is being judged, and what holds for all tallies."""

    width: Pack  # in rad; 0 in a lane that has no part to judge
    is_first: Mask  # whether it is the first try at a piece, and so covers all that counts of it
    is_narrowest: Mask  # whether it must be taken whatever its error
    tolerance: Pack
    most_refusals: Pack  # of one tally, for one design


class Tally(Struct):
    """What is known so far of one curve. Errors are in the curve's unit, or its integral's."""

    source: int  # the number of the instruction that gives the curve
    wants_low: int
    wants_high: int  # with neither extreme wanted, the curve is integrated over crank angle
    by_range: int  # whether its error is judged against its range, and not its peak
    low: Pack
    high: Pack
    peak: Pack  # for extremes, the greatest magnitude in first tries, where no spike inflates it
    lowest: Pack  # what `low` may be, given the errors of the parts
    highest: Pack  # what `high` may be
    total: Pack  # the integral, or else 0; but NaN if the curve is not finite anywhere
    gross: Pack  # the integral of the curve's magnitude
    least_gross: Pack  # what `gross` will reach at least, as parts that were refused show
    error: Pack  # of the integral
    noise: Pack  # the greatest miss that the narrowest part left, and so no part is refused for
    refusals: Pack
    # The rest is of the part that is being judged.
    miss: Pack  # how far the curve may lie from its polynomial
    part_error: Pack
    part_gross: Pack
    allowed: Pack  # the most that `part_error` may be
    dips: Mask  # whether it may hold a new least value
    peaks: Mask  # whether it may hold a new greatest value
    objects: Mask  # whether its error is too large


@traced
def reset(tally: Tally) -> None:
    tally.low = tally.lowest = spread(math.inf)
    tally.high = tally.highest = spread(-math.inf)
    tally.total = tally.gross = tally.least_gross = tally.peak = spread(0.0)
    tally.error = tally.noise = tally.refusals = spread(0.0)


@traced
def _integrates(tally: Tally) -> Mask:
    return everywhere(tally.wants_low + tally.wants_high == 0)


@traced
def _size(tally: Tally) -> Pack:
    """Return the range or the peak against which the error of an extreme is judged."""
    low = where(everywhere(tally.wants_low) & finite(tally.low), abs(tally.low), 0.0)
    high = where(everywhere(tally.wants_high) & finite(tally.high), abs(tally.high), 0.0)
    peak, swing = maximum(maximum(low, high), tally.peak), maximum(tally.high - tally.low, 0.0)
    return where(everywhere(tally.by_range), swing + _LEAST_RANGE * peak, peak)


@traced
def _decide(tally: Tally, part: Part, allowed: Pack) -> None:
    heeded = (tally.miss > tally.noise) & (tally.refusals < part.most_refusals)
    tally.allowed = allowed + 0.0 * tally.total  # nothing is asked of a curve that has been NaN
    tally.objects = heeded & (tally.part_error > tally.allowed) & (part.width > 0.0)


@traced
def judge_extremes(tally: Tally, source: Instruction, part: Part) -> None:
    """Take up the nodes, unless the curve is steep, and judge the part. So a steep part passes
    only if it cannot hold a new extreme, and a pole gives no value.
    """
    values, counts = row(source.values), ~source.steep & (part.width > 0.0)
    low, high = least(values), greatest(values)
    tally.low = minimum(where(counts, low, math.inf), tally.low)
    tally.high = maximum(where(counts, high, -math.inf), tally.high)
    tally.peak = maximum(where(counts & part.is_first, maximum(-low, high), 0.0), tally.peak)

    tally.miss = miss = tail(values) + source.doubt
    reach, doubtful = OVERSHOOT * (high - low) + miss, source.doubt > 0.0
    below = tally.low - where(doubtful, source.low, low - reach)
    above = where(doubtful, source.high, high + reach) - tally.high
    tally.dips = everywhere(tally.wants_low) & (below > 0.0)
    tally.peaks = everywhere(tally.wants_high) & (above > 0.0)
    room = maximum(where(tally.dips, below, 0.0), where(tally.peaks, above, 0.0))
    tally.part_error = where(source.steep, room, minimum(miss, room))
    _decide(tally, part, _EXTREME_SHARE * part.tolerance * _size(tally))


@traced
def judge_integral(tally: Tally, source: Instruction, part: Part) -> None:
    values = row(source.values)
    smooth, own = tail(values), part.width * mean(abs(values))
    tally.miss, tally.part_gross = smooth + source.doubt, own
    tally.part_error = part.width * (_MEAN_PER_TAIL * smooth + source.doubt)
    gross = maximum(tally.least_gross, tally.gross + own)
    reserve = maximum(_RESERVE_SHARE * part.tolerance * gross - tally.error, 0.0)
    _decide(tally, part, _OWN_SHARE * part.tolerance * own + _DRAW * reserve)


@traced
def object_to(tally: Tally, source: Instruction, part: Part) -> Pack:
    """Return the part's error over what is allowed where the tally objects, and else 0."""
    excess, stays = tally.part_error / tally.allowed, tally.objects & part.is_narrowest
    tally.refusals += where(tally.objects, 1.0, 0.0)
    tally.noise = where(stays & ~source.steep, tally.miss, tally.noise)
    _go_by_nodes(tally, row(source.values), part, stays & source.steep)
    with when(tally.wants_low + tally.wants_high == 0):
        _foresee(tally, abs(row(source.values)), part)
    return where(tally.objects, excess, 0.0)


@traced
def _go_by_nodes(tally: Tally, values: Row, part: Part, strays: Mask) -> None:
    """Judge the narrowest part, where it is still steep, by its nodes. Those of a jump are no
    greater than its neighbours', while those of a pole are.
    """
    low, high = least(values), greatest(values)
    tally.lowest = minimum(where(strays, low, math.inf), tally.lowest)
    tally.highest = maximum(where(strays, high, -math.inf), tally.highest)
    error = where(_integrates(tally), part.width * (high - low), 0.0)
    tally.part_error = where(strays, error, tally.part_error)


@traced
def _foresee(tally: Tally, sizes: Row, part: Part) -> None:
    """Learn an integral's size from a part that is refused. Between two nodes the curve is taken
    to be at least the lesser of them, so that one node on a spike does not count.
    """
    under = weighted(np.diff(PLACES), np.array(list(map(minimum, sizes[:-1], sizes[1:]))))
    gross = where(tally.objects, tally.gross + part.width * under, 0.0)
    tally.least_gross = maximum(gross, tally.least_gross)
    tally.peak = maximum(where(tally.objects, greatest(sizes), 0.0), tally.peak)


@traced
def add_integral(tally: Tally, source: Instruction, part: Part, taken: Mask) -> None:
    """Add a part that has been judged, in the lanes where it is `taken`."""
    values = row(source.values)
    tally.total += where(taken, part.width * mean(values) + 0.0 * values[0], 0.0)
    tally.gross += where(taken, tally.part_gross, 0.0)
    tally.error += where(taken, tally.part_error, 0.0)


@traced
def add_extremes(tally: Tally, source: Instruction, taken: Mask) -> Mask:
    """Add a part that has been judged, in the lanes where it is `taken`. Return those in which it
    may hold a new extreme, which `search` must then settle.
    """
    tally.total += where(taken, 0.0 * row(source.values).sum(), 0.0)
    tally.dips &= taken
    tally.peaks &= taken
    return tally.dips | tally.peaks


@compiled
def search(tally: Tally, source: Instruction) -> None:
    """Take up the polynomial's extremes between the nodes, and how far they may be off."""
    dips, peaks = tally.dips & ~source.steep, tally.peaks & ~source.steep
    low, high = turning(_values(source), dips, peaks, tally.low, tally.high)
    _widen(tally, source, low, high)


@traced
def _values(source: Instruction) -> Row:
    return row(source.values)


@traced
def _widen(tally: Tally, source: Instruction, low: Pack, high: Pack) -> None:
    """Widen the tally's range, as far as the curve's own bounds allow."""
    doubtful = source.doubt > 0.0
    tally.low = minimum(where(doubtful, maximum(source.low, low), low), tally.low)
    tally.high = maximum(where(doubtful, minimum(source.high, high), high), tally.high)
    tally.lowest = minimum(where(tally.dips, tally.low - tally.part_error, math.inf), tally.lowest)
    highest = where(tally.peaks, tally.high + tally.part_error, -math.inf)
    tally.highest = maximum(highest, tally.highest)


@traced
def outcome(tally: Tally, part: Part) -> dict[int, Pack]:
    """Return the rows that are found, with the error as a relative one. A curve that is nothing
    but rounding has none, since its value is as near to zero as can be told.
    """
    integrates, size = _integrates(tally), _size(tally)
    below = where(everywhere(tally.wants_low), maximum(tally.low - tally.lowest, 0.0), 0.0)
    above = where(everywhere(tally.wants_high), maximum(tally.highest - tally.high, 0.0), 0.0)
    off = where(everywhere(tally.by_range), below + above, maximum(below, above))
    error = where(integrates, tally.error / (tally.gross + TINY), off / (size + TINY))
    is_noise = tally.noise > _ALL_NOISE * maximum(size, tally.gross / TURN)
    is_noise &= _ALL_NOISE * off <= tally.noise  # a pole may lie within the noise
    error = where(is_noise & (tally.refusals < part.most_refusals), 0.0, error)
    known = finite(tally.total) & (integrates | (tally.low <= tally.high))
    rows = {LOW: tally.low, HIGH: tally.high, INTEGRAL: tally.total, ERROR: error}
    return {which: where(known, value, math.nan) for which, value in rows.items()}
