"""A cycle covered with panels, each as wide as its error allows and ending at any event."""

from cranksweep_kernels.events import engage, next_break
from cranksweep_kernels.extremes import Trace
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.kinematics import next_edge, resized, solve_panel
from cranksweep_kernels.model import Gauge, Mechanism
from cranksweep_kernels.pack import Mask, Pack, everywhere, maximum, minimum, some, spread, where
from cranksweep_kernels.polynomials import NODES, greatest, row, tail
from cranksweep_kernels.reduction import Sums, reduce_nodes
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.summary import Panel, Summary, inertia_torque, load_torque
from cranksweep_kernels.survey import NARROWEST, PATIENCE, Reversals, nears_locking

MIDDLE = NODES // 2  # the node that tells which side of its events a panel is on
_ROUNDING = 3e-14  # of the terms of a torque, and more where a margin is small


class Workspace(Struct):
    widest: float  # panel
    sums: Sums
    summary: Summary
    traces: Array[Trace]


@stage
def fill_panel(mechanism: Mechanism, sums: Sums, panel: Panel, start: Pack, width: Pack) -> None:
    panel.start, panel.width = start, width
    solve_panel(mechanism, start, width)
    engage(mechanism, MIDDLE, 0.0)
    reduce_nodes(mechanism, panel, sums, NODES)


@stage
def cover(
    mechanism: Mechanism,
    work: Workspace,
    reversals: Reversals,
    wanted: Mask,
    tolerance: Pack,
    panels: Array[Panel],
) -> int:
    """Returns how many panels that took, or -1 for want of room."""
    cycle, gauges, count = mechanism.machine[0].cycle, mechanism.gauges, 0
    start, width, refused = where(wanted, 0.0, cycle), spread(work.widest), spread(0.0)
    work.summary.rounding = spread(0.0)
    while some(start < cycle):
        if count == panels.size:
            return -1
        limit = next_break(mechanism, reversals, start)
        while True:  # a lane that is content solves the same panel again
            end = next_edge(start, width, limit)
            fill_panel(mechanism, work.sums, panels[count], start, end - start)
            rough, margin = everywhere(False), spread(1.0)
            for n in range(1, mechanism.groups.size):
                rough |= nears_locking(gauges[n])
                margin = _least_margin(gauges[n], margin)
            excess, rounding = _judge(mechanism, work.sums, panels[count], tolerance, margin)
            rough = (rough | (excess > 1.0)) & (end > start)
            refused += where(rough, 1.0, 0.0)
            rough &= (end - start > NARROWEST) & (refused < PATIENCE)
            if not some(rough):
                break
            width = where(rough, (end - start) * where(excess > 1.0, resized(excess), 0.5), width)
        grown = (end - start) * minimum(resized(excess), 2.5)
        width = minimum(where(refused < PATIENCE, maximum(grown, width), cycle), work.widest)
        work.summary.rounding += where(end > start, rounding * (end - start) / cycle, 0.0)
        start, count = end, count + 1
    return count


@formula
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


@formula
def _least_margin(margin: Gauge, so_far: Pack) -> Pack:
    return minimum(margin.readings[MIDDLE].value, so_far)
