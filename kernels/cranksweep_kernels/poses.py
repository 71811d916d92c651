"""Every link and point of a batch of geometries, for curves and drawings."""

from cranksweep_kernels.groups import assemble
from cranksweep_kernels.jit import kernel
from cranksweep_kernels.model import Mechanisms, select
from cranksweep_kernels.pack import WIDTH, Floats
from cranksweep_kernels.planar import pin_motion, store_origin

POINT_ROWS = 6  # as a frame's first six


@kernel
def solve_poses(
    mechanisms: Mechanisms, grid: Floats, frames: Floats, margins: Floats, points: Floats
) -> None:
    """Fill `frames`, `margins` and `points`, each [geometry, item, row, node] and at first zero.

    Angles at which a group cannot close are NaN from that group on.
    """
    stop, anchors = grid.shape[1], mechanisms.anchors
    for g in range(len(frames)):
        select(mechanisms, g)
        assemble(
            mechanisms.groups, mechanisms.machine[0].sense, grid, frames[g], margins[g], 0, stop
        )
        for index in range(anchors.size):
            for i in range(0, stop, WIDTH):
                store_origin(pin_motion(frames[g], anchors[index], i), points[g], index, i)
