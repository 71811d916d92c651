"""Links and loads reduced to the crank, by equal kinetic energy and equal power."""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.loads import applied_force, applied_torque, cutting_force, spring_force
from cranksweep_kernels.model import (
    CRANK_LINK,
    CUTTING,
    FORCE,
    SLIDE_DRAG,
    SPIN_DRAG,
    SPRING,
    TABULATED_INERTIA,
    TORQUE,
    Record,
    Records,
)
from cranksweep_kernels.pack import WIDTH, Floats, Ints, Pack, load, spread, store
from cranksweep_kernels.planar import along, carried, dot, load_frame, pin_motion


@inline
def _add(value: Pack, sums: Floats, row: int, i: int) -> None:
    store(load(sums, row, i) + value, sums, row, i)


@stage
def start_sums(
    crank: Record, gravity: float, grid: Floats, frames: Floats, sums: Floats, stop: int
) -> None:
    """With the crank's own inertia, which is constant, and its weight."""
    x, y, weight = crank.x, crank.y, crank.mass * gravity
    inertia = spread(crank.inertia + crank.mass * (x * x + y * y))
    for i in range(0, stop, WIDTH):
        frame = load_frame(frames, CRANK_LINK, i)
        arm = along(frame.axis, x, y)
        store(load(grid, ws.GRID_ANGLE, i), sums, ws.ANGLE, i)
        store(inertia, sums, ws.INERTIA, i)
        store(spread(0.0), sums, ws.D_INERTIA, i)
        store(weight * arm.x * frame.da, sums, ws.LOAD, i)
        store(weight * arm.y, sums, ws.POTENTIAL, i)
    if len(sums) > ws.SAMPLED:
        for i in range(0, stop, WIDTH):
            store(spread(0.0), sums, ws.SAMPLED, i)


@stage
def reduce_link(
    link: Record, index: int, gravity: float, frames: Floats, sums: Floats, stop: int
) -> None:
    """Add a link's J = m p'.p' + I a'^2, its derivative and its weight."""
    mass, inertia, x, y = float(link.mass), float(link.inertia), link.x, link.y
    weight = mass * gravity
    if link.pivoted:  # the parallel-axis theorem spares two thirds of the work
        inertia += mass * (x * x + y * y)
        for i in range(0, stop, WIDTH):
            frame = load_frame(frames, index, i)
            arm, spin = along(frame.axis, x, y), inertia * frame.da
            _add(spin * frame.da, sums, ws.INERTIA, i)
            _add(2.0 * spin * frame.dda, sums, ws.D_INERTIA, i)
            _add(weight * arm.x * frame.da, sums, ws.LOAD, i)
            _add(weight * arm.y, sums, ws.POTENTIAL, i)
    elif mass != 0 or inertia != 0:
        for i in range(0, stop, WIDTH):
            frame = load_frame(frames, index, i)
            centre = carried(frame, along(frame.axis, x, y))
            momentum, spin = mass * centre.dp, inertia * frame.da
            _add(dot(momentum, centre.dp) + spin * frame.da, sums, ws.INERTIA, i)
            _add(2.0 * (dot(momentum, centre.ddp) + spin * frame.dda), sums, ws.D_INERTIA, i)
            _add(weight * centre.dp.y, sums, ws.LOAD, i)
            _add(weight * centre.p.y, sums, ws.POTENTIAL, i)


@inline
def rows_in_use(loads: Records) -> int:
    """How many of the reduced rows, from the first, these loads need."""
    rows = ws.LINEAR
    for index in range(loads.size):
        kind = loads[index].kind
        if kind in (SLIDE_DRAG, SPIN_DRAG):
            rows = max(rows, ws.SAMPLED)
        elif kind == TORQUE or (kind == FORCE and loads[index].tabulated):
            rows = ws.SAMPLED + 1
    return rows


