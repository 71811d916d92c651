"""The equation of motion over one cycle, in steps that are as wide as their errors allow.

J w w' + J' w^2 / 2 = M(w) - (load + linear w + quadratic w^2)

A step is a panel or a part of one, and ends at any kink of the drive's law.
"""

import math
from typing import Any, cast

from cranksweep_kernels.integrator import coupled_control, coupled_step, rigid_control, rigid_step
from cranksweep_kernels.integrator.coupled_state import CoupledRun, CoupledStep
from cranksweep_kernels.integrator.explicit import march_explicitly
from cranksweep_kernels.integrator.kinks import first_kink
from cranksweep_kernels.integrator.rigid_step import is_solved
from cranksweep_kernels.integrator.state import Run, Step, energy_of
from cranksweep_kernels.integrator.step_friction import correct_friction, reversal_of
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics.polynomials import LAST, NODES, over_part, powers, row
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    finite,
    maximum,
    minimum,
    some,
    spread,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, is_a, packs_of, part

# The most Newton iterations in one attempt. Tuned: with fewer, steps that would have settled are
# cut, and more are wasted on steps that are too wide.
_ITERATIONS = 6
# The most attempts in one panel, after which the march gives a lane up. Tuned: fewer lose a crank
# that is slow near rest, and more delay the verdict. A coupled drive has two for each step.
_MOST_ATTEMPTS, _MOST_COUPLED_ATTEMPTS = 2000, 2 * coupled_control.MOST_STEPS
# A step that would cover this share of the rest of its panel is stretched to the end. Tuned: a
# larger share leaves slivers, and with a smaller one more stretched steps are refused.
_STRETCH_FROM = 0.9
# With no inertia, a net torque of so many times `Scales.noise` at a panel's start is a jump. Tuned:
# a lower figure takes rounding for an infinite acceleration, and a higher one misses small jumps.
_LEAST_JUMP = 1e5


@compiled
def march(run: Run, panels: Array[Panel], base: Pack, first: Pack) -> int:
    """Integrate from e = `base` at the angle `first` to the cycle's end, and fill `run.steps`.

    A rough march begins at the start of the panel that holds `first`. The rise of a lane that stops
    or is given up is NaN. Returns the count of steps, or -1 for want of room.
    """
    _set_out(run, base)
    if run.explicit:
        return march_explicitly(run, panels)
    count, midway = 0, some(first > 0.0) and not run.control.rough
    for n in range(panels.size):
        panel, expanded = panels[n], False
        done = where((panel.width > 0.0) & (panel.start + panel.width - INSTANT > first), 0.0, 1.0)
        if midway:
            done = maximum((first - panel.start) / panel.width, done)
        for _ in range(_most_attempts(run)):
            going = (done < 1.0) & finite(run.energy.rise)
            if not some(going):
                break
            if count == run.steps.size:
                return -1
            step, share = run.steps[count], _take_panel(run, panel, done)
            if some(going & (share < 1.0)):
                _take_part(run, done, share, expanded)
                expanded = True
            _place(run, step, n, done, share)
            _solve_step(run, panel, step, going, done, share)
            taken = _advance(run, panel, step, going, done, share, first_kink(run, step, going))
            done = where(taken, where(share < 1.0 - done, done + share, 1.0), done)
            count += some(taken)
        run.energy.rise = where(done < 1.0, math.nan, run.energy.rise)
    return count


@compiled
def _solve_step(run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack) -> None:
    """Solve an attempt by Newton's method, and again until friction agrees with its motion."""
    rounds = 0
    while True:
        _predict(run, step, share * panel.width, rounds)
        for _ in range(_ITERATIONS):
            if not some(_improve(run, step) & going):
                break
        if not correct_friction(run, panel, step, going, done, rounds):
            return
        rounds += 1


@traced
def _most_attempts(run: Run) -> int:
    return _MOST_COUPLED_ATTEMPTS if is_a(run, CoupledRun) else _MOST_ATTEMPTS


@traced
def _place(run: Run, step: Any, panel: int, done: Pack, share: Pack) -> None:
    if is_a(run, CoupledRun):
        step.panel, step.done, step.share = panel, done, share


@traced
def _predict(run: Run, step: Any, width: Pack, rounds: int) -> None:
    if is_a(run, CoupledRun):
        coupled_step.predict(run, step, width, rounds)
    else:
        rigid_step.predict(run, width)


@traced
def _improve(run: Run, step: Step) -> Mask:
    if is_a(run, CoupledRun):
        return coupled_step.improve(run, cast(CoupledStep, step))
    return rigid_step.improve(run, step)


