"""The error and the next width of a step with several states."""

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
from cranksweep_kernels.mechanism.kinematics import SAFETY, resized
from cranksweep_kernels.numerics.polynomials import DERIVATIVE, LAST, greatest, row, weighted
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, maximum, minimum, spread, sqrt, where

# The most steps of one march, not counting whole panels. Tuned: fewer give up on a quick ring, and
# more cost time and memory for a design that may still fail.
MOST_STEPS = 16_000
# The share of the miss at the first node that stands for the defect within the step. Derived: past
# the second node, the first node's Lagrange polynomial peaks at 0.398.
_DEFECT_PER_MISS = 0.4
# The ring's phase in rad over which a step's end counts as no better than its inside. Tuned: a
# larger phase understates the error that adds up along a ring, and a smaller one overstates it.
_WHOLE_ERROR_PHASE = 8.0
# The crank waits below tolerance^2 times its highest e, but never below this share. Tuned: a
# smaller share drowns in the rounding of e, and a larger one keeps a waiting crank moving.
_LEAST_CREEP = 1e-12
# The motor has stopped when its speed is below this share of the nominal one, and its spare torque
# below this share of its torque. Tuned: more stalls a marginal start, and less costs steps.
_STANDSTILL = 1e-3


@traced
def judge(run: CoupledRun, step: CoupledStep) -> StepVerdict:
    """Estimate the attempt's errors. Each state's miss at the first node is put through the step's
    own equations, which damp what is stiff, and show what it does to the other states.
    """
    attempt, states, known = run.attempt, states_of(run), {}
    for n, state in states.items():
        rise = row(step.states[n].rise)
        miss = attempt.width * state.opening_rate - weighted(DERIVATIVE[0], rise)
        known[n] = np.array([_DEFECT_PER_MISS * miss, *[spread(0.0)] * (LAST - 1)])
    for n, error in Blocks(run).solve(known).items():
        states[n].step_error = greatest(abs(error[1:]))
    others = [state.step_error / state.allowed for n, state in states.items() if n != ENERGY]
    _, of_rate, closing, sharpest = rate_errors(run, step, attempt.width * run.quickness)
    verdict = excess_of(run, states[ENERGY].step_error, of_rate, closing, sharpest)
    excess = greatest(np.array([verdict.excess, *others]))
    return verdict._replace(excess=where(run.whole_panels, verdict.of_time, excess))


@traced
def move_on(
    run: CoupledRun, panel: Panel, step: CoupledStep, taken: Mask, verdict: StepVerdict
) -> None:
    """Note the errors of a step that is `taken`, and carry the states over it. A lane that has used
    up `MOST_STEPS` is given up.
    """
    attempt, errors = run.attempt, run.errors
    panel_rise, panel_rate = panel_errors(run, panel, run.quickness)
    of_rise = verdict.of_rise + attempt.residue + panel_rise
    step.error = verdict.of_rate + panel_rate
    errors.rise = maximum(where(taken, of_rise, 0.0), errors.rise)
    for state in states_of(run).values():
        state.error = maximum(where(taken, state.step_error, 0.0), state.error)
    carry(run, step, taken)
    run.step_count += where(taken & (attempt.width < panel.width), 1.0, 0.0)
    run.energy.rise = where(run.step_count > MOST_STEPS, math.nan, run.energy.rise)
    if twists(run):
        _add_up_ring(run, taken)
        _wait(run, step, taken)


@traced
def _add_up_ring(run: CoupledRun, taken: Mask) -> None:
    """Add the error at the step's end to the ring's, which fades with the damping. The local error
    is of order 14 at the end and 8 inside, so their ratio goes as the phase to the sixth.
    """
    lasts = run.attempt.width * run.attempt.slowness[LAST]
    phase = minimum(lasts * run.ring * (1 / _WHOLE_ERROR_PHASE), 1.0)
    added = run.states[SPRING].step_error * (phase * phase * phase) * (phase * phase * phase)
    faded = run.ring_error / (1.0 + lasts * run.ring_decay)
    run.ring_error = where(taken, faded + added, run.ring_error)
    run.ring_error_peak = maximum(run.ring_error, run.ring_error_peak)


@traced
def _wait(run: CoupledRun, step: CoupledStep, taken: Mask) -> None:
    """Let a crank that comes to rest wait while the spring winds up, until the motor stops too."""
    values, idle = values_of(run), run.motor.drive.no_load_speed
    share = maximum(run.control.tolerance * run.control.tolerance, _LEAST_CREEP)
    run.creep = maximum(share * run.energy.highest, run.creep)
    waits, now = taken & (values[ENERGY] < run.creep), flow(run, values, law_at(run, values))
    spare = now.torque.value - now.passed.value / run.attempt.gearing
    pulls = spare > _STANDSTILL * abs(now.torque.value) + run.scales.noise
    stands = idle - now.drop.value < _STANDSTILL * run.summary.speed
    stops = waits & stands & ~pulls & (run.energy.rate <= 0.0)
    run.waited |= waits
    run.energy.stopped_at = where(stops, step.start + step.width, run.energy.stopped_at)
    run.energy.rise = where(stops, math.nan, run.energy.rise)


@traced
def resize(run: CoupledRun, going: Mask, solved: Mask, taken: Mask, verdict: StepVerdict) -> None:
    """Set `run.control.width` for the next attempt, once the march has moved on."""
    width, energy, factor = run.attempt.width, energy_of(run), resized(verdict.excess)
    grown = after_success(run, width * maximum(factor, SAFETY), factor)
    grown = minimum(run.longest * sqrt(2.0 * energy), grown)
    shrunk = width * after_failure(solved, factor)
    fails = going & ~(solved & (verdict.excess <= 1.0))
    run.control.width = where(taken, grown, where(fails, shrunk, run.control.width))
