"""Throws: copies of one mechanism, each so far behind the crank."""

import math

from cranksweep_kernels.mechanism.events import engage
from cranksweep_kernels.mechanism.kinematics import probe, solve_panel
from cranksweep_kernels.mechanism.records import INSTANT, PROBE, Mechanism, Throw
from cranksweep_kernels.numerics.polynomials import MIDDLE
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, everywhere, minimum, some, where
from cranksweep_kernels.simd.structs import Array, pick

_SLIVER = 1e-4  # rad; so short a stretch may lie between events that count as one


@compiled
def take_poses(mechanism: Mechanism, throw: int, start: Pack, width: Pack, inside: Pack) -> None:
    """Solve one throw over a stretch of a panel, with its loads as they are `inside` that."""
    machine, lag = mechanism.machine[0], mechanism.throws[throw].lag
    lag = where(inside < lag, lag - machine.cycle, lag)
    solve_panel(mechanism, start - lag, width)
    if machine.has_events:
        sliver = some((width > 0.0) & (width < _SLIVER))
        if sliver:
            probe(mechanism, inside - lag)
        engage(mechanism, PROBE if sliver else MIDDLE, 0.0)


@traced
def summed(so_far: Pack, share: Pack, adds: int) -> Pack:
    """A sum over the throws, which the first one begins and each further one `adds` to."""
    return where(everywhere(adds), so_far, 0.0) + share


@traced
def rewind(mechanism: Mechanism, events: Array[Pack]) -> None:
    """A throw meets the events of the cycle before, and then those of this one."""
    for throw in mechanism.throws:
        throw.cursor = where(throw.lag > 0.0, 0.0, events.size)


@compiled
def next_event(mechanism: Mechanism, events: Array[Pack], start: Pack, end: Pack) -> Pack:
    """The first of any throw after `start`, or else `end`. Calls go by rising angle."""
    first = end
    for n in range(mechanism.throws.size):
        throw = mechanism.throws[n]
        while True:
            angle = _under_cursor(throw, events, mechanism.machine[0].cycle)
            passed = (angle <= start + INSTANT) & (start < end)
            if not some(passed):
                break
            throw.cursor += where(passed, 1.0, 0.0)
        first = minimum(angle, first)
    return where((first > end - INSTANT) | (start >= end), end, first)


@traced
def _under_cursor(throw: Throw, events: Array[Pack], cycle: Pack) -> Pack:
    before = throw.cursor < events.size
    place = where(before, throw.cursor, throw.cursor - events.size)
    angle = pick(events, minimum(place, events.size - 1)) + where(
        before, throw.lag - cycle, throw.lag
    )
    return where(place < events.size, angle, math.inf)
