"""Stage 1, once per geometry: assemble the mechanism and reduce it to its crank."""

import numpy as np

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.assembly import check_assembly
from cranksweep_kernels.cutting import add_cutting_work
from cranksweep_kernels.jit import expand, kernel, stage
from cranksweep_kernels.kinematics import (
    has_cuts,
    padded_size,
    solve_cuts,
    solve_fixed_nodes,
    solved_size,
)
from cranksweep_kernels.model import (
    CRANK_LINK,
    CUTTING,
    Mechanisms,
    Record,
    Records,
    record,
    select,
)
from cranksweep_kernels.pack import Floats
from cranksweep_kernels.reduction import (
    finish_rows,
    put_in_order,
    reduce_drag,
    reduce_link,
    reduce_load,
    rows_in_use,
    start_sums,
)
from cranksweep_kernels.status import OK
from cranksweep_kernels.steady import measure_steady
from cranksweep_kernels.travel import slide_travel, swing_travel, time_ratio
from cranksweep_kernels.workspace import Workspace

SUMMARY = record(
    status=np.int64,
    nodes=np.int64,  # of its reduced rows
    failed_group=np.int64,
    failed_angle=float,
    failed_margin=float,
    speed=float,  # nominal
    stroke=float,
    time_ratio=float,
    transmission_angle_min=float,
    inertia_mean=float,
    load_mean=float,  # the mean load is load_mean + linear_mean w + quadratic_mean w^2
    linear_mean=float,
    quadratic_mean=float,
    load_at_rest=float,  # the greatest
    load_torque_peak=float,
    input_torque_peak=float,
    input_torque_mean=float,
    input_torque_min=float,
    input_torque_max=float,
    driving_square_mean=float,  # the mean square of the input torque, split by its sign
    braking_square_mean=float,
    energy_swing=float,
)


@kernel
def reduce_geometries(
    mechanisms: Mechanisms, work: Workspace, summaries: Records, reduced: Floats
) -> None:
    """Fill the summary of each geometry whose status is OK on entry.

    Unless it is empty, `reduced[geometry, row, node]`, which starts as zeros, gets the rows that
    the drive needs.
    """
    for g in range(summaries.size):
        if summaries[g].status == OK:
            rows = reduced[g] if reduced.size else work.reduced
            reduce_geometry(mechanisms, g, work, summaries[g], rows)


@stage
def reduce_geometry(
    mechanisms: Mechanisms, g: int, work: Workspace, summary: Record, reduced: Floats
) -> None:
    select(mechanisms, g)
    machine, links = mechanisms.machine[0], mechanisms.links
    groups, loads, frames = mechanisms.groups, mechanisms.loads, work.frames
    solve_fixed_nodes(groups, machine.sense, work)
    check_assembly(groups, machine.sense, work.nodes, work.grid, frames, work.margins, summary)
    if summary.status != OK:
        return
    _measure_stroke(machine, links, work, summary)

    used, cuts = rows_in_use(loads), has_cuts(loads)
    rows = sums = reduced[:used]
    count = work.nodes
    if cuts:
        count = solve_cuts(groups, loads, mechanisms.profiles, machine.sense, work)
        sums = work.sums[:used]
    stop = solved_size(work.nodes, count)
    start_sums(links[CRANK_LINK], machine.gravity, work.grid, frames, sums, stop)
    for index in range(CRANK_LINK + 1, links.size):
        reduce_link(links[index], index, machine.gravity, frames, sums, stop)
    for index in range(loads.size):
        reduce_load(loads[index], work.tables[index], frames, sums, stop)
    reduce_drag(loads, frames, sums, stop)
    if cuts:
        put_in_order(sums, work.order[: padded_size(count)], rows)
    finish_rows(rows, count)
    _add_cuts(loads, work, count, rows[ws.WORK])

    summary.nodes, summary.speed = count, machine.speed
    measure_steady(rows, count, work.spare, summary)


@expand
def _measure_stroke(machine: Record, links: Records, work: Workspace, summary: Record) -> None:
    frame, angles = work.frames[machine.output], work.grid[ws.GRID_ANGLE]
    if links[machine.output].carrier >= 0:
        travel = slide_travel(frame, angles, work.nodes)
    else:
        travel = swing_travel(frame, angles, work.nodes)
    summary.stroke = travel.high - travel.low
    summary.time_ratio = time_ratio(travel, machine.period)


@expand
def _add_cuts(loads: Records, work: Workspace, count: int, step_work: Floats) -> None:
    for index in range(loads.size):
        cut = loads[index]
        if cut.kind == CUTTING:
            slide, done = work.frames[cut.at.link, ws.SLIDE], work.tables[index, ws.CUT_WORK]
            add_cutting_work(cut, slide, done, work.order, count, step_work)
