"""The metrics of a periodic motion."""

import math
from typing import Any

import numpy as np

from cranksweep_kernels.integrator.coupled_state import DROP, CoupledRun
from cranksweep_kernels.integrator.dense_output import (
    CoupledPiece,
    MotionPiece,
    torques_of,
    unfold_step,
)
from cranksweep_kernels.integrator.motor import Drive, shaft_torque, torque_at
from cranksweep_kernels.integrator.state import NEGLIGIBLE_TORQUE, Run, twists
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.extremes import draw, extremes
from cranksweep_kernels.numerics.polynomials import MIDDLE, greatest, mean, row
from cranksweep_kernels.numerics.status import INVALID, OK, OVERLOADED
from cranksweep_kernels.periodic.correction import LEAST_RIPPLE
from cranksweep_kernels.periodic.under_motor import PeriodicSearch
from cranksweep_kernels.reduction.constant_speed import ROUNDING_MULTIPLE
from cranksweep_kernels.simd.jit import compiled, compiled_for, traced
from cranksweep_kernels.simd.pack import (
    Pack,
    equal,
    everywhere,
    finite,
    maximum,
    minimum,
    spread,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Struct, fields_of, is_a, nth


class Metrics(Struct):
    """The figures of one periodic motion, in SI units, by their names in the glossary."""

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
    power_mean: Pack
    friction_power: Pack
    overload: Pack  # the largest slip over that at breakdown
    constant_torque: Pack
    error: Pack  # the largest relative error of these figures and of the geometry's


# The traces of each step. The last two follow from the first, unless the drive has its own states.
TRACES = 5
_RISE, _RATE, _COUPLING, _DRIVING, _DROP = range(TRACES)

Extent = tuple[Pack, Pack, Pack]  # the least, the greatest, and their error


@compiled
def measure(
    run: Run, search: PeriodicSearch, count: int, pieces: Array[MotionPiece], metrics: Metrics
) -> None:
    """Fill `metrics` from the last march's steps. Each step is unfolded into its own one of the
    `pieces`, or if there is only one, into that in turn.
    """
    heat = work = lost = lost_error = duration = spread(0.0)
    sudden = everywhere(False)
    for n in range(count):
        piece = pieces[min(n, pieces.size - 1)]
        duration = unfold_step(run, run.steps[n], search.correction, duration, piece)
        square, torque = _store_traces(run, piece, n, count, pieces.size == count)
        heat, work, sudden = heat + square, work + torque, sudden | piece.sudden
        lost += where(piece.width > 0.0, run.steps[n].lost, 0.0)
        lost_error += where(piece.width > 0.0, run.steps[n].lost_error, 0.0)
    rise = extremes(nth(run.traces, _RISE, count), False)
    rate = extremes(nth(run.traces, _RATE, count), True)
    coupling = extremes(nth(run.traces, _COUPLING, count), False)
    metrics.motor_torque_rms = sqrt(heat / duration)
    metrics.acceleration_peak = where(sudden, math.nan, rate[1])
    metrics.power_mean = work * run.motor.drive.ratio / duration
    metrics.friction_power = lost / duration
    metrics.error = lost_error / (lost + ROUNDING_MULTIPLE * run.scales.noise + TINY)
    _measure_motor(run, count, metrics)
    _finish(run, search, count, rise, rate, coupling, duration, metrics)


@compiled_for(CoupledRun)
def _measure_motor(run: Any, count: int, metrics: Metrics) -> bool:
    """Find the peak torque and the overload of a drive with states of its own, from its traces."""
    least, most, _ = extremes(nth(run.traces, _DRIVING, count), False)
    metrics.motor_torque_peak = shaft_peak(run.motor.drive, least, most)
    drop = extremes(nth(run.traces, _DROP, count), True)[1]
    metrics.overload = drop / run.motor.drive.breakdown_drop
    return True


@traced
def shaft_peak(drive: Drive, least: Pack, most: Pack) -> Pack:
    """Return the peak magnitude at the motor's shaft, for this range of torque at the crank."""
    return maximum(abs(shaft_torque(drive, least)), abs(shaft_torque(drive, most)))


@traced
def _store_traces(
    run: Run, piece: MotionPiece, n: int, count: int, kept: bool
) -> tuple[Pack, Pack]:
    """Store a piece's traces, from which the extremes are found. Returns two integrals over its
    time: of the shaft's torque squared, and of that torque times the motor's speed over the ratio.
    """
    drive, real, error = run.motor.drive, piece.width > 0.0, run.steps[n].error
    (torques, coupling), exact = torques_of(run, piece), spread(0.0)
    draw(run.traces[_RISE * count + n], row(piece.rise), exact, real)
    draw(run.traces[_RATE * count + n], row(piece.acceleration), error, real)
    of_coupling = exact if twists(run) else run.inertia.behind * error
    draw(run.traces[_COUPLING * count + n], coupling, of_coupling, real)
    with when(kept):
        piece.torque, piece.coupling = torques, coupling
    work = torques
    if is_a(piece, CoupledPiece):
        drops = row(piece.further[DROP])
        draw(run.traces[_DRIVING * count + n], torques, exact, real)
        draw(run.traces[_DROP * count + n], drops, exact, real)
        work = torques * (drive.no_load_speed - drops) * row(piece.slowness)
    middle = where(torques[MIDDLE] > 0.0, 1.0, -1.0)
    square, share = mean(torques * torques * row(piece.slowness)), abs(shaft_torque(drive, middle))
    weight = piece.width * share
    return where(real, weight * share * square, 0.0), where(real, weight * mean(work), 0.0)


@traced
def _finish(
    run: Run,
    search: PeriodicSearch,
    count: int,
    rise: Extent,
    rate: Extent,
    coupling: Extent,
    duration: Pack,
    metrics: Metrics,
) -> None:
    """Fill the metrics that follow from the extremes, and the error estimate. The fluctuation (max
    - min) / ((max + min) / 2) of the speed is found from the range of e, to keep its digits.
    """
    (low, high, _), (_, peak, of_rate), (least, most, of_coupling) = rise, rate, coupling
    metrics.coupling_torque_min, metrics.coupling_torque_max = least, most
    motor, drive, base = run.motor, run.motor.drive, search.base + search.correction
    slowest, fastest = sqrt(2.0 * (base + low)), sqrt(2.0 * (base + high))
    metrics.status, metrics.constant_torque = search.status, search.torque
    metrics.speed_min, metrics.speed_max = slowest, fastest
    angle = where(everywhere(run.explicit), count * run.steps[0].width, run.cycle)
    metrics.speed_mean = angle / duration
    with when(run.explicit):  # whose friction is only the tangent at the nominal speed
        metrics.friction_power = run.summary.friction_mean * metrics.speed_mean
    metrics.fluctuation = 4.0 * (high - low) / ((fastest + slowest) * (fastest + slowest))
    if not is_a(run, CoupledRun):
        idle, turning = drive.no_load_speed, 1.0 / drive.per_kloss_drop  # the drop at breakdown
        ends = maximum(slowest, idle - turning), minimum(fastest, idle + turning)
        metrics.motor_torque_peak = shaft_peak(drive, *(torque_at(motor, end)[0] for end in ends))
        metrics.overload = maximum(idle - slowest, fastest - idle) / drive.breakdown_drop

    errors, square = run.errors, search.correction * search.correction
    of_rise = errors.rise + square * errors.second_order
    of_correction = square * errors.second_order_rate
    damping, negligible = run.scales.slope / slowest, NEGLIGIBLE_TORQUE * run.scales.noise + TINY
    inertia = run.summary.inertia_mean + run.inertia.added + run.inertia.floor
    least_rate = negligible / (inertia + damping)
    if is_a(run, CoupledRun):
        metrics.error = maximum(run.state_error, metrics.error)
    else:
        of_coupling += damping * of_rise + run.inertia.behind * of_correction
    shares = (
        of_rise / (minimum(high - low, 2.0 * (base + low)) + least_rate),
        (of_rate + of_correction) / (peak + least_rate),
        of_coupling / (most - least + LEAST_RIPPLE * abs(most) + negligible),
        run.summary.error,
        metrics.error,
    )
    metrics.error = greatest(np.array(shares))
    derive(drive, metrics)


@traced
def derive(drive: Drive, metrics: Metrics) -> None:
    """Fill the metrics that follow from the others, and set the final status. A design with no
    motion gets NaN for every figure.
    """
    least, most = metrics.coupling_torque_min, metrics.coupling_torque_max
    metrics.coupling_torque_peak = maximum(-least, most)
    metrics.coupling_torque_range = most - least
    metrics.motor_load = metrics.motor_torque_rms / drive.rated_torque
    overflows = ~finite(metrics.motor_torque_rms + metrics.coupling_torque_range)
    metrics.status = where(equal(metrics.status, OK) & overflows, INVALID, metrics.status)
    moves = equal(metrics.status, OK)
    for name in (name for name in fields_of(Metrics) if name != "status"):
        setattr(metrics, name, where(moves, getattr(metrics, name), math.nan))
    metrics.status = where(metrics.overload > 1.0, OVERLOADED, metrics.status)
