"""Whether a step with several states is good enough, and how wide the next may be."""

import math

import numpy as np

from cranksweep_kernels.blocks import Blocks
from cranksweep_kernels.control import Verdict, excess_of, rate_errors
from cranksweep_kernels.equations import flow, law_at
from cranksweep_kernels.kinematics import resized
from cranksweep_kernels.pack import Mask, maximum, minimum, spread, sqrt, where
from cranksweep_kernels.polynomials import DERIVATIVE, LAST, greatest, row, weighted
from cranksweep_kernels.run import RubbingRun, twists
from cranksweep_kernels.structs import is_a
from cranksweep_kernels.summary import Panel
from cranksweep_kernels.system import ENERGY, SPRING, System, SystemStep, states_of, values_of
from cranksweep_kernels.system_step import carry

MOST_STEPS = 16_000  # of a march, beyond one for each panel


def judge(run: System, step: SystemStep) -> Verdict:
    """Each state's miss at the first node is put through the step's own equations, which damp
    what is stiff, and show what it does to the other states.
    """
    attempt, states, known = run.attempt, states_of(run), {}
    for n, state in states.items():
        miss = attempt.width * state.opening_rate - weighted(DERIVATIVE[0], row(step.legs[n].rise))
        known[n] = np.array([0.4 * miss, *[spread(0.0)] * (LAST - 1)])
    for n, error in Blocks(run).solve(known).items():
        states[n].step_error = greatest(abs(error[1:]))
    others = [state.step_error / state.allowed for n, state in states.items() if n != ENERGY]
    _, of_rate, closing, sharpest = rate_errors(run, step, attempt.width * run.quickness)
    verdict = excess_of(run, states[ENERGY].step_error, of_rate, closing, sharpest)
    excess = greatest(np.array([verdict.excess, *others]))
    return verdict._replace(excess=where(run.loose, verdict.of_time, excess))


def move_on(run: System, panel: Panel, step: SystemStep, taken: Mask, verdict: Verdict) -> None:
    attempt, errors = run.attempt, run.errors
    of_panel = (
        spread(0.0) if is_a(run, RubbingRun) else panel.error * greatest(row(attempt.per_inertia))
    )
    z = panel.width * run.quickness
    of_rise = verdict.of_rise + attempt.residue + 0.05 * panel.width * of_panel / (1.0 + 0.05 * z)
    step.error = verdict.of_rate + of_panel / (1.0 + 0.02 * z)
    errors.rise = maximum(where(taken, of_rise, 0.0), errors.rise)
    for state in states_of(run).values():
        state.error = maximum(where(taken, state.step_error, 0.0), state.error)
    carry(run, step, taken)
    run.spent += where(taken & (attempt.width < panel.width), 1.0, 0.0)
    run.rise = where(run.spent > MOST_STEPS, math.nan, run.rise)
    if twists(run):
        _add_up_ring(run, taken)
        _wait(run, step, taken)


def _add_up_ring(run: System, taken: Mask) -> None:
    """A step's end is far better than its inside, unless it spans about a period of the ring."""
    lasts = run.attempt.width * run.attempt.slowness[LAST]
    phase = minimum(lasts * run.ring * (1 / 8), 1.0)
    added = run.states[SPRING].step_error * (phase * phase * phase) * (phase * phase * phase)
    run.ring_error = where(
        taken, run.ring_error / (1.0 + lasts * run.ring_decay) + added, run.ring_error
    )
    run.ring_error_peak = maximum(run.ring_error, run.ring_error_peak)


def _wait(run: System, step: SystemStep, taken: Mask) -> None:
    """A crank that comes to rest waits while the spring winds up, until the motor stops too."""
    values, idle = values_of(run), run.motor.drive.no_load_speed
    run.creep = maximum(maximum(run.tolerance * run.tolerance, 1e-12) * run.highest, run.creep)
    waits, now = taken & (values[ENERGY] < run.creep), flow(run, values, law_at(run, values))
    pulls = (now.torque - now.passed).value > 1e-3 * abs(now.torque.value) + run.noise
    stops = waits & (idle - now.drop.value < 1e-3 * run.summary.speed) & ~pulls & (run.rate <= 0.0)
    run.waited |= waits
    run.stopped_at = where(stops, step.start + step.width, run.stopped_at)
    run.rise = where(stops, math.nan, run.rise)


def resize(run: System, going: Mask, solved: Mask, taken: Mask, verdict: Verdict) -> None:
    """Once the march has moved on."""
    width, energy, factor = run.attempt.width, run.base + run.rise, resized(verdict.excess)
    grown = width * maximum(factor, 0.9)
    grown = where((width < 0.9 * run.width) & (factor > 1.0), maximum(run.width, grown), grown)
    grown = minimum(energy * where(run.rate > 0.0, 3.0, 0.7) / abs(run.rate), grown)
    grown = minimum(run.longest * sqrt(2.0 * energy), grown)
    shrunk = width * where(solved, minimum(factor, 0.7), 0.25)
    fails = going & ~(solved & (verdict.excess <= 1.0))
    run.width = where(taken, grown, where(fails, shrunk, run.width))
