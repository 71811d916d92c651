"""A first pass over the mechanism: whether it turns right round, and where its gauges reverse."""

import math

import numpy as np

from cranksweep_kernels.mechanism.kinematics import locate, next_edge, probe, solve_panel
from cranksweep_kernels.mechanism.records import (
    ANGLE,
    HIGH,
    INSTANT,
    MARGIN,
    PROBE,
    Gauge,
    Mechanism,
)
from cranksweep_kernels.mechanism.tables import hold
from cranksweep_kernels.numerics.planar import TURN, angle_of
from cranksweep_kernels.numerics.polynomials import (
    LAST,
    NODES,
    PLACES,
    Row,
    greatest,
    least,
    next_sign_change,
    overshoot,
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
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Struct

LOCKED = 1e-12  # a margin this near zero is a change point: the links are in line to 1e-6 rad
NARROWEST = 4 * INSTANT  # a panel this narrow is taken as it is
PATIENCE = 3000  # panels refused, after which all are taken


class Reversal(Struct):
    """NaN in the lanes that have none here."""

    gauge: int
    angle: Pack
    place: Pack


class Reversals(Struct):
    """Each gauge's, by rising angle."""

    found: Array[Reversal]
    count: int  # which may pass the room that there is


@compiled
def scan_assembly(mechanism: Mechanism, wanted: Mask, reversals: Reversals) -> Mask:
    """Find each margin's least value, and the other gauges' reversals. Returns the lanes that turn.

    Past a group that fails, only the groups up to it are followed.
    """
    machine, gauges, groups = mechanism.machine[0], mechanism.gauges, mechanism.groups.size
    cam, start = mechanism.tables[machine.cam], where(wanted, 0.0, machine.period)
    width, refused, sound = spread(TURN / 4), spread(0.0), wanted
    probe(mechanism, spread(0.0))
    _open(mechanism, reversals)
    while some(start < machine.period):
        hold(mechanism, cam, start + INSTANT)
        end = next_edge(start, width, minimum(cam.piece[HIGH], machine.period))
        solve_panel(mechanism, start, end - start)
        going, sound, rough = start < machine.period, wanted, everywhere(False)
        for n in range(1, groups):
            gauge = gauges[n]
            _find_reversals(mechanism, n, _may_dip(gauge, sound & going), start, end, reversals)
            rough |= sound & _is_rough(gauge)
            sound &= gauge.low > LOCKED
            rough |= sound & nears_locking(gauge)
        for n in range(groups, gauges.size):
            rough |= sound & _may_hide_reversals(gauges[n], end - start)
        rough &= (end - start > NARROWEST) & (refused < PATIENCE)
        for n in range(groups, gauges.size):
            _find_reversals(mechanism, n, sound & going & ~rough, start, end, reversals)
            _follow_angle(mechanism, gauges[n], going & ~rough)
        width = where(rough, 0.4 * (end - start), minimum(2.0 * width, TURN / 4))
        start, refused = where(rough, start, end), refused + where(rough, 1.0, 0.0)
    return sound


@traced
def _open(mechanism: Mechanism, reversals: Reversals) -> None:
    reversals.count = 0
    for gauge in mechanism.gauges:
        gauge.low, gauge.high, gauge.low_at = map(spread, (math.inf, -math.inf, 0.0))
        gauge.near = spread(0.0)
        gauge.first = gauge.near = _value(mechanism, gauge)


@traced
def _value(mechanism: Mechanism, gauge: Gauge) -> Pack:
    """At the probe."""
    with when(gauge.kind == ANGLE):
        reading, axis = gauge.readings[PROBE], mechanism.links[gauge.at.link].poses[PROBE].axis
        gauge.readings[PROBE] = type(reading)(angle_of(axis, gauge.near), reading.d, reading.dd)
    return gauge.readings[PROBE].value


@traced
def _follow_angle(mechanism: Mechanism, gauge: Gauge, taken: Mask) -> None:
    with when(gauge.kind == ANGLE):
        axis = mechanism.links[gauge.at.link].poses[LAST].axis
        gauge.near = where(taken, angle_of(axis, gauge.near), gauge.near)


@traced
def values_of(gauge: Gauge, field: str = "value") -> Row:
    return np.array([getattr(gauge.readings[node], field) for node in range(NODES)])


@traced
def _may_dip(margin: Gauge, wanted: Mask) -> Mask:
    """Below its least value so far, which takes up the nodes' first."""
    values = values_of(margin)
    margin.low = where(wanted, minimum(least(values), margin.low), margin.low)
    return wanted & (least(values) - overshoot(values) <= margin.low)


@traced
def _is_rough(margin: Gauge) -> Mask:
    values = values_of(margin)
    return tail(values) > 1e-3 * greatest(abs(values)) + 1e-14


@traced
def nears_locking(margin: Gauge) -> Mask:
    """Rates go as 1 / sqrt(margin). Where that varies much, they may be sharp between the nodes."""
    values = values_of(margin)
    return 8.0 * least(values) < greatest(values)


@traced
def _may_hide_reversals(gauge: Gauge, width: Pack) -> Mask:
    """A rate can cross zero and come back only where the tangents at both nodes reach zero."""
    rates, bends = values_of(gauge, "d"), values_of(gauge, "dd")
    quickest = greatest(abs(rates))
    doubt = tail(rates) > 2e-3 * quickest + gauge.noise
    for node, gap in enumerate(np.diff(PLACES)):
        first, second, reach = rates[node], rates[node + 1], width * (1.2 * gap)
        crosses = (first * (first + reach * bends[node]) < 0.0) & (
            first * second > gauge.noise * quickest
        )
        doubt |= crosses & (second * (second - reach * bends[node + 1]) < 0.0)
    turns_far = everywhere(gauge.kind == ANGLE) & (width * quickest > 3.0)  # too far to unwrap
    return (doubt & (quickest > gauge.noise) & (width > 1e-4)) | turns_far


@traced
def _rates(gauge: Gauge) -> Row:
    return np.array([rate + gauge.noise for rate in values_of(gauge, "d")])


@compiled
def _find_reversals(
    mechanism: Mechanism, n: int, wanted: Mask, start: Pack, end: Pack, reversals: Reversals
) -> None:
    """Of a margin, only the dips, and those only for its least value."""
    gauge, width, after = mechanism.gauges[n], end - start, where(wanted, 0.0, 1.0)
    while some(after < 1.0):
        before, after, guess, rises = next_sign_change(_rates(gauge), after)
        here = (before < 1.0) & (rises | everywhere(gauge.kind != MARGIN))
        if some(here):
            bracket = start + width * before, start + width * where(here, after, before)
            angle = locate(
                mechanism, gauge, -gauge.noise, True, rises, bracket, start + width * guess
            )
            _note(mechanism, n, where(here, angle, math.nan), reversals)


@traced
def _note(mechanism: Mechanism, n: int, angle: Pack, reversals: Reversals) -> None:
    gauge, hair = mechanism.gauges[n], angle - mechanism.machine[0].angles[PROBE]
    place = _value(mechanism, gauge) + 0.5 * hair * gauge.readings[PROBE].d
    gauge.low_at = where(place < gauge.low + 0.1 * LOCKED, angle, gauge.low_at)
    gauge.low, gauge.high = minimum(place, gauge.low), maximum(place, gauge.high)
    with when(gauge.kind != MARGIN):
        with when(reversals.count < reversals.found.size):
            reversal = reversals.found[reversals.count]
            reversal.gauge, reversal.angle, reversal.place = n, angle, place
        reversals.count += 1
