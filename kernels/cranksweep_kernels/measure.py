"""The metrics of a periodic motion."""

import math

import numpy as np

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.motor import Drive, at_shaft, torque_at
from cranksweep_kernels.pack import (
    Pack,
    equal,
    everywhere,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.periodic import Search
from cranksweep_kernels.polynomials import Row, mean, row, widened
from cranksweep_kernels.run import Run
from cranksweep_kernels.status import OK, OVERLOADED
from cranksweep_kernels.strides import Stride
from cranksweep_kernels.structs import Array, Struct, fields_of


class Metrics(Struct):
    status: Pack
    speed_min: Pack
    speed_max: Pack
    speed_mean: Pack
    fluctuation: Pack
    acceleration_peak: Pack
    motor_torque_peak: Pack
    motor_torque_rms: Pack
    motor_load: Pack
    coupling_torque_min: Pack
    coupling_torque_max: Pack
    coupling_torque_peak: Pack
    coupling_torque_range: Pack
    overload: Pack  # the largest slip over that at breakdown
    constant_torque: Pack
    error: Pack  # the largest relative one of these, and of the geometry's


@stage
def measure(run: Run, search: Search, strides: Array[Stride], metrics: Metrics) -> None:
    low = least = spread(math.inf)
    high = most = spread(-math.inf)
    peak = heat = duration = spread(0.0)
    sudden = everywhere(False)
    for n in range(strides.size):
        stride = strides[n]
        real = stride.width > 0.0
        rises, accelerations, coupling, heat, duration = _rows(run, stride, heat, duration)
        low, high = widened(rises, real, low, high)
        least, most = widened(coupling, real, least, most)
        braking, peak = widened(accelerations, real, -peak, peak)
        peak, sudden = maximum(-braking, peak), sudden | stride.sudden
    metrics.coupling_torque_min, metrics.coupling_torque_max = least, most
    metrics.motor_torque_rms = sqrt(heat / duration)
    metrics.acceleration_peak = where(sudden, math.nan, peak)
    _finish(run, search, strides.size, low, high, peak, duration, metrics)


@formula
def _rows(run: Run, stride: Stride, heat: Pack, duration: Pack) -> tuple[Row, Row, Row, Pack, Pack]:
    """The coupling's torque is the drive's, less what accelerates the parts behind it."""
    torques = np.array([torque_at(run.motor, speed)[0] for speed in row(stride.speed)])
    shaft = np.array([at_shaft(run.motor.drive, torque) for torque in torques])
    accelerations, slowness, real = (
        row(stride.acceleration),
        row(stride.slowness),
        stride.width > 0.0,
    )
    heat += where(real, stride.width * mean(shaft * shaft * slowness), 0.0)
    duration += where(real, stride.width * mean(slowness), 0.0)
    return row(stride.rise), accelerations, torques - run.behind * accelerations, heat, duration


@formula
def _finish(
    run: Run,
    search: Search,
    count: int,
    low: Pack,
    high: Pack,
    peak: Pack,
    duration: Pack,
    metrics: Metrics,
) -> None:
    motor, drive, base = run.motor, run.motor.drive, search.base + search.correction
    slowest, fastest = sqrt(2.0 * (base + low)), sqrt(2.0 * (base + high))
    metrics.status, metrics.constant_torque = search.status, search.torque
    metrics.speed_min, metrics.speed_max = slowest, fastest
    metrics.speed_mean = (
        where(everywhere(run.explicit), count * run.steps[0].width, run.cycle) / duration
    )
    metrics.fluctuation = 4.0 * (high - low) / ((fastest + slowest) * (fastest + slowest))
    idle, turning = drive.no_load_speed, 1.0 / drive.per_kloss_drop  # past which the torque falls
    ends = maximum(slowest, idle - turning), minimum(fastest, idle + turning)
    metrics.motor_torque_peak = maximum(
        *(abs(at_shaft(drive, torque_at(motor, end)[0])) for end in ends)
    )
    metrics.overload = maximum(idle - slowest, fastest - idle) / drive.breakdown_drop

    errors, square = run.errors, search.correction * search.correction
    of_rise, of_rate = (
        errors.rise + square * errors.second_order,
        errors.rate + square * errors.second_order_rate,
    )
    least, most = metrics.coupling_torque_min, metrics.coupling_torque_max
    damping, nothing = drive.slope / slowest, 1e6 * run.noise + 1e-300
    inertia = run.summary.inertia_mean + run.added + run.trace
    of_speed = of_rise / (minimum(high - low, 2.0 * (base + low)) + nothing / (inertia + damping))
    of_coupling = (damping * of_rise + run.behind * of_rate) / (
        most - least + 1e-3 * abs(most) + nothing
    )
    of_acceleration = of_rate / (peak + nothing / (inertia + damping))
    metrics.error = maximum(
        maximum(of_speed, of_coupling), maximum(of_acceleration, run.summary.error)
    )
    derive(drive, metrics)


def derive(drive: Drive, metrics: Metrics) -> None:
    """What follows from the others. A design with no motion has no figures."""
    least, most = metrics.coupling_torque_min, metrics.coupling_torque_max
    metrics.coupling_torque_peak, metrics.coupling_torque_range = (
        maximum(-least, most),
        most - least,
    )
    metrics.motor_load = metrics.motor_torque_rms / drive.rated_torque
    moves = equal(metrics.status, OK)
    for name in list(fields_of(Metrics))[1:]:
        setattr(metrics, name, where(moves, getattr(metrics, name), math.nan))
    metrics.status = where(metrics.overload > 1.0, OVERLOADED, metrics.status)
