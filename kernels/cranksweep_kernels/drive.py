"""Stage 2, once per design: the periodic motion of a reduced machine under its drive."""

import math
from typing import NamedTuple

from cranksweep_kernels import lanes as ln
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.geometry import reduce_geometry
from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.lanes import LANES, PACKS, Course, Tile
from cranksweep_kernels.measure import measure
from cranksweep_kernels.model import CONSTANT_TORQUE, KLOSS, Mechanisms, Record, Records
from cranksweep_kernels.pack import WIDTH, Floats, Ints, store, transposed
from cranksweep_kernels.periodic import RUN_IN, settle
from cranksweep_kernels.reduction import rows_in_use
from cranksweep_kernels.status import INVALID, NOT_CONVERGED, NOT_RUN, OK, STALLED
from cranksweep_kernels.workspace import Workspace

# A trace of inertia lets a machine that has none, or none at its dead centres, cross a jump.
_LEAST_INERTIA, _LEAST_SHARE = 1e-30, 1e-11  # kg m^2, and of the mean


class Designs(NamedTuple):
    """Designs with one kind of drive, sorted by geometry, each with a drive and a flywheel."""

    kind: int
    explicit: bool
    geometry: Ints  # [design]
    drive: Ints
    flywheel: Floats
    drives: Records  # [drive]


@kernel
def solve_drives(
    mechanisms: Mechanisms,
    work: Workspace,
    summaries: Records,
    reduced: Floats,
    designs: Designs,
    tile: Tile,
    metrics: Floats,
    motions: Floats,
) -> None:
    """Fill `metrics[metric, design]`, whose last axis is padded to whole tiles.

    Unless it is empty, `motions[design, 0 or 1, node]`, padded likewise, gets the speed and the
    acceleration. Geometry g has the rows `reduced[g % len(reduced)]`. One whose status is NOT_RUN
    is reduced on the way, so that its rows never leave the cache; `WIDTH` sets of rows then do.
    """
    kind, last, held = designs.kind, designs.flywheel.size - 1, -1
    has_drag = designs.explicit or rows_in_use(mechanisms.loads) > ws.LINEAR
    for first in range(0, last + 1, LANES):
        nodes, common = 1, designs.geometry[first]
        own_rows = int(designs.geometry[min(first + LANES - 1, last)] != common)
        for pack in range(PACKS):
            for place in range(WIDTH):
                design = min(first + pack * WIDTH + place, last)
                g, lane = designs.geometry[design], tile.lanes[pack, :, place]
                summary, rows = summaries[g], reduced[g % len(reduced)]
                if summary.status == NOT_RUN:
                    reduce_geometry(mechanisms, g, work, summary, rows)
                drive, flywheel = designs.drives[designs.drive[design]], designs.flywheel[design]
                _open_lane(kind, summary, drive, flywheel, rows[ws.INERTIA, 0], lane)
                nodes, tile.slots[place] = max(nodes, summary.nodes), g % len(reduced)
            if own_rows or (pack == 0 and held != common):
                _fill_rows(reduced, tile.slots, has_drag, tile.rows[pack])
        held = -1 if own_rows else common

        constant = kind == CONSTANT_TORQUE
        course = Course(nodes, own_rows, has_drag, kind == KLOSS, constant, designs.explicit)
        settle(course, tile, work.nodes)
        for pack in range(PACKS):
            measure(course, tile, pack, metrics, first + pack * WIDTH)
        if motions.size:
            _keep_motions(tile.path, nodes, tile.nodes, motions[first:])


@inline
def _open_lane(
    kind: int, summary: Record, drive: Record, flywheel: float, opening: float, lane: Floats
) -> None:
    """Set a lane's drive, and start its search. `opening` is the machine's inertia at angle 0."""
    behind = drive.inertia + drive.flywheel_before * flywheel
    added = behind + drive.flywheel_after * flywheel
    added += _LEAST_INERTIA + _LEAST_SHARE * summary.inertia_mean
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
    if summary.status != OK or math.isnan(flywheel):
        lane[ln.STATUS], lane[ln.START] = summary.status or INVALID, math.nan
    # The start's error counts against roughly the swing in speed, or the motor's slip.
    momentum = (summary.inertia_mean + added) * summary.speed
    swing = summary.energy_swing / (momentum + 2 * drive.slope)
    lane[ln.TOLERANCE] = 4e-3 * min(max(swing, 0.1 * abs(idle - speed)), 0.1 * speed)
    lane[ln.FORGETS] = 2 * math.pi * RUN_IN * drive.slope > 6 * momentum  # fades by exp(-6)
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
def _fill_rows(reduced: Floats, slots: Ints, has_drag: bool, rows: Floats) -> None:
    """From angles side by side to designs side by side, a square of values at a time."""
    for i in range(0, len(rows), WIDTH):
        for row in range(ws.DRIVE_ROWS if has_drag else ws.LINEAR):
            for k, at_node in enumerate(transposed(reduced, slots, row, i)):
                store(at_node, rows, i + k, row)


@stage
def _keep_motions(path: Floats, count: int, nodes: Ints, motions: Floats) -> None:
    """And back again. Past its last node, a motion repeats that node."""
    for i in range(nodes.size):
        nodes[i] = min(i, count - 1)
    for pack in range(PACKS):
        for i in range(0, nodes.size, WIDTH):
            for row in (ln.SPEED, ln.ACCELERATION):
                for place, of_design in enumerate(transposed(path[pack], nodes[i:], row)):
                    store(of_design, motions, pack * WIDTH + place, row, i)
