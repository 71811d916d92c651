"""Where loads jump or kink, and which side of that they are on.

Each such angle is an edge between panels. So a peak there is one side's or the other's, and metrics
are smooth in the parameters.
"""

import math

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.kinematics import locate, probe
from cranksweep_kernels.loads import travel_of
from cranksweep_kernels.model import CUTTING, HIGH, INSTANT, PROBE, Load, Mechanism
from cranksweep_kernels.pack import Mask, Pack, floor, minimum, some, spread, where
from cranksweep_kernels.survey import Reversals
from cranksweep_kernels.tables import hold, hold_angle


@stage
def engage(mechanism: Mechanism, slot: int, ahead: float) -> None:
    """Put every load as it is at the angle of this slot, or a little `ahead` of it."""
    hold_angle(mechanism, mechanism.machine[0].angles[slot] + ahead)
    for n in range(mechanism.loads.size):
        cut = mechanism.loads[n]
        if cut.kind == CUTTING:
            hold(
                mechanism, mechanism.tables[cut.table], _engage(mechanism, cut, slot, spread(ahead))
            )


def _window(mechanism: Mechanism, cut: Load) -> tuple[Pack, Pack]:
    length = mechanism.gauges[cut.gauge].high - mechanism.gauges[cut.gauge].low
    begin = where(cut.begin > 0.0, cut.begin * length, -math.inf)
    return begin, where(cut.end < 1.0, cut.end * length, math.inf)


@formula
def _engage(mechanism: Mechanism, cut: Load, slot: int, ahead: Pack) -> Pack:
    """Returns the travel, which rounding cannot take below zero."""
    gauge, (begin, end) = mechanism.gauges[cut.gauge], _window(mechanism, cut)
    reading = gauge.readings[slot]
    travel = abs(travel_of(mechanism, cut, reading.value + ahead * reading.d))
    forward = cut.stroke * (reading.d + ahead * reading.dd) > gauge.noise
    cut.engaged = forward & (travel >= begin) & (travel < end)
    return travel


@stage
def next_break(mechanism: Mechanism, reversals: Reversals, start: Pack) -> Pack:
    """The first event after `start`, or the cycle's end. Calls go by rising angle, from 0."""
    cycle, after = mechanism.machine[0].cycle, start + INSTANT
    until = hold_angle(mechanism, after)
    for n in range(mechanism.loads.size):
        item = mechanism.loads[n]
        if item.gauge:
            due = ((item.until <= after) | (start <= 0.0)) & (start < cycle)
            if some(due):
                event, place = _next_reversal(mechanism, reversals, item.gauge, after)
                if item.kind == CUTTING:
                    event = _next_level(mechanism, item, due, after, event, place)
                item.until = where(due, event, item.until)
            until = minimum(item.until, until)
    return where((until > cycle - INSTANT) | (start >= cycle), cycle, until)


@stage
def _next_reversal(
    mechanism: Mechanism, reversals: Reversals, gauge: int, after: Pack
) -> tuple[Pack, Pack]:
    """Its angle and its place."""
    period, first, place = mechanism.machine[0].period, spread(math.inf), spread(math.nan)
    for n in range(reversals.count):
        reversal = reversals.found[n]
        if reversal.gauge == gauge:
            angle = reversal.angle + period * (floor((after - reversal.angle) / period) + 1.0)
            first, place = minimum(angle, first), where(angle < first, reversal.place, place)
    return first, place


@stage
def _next_level(
    mechanism: Mechanism, cut: Load, due: Mask, after: Pack, reversal: Pack, place: Pack
) -> Pack:
    """Where a cut's window or table next breaks, if that is before its link reverses at `place`."""
    gauge = mechanism.gauges[cut.gauge]
    probe(mechanism, after)
    travel = _engage(mechanism, cut, PROBE, spread(0.0))
    hold(mechanism, mechanism.tables[cut.table], travel)
    level, reached = _level(mechanism, cut, travel, place)
    end = where(due & reached, reversal, after)
    found = locate(mechanism, gauge, level, False, cut.stroke > 0.0, (after, end), after)
    return where(due & reached, found + 1e-15, reversal)


@formula
def _level(mechanism: Mechanism, cut: Load, travel: Pack, turning: Pack) -> tuple[Pack, Mask]:
    gauge, (begin, end) = mechanism.gauges[cut.gauge], _window(mechanism, cut)
    level = minimum(mechanism.tables[cut.table].piece[HIGH], end)
    level = where(travel < begin, begin, where(travel < end, level, math.inf))
    reached = level < travel_of(mechanism, cut, turning) - gauge.noise
    return where(cut.stroke > 0.0, gauge.low + level, gauge.high - level), reached
