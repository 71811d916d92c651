"""Designs side by side. The march is serial in angle, so its packs run across designs.

A tile holds `PACKS` packs of lanes, each lane a design. Every array ends with the lane's place in
its pack, so leaving that index out loads the whole pack.
"""

from typing import NamedTuple

import numpy as np

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline
from cranksweep_kernels.motor import Law, running_torque
from cranksweep_kernels.pack import WIDTH, Floats, Ints, Pack, load

PACKS = 4  # independent work, to hide the latency of a square root and a division
LANES = PACKS * WIDTH

# A lane's drive, which begins with its `Law`.
OFFSET, NO_LOAD_SPEED, MOTORING_SLOPE, BRAKING_SLOPE, PER_BREAKDOWN_DROP = range(5)
EFFICIENCY, ADDED_INERTIA, BEHIND_COUPLING = range(5, 8)
# Its search: the periodic speed is the path's SPEED + CORRECTION * BY_START.
START, CORRECTION, STATUS, NOMINAL_SPEED, TOLERANCE, FAST = range(8, 14)
FORGETS, TOO_SLOW, TOO_FAST, GOOD_START, GOOD_OFFSET = range(14, 19)
# What the march carries from step to step.
TORQUE, SLOPE, CHANGE = range(19, 22)
LANE_ROWS = 22

# The speed at a node, and its derivatives by the starting speed and by a constant torque. Once
# they have served, the acceleration takes the place of the first derivative.
PATH_ROWS = 3
SPEED, BY_START, BY_TORQUE = range(PATH_ROWS)
ACCELERATION = BY_START


class Tile(NamedTuple):
    """One thread's memory for the drive."""

    rows: Floats  # [pack, node, reduced row, place]
    path: Floats  # [pack, node, row, place]
    lanes: Floats  # [pack, row, place]
    slots: Ints  # where the geometries of the pack being filled have their rows
    nodes: Ints  # each node's index, or the last one's past the end


def allocate_tile(nodes: int) -> Tile:
    return Tile(
        ws.aligned(PACKS, nodes, ws.DRIVE_ROWS, WIDTH),
        ws.aligned(PACKS, nodes, PATH_ROWS, WIDTH),
        ws.aligned(PACKS, LANE_ROWS, WIDTH),
        np.empty(WIDTH, np.int64),
        np.empty(nodes, np.int64),
    )


class Course(NamedTuple):
    """What the lanes of a tile have in common."""

    nodes: int
    own_rows: int  # 0 if all lanes have the first pack's geometry, else 1
    has_drag: bool
    curved: bool
    constant_torque: bool
    explicit: bool


@inline
def drive_torque(lanes: Floats, pack: int, curved: bool, speed: Pack) -> tuple[Pack, Pack]:
    slopes = load(lanes, pack, MOTORING_SLOPE), load(lanes, pack, BRAKING_SLOPE)
    offset, idle = load(lanes, pack, OFFSET), load(lanes, pack, NO_LOAD_SPEED)
    law = Law(offset, idle, slopes[0], slopes[1], load(lanes, pack, PER_BREAKDOWN_DROP))
    return running_torque(law, curved, speed)


@inline
def drag(rows: Floats, pack: int, i: int, speed: Pack) -> tuple[Pack, Pack]:
    """The drag torque at a node, and its derivative by speed."""
    rising = load(rows, pack, i, ws.QUADRATIC) * speed
    per_speed = load(rows, pack, i, ws.LINEAR) + rising
    return speed * per_speed, per_speed + rising
