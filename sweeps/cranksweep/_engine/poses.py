"""Where every link and point is, at any crank angles."""

from typing import NamedTuple

import numpy as np

from cranksweep._engine.machine import Machine
from cranksweep._engine.nodes import crank_rows
from cranksweep._study.schema import Floats
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.model import Mechanisms
from cranksweep_kernels.poses import POINT_ROWS, solve_poses


class Poses(NamedTuple):
    """Each is [geometry, item, row, angle], with the rows of `workspace`.

    A geometry that cannot turn fully is NaN only at the angles, and from the group, where it fails.
    """

    frames: Floats  # by `Machine.index`
    margins: Floats  # by group, the crank being the first
    points: Floats  # by `Study.points`


def find_poses(
    machine: Machine, mechanisms: Mechanisms, angles: Floats, lengths: Floats | None = None
) -> Poses:
    """`lengths`, with two derivatives, replace those of a crank on a cam."""
    study, size, count = machine.study, ws.padded(angles.size), len(mechanisms.values)
    grid = crank_rows(study.crank, angles, lengths).take(np.arange(size), 1, mode="wrap")
    poses = Poses(
        np.zeros((count, len(machine.index), ws.FRAME_ROWS, size)),
        np.zeros((count, len(study.groups) + 1, 2, size)),
        np.zeros((count, len(study.points), POINT_ROWS, size)),
    )
    poses.frames[:, 0, ws.AXIS_X] = 1
    solve_poses(mechanisms, grid, *poses)
    return Poses(*(rows[..., : angles.size] for rows in poses))
