"""A crank that is held at its nominal speed: its motion, and the torque that this takes."""

import math

import numpy as np

from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions
from cranksweep_kernels.integrator.loading import load_designs
from cranksweep_kernels.integrator.motor import shaft_torque
from cranksweep_kernels.integrator.state import Designs, Run
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics.polynomials import (
    NODES,
    Row,
    first_rise,
    greatest,
    mean,
    restricted,
)
from cranksweep_kernels.numerics.status import INVALID, OK
from cranksweep_kernels.periodic.kernel import PeriodicWork, keep
from cranksweep_kernels.periodic.metrics import Metrics, derive, shaft_peak
from cranksweep_kernels.reduction.records import Panel, Reduced, input_torque
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import Pack, equal, everywhere, finite, some, spread, sqrt, where
from cranksweep_kernels.simd.structs import Columns, put

# A torque has changed sign once it is past zero by this share of its peak in the panel. Tuned: a
# smaller share divides a panel on rounding, and a larger one misplaces the kink.
_PAST_ZERO = 1e-6


@kernel
def solve_constant_speed(
    run: Run,
    designs: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    work: PeriodicWork,
    metrics: Columns,
) -> bool:
    """Fill `metrics` for cranks that are held at their nominal speed, and `motions` if it has
    `firsts`. The torque is load(w) + J' w^2 / 2, so nothing is marched. Returns whether the pieces
    had room.
    """
    used = 0
    for first in range(0, designs.flywheel.size, WIDTH):
        panels = load_designs(run, designs, first, summaries, drives, reduced)
        heat = supplied = spread(0.0)
        if used + panels.size > motions.pieces.size:
            return False
        summary = run.summary
        kinks = summary.input_torque_min * summary.input_torque_max < 0.0
        kinks &= run.motor.drive.efficiency < 1.0
        for n in range(panels.size if some(kinks) else 0):
            square, torque = _integrals(run, panels[n])
            heat, supplied = heat + square, supplied + torque
        for n in range(panels.size if motions.firsts.size else 0):
            _fill_piece(run, panels[n], motions.pieces[used + n])
        _measure(run, where(kinks, heat, math.nan), supplied, work.metrics)
        put(work.metrics, metrics, first)
        used = keep(motions, first, used, panels.size)
    return True


@compiled
def _integrals(run: Run, panel: Panel) -> tuple[Pack, Pack]:
    """Return the integrals over a panel's angle of the motor's torque squared, and of that torque.
    Losses kink the torque where it changes sign, so the panel is divided there.
    """
    torques, left, heat, supplied = _torques(run, panel), panel.width, spread(0.0), spread(0.0)
    going = left > 0.0
    while some(going):
        falling, small = _towards_zero(torques)
        share = first_rise(falling, going, small)
        square, torque = _means(run, restricted(torques, spread(0.0), share))
        heat += where(going, left * share * square, 0.0)
        supplied += where(going, left * share * torque, 0.0)
        going &= share < 1.0
        if some(going):
            torques = restricted(torques, share, where(going, 1.0 - share, 1.0))
            left = left * (1.0 - share)
    return heat, supplied


@traced
def _torques(run: Run, panel: Panel) -> Row:
    return input_torque(panel, run.summary.speed)


@traced
def _towards_zero(torques: Row) -> tuple[Row, Pack]:
    """Return the torques, signed and shifted so that they rise through zero just after changing
    sign, and the size of that shift.
    """
    small = _PAST_ZERO * greatest(abs(torques))
    return where(torques[0] > 0.0, -1.0, 1.0) * torques - small, small


@traced
def _means(run: Run, torques: Row) -> tuple[Pack, Pack]:
    shaft = np.array([shaft_torque(run.motor.drive, torque) for torque in torques])
    return mean(shaft * shaft), mean(shaft)


@traced
def _fill_piece(run: Run, panel: Panel, piece: MotionPiece) -> None:
    speed = run.summary.speed + 0.0 * run.inertia.added  # NaN if invalid
    piece.start, piece.width, piece.sudden = panel.start, panel.width, everywhere(False)
    piece.inside = panel.start + 0.5 * panel.width
    piece.until = panel.start + panel.width - INSTANT
    piece.time, piece.base = panel.start / speed, 0.5 * speed * speed
    piece.torque = piece.coupling = input_torque(panel, speed)
    for node in range(NODES):
        piece.speed[node], piece.slowness[node] = speed, 1.0 / speed
        piece.rise[node] = piece.acceleration[node] = spread(0.0)


@traced
def _measure(run: Run, heat: Pack, supplied: Pack, metrics: Metrics) -> None:
    """Fill the metrics from the geometry's summary. `heat` and `supplied` are the `_integrals` over
    a cycle, and `heat` is NaN where losses put no kink in the torque.
    """
    summary, drive = run.summary, run.motor.drive
    least, most = summary.input_torque_min, summary.input_torque_max
    invalid = equal(summary.status, OK) & ~finite(run.inertia.added)
    metrics.status = where(invalid, INVALID, summary.status)
    metrics.speed_min = metrics.speed_max = metrics.speed_mean = summary.speed
    metrics.fluctuation = metrics.acceleration_peak = spread(0.0)
    metrics.overload = metrics.constant_torque = spread(0.0)
    metrics.motor_torque_peak = shaft_peak(drive, least, most)
    plain = abs(shaft_torque(drive, where(most > 0.0, 1.0, -1.0) * summary.input_torque_rms))
    metrics.motor_torque_rms = where(finite(heat), sqrt(heat / run.cycle), plain)
    plain_mean = shaft_torque(drive, summary.input_torque_mean)
    torque = where(finite(heat), supplied / run.cycle, plain_mean)
    metrics.power_mean = torque * drive.ratio * summary.speed
    metrics.friction_power, metrics.error = summary.friction_mean * summary.speed, summary.error
    metrics.coupling_torque_min, metrics.coupling_torque_max = least, most
    derive(drive, metrics)
