"""The states with which a lagging motor or an elastic coupling sets out, and their scales."""

import math

from cranksweep_kernels.integrator.coupled_state import (
    DROP,
    ENERGY,
    IMAGINARY,
    REAL,
    SPRING,
    CoupledRun,
    states_of,
)
from cranksweep_kernels.integrator.motor import torque_at
from cranksweep_kernels.integrator.rigid_step import resisting
from cranksweep_kernels.integrator.state import lags, twists
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, maximum, spread, sqrt, where

_LONGEST_PHASE = 4.0  # rad of the ring, over which a step's end is right to 1e-6
_HIGHEST_ORDER = 256  # beyond which only a jump in the load excites the ring


@traced
def steady_states(run: CoupledRun, speed: Pack) -> dict[int, Pack]:
    """As if it had been rigid and steady at this speed, under the attempt's first terms."""
    motor, drive = run.motor, run.motor.drive
    slip = (drive.no_load_speed - maximum(speed, motor.knee)) * drive.per_kloss_drop
    ahead, behind = _inertias(run, run.attempt.terms.inertia[0])
    passed = ahead * torque_at(motor, speed)[0] + behind * resisting(run, 0, speed)
    return {
        REAL: 1.0 / (1.0 + slip * slip),
        IMAGINARY: -slip / (1.0 + slip * slip),
        ENERGY: 0.5 * speed * speed,
        SPRING: passed / (ahead + behind),
        DROP: drive.no_load_speed - speed,
    }


@traced
def open_at(run: CoupledRun, panel: Panel, speed: Pack) -> dict[int, Pack]:
    """Likewise, at the start of a panel."""
    terms = run.attempt.terms
    terms.inertia[0], terms.load[0], terms.linear[0] = (
        panel.inertia[0],
        panel.load[0],
        panel.linear[0],
    )
    terms.square[0] = panel.quadratic[0] + 0.5 * panel.d_inertia[0]
    return steady_states(run, speed)


@traced
def _inertias(run: CoupledRun, mechanism: Pack) -> tuple[Pack, Pack]:
    return maximum(mechanism + run.inertia.added, run.inertia.floor), maximum(
        run.inertia.behind, run.inertia.floor
    )


@traced
def take_states(run: CoupledRun, values: dict[int, Pack], torque: Pack) -> None:
    """For a motion in which the torques swing by at least so much."""
    for n, state in states_of(run).items():
        state.base, state.correction = values[n], spread(0.0)
    torque += run.summary.input_torque_max - run.summary.input_torque_min
    for n, scale in scales_for(run, torque + 1e6 * run.scales.noise).items():
        run.states[n].scale = maximum(run.scales.swing, scale) if n == ENERGY else scale
    run.warm = everywhere(False)
    run.loose, run.least_creep, run.longest = everywhere(False), spread(0.0), spread(math.inf)
    if twists(run):
        run.control.rest = spread(0.0)
        _find_ring(run)


@traced
def scales_for(run: CoupledRun, torque: Pack) -> dict[int, Pack]:
    """About the least by which each state swings, if the drive's torques swing by so much."""
    drive, speed = run.motor.drive, run.summary.speed
    flux = torque * drive.per_kloss_drop / drive.slope
    ahead, behind = _inertias(run, run.summary.inertia_mean)
    impedance = (ahead + behind) * speed + drive.damping if twists(run) else ahead * speed
    scales = {
        REAL: flux,
        IMAGINARY: flux,
        ENERGY: 0.1 * speed * torque / (impedance + run.scales.slope),
        SPRING: torque,
        DROP: 0.1 * torque / (impedance + drive.slope),
    }
    return {n: scales[n] + 1e-300 for n in states_of(run)}


@traced
def _find_ring(run: CoupledRun) -> None:
    """A steep motor holds its side of the coupling as an inertia would."""
    drive, (ahead, behind) = run.motor.drive, _inertias(run, run.summary.inertia_mean)
    if not lags(run):
        behind = sqrt(behind * behind + drive.slope * drive.slope * ahead / drive.stiffness)
    mobility = 1.0 / ahead + 1.0 / behind
    run.ring, run.ring_decay = sqrt(drive.stiffness * mobility), 0.5 * drive.damping * mobility


@traced
def rings_quickly(run: CoupledRun) -> Mask:
    return everywhere(twists(run)) & (run.ring > _HIGHEST_ORDER * run.summary.speed)


@traced
def follow_ring(run: CoupledRun) -> None:
    """One that outlasts a cycle may resonate, however faintly each turn excites it."""
    lasts = everywhere(twists(run)) & (run.ring_decay * run.cycle < 2.0 * run.summary.speed)
    run.longest = where(lasts & ~rings_quickly(run), _LONGEST_PHASE / run.ring, math.inf)
