"""The forces whose peaks are sought: each throw's pins, and the shaking of all throws."""

from cranksweep_kernels.joint_forces.reactions import solve_reactions
from cranksweep_kernels.joint_forces.records import (
    SHAKING_FORCE,
    SHAKING_MOMENT,
    Pair,
    Statics,
    extra,
)
from cranksweep_kernels.mechanism.records import Mechanism
from cranksweep_kernels.mechanism.throws import summed, take_poses
from cranksweep_kernels.numerics.planar import Vec
from cranksweep_kernels.numerics.polynomials import NODES
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, each
from cranksweep_kernels.simd.structs import Array, Struct

SUMS = 3  # the shaking force, moment and couple, which follow the pins


class ReportedForces(Struct):
    """The forces whose peaks are reported, at the nodes of one stretch."""

    pins: Array[int]  # indices into `Statics.pairs`
    forces: Array[Pair]  # the pins of one throw after another, and then the SUMS


@compiled
def solve_reported(
    mechanism: Mechanism,
    statics: Statics,
    reported: ReportedForces,
    start: Pack,
    width: Pack,
    inside: Pack,
) -> None:
    """Fill the reported forces over the stretch from `start` over `width`, in rad.

    The crank moves as `statics` holds, and the loads are as they are at the angle `inside`.
    """
    for throw in range(mechanism.throws.size):
        take_poses(mechanism, throw, start, width, inside)
        solve_reactions(mechanism, statics, NODES)
        _collect(mechanism, statics, reported, throw)


@traced
def _collect(mechanism: Mechanism, statics: Statics, reported: ReportedForces, throw: int) -> None:
    """Copy one throw's pin forces, and add its shaking force, moment and couple to the sums.

    Its couple is its plane along the shaft times its shaking force.
    """
    for k in each(0, reported.pins.size):
        target = reported.forces[throw * reported.pins.size + k]
        for i in range(NODES):
            target.at[i] = statics.pairs[reported.pins[k]].at[i]
    first = mechanism.throws.size * reported.pins.size
    for i in each(0, NODES):
        force, moment = (
            extra(mechanism, statics, pair)[i] for pair in (SHAKING_FORCE, SHAKING_MOMENT)
        )
        for k, share in enumerate((force, moment, mechanism.throws[throw].plane * force)):
            total = reported.forces[first + k].at
            total[i] = Vec(summed(total[i].x, share.x, throw), summed(total[i].y, share.y, throw))
