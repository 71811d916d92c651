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

_ROUNDING = 3e-14  # of the terms of a torque, and more where a margin is small


class Workspace(Struct):
    widest: float  # panel
    sums: Sums
    summary: Summary
    traces: Array[Trace]
    events: Array[Pack]
    friction: Array[FrictionWork]  # of one


@compiled
def fill_panel(
    mechanism: Mechanism, sums: Sums, panel: Panel, start: Pack, width: Pack
) -> tuple[Mask, Pack]:
    """Returns where some group nears locking, and about the least margin."""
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
    """Returns how many panels that took, or -1 for want of room.

    Where the throws merely change places, the panels so far are repeated.
    """
    repeats, summary, friction, count = (
        mechanism.machine[0].repeats,
        work.summary,
        work.friction[0],
        0,
    )
    span = mechanism.machine[0].cycle / repeats
    start, width, refused = where(wanted, 0.0, span), spread(work.widest), spread(0.0)
    summary.rounding = summary.friction_peak = friction.excess = spread(0.0)
    rewind(mechanism, events)
    while some(start < span):
        if (count + 1) * repeats > min(panels.size, work.traces.size // TRACES):
            return -1
        limit, panel = next_event(mechanism, events, start, span), panels[count]
        while True:  # a lane that is content solves the same panel again
            end = next_edge(start, width, limit)
            rough, margin = fill_panel(mechanism, work.sums, panel, start, end - start)
            excess, rounding = _judge(mechanism, work.sums, panel, tolerance, margin)
            if judge_friction(mechanism, friction, panel, count, (tolerance, rounding), summary):
                rough |= friction.excess > 1.0
            rough = (rough | (excess > 1.0)) & (end > start)
            refused += where(rough, 1.0, 0.0)
            rough &= (end - start > NARROWEST) & (refused < PATIENCE)
            if not some(rough):
                break
            width = where(rough, (end - start) * where(excess > 1.0, resized(excess), 0.5), width)
        differentiate_friction(mechanism, friction, panel, count)
        grown = (end - start) * minimum(resized(maximum(friction.excess, excess)), 2.5)
        width = minimum(where(refused < PATIENCE, maximum(grown, width), span), work.widest)
        summary.rounding += where(end > start, rounding * (end - start) / span, 0.0)
        start, count = end, count + 1
    for n in range(count, count * repeats):
        assign(panels[n], panels[n - count])
        panels[n].start += span
    return count * repeats


@traced
def _judge(
    mechanism: Mechanism, sums: Sums, panel: Panel, tolerance: Pack, margin: Pack
) -> tuple[Pack, Pack]:
    """The panel's error over what is allowed, and the torque that its rounding hides."""
    speed, excess = mechanism.machine[0].speed, spread(0.0)
    gross = greatest(row(sums.gross)) + speed * speed * abs(panel.inertia[MIDDLE])
    panel.error, rounding = spread(0.0), _ROUNDING * gross
    for torques in load_torque(panel, speed), inertia_torque(panel, speed):
        size = greatest(abs(torques))
        noise = rounding + _ROUNDING * size / margin
        error = maximum(tail(torques) - noise, 0.0)
        excess = maximum(error / (0.5 * tolerance * size), excess)
        panel.error += error
    return excess, rounding


@traced
def _least_margin(margin: Gauge, so_far: Pack) -> Pack:
    return minimum(margin.readings[MIDDLE].value, so_far)
