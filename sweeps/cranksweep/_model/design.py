"""What only one design is asked for: its poses, its transient and its motor's curve."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.drives import crank_torque, full_drives, motor_torque
from cranksweep._engine.pipeline import STAGES
from cranksweep._engine.plan import DESIGN
from cranksweep._engine.poses import find_poses
from cranksweep._engine.start import Transient, follow
from cranksweep._model.model import Model, open_batch
from cranksweep._study.schema import Floats
from cranksweep_kernels import workspace as ws

Places = dict[str, NDArray[np.complex128]]


class Linkage(NamedTuple):
    """By name and by crank angle. NaN where the mechanism does not assemble so far."""

    points: Places
    origins: Places
    axes: Places
    slides: dict[str, Floats]  # [place or its derivatives, angle]
    margins: Floats  # [group, angle]; negative where the group cannot close


def linkage(model: Model, steps: int, count: int = 0, lengths: Floats | None = None) -> Linkage:
    """At `count` even angles, by default a whole cycle, with so many `steps` to a turn.

    `lengths`, with two derivatives, replace those of a crank on a cam.
    """
    batch, _ = open_batch(model, {}, ())
    ((_, cases),), machine = batch.cases(), batch.plan.machine
    angles = 2 * math.pi * (np.arange(count or steps * machine.study.crank.turns) / steps)
    (frames,), (margins,), (points,) = find_poses(machine, cases.mechanisms, angles, lengths)
    links = {name: frames[machine.index[name]] for name in machine.study.variables.labels["link"]}
    return Linkage(
        dict(zip(machine.study.points, points[:, ws.X] + 1j * points[:, ws.Y], strict=True)),
        {name: rows[ws.X] + 1j * rows[ws.Y] for name, rows in links.items()},
        {name: rows[ws.AXIS_X] + 1j * rows[ws.AXIS_Y] for name, rows in links.items()},
        {name: rows[ws.SLIDE :] for name, rows in links.items()},
        margins[1:, ws.MARGIN],
    )


def transient(model: Model, speed: float, steps: int) -> Transient:
    """So many steps of the reported grid, from angle 0 and this speed."""
    batch, _ = open_batch(model, {}, ["start_time"])
    ((run, cases),) = batch.cases()
    design = batch.designs(run, cases, DESIGN)
    for stage in STAGES[:2]:  # the mechanism and its periodic motion
        design.found |= stage.run(design)
    return follow(design, speed, steps)


def motor_curve(model: Model) -> tuple[Floats, Floats]:
    """Speeds and torques at the motor's shaft, from rest to no load, the rated point among them."""
    drives = open_batch(model, {}, ())[0].drives.ravel()
    full = full_drives(drives, starting=True)
    idle, knee, rated = (full[name][0] for name in ("no_load_speed", "knee_drop", "rated_drop"))
    speeds = np.unique(np.r_[0, idle - np.linspace(0, knee, 60), idle - rated])
    return speeds * drives["ratio"], motor_torque(drives, crank_torque(full, speeds[None]))[0]
