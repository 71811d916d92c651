"""Where every link and point is, on the even grid."""

from typing import NamedTuple

import numpy as np

from cranksweep._engine.machine import Machine
from cranksweep._study.schema import Floats, Parameters
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.poses import POINT_ROWS, solve_poses


class Poses(NamedTuple):
    """Each is [geometry, item, row, angle], with the rows of `workspace`.

    A geometry that cannot turn fully is NaN only at the angles, and from the group, where it fails.
    """

    frames: Floats  # by `Machine.index`
    margins: Floats  # by group, the crank being the first
    points: Floats  # by `Study.points`


def find_poses(machine: Machine, values: Parameters, count: int = 1) -> Poses:
    study, even = machine.study, machine.grid.even
    size = ws.padded(even.size)
    grid = np.ascontiguousarray(machine.grid.rows[:, np.resize(even, size)])
    poses = Poses(
        np.zeros((count, len(machine.index), ws.FRAME_ROWS, size)),
        np.zeros((count, len(study.groups) + 1, 2, size)),
        np.zeros((count, len(study.points), POINT_ROWS, size)),
    )
    poses.frames[:, 0, ws.AXIS_X] = 1
    solve_poses(machine.mechanisms(values, count), grid, *poses)
    return Poses(*(rows[..., : even.size] for rows in poses))