@traced
def _set_out(run: Run, base: Pack) -> None:
    run.energy.base, run.energy.highest, run.energy.rise = base, base, 0.0 * base
    run.energy.d_by_base = run.energy.d_by_torque = run.energy.rate = spread(0.0)
    run.energy.rate_peak = run.scales.sharpest
    run.control.width = run.control.aim = spread(math.inf)
    run.energy.stopped_at = spread(math.nan)
    errors = run.errors
    errors.rise = errors.second_order = errors.second_order_rate = spread(0.0)
    errors.clearance = spread(math.inf)
    if is_a(run, CoupledRun):
        coupled_step.set_out(run)


@traced
def _take_panel(run: Run, panel: Panel, done: Pack) -> Pack:
    """Copy the whole panel's terms to the attempt. Returns the share of the panel to try next."""
    terms = run.attempt.terms
    for i in each(0, NODES):
        terms.inertia[i] = panel.inertia[i]
        terms.load[i], terms.linear[i] = panel.load[i], panel.linear[i]
        terms.square[i] = panel.quadratic[i] + 0.5 * panel.d_inertia[i]
    left, share = 1.0 - done, run.control.width / panel.width
    share = where(share < _STRETCH_FROM * left, share, left)
    return minimum(run.control.aim / panel.width, share)


@traced
def _take_part(run: Run, done: Pack, share: Pack, expanded: bool) -> None:
    """Restrict the attempt's terms to the `share` of the panel that begins at `done`. If the panel
    is `expanded`, `run.powers` holds the coefficients of its terms already.
    """
    terms, coefficients = packs_of(run.attempt.terms), packs_of(run.powers)
    for n in each(0, terms.size // NODES):
        whole, own = (part(rows, n * NODES, n * NODES + NODES) for rows in (terms, coefficients))
        with when(expanded == 0):
            for power, value in enumerate(powers(row(whole))):
                own[power] = value
        for node, value in enumerate(over_part(row(own), done, share)):
            whole[node] = where(share < 1.0, value, whole[node])


@traced
def _advance(
    run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack, kink: Pack
) -> Mask:
    """Take the step in the lanes where it is good enough, and return those. Size the next step."""
    rules: Any = coupled_control if is_a(run, CoupledRun) else rigid_control
    verdict, solved = rules.judge(run, step), is_solved(run)
    reversal = reversal_of(run)
    kink = minimum(reversal, kink)
    taken = going & solved & (verdict.excess <= 1.0) & (kink >= 1.0)
    _record(run, panel, step, taken, done, share, verdict.closing)
    _move_on(run, step, taken, verdict)
    rules.move_on(run, panel, step, taken, verdict)
    rules.resize(run, going & (reversal >= 1.0), solved, taken, verdict)
    aim = where(kink < 1.0, kink * run.attempt.width, math.inf)
    run.control.aim = where(going, aim, run.control.aim)
    return cast(Mask, taken)


@traced
def _record(
    run: Run, panel: Panel, step: Step, taken: Mask, done: Pack, share: Pack, closing: Pack
) -> None:
    """Write the attempt's place and events to the step, which is void where it is not `taken`."""
    attempt, end = run.attempt, panel.start + panel.width
    step.start, step.width = panel.start + done * panel.width, where(taken, attempt.width, 0.0)
    step.inside = panel.start + 0.5 * panel.width
    step.until = minimum(step.start + attempt.width, end - INSTANT)
    step.opening = run.energy.rise
    massless = attempt.terms.inertia[0] + run.inertia.added <= run.inertia.floor
    jumps = abs(attempt.opening_rate) * run.inertia.floor > _LEAST_JUMP * run.scales.noise
    step.sudden = taken & massless & (done <= 0.0) & jumps
    over = run.energy.base - run.control.target + run.energy.rise + step.rise[LAST]
    step.late = where(taken & (over >= 0.0), over * attempt.slowness[LAST] / closing, math.nan)


@traced
def _move_on(run: Run, step: Step, taken: Mask, verdict: rigid_control.StepVerdict) -> None:
    """Move e to the step's end, and note where the crank has stopped or has run up."""
    run.energy.rate_peak = maximum(where(taken, verdict.sharpest, 0.0), run.energy.rate_peak)
    run.energy.rise += where(taken, step.rise[LAST], 0.0)
    energy, run.energy.rate = energy_of(run), where(taken, verdict.closing, run.energy.rate)
    run.energy.highest = maximum(energy, run.energy.highest)
    stops = taken & (energy < run.control.rest * run.energy.highest)
    at_rest = step.start + step.width + energy / abs(verdict.closing)
    run.energy.stopped_at = where(stops, at_rest, run.energy.stopped_at)
    run.energy.rise = where(stops, math.nan, run.energy.rise)
    # Once a motor with no breakdown point has run up, its line holds at any speed.
    up = finite(step.late)
    run.control.target = where(up, math.inf, run.control.target)
    run.motor.knee = where(up & ~finite(run.motor.drive.breakdown_drop), -math.inf, run.motor.knee)
