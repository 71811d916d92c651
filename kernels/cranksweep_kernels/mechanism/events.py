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

_ANY = 0  # of the gauges that break


@compiled
def engage(mechanism: Mechanism, slot: int, ahead: float) -> None:
    """Put every load as it is at the angle of this slot, or a little `ahead` of it."""
    hold_angle(mechanism, mechanism.machine[0].angles[slot] + ahead)
    _note_senses(mechanism, slot, spread(ahead))
    for n in range(mechanism.loads.size):
        if mechanism.loads[n].follows_travel:
            find_segment(mechanism, mechanism.loads[n], slot, ahead)


@traced
def _note_senses(mechanism: Mechanism, slot: int, ahead: Pack) -> None:
    if is_a(mechanism, WithFriction):
        for n in each(mechanism.groups.size, mechanism.gauges.size):
            gauge = mechanism.gauges[n]
            rate = gauge.readings[slot].d + ahead * gauge.readings[slot].dd
            gauge.sense = where(rate > gauge.noise, 1.0, where(rate < -gauge.noise, -1.0, 0.0))


@compiled
def list_events(
    mechanism: Mechanism, reversals: Reversals, wanted: Mask, events: Array[Pack]
) -> int:
    """Those of one throw, by rising angle, and last the cycle's end.

    Returns their count, or -1 for want of room.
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
                    item.until = where(
                        due, _next_level(mechanism, reversals, item, due, after), item.until
                    )
                until = minimum(item.until, until)
        start = events[count] = where((until > cycle - INSTANT) | (start >= cycle), cycle, until)
        count += 1
    return count


@compiled
def _next_reversal(
    mechanism: Mechanism, reversals: Reversals, gauge: int, after: Pack
) -> tuple[Pack, Pack]:
    """Its angle and its place."""
    period, first, place = mechanism.machine[0].period, spread(math.inf), spread(math.nan)
    for n in range(reversals.count):
        reversal = reversals.found[n]
        if mechanism.gauges[reversal.gauge].breaks if gauge == _ANY else reversal.gauge == gauge:
            angle = reversal.angle + period * (floor((after - reversal.angle) / period) + 1.0)
            first, place = minimum(angle, first), where(angle < first, reversal.place, place)
    return first, place


@compiled
def _next_level(
    mechanism: Mechanism, reversals: Reversals, item: Load, due: Mask, after: Pack
) -> Pack:
    """Where the load's segment ends, or else where its link reverses."""
    reversal, place = _next_reversal(mechanism, reversals, item.gauge, after)
    probe(mechanism, after)
    find_segment(mechanism, item, PROBE, 0.0)
    level, rises, reached = _level(mechanism, item, place)
    bracket = after, where(due & reached, reversal, after)
    found = locate(mechanism, mechanism.gauges[item.gauge], level, False, rises, bracket, after)
    return where(due & reached, found + 1e-15, reversal)


@traced
def _level(mechanism: Mechanism, item: Load, turning: Pack) -> tuple[Pack, Mask, Mask]:
    """The place at which the segment ends, whether the gauge rises, and whether it gets there."""
    gauge, until = mechanism.gauges[item.gauge], item.segment.until
    level = where(item.stroke > 0.0, gauge.low + until, gauge.high - until)
    rises = turning > gauge.readings[PROBE].value
    return (
        level,
        rises,
        finite(until) & (where(rises, turning - level, level - turning) > gauge.noise),
    )
