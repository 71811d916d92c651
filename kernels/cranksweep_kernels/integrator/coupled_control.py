"""Whether a step with several states is good enough, and how wide the next may be."""

import math

import numpy as np

from cranksweep_kernels.integrator.coupled_equations import flow, law_at
from cranksweep_kernels.integrator.coupled_matrix import Blocks
from cranksweep_kernels.integrator.coupled_state import (
    ENERGY,
    SPRING,
    CoupledRun,
    CoupledStep,
    states_of,
    values_of,
)
from cranksweep_kernels.integrator.coupled_step import carry
from cranksweep_kernels.integrator.rigid_control import StepVerdict, excess_of, rate_errors
from cranksweep_kernels.integrator.state import energy_of, twists
from cranksweep_kernels.integrator.step_size import after_failure, after_success, panel_errors
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.numerics.polynomials import DERIVATIVE, LAST, greatest, row, weighted
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, maximum, minimum, spread, sqrt, where

MOST_STEPS = 16_000  # of a march, beyond one for each panel


@traced
def judge(run: CoupledRun, step: CoupledStep) -> StepVerdict:
    """Each state's miss at the first node is put through the step's own equations, which damp
    what is stiff, and show what it does to the other states.
    """
    attempt, states, known = run.attempt, states_of(run), {}
    for n, state in states.items():
        miss = attempt.width * state.opening_rate - weighted(
            DERIVATIVE[0], row(step.states[n].rise)
        )
        known[n] = np.array([0.4 * miss, *[spread(0.0)] * (LAST - 1)])
    for n, error in Blocks(run).solve(known).items():
        states[n].step_error = greatest(abs(error[1:]))
    others = [state.step_error / state.allowed for n, state in states.items() if n != ENERGY]
    _, of_rate, closing, sharpest = rate_errors(run, step, attempt.width * run.quickness)
    verdict = excess_of(run, states[ENERGY].step_error, of_rate, closing, sharpest)
    excess = greatest(np.array([verdict.excess, *others]))
    return verdict._replace(excess=where(run.loose, verdict.of_time, excess))


@traced
def move_on(
    run: CoupledRun, panel: Panel, step: CoupledStep, taken: Mask, verdict: StepVerdict
) -> None:
    attempt, errors = run.attempt, run.errors
    panel_rise, panel_rate = panel_errors(run, panel, run.quickness)
    of_rise = verdict.of_rise + attempt.residue + panel_rise
    step.error = verdict.of_rate + panel_rate
    errors.rise = maximum(where(taken, of_rise, 0.0), errors.rise)
    for state in states_of(run).values():
        state.error = maximum(where(taken, state.step_error, 0.0), state.error)
    carry(run, step, taken)
    run.spent += where(taken & (attempt.width < panel.width), 1.0, 0.0)
    run.energy.rise = where(run.spent > MOST_STEPS, math.nan, run.energy.rise)
    if twists(run):
        _add_up_ring(run, taken)
        _wait(run, step, taken)


@traced
def _add_up_ring(run: CoupledRun, taken: Mask) -> None:
    """A step's end is far better than its inside, unless it spans about a period of the ring."""
    lasts = run.attempt.width * run.attempt.slowness[LAST]
    phase = minimum(lasts * run.ring * (1 / 8), 1.0)
    added = run.states[SPRING].step_error * (phase * phase * phase) * (phase * phase * phase)
    run.ring_error = where(
        taken, run.ring_error / (1.0 + lasts * run.ring_decay) + added, run.ring_error
    )
    run.ring_error_peak = maximum(run.ring_error, run.ring_error_peak)


@traced
def _wait(run: CoupledRun, step: CoupledStep, taken: Mask) -> None:
    """A crank that comes to rest waits while the spring winds up, until the motor stops too."""
    values, idle = values_of(run), run.motor.drive.no_load_speed
    run.creep = maximum(
        maximum(run.control.tolerance * run.control.tolerance, 1e-12) * run.energy.highest,
        run.creep,
    )
    waits, now = taken & (values[ENERGY] < run.creep), flow(run, values, law_at(run, values))
    pulls = (now.torque - now.passed).value > 1e-3 * abs(now.torque.value) + run.scales.noise
    stops = (
        waits
        & (idle - now.drop.value < 1e-3 * run.summary.speed)
        & ~pulls
        & (run.energy.rate <= 0.0)
    )
    run.waited |= waits
    run.energy.stopped_at = where(stops, step.start + step.width, run.energy.stopped_at)
    run.energy.rise = where(stops, math.nan, run.energy.rise)


@traced
def resize(run: CoupledRun, going: Mask, solved: Mask, taken: Mask, verdict: StepVerdict) -> None:
    """Once the march has moved on."""
    width, energy, factor = run.attempt.width, energy_of(run), resized(verdict.excess)
    grown = after_success(run, width * maximum(factor, 0.9), factor)
    grown = minimum(run.longest * sqrt(2.0 * energy), grown)
    shrunk = width * after_failure(solved, factor)
    fails = going & ~(solved & (verdict.excess <= 1.0))
    run.control.width = where(taken, grown, where(fails, shrunk, run.control.width))
