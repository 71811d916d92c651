"""Sample the places of links and points, and the machine reduced to its crank, at any angles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.memory import padded
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.curves.sampling import LINK_ROWS, POINT_ROWS, REDUCED, sample_mechanisms
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

_OF_LOADS = [REDUCED.index(name) for name in ("load", "linear", "quadratic")]


class Poses(NamedTuple):
    """Each array is [geometry, item, row, angle] in SI, with the rows that `sampling` names.

    A geometry that cannot turn fully is NaN only at the angles, and from the group, where it fails.
    """

    frames: Floats  # by `Machine.index`
    points: Floats  # by `Study.points`
    margins: Floats  # by group, the crank being the first


def _sample(geometries: Geometries, chosen: Ints, angles: Floats, *rows: int) -> list[Floats]:
    whole = np.resize(angles, padded(angles.size))
    found = [np.empty((chosen.size, count, whole.size)) for count in rows]
    work = geometries.machine.memory.sampling
    sample_mechanisms(geometries.mechanism, work, geometries.values, chosen, whole, *found)
    return [array[..., : angles.size] for array in found]


def find_poses(geometries: Geometries, chosen: Ints, angles: Floats) -> Poses:
    study = geometries.machine.study
    shapes = (
        (len(study.links) + 1, LINK_ROWS),
        (len(study.points), POINT_ROWS),
        (len(study.groups) + 1, 1),
    )
    ends = np.cumsum(np.prod(shapes, axis=1))
    parts = np.split(_sample(geometries, chosen, angles, ends[-1], 0)[0], ends[:-1], axis=1)
    return Poses(
        *(p.reshape(chosen.size, *s, angles.size) for p, s in zip(parts, shapes, strict=True))
    )


def own_angles(machine: Machine) -> list[Floats]:
    """Return each throw's own crank angles (rad), at the reported angles of the shaft.

    An angle that rounding puts just before the cycle's end counts as at its start.
    """
    own = (machine.curve_angles - lag for lag in machine.study.crank.throws)
    return [np.where(at < -INSTANT, at + machine.cycle, at) for at in own]


def over_throws(machine: Machine, sample: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Call `sample` at each throw's own angles. Return the first's result, and the sum of all."""
    first, *others = own_angles(machine)
    own = sample(first)
    return own, sum(map(sample, others), own)


def reduced_rows(geometries: Geometries, chosen: Ints) -> dict[str, Floats]:
    """Return the reduced inertia and loads, summed over the throws, by the names of a panel's rows.
    Each is [geometry, reported angle], and NaN for a geometry that fails.
    """
    (distinct, back), machine = np.unique(chosen, return_inverse=True), geometries.machine
    rows = over_throws(machine, lambda at: _sample(geometries, distinct, at, 0, len(REDUCED))[1])[1]
    rows[np.isnan(geometries.figure("inertia_mean")[distinct])] = np.nan
    rows[np.ix_(geometries.figure("status")[distinct] != status.OK, _OF_LOADS)] = np.nan
    return dict(zip(REDUCED, rows[back].swapaxes(0, 1), strict=True))


def load_diagrams(geometries: Geometries, angles: Floats) -> Floats:
    """Return the first geometry's processes and pressures as [load, travel or force, angle]."""
    count = len(geometries.machine.study.loads)
    rows = _sample(geometries, np.zeros(1, np.int64), angles, 0, len(REDUCED) + 2 * count)[1]
    return rows[0, len(REDUCED) :].reshape(count, 2, -1)
