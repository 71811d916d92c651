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
from cranksweep_kernels.integrator.state import NEGLIGIBLE_TORQUE, lags, twists
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, maximum, spread, sqrt, where

# The most phase of a lasting ring that one step may span, in rad. Derived: over 4 rad of an
# undamped oscillation, the collocation's end is right to 1.3e-6 of the amplitude.
_LONGEST_PHASE = 4.0
# The most periods a turn of a ring that is always followed. Only a jump in the load excites a
# quicker one. Tuned: more costs steps, and fewer may miss a resonance with a high harmonic.
_HIGHEST_ORDER = 256
# A ring outlasts a cycle if it fades by less than exp(-this) in one. Tuned: a larger figure follows
# rings that cannot build up, at a cost in steps, and a smaller one may miss a resonance.
_LASTING_DECAY = 2.0
# The share of torque / impedance by which a speed is taken to swing at least. Tuned: higher
# harmonics swing it less than the first, so a larger share is too lax, and a smaller costs steps.
_SPEED_SWING = 0.1


@traced
def steady_states(run: CoupledRun, speed: Pack) -> dict[int, Pack]:
    """Return the states of a drive that has been rigid and steady at this speed, under the terms at
    the attempt's first node. The flux is then z = 1 / (1 + i s / sk).
    """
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
    """Return the states of a drive that is steady at this speed at the start of a panel."""
    terms = run.attempt.terms
    terms.inertia[0] = panel.inertia[0]
    terms.load[0], terms.linear[0] = panel.load[0], panel.linear[0]
    terms.square[0] = panel.quadratic[0] + 0.5 * panel.d_inertia[0]
    return steady_states(run, speed)


@traced
def _inertias(run: CoupledRun, mechanism: Pack) -> tuple[Pack, Pack]:
    """Return the inertias on the machine's side of the coupling and on the motor's, in kg m2."""
    inertia = run.inertia
    return maximum(mechanism + inertia.added, inertia.floor), maximum(inertia.behind, inertia.floor)


@traced
def take_states(run: CoupledRun, values: dict[int, Pack], torque: Pack) -> None:
    """Set the states' bases to `values`, and their scales for a motion in which the torques swing
    by `torque` more than the load does.
    """
    for n, state in states_of(run).items():
        state.base, state.correction = values[n], spread(0.0)
    torque += run.summary.input_torque_max - run.summary.input_torque_min
    for n, scale in scales_for(run, torque + NEGLIGIBLE_TORQUE * run.scales.noise).items():
        run.states[n].scale = maximum(run.scales.swing, scale) if n == ENERGY else scale
    run.warm = run.whole_panels = everywhere(False)
    run.least_creep, run.longest = spread(0.0), spread(math.inf)
    if twists(run):
        run.control.rest = spread(0.0)
        _find_ring(run)


@traced
def scales_for(run: CoupledRun, torque: Pack) -> dict[int, Pack]:
    """Return about the least by which each state swings, if the torques swing by `torque`."""
    drive, speed = run.motor.drive, run.summary.speed
    flux = torque * drive.per_kloss_drop / drive.slope
    ahead, behind = _inertias(run, run.summary.inertia_mean)
    impedance = (ahead + behind) * speed + drive.damping if twists(run) else ahead * speed
    scales = {
        REAL: flux,
        IMAGINARY: flux,
        ENERGY: _SPEED_SWING * speed * torque / (impedance + run.scales.slope),
        SPRING: torque,
        DROP: _SPEED_SWING * torque / (impedance + drive.slope),
    }
    return {n: scales[n] + TINY for n in states_of(run)}


@traced
def _find_ring(run: CoupledRun) -> None:
    """Set the ring's frequency sqrt(k m) and its decay rate c m / 2, where m = 1 / J1 + 1 / J2. A
    steep motor holds its side of the coupling as a further inertia would.
    """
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
    """Limit the time of a step so that it follows a ring that outlasts a cycle. Such a ring may
    resonate, however faintly each turn excites it.
    """
    lasts = run.ring_decay * run.cycle < _LASTING_DECAY * run.summary.speed
    lasts &= everywhere(twists(run))
    run.longest = where(lasts & ~rings_quickly(run), _LONGEST_PHASE / run.ring, math.inf)
