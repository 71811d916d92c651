"""The run-up from rest, and the transient from any speed."""

import math
from typing import NamedTuple

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.curves import on_even_grid
from cranksweep._engine.drives import crank_torque, motor_torque
from cranksweep._engine.memory import padded
from cranksweep._engine.motion import kind_of, marches
from cranksweep._engine.plan import DESIGN
from cranksweep_kernels import motor, strides, transient
from cranksweep_kernels.pack import WIDTH
from cranksweep_kernels.startup import find_start_times

RUN_UP = 0.95  # of the mean speed in the periodic state


def _start_times(designs: Designs) -> Results:
    """From rest at angle 0, under full load. NaN for an ideal drive, or one that cannot start."""
    count, tolerance = designs.case.size, designs.cases.geometries.tolerance
    found, targets = np.full((2, padded(count)), np.nan), RUN_UP * designs.found["speed_mean"]
    if kind_of(designs) >= motor.LINE:
        for given in marches(designs, False):
            if find_start_times(*given, tolerance, targets, found):
                break
    return {"start_time": found[0, :count], "error": found[1, :count]}


START = Stage(_start_times, DESIGN, ["start_time"], ["speed_mean"])


class Transient(NamedTuple):
    curves: Results  # at each reported angle that the crank reaches
    start_time: float
    stop_angle: float  # rad; NaN if it keeps turning


def follow(design: Designs, speed: float, steps: int) -> Transient:
    """From angle 0, for one design whose periodic motion has been looked for."""
    cases, machine, torque = design.cases, design.cases.machine, 0.0
    if kind_of(design) == motor.CONSTANT_TORQUE:
        torque = design.found["constant_torque"][0]
        torque = design.summary("input_torque_mean")[0] if math.isnan(torque) else torque
    running = design.found["speed_mean"][0]
    target = RUN_UP * running if speed == 0 and running > 0 else math.inf
    found, ends = np.empty((strides.SAMPLED_ROWS, steps + 2)), np.empty((transient.OUTCOMES, WIDTH))
    start = float(speed), float(torque), float(target)
    for given in marches(design, cases.explicit):
        if transient.follow(
            *given, cases.geometries.tolerance, start, machine.reported.size, found, ends
        ):
            break
    reached, run_up, stop = ends[:, 0]
    found = found[:, : max(int(reached), 1)]
    if not reached:
        found[:] = 0.0
    found[strides.SPEED, 0], found[strides.TIME, 0] = speed, 0.0
    speeds, step = found[None, strides.SPEED], machine.cycle / machine.reported.size
    supplied = crank_torque(machine, cases.drives, design.drive_index, speeds, speed == 0)[0]
    if math.isinf(design.drive("breakdown_drop")[0]):  # once up, it has no knee
        up = crank_torque(machine, cases.drives, design.drive_index, speeds)[0]
        supplied = np.where(found[strides.TIME] >= run_up, up, supplied)
    curves = {
        "time": on_even_grid(speeds, step)[0] if cases.explicit else found[strides.TIME],
        "speed": speeds[0],
        "acceleration": np.where(found[strides.SUDDEN], np.nan, found[strides.ACCELERATION]),
        "motor_torque": motor_torque(cases.drives, design.drive_index, supplied + torque)[0],
    }
    within = reached > steps  # the march goes on to the end of a cycle
    late = within and run_up > curves["time"][-1]
    return Transient(curves, math.nan if late else run_up, math.nan if within else stop)
