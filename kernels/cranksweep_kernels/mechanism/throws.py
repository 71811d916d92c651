"""Throws: copies of one mechanism on one shaft, each lagging the crank by its own angle."""

import math

from cranksweep_kernels.mechanism.events import engage
from cranksweep_kernels.mechanism.kinematics import probe, solve_panel
from cranksweep_kernels.mechanism.records import INSTANT, PROBE, Mechanism, Throw
from cranksweep_kernels.numerics.polynomials import MIDDLE
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, everywhere, minimum, some, where
from cranksweep_kernels.simd.structs import Array, pick

# A stretch shorter than this, in rad, may lie between events that count as one, so its own middle
# cannot tell the state of the loads. Tuned: it must be well above INSTANT; larger costs probes.
_SLIVER = 1e-4


@compiled
def take_poses(mechanism: Mechanism, throw: int, start: Pack, width: Pack, inside: Pack) -> None:
    """Solve one throw at the nodes of the stretch from `start` over `width`, in rad.

    The stretch lies within one panel, and the loads are set as they are at the angle `inside` it.
    """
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
    """Add a throw's share to a sum over the throws, or begin the sum with it if `adds` is 0."""
    return where(everywhere(adds), so_far, 0.0) + share


@traced
def rewind(mechanism: Mechanism, events: Array[Pack]) -> None:
    """Put each throw's cursor at the start. One that lags begins among the last cycle's events."""
    for throw in mechanism.throws:
        throw.cursor = where(throw.lag > 0.0, 0.0, events.size)


@compiled
def next_event(mechanism: Mechanism, events: Array[Pack], start: Pack, end: Pack) -> Pack:
    """Return the crank angle of the first event of any throw after `start`, or else `end`.

    The cursors only move on, so `start` must not fall from one call to the next without `rewind`.
    """
    first = end
    for n in range(mechanism.throws.size):
        throw = mechanism.throws[n]
        while True:
            angle = _angle_at_cursor(throw, events, mechanism.machine[0].cycle)
            passed = (angle <= start + INSTANT) & (start < end)
            if not some(passed):
                break
            throw.cursor += where(passed, 1.0, 0.0)
        first = minimum(angle, first)
    return where((first > end - INSTANT) | (start >= end), end, first)


@traced
def _angle_at_cursor(throw: Throw, events: Array[Pack], cycle: Pack) -> Pack:
    """Return the crank angle of a throw's next event, or infinity if it has none left."""
    before = throw.cursor < events.size
    place = where(before, throw.cursor, throw.cursor - events.size)
    angle = pick(events, minimum(place, events.size - 1))
    angle += where(before, throw.lag - cycle, throw.lag)
    return where(place < events.size, angle, math.inf)
