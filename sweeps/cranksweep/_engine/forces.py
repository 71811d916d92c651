"""Joint forces, guide reactions and shaking, as peaks and as curves."""

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.memory import padded
from cranksweep._engine.plan import DESIGN
from cranksweep._glossary import FORCE_PEAKS
from cranksweep._study.schema import Study
from cranksweep_kernels.forces import find_peaks
from cranksweep_kernels.peaks import Peak
from cranksweep_kernels.reactions import BALANCING_TORQUE, PAIRS, SHAKING_FORCE, SHAKING_MOMENT
from cranksweep_kernels.sampling import sample_forces
from cranksweep_kernels.superposition import Seen, Terms

_SHARING = 48  # designs to a geometry, from which superposition pays
_MOST_KEPT = 64  # strides

_CURVES = (
    "joint_force_x",
    "joint_force_y",
    "slide_force",
    "slide_moment",
    "slide_arm",
    "shaking_force_x",
    "shaking_force_y",
    "shaking_moment",
    "balancing_torque",
)


def _pairs(study: Study) -> tuple[list[int], list[int], int]:
    """The joints, the slides, and the first pair that follows the groups'."""
    joints, slides = (
        [PAIRS * group + pair for group, pair in pairs.values()]
        for pairs in (study.variables.joints, study.variables.slides)
    )
    return joints, slides, PAIRS * (len(study.groups) + 1)


def _peaks(designs: Designs) -> Results:
    geometries, count, machine = designs.cases.geometries, designs.case.size, designs.cases.machine
    joints, _, extra = _pairs(machine.study)
    wanted = np.array([*joints, extra + SHAKING_FORCE, extra + SHAKING_MOMENT], np.int64)
    peaks, motions = np.empty((wanted.size + 1, padded(count))), designs.found["motions"]
    memory, shared = machine.memory, count > _SHARING * (1 + int(np.ptp(designs.geometry)))
    kept = min(geometries.most_panels + 8, _MOST_KEPT) * shared
    watch = memory.watch.set(
        wanted=wanted,
        peaks=memory.pool(Peak, wanted.size)[: wanted.size],
        seen=memory.pool(Seen, kept)[:kept],
        terms=memory.pool(Terms, kept * wanted.size),
        tolerance=geometries.tolerance,
    )
    given = geometries.mechanism, memory.statics, watch, geometries.values, designs.lanes
    find_peaks(*given, motions, peaks)
    peaks = peaks[:, :count]
    peaks[:, np.isnan(designs.found["speed_mean"])] = np.nan
    names = "shaking_force_peak", "shaking_moment_peak", "error"
    return dict(zip(names, peaks[-3:], strict=True), joint_force_peak=peaks[:-3].T)


def _curves(designs: Designs) -> Results:
    geometries, machine = designs.cases.geometries, designs.cases.machine
    (joints, slides, extra), steps = _pairs(machine.study), machine.reported.size
    every = np.arange(padded(steps)) % steps
    forces = np.empty((designs.case.size, 2 * (extra + PAIRS), every.size))
    given = geometries.mechanism, machine.memory.statics, geometries.values, designs.geometry
    sample_forces(*given, machine.reported[every], designs.found["motion"].take(every, -1), forces)
    forces[np.isnan(designs.found["speed_mean"])] = np.nan
    x, y = forces[:, ::2, :steps], forces[:, 1::2, :steps]
    loaded = abs(x[:, slides]) > 1e-9 * abs(x[:, slides]).max(axis=-1, keepdims=True, initial=0)
    return {
        "joint_force_x": x[:, joints],
        "joint_force_y": y[:, joints],
        "slide_force": x[:, slides],
        "slide_moment": y[:, slides],
        "slide_arm": y[:, slides] / np.where(loaded, x[:, slides], np.nan),
        "shaking_force_x": x[:, extra + SHAKING_FORCE],
        "shaking_force_y": y[:, extra + SHAKING_FORCE],
        "shaking_moment": x[:, extra + SHAKING_MOMENT],
        "balancing_torque": x[:, extra + BALANCING_TORQUE],
    }


PEAKS = Stage(_peaks, DESIGN, FORCE_PEAKS, ["motions"])
CURVES = Stage(_curves, DESIGN, _CURVES, ["motion"])
