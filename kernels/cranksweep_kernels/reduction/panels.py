"""A cycle covered with panels, each as wide as its error allows and ending at any event."""

from cranksweep_kernels.mechanism.assembly_scan import NARROWEST, PATIENCE, nears_locking
from cranksweep_kernels.mechanism.kinematics import next_edge, resized
from cranksweep_kernels.mechanism.records import Gauge, Mechanism
from cranksweep_kernels.mechanism.throws import next_event, rewind, take_poses
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.numerics.polynomials import MIDDLE, NODES, greatest, row, tail
from cranksweep_kernels.reduction.constant_speed import TRACES
from cranksweep_kernels.reduction.friction_torque import (
    FrictionWork,
    differentiate_friction,
    judge_friction,
)
from cranksweep_kernels.reduction.records import Panel, Summary, inertia_torque, load_torque
from cranksweep_kernels.reduction.to_crank import Sums, reduce_nodes
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    where,
)
from cranksweep_kernels.simd.structs import Array, Struct, assign

# The relative rounding of the terms of a torque, which a small margin magnifies. Tuned: if smaller,
# panels are divided in vain where the terms cancel; if larger, real errors pass as noise.
_ROUNDING = 3e-14

# The share of the tolerance for each of the load's torque and inertia's. Derived: there are two.
_SHARE_EACH = 0.5

# The factor on a width that is refused for nearing a lock or for friction, and the most by which a
# panel may be wider than the last. Tuned: larger ones have more panels refused, and smaller ones
# take more panels.
_SHRINK, _MOST_GROWTH = 0.5, 2.5


class Workspace(Struct):
    """One thread's memory for reducing a pack of geometries."""

    widest: float  # the greatest width of a panel, in rad
    sums: Sums
    summary: Summary
    traces: Array[Trace]  # TRACES for each panel
    events: Array[Pack]  # the crank angles of one throw's events
    friction: Array[FrictionWork]  # a single item


@compiled
def fill_panel(
    mechanism: Mechanism, sums: Sums, panel: Panel, start: Pack, width: Pack
) -> tuple[Mask, Pack]:
    """Fill a panel with the inertia and the loads of all throws, reduced to the crank.

    Return the lanes in which a group nears locking, and the least margin at the middle node.
    """
    panel.start, panel.width = start, width
    rough, margin = everywhere(False), spread(1.0)
    for throw in range(mechanism.throws.size):
        take_poses(mechanism, throw, start, width, start + 0.5 * width)
        reduce_nodes(mechanism, panel, sums, NODES, throw > 0)
        for n in range(1, mechanism.groups.size):
            rough |= nears_locking(mechanism.gauges[n])
            margin = _least_margin(mechanism.gauges[n], margin)
    return rough, margin


@compiled
def cover(
    mechanism: Mechanism,
    work: Workspace,
    events: Array[Pack],
    wanted: Mask,
    tolerance: Pack,
    panels: Array[Panel],
) -> int:
    """Cover the cycle with panels of adaptive width. Return their count, or -1 for want of room.

    Where the throws merely change places, one part of the cycle is solved and then repeated.
    """
    repeats, count = mechanism.machine[0].repeats, 0
    summary, friction = work.summary, work.friction[0]
    span = mechanism.machine[0].cycle / repeats
    start, width, refused = where(wanted, 0.0, span), spread(work.widest), spread(0.0)
    summary.rounding = summary.friction_peak = friction.excess = spread(0.0)
    friction.reversal = spread(1.0)
    rewind(mechanism, events)
    while some(start < span):
        if (count + 1) * repeats > min(panels.size, work.traces.size // TRACES):
            return -1
        limit, panel = next_event(mechanism, events, start, span), panels[count]
        while True:  # a lane whose panel is accepted solves it again
            end = next_edge(start, width, limit)
            rough, margin = fill_panel(mechanism, work.sums, panel, start, end - start)
            excess, rounding = _judge_panel(mechanism, work.sums, panel, tolerance, margin)
            if judge_friction(mechanism, friction, panel, count, (tolerance, rounding), summary):
                rough |= friction.excess > 1.0
            reverses = friction.reversal < 1.0
            rough = (rough | reverses | (excess > 1.0)) & (end > start)
            refused += where(rough, 1.0, 0.0)
            rough &= (end - start > NARROWEST) & (refused < PATIENCE)
            if not some(rough):
                break
            shrunk = (end - start) * where(excess > 1.0, resized(excess), _SHRINK)
            width = where(rough & ~reverses, shrunk, width)
            kink = start + maximum(friction.reversal * (end - start), 0.5 * NARROWEST)
            limit = where(rough & reverses, kink, limit)
        differentiate_friction(mechanism, friction, panel, count)
        grown = (end - start) * minimum(resized(maximum(friction.excess, excess)), _MOST_GROWTH)
        width = minimum(where(refused < PATIENCE, maximum(grown, width), span), work.widest)
        summary.rounding += where(end > start, rounding * (end - start) / span, 0.0)
        start, count = end, count + 1
    for n in range(count, count * repeats):
        assign(panels[n], panels[n - count])
        panels[n].start += span
    return count * repeats


@traced
def _judge_panel(
    mechanism: Mechanism, sums: Sums, panel: Panel, tolerance: Pack, margin: Pack
) -> tuple[Pack, Pack]:
    """Set a panel's error, from the tails of its torques at the nominal speed.

    Return that error over what is allowed, and the torque in N m that rounding hides.
    """
    speed, excess = mechanism.machine[0].speed, spread(0.0)
    gross = greatest(row(sums.gross)) + speed * speed * abs(panel.inertia[MIDDLE])
    panel.error, rounding = spread(0.0), _ROUNDING * gross
    for torques in load_torque(panel, speed), inertia_torque(panel, speed):
        size = greatest(abs(torques))
        noise = rounding + _ROUNDING * size / margin
        error = maximum(tail(torques) - noise, 0.0)
        excess = maximum(error / (_SHARE_EACH * tolerance * size), excess)
        panel.error += error
    return excess, rounding


@traced
def _least_margin(margin: Gauge, so_far: Pack) -> Pack:
    return minimum(margin.readings[MIDDLE].value, so_far)
