"""The metrics of a periodic motion, for a pack of designs."""

import math

import numpy as np

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import stage
from cranksweep_kernels.march import ACCELERATION, BY_START, SPEED, Course, drag
from cranksweep_kernels.motor import Drive, drive_torque
from cranksweep_kernels.pack import (
    Floats,
    Pack,
    lanes,
    maximum,
    minimum,
    some,
    spread_lanes,
    sqrt,
    store,
    where,
)

# Shaft torques are the motor's, times the gear ratio: before the gearbox's losses.
METRICS = (
    "status",
    "speed_min",
    "speed_max",
    "speed_mean",
    "acceleration_peak",
    "shaft_torque_peak",
    "shaft_torque_rms",
    "coupling_torque_min",
    "coupling_torque_max",
    "constant_torque",
)
(
    STATUS,
    SPEED_MIN,
    SPEED_MAX,
    SPEED_MEAN,
    ACCELERATION_PEAK,
    SHAFT_TORQUE_PEAK,
    SHAFT_TORQUE_RMS,
    COUPLING_TORQUE_MIN,
    COUPLING_TORQUE_MAX,
    CONSTANT_TORQUE_USED,
) = np.arange(len(METRICS))


@stage
def measure(
    course: Course,
    drive: Drive,
    efficiency: Pack,
    behind_coupling: Pack,
    correction: Pack,
    path: Floats,
    metrics: Floats,
    first: int,
) -> None:
    """Correct the path's speeds, add its accelerations, and fill `metrics[:, first:]`."""
    tile, per_efficiency = course.tile, 1.0 / efficiency
    low = least_coupling = spread_lanes(math.inf)
    high = most_coupling = spread_lanes(-math.inf)
    duration = heat = acceleration_peak = shaft_peak = acceleration = spread_lanes(0.0)
    last_speed = last_slowness = last_heating = last_net = spread_lanes(math.nan)
    for i in range(course.nodes):
        speed = lanes(path, i, SPEED) + correction * lanes(path, i, BY_START)
        torque, slope = drive_torque(drive, speed)
        shaft = torque * where(torque > 0.0, per_efficiency, efficiency)
        inertia = lanes(tile, i, ws.INERTIA) + drive.inertia
        per_momentum = 1.0 / (inertia * speed)
        slowness = per_momentum * inertia
        heating = shaft * shaft * slowness
        net = torque - lanes(tile, i, ws.LOAD) - 0.5 * lanes(tile, i, ws.D_INERTIA) * speed * speed
        if course.has_drag:
            resisted, d_resisted = drag(course, i, speed)
            net, slope = net - resisted, slope + d_resisted

        if i > 0:  # the first node comes round again as the last
            step = lanes(tile, i, ws.ANGLE) - lanes(tile, i - 1, ws.ANGLE)
            duration += step * (slowness + last_slowness)
            heat += step * (heating + last_heating)
            held, acceleration = acceleration, net * per_momentum * speed
            stiff = step * slope * per_momentum > 2.0
            if some(stiff | (step <= 0.0)):
                # Under a stiff drive the net torque is a small difference of large ones, so the
                # speeds say it better. Across a jump only the change in torque is new.
                jumped = held + (net - last_net) * per_momentum * speed
                acceleration = where((step <= 0.0) & (i > 1.0 + step), jumped, acceleration)
                acceleration = where(stiff, speed * (speed - last_speed) / step, acceleration)
            coupling = torque - behind_coupling * acceleration
            low, high = minimum(speed, low), maximum(speed, high)
            least_coupling = minimum(coupling, least_coupling)
            most_coupling = maximum(coupling, most_coupling)
            acceleration_peak = maximum(abs(acceleration), acceleration_peak)
            shaft_peak = maximum(abs(shaft), shaft_peak)
        store(speed, path, i, SPEED)
        store(acceleration, path, i, ACCELERATION)
        last_speed, last_slowness, last_heating, last_net = speed, slowness, heating, net
    store(acceleration, path, 0, ACCELERATION)

    cycle = lanes(tile, course.nodes - 1, ws.ANGLE)
    store(low, metrics, SPEED_MIN, first)
    store(high, metrics, SPEED_MAX, first)
    store(2.0 * cycle / duration, metrics, SPEED_MEAN, first)
    store(acceleration_peak, metrics, ACCELERATION_PEAK, first)
    store(shaft_peak, metrics, SHAFT_TORQUE_PEAK, first)
    store(sqrt(heat / duration), metrics, SHAFT_TORQUE_RMS, first)
    store(least_coupling, metrics, COUPLING_TORQUE_MIN, first)
    store(most_coupling, metrics, COUPLING_TORQUE_MAX, first)
    store(drive.offset, metrics, CONSTANT_TORQUE_USED, first)
