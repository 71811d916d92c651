"""Links and loads reduced to the crank, by equal kinetic energy and equal power."""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.loads import applied_force, applied_torque, cutting_force, spring_force
from cranksweep_kernels.model import (
    CUTTING,
    FORCE,
    SLIDE_DRAG,
    SPIN_DRAG,
    SPRING,
    TORQUE,
    Record,
    Records,
)
from cranksweep_kernels.pack import ANGLES, Floats, Index, Ints, Pack, load, spread, store
from cranksweep_kernels.planar import along, carried, dot, load_frame, pin_motion


@inline
def _add(value: Pack, sums: Floats, row: Index, i: Index) -> None:
    store(load(sums, row, i) + value, sums, row, i)


@stage
def reduce_links(
    links: Records, gravity: float, angles: Floats, frames: Floats, sums: Floats, stop: int
) -> None:
    """Start the sums with J = sum(m p'.p' + I a'^2), its derivative, and the weights."""
    for i in range(0, stop, ANGLES):
        inertia = half_d_inertia = lift = height = zero = spread(0.0)
        for index in range(1, links.size):
            link, frame = links[index], load_frame(frames, index, i)
            centre = carried(frame, along(frame.axis, link.x, link.y))
            momentum, spin = link.mass * centre.dp, link.inertia * frame.da
            inertia += dot(momentum, centre.dp) + spin * frame.da
            half_d_inertia += dot(momentum, centre.ddp) + spin * frame.dda
            lift += momentum.y
            height += link.mass * centre.p.y
        store(load(angles, i), sums, ws.ANGLE, i)
        store(inertia, sums, ws.INERTIA, i)
        store(2.0 * half_d_inertia, sums, ws.D_INERTIA, i)
        store(gravity * lift, sums, ws.LOAD, i)
        store(gravity * height, sums, ws.POTENTIAL, i)
        store(zero, sums, ws.SAMPLED, i)
        store(zero, sums, ws.LINEAR, i)
        store(zero, sums, ws.QUADRATIC, i)


@stage
def reduce_load(item: Record, table: Floats, frames: Floats, sums: Floats, stop: int) -> None:
    """Add the crank torque that holds one load: minus its power per unit of crank speed."""
    link = item.at.link
    if item.kind == CUTTING:
        for i in range(0, stop, ANGLES):
            _add(-cutting_force(table, i) * load(frames, link, ws.D_SLIDE, i), sums, ws.LOAD, i)
    elif item.kind == FORCE:
        for i in range(0, stop, ANGLES):
            point, force = pin_motion(frames, item.at, i), applied_force(item, table, ws.TABLE_X, i)
            _add(-dot(force, point.dp), sums, ws.LOAD, i)
            if item.tabulated:
                working = applied_force(item, table, ws.TABLE_WORK_X, i)
                _add(-dot(working, point.dp), sums, ws.SAMPLED, i)
            else:
                _add(-dot(force, point.p), sums, ws.POTENTIAL, i)
    elif item.kind == TORQUE:
        for i in range(0, stop, ANGLES):
            da = load(frames, link, ws.D_ANGLE, i)
            _add(-applied_torque(item, table, ws.TABLE_X, i) * da, sums, ws.LOAD, i)
            _add(-applied_torque(item, table, ws.TABLE_WORK_X, i) * da, sums, ws.SAMPLED, i)
    elif item.kind == SLIDE_DRAG or item.kind == SPIN_DRAG:
        row = ws.D_SLIDE if item.kind == SLIDE_DRAG else ws.D_ANGLE
        for i in range(0, stop, ANGLES):
            rate = load(frames, link, row, i)
            _add(item.linear * rate * rate, sums, ws.LINEAR, i)
            _add(item.quadratic * rate * rate * abs(rate), sums, ws.QUADRATIC, i)
    elif item.kind == SPRING:
        for i in range(0, stop, ANGLES):
            point = pin_motion(frames, item.at, i)
            force, energy = spring_force(item, point.p)
            _add(-dot(force, point.dp), sums, ws.LOAD, i)
            _add(energy, sums, ws.POTENTIAL, i)
    else:
        for i in range(0, stop, ANGLES):
            _add(load(table, ws.TABLE_X, i), sums, ws.INERTIA, i)
            _add(load(table, ws.TABLE_Y, i), sums, ws.D_INERTIA, i)


@stage
def put_in_order(sums: Floats, order: Ints, ordered: Floats) -> None:
    """Copy the sums by rising angle, a pack at a time where the nodes already follow each other."""
    for first in range(0, order.size, ANGLES):
        source, in_a_run = order[first], True
        for k in range(1, ANGLES):
            in_a_run &= order[first + k] == source + k
        for row in range(ws.SUM_ROWS):
            if in_a_run:
                store(load(sums, row, source), ordered, row, first)
            else:
                for k in range(first, first + ANGLES):
                    ordered[row, k] = sums[row, order[k]]


@stage
def fill_work(rows: Floats, count: int) -> None:
    """Each step's work: exact for what has a potential, by the trapezoid rule for the rest."""
    for i in range(0, count - 1, ANGLES):
        step = load(rows, ws.ANGLE, i + 1) - load(rows, ws.ANGLE, i)
        stored = load(rows, ws.POTENTIAL, i + 1) - load(rows, ws.POTENTIAL, i)
        sampled = 0.5 * step * (load(rows, ws.SAMPLED, i) + load(rows, ws.SAMPLED, i + 1))
        store(stored + sampled, rows, ws.WORK, i)
