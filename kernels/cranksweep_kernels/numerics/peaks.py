"""The greatest square of a force, from one stretch after another."""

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

_WAITING = 8


class Candidate(Struct):
    """The square over one stretch."""

    squares: StoredRow
    error: Pack  # between the nodes
    top: Pack  # of the nodes
    reach: Pack  # the most that it can be


class Peak(Struct):
    """Searching between the nodes takes time, so candidates wait: most are soon beaten."""

    candidates: Annotated[Array[Candidate], _WAITING]
    count: int  # of those that wait. The next is the one being judged
    top: Pack  # of all nodes so far
    found: Pack  # between them too
    doubt: Pack  # and with its error


@traced
def reset(peak: Peak) -> None:
    peak.count = 0
    peak.top = peak.found = peak.doubt = spread(0.0)


@traced
def offer(peak: Peak, squares: Row) -> None:
    peak.candidates[peak.count].squares = squares


@traced
def judge(peak: Peak, going: Mask, largest: Pack, tolerance: Pack) -> tuple[Pack, Pack]:
    """The offer's error over what is allowed, if it may hold the peak.

    Also returns the `largest` square of any force, beside which this one may be mere rounding.
    """
    offered = peak.candidates[peak.count]
    squares = row(offered.squares)
    offered.top = top = where(going, greatest(squares), 0.0)
    largest = maximum(top, largest)
    offered.error = error = maximum(tail(squares) - 1e-24 * largest, 0.0)
    offered.reach = reach = top + overshoot(squares) + error
    return where(reach > peak.top, error / (tolerance * maximum(top, peak.top)), 0.0), largest


@compiled
def accept(peak: Peak, taken: Mask) -> None:
    offered = peak.candidates[peak.count]
    if some(taken & (offered.reach > peak.top)):
        offered.reach = where(taken, offered.reach, -math.inf)
        peak.top = maximum(where(taken, offered.top, 0.0), peak.top)
        peak.count += 1
        if peak.count == _WAITING:
            search(peak)


@compiled
def search(peak: Peak) -> None:
    """Between the nodes of the candidates that are still in the running."""
    for n in range(peak.count):
        candidate = peak.candidates[n]
        running = candidate.reach >= peak.top
        if some(running):
            top = where(running, candidate.top, -math.inf)
            high = turning(_squares(candidate), everywhere(False), running, top, top)[1]
            peak.found = maximum(high, peak.found)
            peak.doubt = maximum(high + candidate.error, peak.doubt)
    peak.count = 0


@traced
def _squares(candidate: Candidate) -> Row:
    return row(candidate.squares)
