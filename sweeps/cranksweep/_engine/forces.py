"""Joint forces, guide reactions and shaking, as peaks and as curves."""

from collections.abc import Collection

import numpy as np

from cranksweep._engine.cases import Designs, Results
from cranksweep._study.schema import Floats
from cranksweep_kernels import reactions
from cranksweep_kernels.forces import solve_forces

FORCE_CURVES = (
    "joint_force_x",
    "joint_force_y",
    "slide_force",
    "slide_moment",
    "slide_arm",
    "shaking_force_x",
    "shaking_force_y",
    "shaking_moment",
    "power_balance_error",
)


def solve_joints(designs: Designs, motions: Floats | None, names: Collection[str]) -> Results:
    """The force peaks, and if `names` has one of them, the curves and `balancing_torque`.

    Without `motions` the crank turns at its nominal speed.
    """
    cases, count = designs.cases, designs.case.size
    machine, memory = cases.machine, cases.memory
    extra = reactions.PAIRS * (len(machine.study.groups) + 1)
    joints, slides = list(machine.joints.values()), list(machine.slides.values())
    force, moment = extra + reactions.SHAKING_FORCE, extra + reactions.SHAKING_MOMENT
    wanted = np.array([*joints, force, moment], np.int64)
    peaks = np.empty((count, wanted.size))
    with_curves = any(name in names for name in FORCE_CURVES)
    curves = np.empty((count if with_curves else 0, extra + reactions.PAIRS, 2, memory.work.nodes))
    if motions is None:
        motions = np.empty((0, 2, 0))
    solve_forces(
        cases.mechanisms,
        memory.work,
        cases.summaries,
        memory.statics,
        designs.geometry,
        motions,
        wanted,
        peaks,
        curves,
    )
    if motions.size:
        peaks[np.isnan(motions[:, 0, 0])] = np.nan
    found: Results = {
        "joint_force_peak": peaks[:, :-2],
        "shaking_force_peak": peaks[:, -2],
        "shaking_moment_peak": peaks[:, -1],
    }
    if with_curves:
        x, y = np.moveaxis(curves[..., machine.grid.even], 2, 0)
        loaded = abs(x[:, slides]) > 1e-9 * abs(x[:, slides]).max(axis=-1, keepdims=True, initial=0)
        found |= {
            "joint_force_x": x[:, joints],
            "joint_force_y": y[:, joints],
            "slide_force": x[:, slides],
            "slide_moment": y[:, slides],
            "slide_arm": y[:, slides] / np.where(loaded, x[:, slides], np.nan),
            "shaking_force_x": x[:, force],
            "shaking_force_y": y[:, force],
            "shaking_moment": x[:, moment],
            "balancing_torque": x[:, extra + reactions.BALANCING_TORQUE],
        }
    return found
