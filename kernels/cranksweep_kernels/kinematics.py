"""One geometry's links at every node, the nodes at its cuts included."""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.cutting import (
    cutting_window,
    fill_cutting,
    find_events,
    place_events,
    separate_sides,
)
from cranksweep_kernels.groups import assemble
from cranksweep_kernels.jit import expand, inline, stage
from cranksweep_kernels.model import CUTTING, Records
from cranksweep_kernels.pack import WIDTH, Floats
from cranksweep_kernels.travel import slide_travel
from cranksweep_kernels.workspace import Workspace, padded

padded_size = inline(padded)


@inline
def solved_size(fixed: int, count: int) -> int:
    """Where the rows end, when cuts have brought the `fixed` nodes to `count`."""
    return padded_size(fixed) + -(-(count - fixed) // WIDTH) * WIDTH


@expand
def solve_fixed_nodes(groups: Records, sense: float, work: Workspace) -> None:
    assemble(groups, sense, work.grid, work.frames, work.margins, 0, padded_size(work.nodes))


@inline
def has_cuts(loads: Records) -> bool:
    for index in range(loads.size):  # noqa: SIM110  (Numba has no generator expressions)
        if loads[index].kind == CUTTING:
            return True
    return False


@stage
def solve_cuts(
    groups: Records, loads: Records, profiles: Floats, sense: float, work: Workspace
) -> int:
    """Add and solve the nodes at the cuts. Returns the count of all nodes."""
    nodes, frames, angles = work.nodes, work.frames, work.grid[ws.GRID_ANGLE]
    found = 0
    for index in range(loads.size):
        cut = loads[index]
        if cut.kind == CUTTING:
            frame = frames[cut.at.link]
            window = cutting_window(cut, slide_travel(frame, angles, nodes))
            found = find_events(
                cut, profiles[index], window, frame, angles, nodes, work.events, found
            )

    events, added, start = work.events[:found], ws.NODES_PER_EVENT * found, padded_size(nodes)
    stop = solved_size(nodes, nodes + added)
    place_events(events, sense, nodes, start, work.grid, work.tables, work.order)
    assemble(groups, sense, work.grid, frames, work.margins, start, stop)
    separate_sides(events, start, frames)

    for index in range(loads.size):
        cut = loads[index]
        if cut.kind == CUTTING:
            frame = frames[cut.at.link]
            window = cutting_window(cut, slide_travel(frame, angles, nodes))
            fill_cutting(cut, profiles[index], window, frame, work.tables[index], stop)
    return nodes + added
