"""The equation of motion over one cycle, in steps that are as wide as their errors allow.

J w w' + J' w^2 / 2 = M(w) - (load + linear w + quadratic w^2)

A step is a panel or a part of one, and ends at any kink of the drive's law.
"""

import math
from typing import Any, cast

from cranksweep_kernels import collocation, control, system_control, system_step
from cranksweep_kernels.collocation import is_solved
from cranksweep_kernels.explicit import march_explicitly
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.kinks import first_kink
from cranksweep_kernels.model import INSTANT
from cranksweep_kernels.pack import (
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
from cranksweep_kernels.polynomials import (
    LAST,
    NODES,
    PLACES,
    powers,
    row,
    value_at,
)
from cranksweep_kernels.run import Run, Step
from cranksweep_kernels.step_friction import rub
from cranksweep_kernels.structs import Array, is_a, packs_of, part
from cranksweep_kernels.summary import Panel
from cranksweep_kernels.system import System, SystemStep

_ITERATIONS = 6


@stage
def march(run: Run, panels: Array[Panel], base: Pack, first: Pack) -> int:
    """From e = `base` at the angle `first`, or if it is rough at the start of that panel.

    Returns the count of steps, or -1 for want of room.
    """
    _set_out(run, base)
    if run.explicit:
        return march_explicitly(run, panels)
    count, midway = 0, some(first > 0.0) and not run.rough
    for n in range(panels.size):
        panel, expanded = panels[n], False
        done = where((panel.width > 0.0) & (panel.start + panel.width - INSTANT > first), 0.0, 1.0)
        if midway:
            done = maximum((first - panel.start) / panel.width, done)
        for _ in range(_most_attempts(run)):
            going = (done < 1.0) & finite(run.rise)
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
        run.rise = where(done < 1.0, math.nan, run.rise)
    return count


@stage
def _solve_step(run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack) -> None:
    rounds = 0
    while True:
        _predict(run, step, share * panel.width, rounds)
        for _ in range(_ITERATIONS):
            if not some(_improve(run, step) & going):
                break
        if not rub(run, panel, step, going, done, rounds):
            return
        rounds += 1


@formula
def _most_attempts(run: Run) -> int:
    """In one panel, after which a lane is lost."""
    return 2 * system_control.MOST_STEPS if is_a(run, System) else 2000


@formula
def _place(run: Run, step: Any, panel: int, done: Pack, share: Pack) -> None:
    if is_a(run, System):
        step.panel, step.done, step.share = panel, done, share


@formula
def _predict(run: Run, step: Any, width: Pack, rounds: int) -> None:
    if is_a(run, System):
        system_step.predict(run, step, width, rounds)
    else:
        collocation.predict(run, width)


@formula
def _improve(run: Run, step: Step) -> Mask:
    if is_a(run, System):
        return system_step.improve(run, cast(SystemStep, step))
    return collocation.improve(run, step)


@formula
def _set_out(run: Run, base: Pack) -> None:
    run.base, run.highest, run.rise = base, base, 0.0 * base
    run.gain = run.push = run.rate = spread(0.0)
    run.peak = run.sharpest
    run.width = run.aim = spread(math.inf)
    run.stopped_at = spread(math.nan)
    errors = run.errors
    errors.rise = errors.second_order = errors.second_order_rate = spread(0.0)
    errors.clearance = spread(math.inf)
    if is_a(run, System):
        system_step.set_out(run)


@formula
def _take_panel(run: Run, panel: Panel, done: Pack) -> Pack:
    """Take up the whole panel's terms. Returns the share of it to try next."""
    terms = run.attempt.terms
    for i in each(0, NODES):
        terms.inertia[i], terms.load[i], terms.linear[i] = (
            panel.inertia[i],
            panel.load[i],
            panel.linear[i],
        )
        terms.square[i] = panel.quadratic[i] + 0.5 * panel.d_inertia[i]
    left, share = 1.0 - done, run.width / panel.width
    share = where(share < 0.9 * left, share, left)  # leave no sliver
    return minimum(run.aim / panel.width, share)


@formula
def _take_part(run: Run, done: Pack, share: Pack, expanded: bool) -> None:
    terms, coefficients = packs_of(run.attempt.terms), packs_of(run.powers)
    for n in each(0, terms.size // NODES):
        whole, own = (part(rows, n * NODES, n * NODES + NODES) for rows in (terms, coefficients))
        with when(expanded == 0):
            for power, value in enumerate(powers(row(whole))):
                own[power] = value
        values = [value_at(row(own), done + share * place) for place in PLACES]
        for node, value in enumerate(values):
            whole[node] = where(share < 1.0, value, whole[node])


@formula
def _advance(
    run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack, kink: Pack
) -> Mask:
    """Take the step in the lanes where it is good enough, which it returns, and size the next."""
    rules: Any = system_control if is_a(run, System) else control
    verdict, solved = rules.judge(run, step), is_solved(run)
    taken = going & solved & (verdict.excess <= 1.0) & (kink >= 1.0)
    _record(run, panel, step, taken, done, share, verdict.closing)
    _move_on(run, step, taken, verdict)
    rules.move_on(run, panel, step, taken, verdict)
    rules.resize(run, going, solved, taken, verdict)
    run.aim = where(going, where(kink < 1.0, kink * run.attempt.width, math.inf), run.aim)
    return cast(Mask, taken)


def _record(
    run: Run, panel: Panel, step: Step, taken: Mask, done: Pack, share: Pack, closing: Pack
) -> None:
    attempt, end = run.attempt, panel.start + panel.width
    step.start, step.width = panel.start + done * panel.width, where(taken, attempt.width, 0.0)
    step.inside = panel.start + 0.5 * panel.width
    step.until = minimum(step.start + attempt.width, end - INSTANT)
    step.opening = run.rise
    massless = attempt.terms.inertia[0] + run.added <= run.trace
    step.sudden = (
        taken & massless & (done <= 0.0) & (abs(attempt.opening_rate) * run.trace > 1e5 * run.noise)
    )
    over = run.base - run.target + run.rise + step.rise[LAST]
    step.late = where(taken & (over >= 0.0), over * attempt.slowness[LAST] / closing, math.nan)


def _move_on(run: Run, step: Step, taken: Mask, verdict: control.Verdict) -> None:
    run.peak, closing = maximum(where(taken, verdict.sharpest, 0.0), run.peak), verdict.closing
    run.rise += where(taken, step.rise[LAST], 0.0)
    energy, run.rate = run.base + run.rise, where(taken, closing, run.rate)
    run.highest = maximum(energy, run.highest)
    stops = taken & (energy < run.rest * run.highest)
    run.stopped_at = where(stops, step.start + step.width + energy / abs(closing), run.stopped_at)
    run.rise = where(stops, math.nan, run.rise)
    # Once a motor with no breakdown point has run up, its line holds at any speed.
    up = finite(step.late)
    run.target = where(up, math.inf, run.target)
    run.motor.knee = where(up & ~finite(run.motor.drive.breakdown_drop), -math.inf, run.motor.knee)
