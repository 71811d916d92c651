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

# A margin this near zero is a change point: the links are in line to 1e-6 rad. Tuned: if smaller,
# rounding decides whether such a linkage turns; if larger, some that do turn count as singular.
LOCKED = 1e-12

# The rounding of a margin, which is of order 1. Tuned: some fifty spacings of doubles.
_MARGIN_ROUNDING = 1e-14

# A dip this little above the least value at a node still gives the angle of that value. Tuned:
# above the margin's rounding, and below LOCKED.
_SAME_DIP = 0.1 * LOCKED

# A panel this narrow, in rad, is accepted whatever its error, and so is every panel once this many
# have been refused. Tuned: they bound the work at a singularity and on noise. A wider or lower
# limit gives up on sharper mechanisms that could be resolved.
NARROWEST, PATIENCE = 4 * INSTANT, 3000

# The scan's widest panel in rad, and the factors on its width after a panel is refused or accepted.
# Tuned: bolder ones have more panels refused, and more timid ones take more panels.
_WIDEST, _SHRINK, _GROW = TURN / 4, 0.4, 2.0

# The largest `tail` of a margin, and of a gauge's rate, over its greatest magnitude in the panel.
# Tuned: the nodes need only bracket each dip and reversal. Larger ones may miss some, and smaller
# ones cost panels.
_MARGIN_TAIL, _RATE_TAIL = 1e-3, 2e-3

# The factor by which a margin may vary within a panel. Tuned: if larger, a sharp peak of the rates
# may hide between nodes; if smaller, more panels crowd round each dip.
_MARGIN_RATIO = 8.0

# Tangents are followed over this many times the gap between two nodes. Tuned: 1 would do for a rate
# that bends one way only, and more allows for others at the cost of panels.
_TANGENT_REACH = 1.2

# No narrower panel, in rad, is divided to look for hidden reversals. Tuned: smaller costs panels
# where a rate only touches zero, and larger may miss two reversals that lie close together.
_FINEST_SEARCH = 1e-4

# The most that a link may turn in a panel, in rad. Derived: unwrapping needs less than pi.
_MOST_TURN = 3.0


class Reversal(Struct):
    """A point where a gauge's rate changes sign. It is NaN in the lanes that have none here."""

    gauge: int
    angle: Pack  # the crank angle
    place: Pack  # the gauge's value there


class Reversals(Struct):
    """The reversals of all gauges but the margins. Those of one gauge go by rising angle."""

    found: Array[Reversal]
    count: int  # how many there are, which may be more than `found` has room for


@compiled
def scan_assembly(mechanism: Mechanism, wanted: Mask, reversals: Reversals) -> Mask:
    """Find each margin's least value and the other gauges' reversals, over one period.

    Return the lanes whose mechanism turns right round. Once a group fails, only the groups up to it
    are followed.
    """
    machine, gauges, groups = mechanism.machine[0], mechanism.gauges, mechanism.groups.size
    cam, start = mechanism.tables[machine.cam], where(wanted, 0.0, machine.period)
    width, refused, turns = spread(_WIDEST), spread(0.0), wanted
    probe(mechanism, spread(0.0))
    _reset_gauges(mechanism, reversals)
    while some(start < machine.period):
        hold(mechanism, cam, start + INSTANT)
        end = next_edge(start, width, minimum(cam.piece[HIGH], machine.period))
        solve_panel(mechanism, start, end - start)
        going, turns, rough = start < machine.period, wanted, everywhere(False)
        for n in range(1, groups):
            gauge = gauges[n]
            _find_reversals(mechanism, n, _may_dip(gauge, turns & going), start, end, reversals)
            rough |= turns & _is_rough(gauge)
            turns &= gauge.low > LOCKED
            rough |= turns & nears_locking(gauge)
        for n in range(groups, gauges.size):
            rough |= turns & _may_hide_reversals(gauges[n], end - start)
        rough &= (end - start > NARROWEST) & (refused < PATIENCE)
        for n in range(groups, gauges.size):
            _find_reversals(mechanism, n, turns & going & ~rough, start, end, reversals)
            _unwrap_angle(mechanism, gauges[n], going & ~rough)
        width = where(rough, _SHRINK * (end - start), minimum(_GROW * width, _WIDEST))
        start, refused = where(rough, start, end), refused + where(rough, 1.0, 0.0)
    return turns


@traced
def _reset_gauges(mechanism: Mechanism, reversals: Reversals) -> None:
    reversals.count = 0
    for gauge in mechanism.gauges:
        gauge.low, gauge.high, gauge.low_at = map(spread, (math.inf, -math.inf, 0.0))
        gauge.near = spread(0.0)
        gauge.first = gauge.near = _value_at_probe(mechanism, gauge)


