"""The greatest square of a force, from one stretch of crank angle after another.

After `reset`, each stretch goes through `offer`, `judge` and `accept`. A last `search` ends it.
"""

import math
from typing import Annotated

from cranksweep_kernels.numerics.polynomials import (
    Row,
    StoredRow,
    greatest,
    overshoot,
    row,
    tail,
    turning,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, maximum, some, spread, where
from cranksweep_kernels.simd.structs import Array, Struct

# How many candidates wait before they are searched. Tuned: with fewer, more are searched that a
# later stretch would have beaten; more take more of the processor's cache.
_WAITING = 8

# The share of the largest squared force below which an error is rounding: a force of 1e-12 of the
# largest. Tuned: if smaller, a force that is only noise has its stretches divided in vain; if
# larger, small forces lose accuracy.
_ROUNDING = 1e-24


class Candidate(Struct):
    """The square of a force over one stretch, which may hold the peak."""

    squares: StoredRow
    error: Pack  # how far the polynomial may be out between the nodes
    top: Pack  # the greatest value at a node
    reach: Pack  # the most that the square can be anywhere in the stretch


class Peak(Struct):
    """The search for one force's peak.

    Searching between the nodes takes time, so candidates wait: most are soon beaten.
    """

    candidates: Annotated[Array[Candidate], _WAITING]
    count: int  # how many candidates wait; the one after them is being judged
    top: Pack  # the greatest square at any node so far
    found: Pack  # the greatest square that `search` has found, between the nodes too
    doubt: Pack  # the greatest that `found` could be, with the candidates' errors added


@traced
def reset(peak: Peak) -> None:
    peak.count = 0
    peak.top = peak.found = peak.doubt = spread(0.0)


@traced
def offer(peak: Peak, squares: Row) -> None:
    peak.candidates[peak.count].squares = squares


@traced
def judge(peak: Peak, going: Mask, largest: Pack, tolerance: Pack) -> tuple[Pack, Pack]:
    """Return the offered stretch's error over what is allowed, or 0 if it cannot hold the peak.

    Also return the updated `largest` square of any force, beside which this one may be rounding.
    """
    offered = peak.candidates[peak.count]
    squares = row(offered.squares)
    offered.top = top = where(going, greatest(squares), 0.0)
    largest = maximum(top, largest)
    offered.error = error = maximum(tail(squares) - _ROUNDING * largest, 0.0)
    offered.reach = reach = top + overshoot(squares) + error
    return where(reach > peak.top, error / (tolerance * maximum(top, peak.top)), 0.0), largest


@compiled
def accept(peak: Peak, taken: Mask) -> None:
    """Keep the judged stretch as a candidate, in the lanes `taken`, if it may hold the peak."""
    offered = peak.candidates[peak.count]
    if some(taken & (offered.reach > peak.top)):
        offered.reach = where(taken, offered.reach, -math.inf)
        peak.top = maximum(where(taken, offered.top, 0.0), peak.top)
        peak.count += 1
        if peak.count == _WAITING:
            search(peak)


@compiled
def search(peak: Peak) -> None:
    """Search between the nodes of each waiting candidate that no node has beaten, and drop all."""
    for n in range(peak.count):
        candidate = peak.candidates[n]
        may_win = candidate.reach >= peak.top
        if some(may_win):
            top = where(may_win, candidate.top, -math.inf)
            high = turning(_squares(candidate), everywhere(False), may_win, top, top)[1]
            peak.found = maximum(high, peak.found)
            peak.doubt = maximum(high + candidate.error, peak.doubt)
    peak.count = 0


@traced
def _squares(candidate: Candidate) -> Row:
    return row(candidate.squares)
