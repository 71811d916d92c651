"""What each kind of load applies, for both the reduction and the joint forces."""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline
from cranksweep_kernels.model import Record
from cranksweep_kernels.pack import Floats, Pack, Vec, load, maximum, spread, sqrt, vec
from cranksweep_kernels.planar import dot, fixed


@inline
def applied_force(force: Record, table: Floats, row: int, i: int) -> Vec:
    if force.tabulated:
        return vec(force.force_x * load(table, row, i), force.force_y * load(table, row + 1, i))
    return fixed(force.force_x, force.force_y)


@inline
def applied_torque(torque: Record, table: Floats, row: int, i: int) -> Pack:
    amount = spread(torque.amount)
    return amount * load(table, row, i) if torque.tabulated else amount


@inline
def cutting_force(table: Floats, i: int) -> Pack:
    """On the slider, along its guide."""
    return load(table, ws.CUT_FORCE, i)


@inline
def spring_force(spring: Record, end: Vec) -> tuple[Vec, Pack]:
    """The pull on the moving end, and the stored energy."""
    line = fixed(spring.to_x, spring.to_y) - end
    length = maximum(sqrt(dot(line, line)), 1e-300)
    stretch = length - spring.free_length
    tension = stretch * float(spring.amount)
    return tension / length * line, 0.5 * tension * stretch
