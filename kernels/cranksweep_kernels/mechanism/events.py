"""Where loads jump or kink, and which side of that they are on.

Each such angle is an edge between panels. So a peak there is one side's or the other's, and metrics
are smooth in the parameters.
"""

import math

from cranksweep_kernels.mechanism.assembly_scan import Reversals
from cranksweep_kernels.mechanism.kinematics import locate, probe
from cranksweep_kernels.mechanism.process_loads import find_segment
from cranksweep_kernels.mechanism.records import INSTANT, PROBE, Load, Mechanism, WithFriction
from cranksweep_kernels.mechanism.tables import hold_angle
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    finite,
    floor,
    minimum,
    some,
    spread,
    where,
)
from cranksweep_kernels.simd.structs import Array, is_a

_ANY = 0  # in place of a gauge's index: any gauge whose reversals are events

# Added to the crank angle at which a segment ends, in rad, so that it is rounded up. Tuned: it is
# about one spacing of doubles near 2 pi. A larger one moves the jump, and its work, by as much.
_ROUND_UP = 1e-15


@compiled
def engage(mechanism: Mechanism, slot: int, ahead: float) -> None:
    """Set the piece, segment or sense of every load and friction as it is at a slot's angle.

    A small angle `ahead`, in rad, picks the side after an event that lies right on the slot.
    """
    hold_angle(mechanism, mechanism.machine[0].angles[slot] + ahead)
    _set_senses(mechanism, slot, spread(ahead))
    for n in range(mechanism.loads.size):
        if mechanism.loads[n].follows_travel:
            find_segment(mechanism, mechanism.loads[n], slot, ahead)


@traced
def _set_senses(mechanism: Mechanism, slot: int, ahead: Pack) -> None:
    """Store which way each gauge is going, since friction acts against that."""
    if is_a(mechanism, WithFriction):
        for n in each(mechanism.groups.size, mechanism.gauges.size):
            gauge = mechanism.gauges[n]
            rate = gauge.readings[slot].d + ahead * gauge.readings[slot].dd
            gauge.sense = where(rate > gauge.noise, 1.0, where(rate < -gauge.noise, -1.0, 0.0))


@compiled
def list_events(
    mechanism: Mechanism, reversals: Reversals, wanted: Mask, events: Array[Pack]
) -> int:
    """Fill `events` with the rising crank angles of one throw's events, and last the cycle's end.

    Return their count, or -1 for want of room.
    """
    cycle, count = mechanism.machine[0].cycle, 0
    start = where(wanted, 0.0, cycle)
    while some(start < cycle):
        if count == events.size:
            return -1
        after = start + INSTANT
        until = minimum(
            _next_reversal(mechanism, reversals, _ANY, after)[0], hold_angle(mechanism, after)
        )
        for n in range(mechanism.loads.size):
            item = mechanism.loads[n]
            if item.follows_travel:
                due = ((item.until <= after) | (start <= 0.0)) & (start < cycle)
                if some(due):
                    ends = _next_segment_end(mechanism, reversals, item, due, after)
                    item.until = where(due, ends, item.until)
                until = minimum(item.until, until)
        start = events[count] = where((until > cycle - INSTANT) | (start >= cycle), cycle, until)
        count += 1
    return count


@compiled
def _next_reversal(
    mechanism: Mechanism, reversals: Reversals, gauge: int, after: Pack
) -> tuple[Pack, Pack]:
    """Return the crank angle of a gauge's first reversal past `after`, and its value there."""
    period, first, place = mechanism.machine[0].period, spread(math.inf), spread(math.nan)
    for n in range(reversals.count):
        reversal = reversals.found[n]
        if mechanism.gauges[reversal.gauge].breaks if gauge == _ANY else reversal.gauge == gauge:
            angle = reversal.angle + period * (floor((after - reversal.angle) / period) + 1.0)
            first, place = minimum(angle, first), where(angle < first, reversal.place, place)
    return first, place


@compiled
def _next_segment_end(
    mechanism: Mechanism, reversals: Reversals, item: Load, due: Mask, after: Pack
) -> Pack:
    """Return the crank angle past `after` at which a load's segment ends or its link reverses."""
    reversal, place = _next_reversal(mechanism, reversals, item.gauge, after)
    probe(mechanism, after)
    find_segment(mechanism, item, PROBE, 0.0)
    level, rises, reached = _end_level(mechanism, item, place)
    bracket = after, where(due & reached, reversal, after)
    found = locate(mechanism, mechanism.gauges[item.gauge], level, False, rises, bracket, after)
    return where(due & reached, found + _ROUND_UP, reversal)


@traced
def _end_level(mechanism: Mechanism, item: Load, turning: Pack) -> tuple[Pack, Mask, Mask]:
    """Return the gauge's value at the end of a load's segment, whether the gauge rises, and whether
    it gets there before it reverses at the value `turning`.
    """
    gauge, until = mechanism.gauges[item.gauge], item.segment.until
    level = where(item.stroke > 0.0, gauge.low + until, gauge.high - until)
    rises = turning > gauge.readings[PROBE].value
    reached = finite(until) & (where(rises, turning - level, level - turning) > gauge.noise)
    return level, rises, reached
