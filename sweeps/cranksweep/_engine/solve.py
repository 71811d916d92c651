"""Everything that depends on a design's motion, computed as far as it is wanted."""

from collections.abc import Collection

import numpy as np

from cranksweep._engine.cases import Designs, Results, scattered
from cranksweep._engine.coupling import fatigue, resonance
from cranksweep._engine.curves import motion_curves
from cranksweep._engine.forces import FORCE_CURVES, solve_joints
from cranksweep._engine.motion import solve_motion
from cranksweep._engine.poses import Poses
from cranksweep._engine.start import start_times
from cranksweep._glossary import CURVES, FATIGUE_METRICS, FORCE_PEAKS, RESONANCE_METRICS
from cranksweep._study.coupling import missing_keys
from cranksweep._study.schema import Study
from cranksweep_kernels import model

_MOTION_BYTES = 2**22  # of speeds and accelerations held at once, so that they stay in the cache


def optional_metrics(study: Study) -> list[str]:
    """The metrics of the start and of the coupling that this study has the figures for."""
    start = [] if all(motor.ideal for motor in study.drive.motors) else ["start_time"]
    names = [*start, *FATIGUE_METRICS, *RESONANCE_METRICS]
    return [name for name in names if not missing_keys(study.coupling, name)]


def solve(designs: Designs, names: Collection[str], poses: Poses | None = None) -> Results:
    """The named results by design, and `status` and `overload`."""
    forces = any(name in names for name in (*FORCE_PEAKS, *FORCE_CURVES))
    curves = any(name in CURVES or name in FORCE_CURVES for name in names)
    keep = curves or (forces and (designs.cases.drives.kind != model.CONSTANT_SPEED).any())
    count = designs.case.size
    size = max(16, _MOTION_BYTES // (16 * designs.cases.memory.nodes) // 16 * 16) if keep else count

    parts = []
    for first in range(0, count, size):
        chosen = slice(first, first + size)
        some = designs[chosen]
        # At constant speed the forces come first, since their kernel may reduce the geometries.
        found = solve_joints(some, None, names) if forces and not keep else {}
        found |= solve_motion(some, bool(keep))
        if forces and keep:
            found |= solve_joints(some, found["motions"], names)
        if "start_time" in names:
            found["start_time"] = start_times(some, found["speed_mean"])
        if any(name in names for name in FATIGUE_METRICS):
            found |= fatigue(some, found)
        if any(name in names for name in RESONANCE_METRICS):
            found |= resonance(some, found["speed_mean"])
        if curves:
            found |= motion_curves(some, found, poses, names)
        parts.append((chosen, {name: found[name] for name in (*names, "status", "overload")}))
    merged = scattered(parts, count)
    merged["status"] = merged["status"].astype(np.int8)
    return merged