@stage
def reduce_load(item: Record, table: Floats, frames: Floats, sums: Floats, stop: int) -> None:
    """Add the crank torque that holds a load other than drag: minus its power per crank speed."""
    link = item.at.link
    if item.kind == CUTTING:
        for i in range(0, stop, WIDTH):
            _add(-cutting_force(table, i) * load(frames, link, ws.D_SLIDE, i), sums, ws.LOAD, i)
    elif item.kind == FORCE:
        for i in range(0, stop, WIDTH):
            point, force = pin_motion(frames, item.at, i), applied_force(item, table, ws.TABLE_X, i)
            _add(-dot(force, point.dp), sums, ws.LOAD, i)
            if item.tabulated:
                working = applied_force(item, table, ws.TABLE_WORK_X, i)
                _add(-dot(working, point.dp), sums, ws.SAMPLED, i)
            else:
                _add(-dot(force, point.p), sums, ws.POTENTIAL, i)
    elif item.kind == TORQUE:
        for i in range(0, stop, WIDTH):
            da = load(frames, link, ws.D_ANGLE, i)
            _add(-applied_torque(item, table, ws.TABLE_X, i) * da, sums, ws.LOAD, i)
            _add(-applied_torque(item, table, ws.TABLE_WORK_X, i) * da, sums, ws.SAMPLED, i)
    elif item.kind == SPRING:
        for i in range(0, stop, WIDTH):
            point = pin_motion(frames, item.at, i)
            force, energy = spring_force(item, point.p)
            _add(-dot(force, point.dp), sums, ws.LOAD, i)
            _add(energy, sums, ws.POTENTIAL, i)
    elif item.kind == TABULATED_INERTIA:
        for i in range(0, stop, WIDTH):
            _add(load(table, ws.TABLE_X, i), sums, ws.INERTIA, i)
            _add(load(table, ws.TABLE_Y, i), sums, ws.D_INERTIA, i)


@stage
def reduce_drag(loads: Records, frames: Floats, sums: Floats, stop: int) -> None:
    """A drag b v + c v |v| on v = r w takes the crank torque b r^2 w + c |r|^3 w^2."""
    first = True
    for item in loads:
        if item.kind in (SLIDE_DRAG, SPIN_DRAG):
            rates = frames[item.at.link, ws.D_SLIDE if item.kind == SLIDE_DRAG else ws.D_ANGLE]
            b, c = float(item.linear), float(item.quadratic)
            for i in range(0, stop, WIDTH):
                r = load(rates, i)
                linear, quadratic = b * r * r, c * r * r * abs(r)
                if not first:
                    linear += load(sums, ws.LINEAR, i)
                    quadratic += load(sums, ws.QUADRATIC, i)
                store(linear, sums, ws.LINEAR, i)
                store(quadratic, sums, ws.QUADRATIC, i)
            first = False


@stage
def put_in_order(sums: Floats, order: Ints, ordered: Floats) -> None:
    """Copy rows by rising angle, a pack at a time where the nodes already follow each other."""
    for first in range(0, order.size, WIDTH):
        source, in_a_run = order[first], True
        for k in range(1, WIDTH):
            in_a_run &= order[first + k] == source + k
        for row in range(len(sums)):
            if in_a_run:
                store(load(sums, row, source), ordered, row, first)
            else:
                for k in range(first, first + WIDTH):
                    ordered[row, k] = sums[row, order[k]]


@stage
def finish_rows(rows: Floats, count: int) -> None:
    """Turn the potential into each step's work, and pad with steps of no length and no work."""
    for i in range(0, count - 1, WIDTH):
        work = load(rows, ws.POTENTIAL, i + 1) - load(rows, ws.POTENTIAL, i)
        if len(rows) > ws.SAMPLED:
            step = load(rows, ws.ANGLE, i + 1) - load(rows, ws.ANGLE, i)
            work += 0.5 * step * (load(rows, ws.SAMPLED, i) + load(rows, ws.SAMPLED, i + 1))
        store(work, rows, ws.WORK, i)
    rows[ws.WORK, count - 1] = 0.0
    end = rows.shape[1] - WIDTH
    for row in range(len(rows)):
        last = spread(rows[row, count - 1])
        for i in range(count, end, WIDTH):
            store(last, rows, row, i)
        store(last, rows, row, end)
