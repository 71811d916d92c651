"""The rows that one geometry is solved in, each holding one quantity at every node.

A node is a crank angle. Steps between nodes may differ, and a jump in a load is a step of zero
length between its two sides. Each row has three parts: the fixed nodes, closing point included
and repeated to fill a pack; nodes added where this geometry's cuts begin and end; and one pack
for probing between nodes. Primes are derivatives by crank angle.
"""

import math
from typing import NamedTuple

import numpy as np

from cranksweep_kernels.model import Records, record
from cranksweep_kernels.pack import WIDTH, Floats, Ints

# The crank: its angle, its direction, and on a cam its length r, r' and r''.
GRID_ROWS = 6
GRID_ANGLE, GRID_COS, GRID_SIN, RADIUS, D_RADIUS, DD_RADIUS = range(GRID_ROWS)

# A load's table: two components, and the same adjusted so that the trapezoid rule keeps its work.
TABLE_ROWS = 4
TABLE_X, TABLE_Y, TABLE_WORK_X, TABLE_WORK_Y = range(TABLE_ROWS)
CUT_FORCE, CUT_WORK = TABLE_X, TABLE_Y  # a cutting load's rows are filled for each geometry

# A link: its origin, x axis, angle and place on its guide, with first and second derivatives.
FRAME_ROWS = 13
X, Y, D_X, D_Y, DD_X, DD_Y, AXIS_X, AXIS_Y, D_ANGLE, DD_ANGLE, SLIDE, D_SLIDE, DD_SLIDE = range(
    FRAME_ROWS
)

# A group's margin is positive where it assembles and zero where it locks.
MARGIN, D_MARGIN = range(2)

# The machine reduced to its crank, whose load is LOAD + LINEAR w + QUADRATIC w^2.
# WORK is that of LOAD over the step that starts at the node. It is the change in the POTENTIAL that
# its row holds at first, plus the trapezoid rule on SAMPLED. Rows that no load needs stay zero.
REDUCED_ROWS, DRIVE_ROWS = 8, 7
ANGLE, INERTIA, D_INERTIA, LOAD, WORK, LINEAR, QUADRATIC, SAMPLED = range(REDUCED_ROWS)
POTENTIAL = WORK

SPARE_ROWS = 2

# Where a cut jumps: at `fraction` of a step, as the slide passes `level` or, if NaN, reverses.
EVENT = record(step=np.int64, fraction=float, link=np.int64, level=float, sign=float)
NODES_PER_EVENT = 3


class Workspace(NamedTuple):
    """One thread's memory for the mechanism."""

    nodes: int  # fixed nodes, up to the closing point
    grid: Floats  # [GRID_*, node]
    tables: Floats  # [load, TABLE_*, node]
    frames: Floats  # [link, row, node]
    margins: Floats  # [group, row, node]
    events: Records
    order: Ints  # the nodes by rising angle
    sums: Floats  # [row, node]: the reduced rows, before they are put in `order`
    reduced: Floats  # and after, unless the caller keeps them
    spare: Floats


def padded(nodes: int) -> int:
    """Room for this many nodes, such that a pack may be read from the end of any step."""
    return -(-(nodes - 1) // WIDTH) * WIDTH + WIDTH


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no pack straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 7)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def allocate(grid: Floats, tables: Floats, links: int, groups: int, events: int) -> Workspace:
    """A workspace over the fixed nodes of `grid` and `tables`, with room for so many events."""
    nodes = grid.shape[-1]
    capacity = padded(nodes) + -(-events * NODES_PER_EVENT // WIDTH) * WIDTH + WIDTH

    def filled(rows: Floats) -> Floats:
        wide = aligned(*rows.shape[:-1], capacity)
        wide[..., :nodes], wide[..., nodes:] = rows, rows[..., -1:]
        return wide

    frames = aligned(links, FRAME_ROWS, capacity)
    frames[:, AXIS_X] = 1
    return Workspace(
        nodes,
        filled(grid),
        filled(tables),
        frames,
        aligned(groups, 2, capacity),
        np.zeros(events, EVENT),
        np.minimum(np.arange(capacity, dtype=np.int64), nodes - 1),
        aligned(REDUCED_ROWS, capacity),
        aligned(REDUCED_ROWS, capacity),
        aligned(SPARE_ROWS, capacity),
    )
