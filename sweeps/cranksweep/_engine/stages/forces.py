"""Find joint forces, guide reactions, friction and shaking, as peaks and as curves."""

import functools
from typing import Any

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.geometries import EXTRA_PIECES, Geometries
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.compiled.plan import DESIGN
from cranksweep._engine.stages import curve_formulas as formulas
from cranksweep._engine.stages.curve_formulas import Input
from cranksweep._engine.stages.poses import over_throws
from cranksweep._glossary import FORCE_PEAKS, VARIABLES
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.study import Study
from cranksweep_kernels.curves.peak_forces import find_peaks
from cranksweep_kernels.curves.sampling import sample_forces
from cranksweep_kernels.curves.superposition import Seen, Terms
from cranksweep_kernels.joint_forces.pins_and_shaking import SUMS
from cranksweep_kernels.joint_forces.records import BALANCING_TORQUE, EXTRAS, Pair
from cranksweep_kernels.mechanism.records import PAIRS
from cranksweep_kernels.numerics.peaks import Peak
from cranksweep_kernels.simd.pack import Ints

# Forces are superposed if over so many designs share a geometry. Tuned: finding the terms costs
# more than one direct solution, and evaluating them costs less.
_SUPERPOSE_ABOVE = 48
# The terms of at most so many pieces are kept. Tuned: more take memory, and a later piece is solved
# directly.
_MOST_SUPERPOSED = 64
# A force below this share of its peak has no arm. Tuned: less divides by rounding, and more blanks
# real values.
_UNLOADED = 1e-9

_PAIR_ROWS, _LOSS_ROW = 3, 2  # Derived: `sample_forces` writes two components, and then the loss.
_INTERNAL = "balancing_torque", "joint_loss", "slide_loss"  # curves that only other code reads


def pairs_by(study: Study, dimension: str) -> dict[str, int]:
    """Map each label of the dimension `joint` or `slide` to the kernels' index of that pair."""
    pairs = study.variables.joints if dimension == "joint" else study.variables.slides
    return {name: PAIRS * group + pair for name, (group, pair) in pairs.items()}


def _peaks(designs: Designs) -> Results:
    geometries, count, machine = designs.cases.geometries, designs.case.size, designs.cases.machine
    memory, study = machine.memory, machine.study
    pins = np.array([*pairs_by(study, "joint").values()], np.int64)
    of_pins = pins.size * len(study.crank.throws)
    reported_count = of_pins + SUMS - (not study.crank.planes)
    shared = not study.friction and count > _SUPERPOSE_ABOVE * (1 + int(np.ptp(designs.geometry)))
    kept = min(geometries.most_panels + EXTRA_PIECES, _MOST_SUPERPOSED) * shared
    memory.reported_forces.set(pins=pins, forces=memory.pool(Pair, of_pins + SUMS))
    work = memory.peak_work.set(
        peaks=memory.pool(Peak, reported_count)[:reported_count],
        seen=memory.pool(Seen, kept)[:kept],
        terms=memory.pool(Terms, kept * reported_count),
        tolerance=geometries.tolerance,
    )
    peaks = np.empty((reported_count + 1, padded(count)))
    given = geometries.mechanism, geometries.statics, work, geometries.values, designs.lanes
    find_peaks(*given, designs.found["motions"], peaks)
    peaks = peaks[:, :count]
    peaks[:, np.isnan(designs.found["speed_mean"])] = np.nan
    return {
        "joint_force_peak": peaks[:of_pins].reshape(-1, pins.size, count).max(axis=0).T,
        "shaking_force_peak": peaks[of_pins],
        "shaking_moment_peak": peaks[of_pins + 1],
        "shaking_couple_peak": peaks[-2] if study.crank.planes else np.full(count, np.nan),
        "error": peaks[-1],
    }


def forces_of_throw(
    geometries: Geometries, chosen: Ints, angles: Floats, motions: Floats
) -> Floats:
    """Return one throw's forces in SI, as [design, pair, row, angle]. The rows are two components,
    and the crank torque that the pair's friction takes.

    `motions` is [design, speed or acceleration, angle], and `chosen` has each design's geometry.
    """
    every = np.arange(padded(angles.size)) % angles.size
    pairs = len(vars(geometries.statics)["pairs"])
    forces = np.empty((chosen.size, _PAIR_ROWS * pairs, every.size))
    given = geometries.mechanism, geometries.statics, geometries.values, chosen
    sample_forces(*given, angles[every], motions.take(every, -1), forces)
    return forces.reshape(chosen.size, pairs, _PAIR_ROWS, -1)[..., : angles.size]


def _forces(geometries: Geometries, chosen: Ints, motions: Floats) -> tuple[Floats, Floats]:
    """Return `forces_of_throw` at the reported angles, for the first throw and summed over all."""
    return over_throws(
        geometries.machine, lambda at: forces_of_throw(geometries, chosen, at, motions)
    )


def friction_torque(
    geometries: Geometries, chosen: Ints, speed: Floats, acceleration: Floats
) -> Floats:
    """Return the torque that friction takes at the crank (N m), as [design, reported angle]."""
    if not geometries.machine.study.friction:
        return np.zeros(speed.shape)
    total = _forces(geometries, chosen, np.stack([speed, acceleration], axis=1))[1]
    return total[:, BALANCING_TORQUE - EXTRAS, 1]


def _curves(designs: Designs) -> Results:
    study = designs.cases.machine.study
    pairs = {by: [*pairs_by(study, by).values()] for by in ("joint", "slide")}
    forces, total = _forces(designs.cases.geometries, designs.geometry, designs.found["motion"])
    fails = np.isnan(designs.found["speed_mean"])
    forces[fails] = total[fails] = np.nan
    sums = total[:, -EXTRAS:]

    def read(dimension: str, kind: Input, key: Any) -> Any:
        return sums[:, *key] if kind is Input.FRAME else forces[:, pairs[dimension], key]

    found = {
        name: formula(functools.partial(read, VARIABLES[name].by[0]))
        for name, formula in formulas.OF_FORCES.items()
    }
    for name, divisor in formulas.POLES.items():
        size = abs(found[divisor])
        found[name][~(size > _UNLOADED * size.max(axis=-1, keepdims=True, initial=0))] = np.nan
    losses = (total[:, pairs[by], _LOSS_ROW] for by in ("joint", "slide"))
    return found | dict(zip(_INTERNAL, (sums[:, BALANCING_TORQUE, 0], *losses), strict=True))


PEAKS = Stage(_peaks, DESIGN, FORCE_PEAKS, ["motions"])
CURVES = Stage(_curves, DESIGN, (*formulas.OF_FORCES, *_INTERNAL), ["motion"])