@traced
def _value_at_probe(mechanism: Mechanism, gauge: Gauge) -> Pack:
    """Return a gauge's value at the probe. An angle is first worked out from its link's axis."""
    with when(gauge.kind == ANGLE):
        reading, axis = gauge.readings[PROBE], mechanism.links[gauge.at.link].poses[PROBE].axis
        gauge.readings[PROBE] = type(reading)(angle_of(axis, gauge.near), reading.d, reading.dd)
    return gauge.readings[PROBE].value


@traced
def _unwrap_angle(mechanism: Mechanism, gauge: Gauge, taken: Mask) -> None:
    """Carry a link's angle on to the end of the panel, so that its whole turns are counted."""
    with when(gauge.kind == ANGLE):
        axis = mechanism.links[gauge.at.link].poses[LAST].axis
        gauge.near = where(taken, angle_of(axis, gauge.near), gauge.near)


@traced
def values_of(gauge: Gauge, field: str = "value") -> Row:
    return np.array([getattr(gauge.readings[node], field) for node in range(NODES)])


@traced
def _may_dip(margin: Gauge, wanted: Mask) -> Mask:
    """Lower a margin's least value to its nodes', and return where it may dip below that."""
    values = values_of(margin)
    margin.low = where(wanted, minimum(least(values), margin.low), margin.low)
    return wanted & (least(values) - overshoot(values) <= margin.low)


@traced
def _is_rough(margin: Gauge) -> Mask:
    """Return the lanes in which the panel is too wide for its polynomial to follow a margin."""
    values = values_of(margin)
    return tail(values) > _MARGIN_TAIL * greatest(abs(values)) + _MARGIN_ROUNDING


@traced
def nears_locking(margin: Gauge) -> Mask:
    """Return the lanes in which a margin varies much over the panel.

    The links' rates go as 1 / sqrt(margin), so they may then be sharp between the nodes.
    """
    values = values_of(margin)
    return _MARGIN_RATIO * least(values) < greatest(values)


@traced
def _may_hide_reversals(gauge: Gauge, width: Pack) -> Mask:
    """Return the lanes in which the panel is too wide to show every reversal of a gauge.

    A rate is taken to cross zero and come back between two nodes only if the tangents at both reach
    zero. The panel is also too wide if the rate is rough, or a link turns too far to unwrap.
    """
    rates, bends = values_of(gauge, "d"), values_of(gauge, "dd")
    quickest = greatest(abs(rates))
    may_hide = tail(rates) > _RATE_TAIL * quickest + gauge.noise
    for node, gap in enumerate(np.diff(PLACES)):
        first, second, reach = rates[node], rates[node + 1], width * (_TANGENT_REACH * gap)
        crosses = (first * (first + reach * bends[node]) < 0.0) & (
            first * second > gauge.noise * quickest
        )
        may_hide |= crosses & (second * (second - reach * bends[node + 1]) < 0.0)
    turns_far = everywhere(gauge.kind == ANGLE) & (width * quickest > _MOST_TURN)
    return (may_hide & (quickest > gauge.noise) & (width > _FINEST_SEARCH)) | turns_far


@traced
def _rates(gauge: Gauge) -> Row:
    """Return a gauge's rates plus its noise, so that a link at rest shows no change of sign."""
    return np.array([rate + gauge.noise for rate in values_of(gauge, "d")])


@compiled
def _find_reversals(
    mechanism: Mechanism, n: int, wanted: Mask, start: Pack, end: Pack, reversals: Reversals
) -> None:
    """Locate and record each change of sign of the nth gauge's rate between the panel's nodes.

    Of a margin only the dips are located, and they only lower its least value.
    """
    gauge, width, after = mechanism.gauges[n], end - start, where(wanted, 0.0, 1.0)
    while some(after < 1.0):
        before, after, guess, rises = next_sign_change(_rates(gauge), after)
        here = (before < 1.0) & (rises | everywhere(gauge.kind != MARGIN))
        if some(here):
            bracket = start + width * before, start + width * where(here, after, before)
            angle = locate(
                mechanism, gauge, -gauge.noise, True, rises, bracket, start + width * guess
            )
            _record_reversal(mechanism, n, where(here, angle, math.nan), reversals)


@traced
def _record_reversal(mechanism: Mechanism, n: int, angle: Pack, reversals: Reversals) -> None:
    """Widen the nth gauge's range by its value at a reversal near the probe, and list that.

    The value is the vertex of the parabola through the probe: x + x' last_step / 2.
    """
    gauge, last_step = mechanism.gauges[n], angle - mechanism.machine[0].angles[PROBE]
    place = _value_at_probe(mechanism, gauge) + 0.5 * last_step * gauge.readings[PROBE].d
    gauge.low_at = where(place < gauge.low + _SAME_DIP, angle, gauge.low_at)
    gauge.low, gauge.high = minimum(place, gauge.low), maximum(place, gauge.high)
    with when(gauge.kind != MARGIN):
        with when(reversals.count < reversals.found.size):
            reversal = reversals.found[reversals.count]
            reversal.gauge, reversal.angle, reversal.place = n, angle, place
        reversals.count += 1
