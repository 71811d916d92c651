"""The run-up from rest, and the transient from any speed."""

from typing import NamedTuple

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.curves import reported_nodes
from cranksweep._engine.drives import full_drives, motor_torque
from cranksweep._engine.motion import finite_acceleration
from cranksweep._engine.plan import DESIGN
from cranksweep_kernels import model, transient
from cranksweep_kernels.model import Records
from cranksweep_kernels.startup import find_start_times

RUN_UP = 0.95  # of the mean speed in the periodic state
_LEAST_INERTIA = 1e-18  # kg m^2: gives even a massless machine a motion to follow


def _loaded_drives(designs: Designs, from_rest: bool) -> Records:
    """By design, with its inertia and the speed at which it has run up."""
    full = full_drives(designs.drives, from_rest)
    full["inertia"] = designs.added_inertia + _LEAST_INERTIA
    starts = from_rest & (designs.drive("kind") >= model.LINE)
    full["target"] = np.where(starts, RUN_UP * designs.found["speed_mean"], np.nan)
    return full


def _start_times(designs: Designs) -> Results:
    """From rest at angle 0, under full load. NaN for an ideal drive, or one that cannot start."""
    cases, drives = designs.cases, _loaded_drives(designs, True)
    times, runs = np.full(drives.size, np.nan), np.flatnonzero(drives["target"] > 0)
    if runs.size:
        found = times[runs]
        find_start_times(
            cases.reduced, cases.summaries, designs.geometry[runs], drives[runs], found
        )
        times[runs] = found
    return {"start_time": times}


START = Stage(_start_times, DESIGN, ["start_time"], ("speed_mean", "reduced"))


class Transient(NamedTuple):
    curves: Results  # at each reported angle that the crank reaches
    start_time: float
    stop_angle: float  # rad, within its cycle; NaN if it keeps turning


def follow(design: Designs, speed: float, steps: int) -> Transient:
    """From angle 0, for one design whose periodic motion has been looked for."""
    cases, drive = design.cases, _loaded_drives(design, speed == 0)
    if design.drive("kind")[0] == model.CONSTANT_TORQUE:
        torque = design.found["constant_torque"]
        drive["offset"] = design.summary("input_torque_mean") if np.isnan(torque[0]) else torque
        drive["no_load_speed"], drive["rated_drop"] = design.summary("speed"), np.inf
    nodes = np.r_[reported_nodes(cases, design.geometry)[0], design.summary("nodes") - 1]
    history = np.empty((transient.HISTORY_ROWS, steps + 1))
    explicit = cases.machine.study.solver.explicit
    count, *ends = transient.follow(cases.reduced[0], nodes, drive, speed, explicit, history)
    curves = {
        "time": history[transient.TIME, :count],
        "speed": history[transient.SPEED, :count],
        "acceleration": finite_acceleration(history[transient.ACCELERATION, :count]),
        "motor_torque": motor_torque(design.drives, history[None, transient.TORQUE, :count])[0],
    }
    return Transient(curves, *ends)
