"""Curves: motions, mechanisms and forces at the angles that are reported."""

from cranksweep_kernels.integrator.dense_output import Motions, sample
from cranksweep_kernels.joint_forces.reactions import solve_reactions
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.events import engage
from cranksweep_kernels.mechanism.kinematics import solve_slots
from cranksweep_kernels.mechanism.loads import Site, diagram_of
from cranksweep_kernels.mechanism.records import (
    INSTANT,
    Anchor,
    Mechanism,
    Pose,
    frame_of,
    numbered,
    select,
)
from cranksweep_kernels.numerics.planar import Motion, point_of
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.reduction.to_crank import Sums, reduce_nodes
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import Pack, each, spread, when
from cranksweep_kernels.simd.structs import (
    Array,
    Columns,
    Numbers,
    Struct,
    dtype_of,
    load,
    packs_of,
    part,
    place_of,
)

# Rows of a link, which are the packs of its `Pose`. A point has those of the origin.
LINK_ROWS, POINT_ROWS = (
    dtype_of(kind).itemsize // dtype_of(Pack).itemsize for kind in (Pose, Motion)
)
X, Y, D_X, D_Y, DD_X, DD_Y = (
    place_of(Pose, f"origin.{vector}.{axis}") for vector in ("p", "dp", "ddp") for axis in "xy"
)
AXIS_X, AXIS_Y, D_ANGLE, DD_ANGLE = (place_of(Pose, n) for n in ("axis.x", "axis.y", "da", "dda"))
SLIDE, D_SLIDE, DD_SLIDE = (place_of(Pose, f"slide.{name}") for name in ("value", "d", "dd"))
assert max(X, Y, D_X, D_Y, DD_X, DD_Y) < POINT_ROWS, "a pose must begin with its origin"

REDUCED = ("inertia", "d_inertia", "load", "linear", "quadratic")

_LOAD_ROWS, _PAIR_ROWS = 2, 3  # as `sample_mechanisms` and `sample_forces` list them

Samples = Array[Columns]  # [geometry or design, row, angle]


class Sampling(Struct):
    """One thread's memory for sampling the reduced machine."""

    panel: Panel
    sums: Sums


@kernel
def sample_motions(motions: Motions, count: int, steps: int, cycle: float, curves: Columns) -> None:
    """Sample `count` designs' motions at `steps` even angles of a cycle, into `curves[row, design *
    steps + angle]`. That array has one column to spare.
    """
    for block in range(motions.firsts.size - 1):
        pieces = part(motions.pieces, motions.firsts[block], motions.firsts[block + 1])
        places = numbered(WIDTH * block, count) * steps
        sample(pieces, spread(0.0), spread(cycle / steps), spread(steps), places, curves)


@kernel
def sample_mechanisms(
    mechanism: Mechanism,
    work: Sampling,
    values: Columns,
    geometries: Numbers,
    angles: Numbers,
    poses: Samples,
    reduced: Samples,
) -> None:
    """Sample each geometry's poses and reduced machine. The lanes here are the `angles`, which fill
    whole packs. An output with no rows is skipped.

    The rows of `poses` are the links', the points', then the margins. Angles at which a group
    cannot close are NaN from that group on. Those of `reduced` are the `REDUCED`, and if there are
    more, each load's travel and force.
    """
    for n in range(geometries.size):
        select(mechanism, values, spread(geometries[n]))
        for first in range(0, angles.size, WIDTH):
            _solve_at(mechanism, load(angles, first))
            if poses.shape[1]:
                _write_poses(mechanism, poses, n, first)
            if reduced.shape[1]:
                engage(mechanism, 0, INSTANT)
                reduce_nodes(mechanism, work.panel, work.sums, 1, False)
                _write_reduced(mechanism, work.panel, reduced, n, first)


@kernel
def sample_forces(
    mechanism: Mechanism,
    statics: Statics,
    values: Columns,
    geometries: Numbers,
    angles: Numbers,
    motions: Samples,
    forces: Samples,
) -> None:
    """Sample the joint forces under the speeds and accelerations of `motions`. The lanes here are
    the `angles`, which fill whole packs.

    Each pair has three rows: its two components in N, and the crank torque that its friction takes.
    """
    statics.judges_locking = 1
    for n in range(geometries.size):
        select(mechanism, values, spread(geometries[n]))
        for first in range(0, angles.size, WIDTH):
            _solve_at(mechanism, load(angles, first))
            engage(mechanism, 0, INSTANT)
            _read_motion(statics, motions, n, first)
            solve_reactions(mechanism, statics, 1)
            _write_forces(statics, forces, n, first)


@compiled
def _solve_at(mechanism: Mechanism, angle: Pack) -> None:
    mechanism.machine[0].angles[0] = angle
    solve_slots(mechanism, angle + INSTANT, 0, 1)


@traced
def point_rows(mechanism: Mechanism, anchor: Anchor, slot: int) -> dict[int, Pack]:
    """Return a point's place and its two derivatives by crank angle, by row."""
    at = point_of(frame_of(mechanism.links[anchor.link].poses[slot]), anchor.point)
    return {X: at.p.x, Y: at.p.y, D_X: at.dp.x, D_Y: at.dp.y, DD_X: at.ddp.x, DD_Y: at.ddp.y}


@traced
def _write_poses(mechanism: Mechanism, poses: Samples, n: int, first: int) -> None:
    rows, links, points = poses[n], mechanism.links, mechanism.points
    for k in each(0, links.size):
        for row in each(0, LINK_ROWS):
            rows[k * LINK_ROWS + row].store(first, packs_of(links[k].poses[0])[row])
    for k in each(0, points.size):
        for row, value in point_rows(mechanism, points[k], 0).items():
            rows[links.size * LINK_ROWS + k * POINT_ROWS + row].store(first, value)
    for k in each(0, mechanism.groups.size):
        margin = mechanism.gauges[k].readings[0].value
        rows[links.size * LINK_ROWS + points.size * POINT_ROWS + k].store(first, margin)


@traced
def _write_reduced(
    mechanism: Mechanism, panel: Panel, reduced: Samples, n: int, first: int
) -> None:
    for row, name in enumerate(REDUCED):
        reduced[n][row].store(first, getattr(panel, name)[0])
    for k in each(0, mechanism.loads.size):
        item = mechanism.loads[k]
        with when(item.has_diagram * (reduced[n].size > len(REDUCED))):
            for row, value in enumerate(diagram_of(Site(mechanism, item, 0))):
                reduced[n][len(REDUCED) + _LOAD_ROWS * k + row].store(first, value)


@traced
def _read_motion(statics: Statics, motions: Samples, n: int, first: int) -> None:
    statics.speed[0], statics.acceleration[0] = (motions[n][row].load(first) for row in range(2))


@traced
def _write_forces(statics: Statics, forces: Samples, n: int, first: int) -> None:
    for k in each(0, statics.pairs.size):
        force = statics.pairs[k].at[0]
        for row, value in enumerate((force.x, force.y, statics.losses[k])):
            forces[n][_PAIR_ROWS * k + row].store(first, value)
