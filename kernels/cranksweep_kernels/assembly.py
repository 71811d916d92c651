"""Whether a mechanism turns all the way round, between the nodes too."""

import math

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.between import hermite, over_step, place_node, turning_point, value_at
from cranksweep_kernels.groups import assemble
from cranksweep_kernels.jit import expand, inline, stage
from cranksweep_kernels.model import PRP, RPR, Record, Records
from cranksweep_kernels.pack import WIDTH, Floats, load, lowest, minimum, some, spread
from cranksweep_kernels.status import CANNOT_ASSEMBLE, OK, SINGULAR

LOCKED = 1e-12  # a margin this near zero is a change point: the links are in line to 1e-6 rad
_SAFE = 1e-3  # an interpolated margin above this needs no closer look


@stage
def check_assembly(
    groups: Records,
    sense: float,
    nodes: int,
    grid: Floats,
    frames: Floats,
    margins: Floats,
    summary: Record,
) -> None:
    """Set the status, and the least transmission angle or the place where the chain fails."""
    summary.status, sine_squared = OK, 1.0
    for index in range(1, groups.size):
        margin, angle = _least_margin(groups, index, sense, nodes, grid, frames, margins)
        if not margin > LOCKED:
            # Parallel guides are no change point: their joint runs off to infinity.
            locks = margin >= -LOCKED and groups[index].kind != PRP
            summary.status = SINGULAR if locks else CANNOT_ASSEMBLE
            summary.failed_group, summary.failed_angle, summary.failed_margin = index, angle, margin
            return
        sine_squared = min(sine_squared, _transmission(groups[index], margin))
    if groups.size > 1:
        summary.transmission_angle_min = math.asin(math.sqrt(sine_squared))


@inline
def _transmission(group: Record, margin: float) -> float:
    """sin^2 of the transmission angle."""
    if group.kind == RPR:
        offset = group.offset / group.first_length
        return float(margin / (margin + offset * offset))
    return margin


@expand
def _least_margin(
    groups: Records,
    index: int,
    sense: float,
    nodes: int,
    grid: Floats,
    frames: Floats,
    margins: Floats,
) -> tuple[float, float]:
    """A group's least margin, and the crank angle of its deepest dip."""
    margin, d_margin = margins[index, ws.MARGIN], margins[index, ws.D_MARGIN]
    angles = grid[ws.GRID_ANGLE]
    at_nodes, least, where = spread(margin[0]), math.inf, 0.0
    for first in range(0, nodes - 1, WIDTH):
        at_nodes = minimum(load(margin, first), at_nodes)
        if not some((load(d_margin, first) < 0.0) & (load(d_margin, first + 1) >= 0.0)):
            continue
        for i in range(first, first + WIDTH):
            if d_margin[i] < 0 <= d_margin[i + 1]:
                cubic = over_step(margin, d_margin, angles, i)
                t = turning_point(cubic)
                dip = value_at(cubic, t)
                if dip < _SAFE + abs(cubic.c2):
                    dip, t = _probe_dip(groups, index, sense, grid, frames, margins, i)
                if dip < least:
                    least, where = dip, angles[i] + t * (angles[i + 1] - angles[i])
    return min(lowest(at_nodes), least), where


@stage
def _probe_dip(
    groups: Records,
    index: int,
    sense: float,
    grid: Floats,
    frames: Floats,
    margins: Floats,
    i: int,
) -> tuple[float, float]:
    """The bottom of a dip inside step i, by solving the chain there, and its place in the step."""
    margin, d_margin = margins[index, ws.MARGIN], margins[index, ws.D_MARGIN]
    probe, step = margin.size - WIDTH, grid[ws.GRID_ANGLE, i + 1] - grid[ws.GRID_ANGLE, i]
    low, at_low, d_low = 0.0, margin[i], d_margin[i]
    high, at_high, d_high = 1.0, margin[i + 1], d_margin[i + 1]
    t = -1.0
    for _ in range(30):
        cubic = hermite(at_low, at_high, d_low, d_high, (high - low) * step)
        previous, t = t, low + turning_point(cubic) * (high - low)
        if abs(t - previous) * step < 1e-8:
            break
        place_node(grid, sense, probe, i, t)
        assemble(groups[: index + 1], sense, grid, frames, margins, probe, probe + WIDTH)
        if d_margin[probe] < 0:
            low, at_low, d_low = t, margin[probe], d_margin[probe]
        else:
            high, at_high, d_high = t, margin[probe], d_margin[probe]
    return min(at_low, at_high), t
