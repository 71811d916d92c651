"""Joint forces, guide reactions and shaking, as peaks and as curves."""

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.plan import DESIGN
from cranksweep._glossary import FORCE_PEAKS
from cranksweep_kernels import reactions
from cranksweep_kernels.forces import solve_forces
from cranksweep_kernels.workspace import GRID_ANGLE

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


def _solve_joints(designs: Designs) -> Results:
    """Before there are any `motions`, the crank turns at its nominal speed."""
    cases, count, machine = designs.cases, designs.case.size, designs.cases.machine
    memory, motions = machine.memory, designs.found.get("motions", np.empty((0, 2, 0)))
    extra, variables = reactions.PAIRS * (len(machine.study.groups) + 1), machine.study.variables
    joints, slides = (
        [reactions.PAIRS * group + pair for group, pair in pairs.values()]
        for pairs in (variables.joints, variables.slides)
    )
    force, moment = extra + reactions.SHAKING_FORCE, extra + reactions.SHAKING_MOMENT
    wanted = np.array([*joints, force, moment], np.int64)
    peaks = np.empty((count, wanted.size))
    with_curves = any(name in designs.wanted for name in _CURVES)
    shape = count if with_curves else 0, extra + reactions.PAIRS, 2, memory.work.nodes
    curves = np.full(shape, np.nan)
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
        nodes = np.searchsorted(machine.nodes.rows[GRID_ANGLE], machine.reported, "right") - 1
        x, y = np.moveaxis(curves[..., nodes], 2, 0)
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


FORCES = Stage(_solve_joints, DESIGN, (*FORCE_PEAKS, *_CURVES), ["motions"])
