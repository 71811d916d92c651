"""Stage 2, once per design: the periodic motion of a reduced machine under its drive."""

import math
from typing import NamedTuple

import numpy as np

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.march import ACCELERATION, PATH_ROWS, SPEED, Course
from cranksweep_kernels.measure import STATUS, measure
from cranksweep_kernels.model import CONSTANT_TORQUE, KLOSS, Record, Records
from cranksweep_kernels.motor import Drive
from cranksweep_kernels.pack import LANES, Floats, Ints, Pack, gather, lanes, sqrt, store
from cranksweep_kernels.periodic import settle_motor, settle_torque
from cranksweep_kernels.workspace import aligned

_LEAST_INERTIA = 1e-30  # kg m^2: lets a massless machine cross a step of no length

_SETTINGS = 11
(
    _OFFSET,
    _NO_LOAD_SPEED,
    _SLOPE,
    _EFFICIENCY,
    _PER_BREAKDOWN_DROP,
    _INERTIA,
    _BEHIND_COUPLING,
    _MEAN_SPEED,
    _MEAN_INERTIA,
    _NOMINAL_SPEED,
    _FAST,
) = np.arange(_SETTINGS)


class Designs(NamedTuple):
    """Designs with one kind of drive, each a geometry that assembles, a drive and a flywheel."""

    kind: int
    geometry: Ints  # [design]
    drive: Ints
    flywheel: Floats
    drives: Records  # [drive]


class Tiles(NamedTuple):
    """One thread's memory for the drive."""

    tile: Floats  # [node, row, lane]
    path: Floats  # [node, row, lane]
    settings: Floats  # [setting, lane]
    geometry: Ints  # [lane], whose rows the tile now holds


def allocate_tiles(nodes: int) -> Tiles:
    tile, path = aligned(nodes, ws.REDUCED_ROWS, LANES), aligned(nodes, PATH_ROWS, LANES)
    return Tiles(tile, path, aligned(_SETTINGS, LANES), np.empty(LANES, np.int64))


@kernel
def solve_drives(
    reduced: Floats,
    summaries: Records,
    designs: Designs,
    explicit: bool,
    tiles: Tiles,
    metrics: Floats,
    motions: Floats,
) -> None:
    """Fill `metrics[metric, design]`, whose last axis is padded to whole packs.

    Unless it is empty, `motions[design, 0 or 1, node]` gets the speed and the acceleration.
    """
    tile, path, settings = tiles.tile, tiles.path, tiles.settings
    constant, count = designs.kind == CONSTANT_TORQUE, designs.flywheel.size
    for lane in range(LANES):
        tiles.geometry[lane] = -1
    for first in range(0, count, LANES):
        nodes, has_drag, stale = 0, explicit, False
        for lane in range(LANES):
            design = min(first + lane, count - 1)
            g = designs.geometry[design]
            summary, drive = summaries[g], designs.drives[designs.drive[design]]
            _set_lane(designs.kind, summary, drive, designs.flywheel[design], settings, lane)
            nodes = max(nodes, summary.nodes)
            has_drag |= summary.linear_mean > 0 or summary.quadratic_mean > 0
            stale |= tiles.geometry[lane] != g
            tiles.geometry[lane] = g
        if stale:
            _fill_tile(reduced, tiles.geometry, nodes, has_drag, tile)

        course = Course(tile, nodes, has_drag, explicit, constant)
        pack = _drive(designs.kind, settings, lanes(settings, _OFFSET))
        # With little help from the drive, the crank keeps its energy as the inertia varies.
        opening = lanes(tile, 0, ws.INERTIA) + pack.inertia
        free = sqrt((lanes(settings, _MEAN_INERTIA) + pack.inertia) / opening)
        start = lanes(settings, _MEAN_SPEED)
        if constant:
            state = settle_torque(course, pack, start, lanes(settings, _NOMINAL_SPEED), path)
        else:
            state = settle_motor(course, pack, start, lanes(settings, _FAST) * (1.0 + free), path)

        pack = _drive(designs.kind, settings, state.torque)
        efficiency, behind = lanes(settings, _EFFICIENCY), lanes(settings, _BEHIND_COUPLING)
        measure(course, pack, efficiency, behind, state.correction, path, metrics, first)
        store(state.status, metrics, STATUS, first)
        if motions.size:
            _keep_motions(path, nodes, motions[first : first + LANES])


@inline
def _drive(kind: int, settings: Floats, offset: Pack) -> Drive:
    slope, efficiency = lanes(settings, _SLOPE), lanes(settings, _EFFICIENCY)
    return Drive(
        kind == KLOSS,
        offset,
        lanes(settings, _NO_LOAD_SPEED),
        slope * efficiency,
        slope / efficiency,
        lanes(settings, _PER_BREAKDOWN_DROP),
        lanes(settings, _INERTIA),
    )


@inline
def _set_lane(
    kind: int, summary: Record, drive: Record, flywheel: float, settings: Floats, lane: int
) -> None:
    behind = drive.inertia + drive.flywheel_before * flywheel
    settings[_BEHIND_COUPLING, lane] = behind
    settings[_INERTIA, lane] = behind + drive.flywheel_after * flywheel + _LEAST_INERTIA
    settings[_NO_LOAD_SPEED, lane], settings[_SLOPE, lane] = drive.no_load_speed, drive.slope
    settings[_EFFICIENCY, lane] = drive.efficiency
    settings[_PER_BREAKDOWN_DROP, lane] = 1 / drive.breakdown_drop
    settings[_MEAN_INERTIA, lane], settings[_NOMINAL_SPEED, lane] = (
        summary.inertia_mean,
        summary.speed,
    )
    settings[_FAST, lane] = drive.no_load_speed
    if kind == CONSTANT_TORQUE:
        settings[_OFFSET, lane], settings[_MEAN_SPEED, lane] = (
            summary.input_torque_mean,
            summary.speed,
        )
    else:
        settings[_OFFSET, lane], settings[_MEAN_SPEED, lane] = (
            0.0,
            _mean_speed(kind, summary, drive),
        )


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
def _fill_tile(reduced: Floats, geometry: Ints, nodes: int, has_drag: bool, tile: Floats) -> None:
    for row in range(ws.REDUCED_ROWS if has_drag else ws.LINEAR):
        for i in range(nodes):
            store(gather(reduced, geometry, row, i), tile, i, row)


@stage
def _keep_motions(path: Floats, nodes: int, motions: Floats) -> None:
    for lane in range(motions.shape[0]):
        for i in range(motions.shape[2]):
            node = min(i, nodes - 1)
            motions[lane, 0, i] = path[node, SPEED, lane]
            motions[lane, 1, i] = path[node, ACCELERATION, lane]
