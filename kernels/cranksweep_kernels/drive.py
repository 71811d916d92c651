"""Stage 2, once per design: the periodic motion of a reduced machine under its drive."""

import math
from typing import NamedTuple

from cranksweep_kernels import lanes as ln
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.lanes import LANES, PACKS, Course, Tile
from cranksweep_kernels.measure import measure
from cranksweep_kernels.model import CONSTANT_TORQUE, KLOSS, Record, Records
from cranksweep_kernels.pack import WIDTH, Floats, Ints, store, transposed
from cranksweep_kernels.periodic import settle
from cranksweep_kernels.status import NOT_CONVERGED, STALLED

_LEAST_INERTIA = 1e-30  # kg m^2: lets a massless machine cross a step of no length


class Designs(NamedTuple):
    """Designs with one kind of drive, each a geometry that assembles, a drive and a flywheel."""

    kind: int
    geometry: Ints  # [design]
    drive: Ints
    flywheel: Floats
    drives: Records  # [drive]


@kernel
def solve_drives(
    reduced: Floats,
    summaries: Records,
    designs: Designs,
    explicit: bool,
    tile: Tile,
    metrics: Floats,
    motions: Floats,
) -> None:
    """Fill `metrics[metric, design]`, whose last axis is padded to whole tiles.

    Unless it is empty, `motions[design, 0 or 1, node]`, padded likewise, gets the speed and the
    acceleration.
    """
    kind, count, shared = designs.kind, designs.flywheel.size, -1
    for first in range(0, count, LANES):
        nodes, has_drag, own_rows = 0, explicit, 0
        for lane in range(LANES):
            design, pack, place = min(first + lane, count - 1), lane // WIDTH, lane % WIDTH
            g = tile.geometry[pack, place] = designs.geometry[design]
            summary, drive = summaries[g], designs.drives[designs.drive[design]]
            flywheel, opening = designs.flywheel[design], reduced[g, ws.INERTIA, 0]
            _open_lane(kind, summary, drive, flywheel, opening, tile.lanes[pack, :, place])
            nodes = max(nodes, summary.nodes)
            has_drag |= summary.linear_mean > 0 or summary.quadratic_mean > 0
            own_rows |= g != tile.geometry[0, 0]
        course = Course(nodes, own_rows, has_drag, kind == KLOSS, kind == CONSTANT_TORQUE, explicit)
        if own_rows or shared != tile.geometry[0, 0]:
            _fill_rows(course, reduced, tile.geometry, tile.rows)
        shared = -1 if own_rows else tile.geometry[0, 0]

        settle(course, tile)
        for pack in range(PACKS):
            measure(course, tile, pack, metrics, first + pack * WIDTH)
        if motions.size:
            for i in range(tile.nodes.size):
                tile.nodes[i] = min(i, nodes - 1)
            for pack in range(PACKS):
                _keep_motions(tile.path[pack], tile.nodes, motions[first + pack * WIDTH :])


@inline
def _open_lane(
    kind: int, summary: Record, drive: Record, flywheel: float, opening: float, lane: Floats
) -> None:
    """Set a lane's drive, and start its search. `opening` is the machine's inertia at angle 0."""
    behind = drive.inertia + drive.flywheel_before * flywheel
    added = behind + drive.flywheel_after * flywheel + _LEAST_INERTIA
    idle, constant = drive.no_load_speed, kind == CONSTANT_TORQUE
    lane[ln.OFFSET] = summary.input_torque_mean if constant else 0.0
    lane[ln.NO_LOAD_SPEED], lane[ln.PER_BREAKDOWN_DROP] = idle, 1 / drive.breakdown_drop
    lane[ln.MOTORING_SLOPE] = drive.slope * drive.efficiency
    lane[ln.BRAKING_SLOPE] = drive.slope / drive.efficiency
    lane[ln.EFFICIENCY] = drive.efficiency
    lane[ln.ADDED_INERTIA], lane[ln.BEHIND_COUPLING] = added, behind

    speed = summary.speed if constant else _mean_speed(kind, summary, drive)
    lane[ln.START], lane[ln.NOMINAL_SPEED], lane[ln.CORRECTION] = speed, summary.speed, 0.0
    lane[ln.STATUS] = NOT_CONVERGED if speed > 0 else STALLED
    # Against what the start's error counts: roughly the swing in speed, or the motor's slip.
    swing = summary.energy_swing / (
        (summary.inertia_mean + added) * summary.speed + 2 * drive.slope
    )
    lane[ln.TOLERANCE] = 1e-3 * min(max(swing, 0.1 * abs(idle - speed)), 0.1 * speed)
    # With little help from the drive, the crank keeps its energy as the inertia varies.
    lane[ln.FAST] = idle * (1 + math.sqrt((summary.inertia_mean + added) / (opening + added)))
    lane[ln.TOO_SLOW], lane[ln.TOO_FAST], lane[ln.GOOD_START] = 0.0, math.inf, math.nan


@inline
def _mean_speed(kind: int, summary: Record, drive: Record) -> float:
    """About where the motor meets the mean load, or NaN if it cannot carry that at any speed."""
    idle, slope = drive.no_load_speed, drive.slope * drive.efficiency
    strongest = slope * (0.5 * drive.breakdown_drop if kind == KLOSS else idle)
    if summary.load_mean >= strongest:
        return math.nan
    b, c = slope + summary.linear_mean, slope * idle - summary.load_mean
    speed = 2 * c / (b + math.sqrt(b * b + 4 * summary.quadratic_mean * c))
    if kind == KLOSS:  # invert the curve at the torque that its tangent gave
        share = 2 * (idle - speed) / drive.breakdown_drop
        drop = 2 * (idle - speed) / (1 + math.sqrt(max(1 - share * share, 0.1)))
        speed = max(idle - drop, 0.5 * speed)
    return float(speed)


@stage
def _fill_rows(course: Course, reduced: Floats, geometry: Ints, rows: Floats) -> None:
    """From angles side by side to designs side by side, a square of values at a time."""
    for pack in range(PACKS if course.own_rows else 1):
        for i in range(0, course.nodes, WIDTH):
            for row in range(ws.DRIVE_ROWS if course.has_drag else ws.LINEAR):
                for k, at_node in enumerate(transposed(reduced, geometry[pack], row, i)):
                    store(at_node, rows, pack, i + k, row)


@stage
def _keep_motions(path: Floats, nodes: Ints, motions: Floats) -> None:
    """And back again. Past its last node, a motion repeats that node."""
    for i in range(0, nodes.size, WIDTH):
        for row in (ln.SPEED, ln.ACCELERATION):
            for place, of_design in enumerate(transposed(path, nodes[i:], row)):
                store(of_design, motions, place, row, i)
