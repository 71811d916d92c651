"""The equation of motion over one cycle, in steps that are as wide as their errors allow.

J w w' + J' w^2 / 2 = M(w) - (load + linear w + quadratic w^2)

A step is a panel or a part of one, and ends at any kink of the drive's law.
"""

import math

from cranksweep_kernels.collocation import improve, predict
from cranksweep_kernels.explicit import march_explicitly
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.kinematics import resized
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
    DERIVATIVE,
    LAST,
    NODES,
    PLACES,
    Row,
    first_rise,
    greatest,
    least,
    overshoot,
    powers,
    row,
    tail,
    value_at,
    weighted,
)
from cranksweep_kernels.run import Run, Step
from cranksweep_kernels.structs import Array, packs_of, part
from cranksweep_kernels.summary import Panel

_MOST_ATTEMPTS = 2000  # in one panel, after which a lane is lost
_ITERATIONS = 6
_LAYER = 3.0  # a step this many times 1 / stiffness follows a disturbance as it fades


@stage
def march(run: Run, panels: Array[Panel], base: Pack, first: Pack) -> int:
    """From e = `base`, over the panels that end after the angle `first`.

    Returns the count of steps, or -1 for want of room.
    """
    _set_out(run, base)
    if run.explicit:
        return march_explicitly(run, panels)
    count = 0
    for n in range(panels.size):
        panel, expanded = panels[n], False
        done = where((panel.width > 0.0) & (panel.start + panel.width > first), 0.0, 1.0)
        for _ in range(_MOST_ATTEMPTS):
            going = (done < 1.0) & finite(run.rise)
            if not some(going):
                break
            if count == run.steps.size:
                return -1
            step, share = run.steps[count], _take_panel(run, panel, done)
            if some(going & (share < 1.0)):
                _take_part(run, done, share, expanded)
                expanded = True
            predict(run, share * panel.width)
            for _ in range(_ITERATIONS):
                if not some(improve(run, step) & going):
                    break
            taken = _advance(run, panel, step, going, done, share, _first_kink(run, step, going))
            done = where(taken, where(share < 1.0 - done, done + share, 1.0), done)
            count += some(taken)
        run.rise = where(done < 1.0, math.nan, run.rise)
    return count


@formula
def _set_out(run: Run, base: Pack) -> None:
    run.base, run.highest, run.rise = base, base, 0.0 * base
    run.gain = run.push = run.rate = spread(0.0)
    run.width = run.aim = spread(math.inf)
    run.stopped_at = spread(math.nan)
    errors = run.errors
    errors.rise = errors.rate = errors.second_order = errors.second_order_rate = spread(0.0)
    errors.clearance = spread(math.inf)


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
    return minimum(minimum(run.width, run.aim) / panel.width, 1.0 - done)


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


@stage
def _first_kink(run: Run, step: Step, going: Mask) -> Pack:
    """The share of the step after which it leaves its branch of the law, or else 1."""
    share, half = spread(1.0), 0.5 * run.attempt.fine
    for side in range(2):
        beyond, near = _beyond(run, step, side)
        if some(going & near):
            share = minimum(first_rise(beyond, going & near, half), share)
    return share


@formula
def _beyond(run: Run, step: Step, side: int) -> tuple[Row, Mask]:
    """How far the step is past a point just outside its branch, and whether it may get there."""
    attempt, sign = run.attempt, 1.0 - 2.0 * spread(side)
    bound = where(sign > 0.0, attempt.ceiling, attempt.floor) + sign * 0.5 * attempt.fine
    beyond = sign * (row(step.rise) + (run.base - bound + run.rise))
    return beyond, (greatest(beyond) + overshoot(beyond) > 0.0) & (attempt.residue <= attempt.fine)


@formula
def _advance(
    run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack, kink: Pack
) -> Mask:
    """Take the step in the lanes where it is good enough, which it returns, and size the next.

    The polynomial meets the equation at every node but the first. Its miss there is the largest
    error in e', and those errors all but cancel in e.
    """
    attempt, rise, width = run.attempt, row(step.rise), run.attempt.width
    opening, closing = (weighted(DERIVATIVE[n], rise) * (1.0 / width) for n in (0, LAST))
    z, noise = width * attempt.stiffness, run.noise * attempt.per_inertia[0]
    of_rate = maximum(abs(opening - attempt.opening_rate) - noise, 0.0)
    of_rise = 0.02 * width * of_rate / (1.0 + 0.02 * z)
    of_time = 0.4 * tail(row(attempt.slowness)) / (run.tolerance * least(row(attempt.slowness)))
    allowed_rate = maximum(0.5 * run.tolerance * abs(closing), attempt.allowed_rate)
    excess = maximum(maximum(of_rate / allowed_rate, of_rise / attempt.allowed), of_time)
    solved = (attempt.residue <= attempt.fine) & (run.base + run.rise + least(rise) > 0.0)
    taken = going & solved & (excess <= 1.0) & (kink >= 1.0)

    _record(run, panel, step, taken, done, share, closing)
    _note_errors(run, panel, step, taken, of_rise, of_rate)
    _move_on(run, step, taken, closing)
    following = _next_width(run, solved, excess, z)
    run.width = where(going & (taken | ~solved | (excess > 1.0)), following, run.width)
    run.aim = where(going, where(kink < 1.0, kink * width, math.inf), run.aim)
    return taken


def _next_width(run: Run, solved: Mask, excess: Pack, z: Pack) -> Pack:
    attempt, energy = run.attempt, run.base + run.rise
    width, layer = attempt.width, _LAYER / attempt.stiffness
    fading = where(z < 4.0 * _LAYER, 1.0 + z * z * (0.5 + z * (1 / 6)), 1.0)  # about exp(z)
    factor = resized(where(excess > 1.0, excess, excess / fading))
    grown = where(
        factor > 1.0, maximum(width * factor, where(width < run.width, run.width, 0.0)), width
    )
    crossed = (energy > attempt.ceiling) | (energy < attempt.floor)
    grown = where(crossed, minimum(layer, grown), grown)
    grown = minimum(energy * where(run.rate > 0.0, 3.0, 0.7) / abs(run.rate), grown)
    # Under a stiff drive a large miss is a layer, and does not shrink until the step follows it.
    shrunk = width * where(solved, minimum(factor, 0.7), 0.25)
    shrunk = where(solved & (excess > 3.0), minimum(layer, shrunk), shrunk)
    return where(solved & (excess <= 1.0), grown, shrunk)


def _record(
    run: Run, panel: Panel, step: Step, taken: Mask, done: Pack, share: Pack, closing: Pack
) -> None:
    attempt, end = run.attempt, panel.start + panel.width
    step.start, step.width = panel.start + done * panel.width, where(taken, attempt.width, 0.0)
    step.inside = panel.start + 0.5 * panel.width
    step.until = minimum(step.start + attempt.width, end - INSTANT)
    step.opening, step.opening_gain, step.opening_push = run.rise, run.gain, run.push
    massless = attempt.terms.inertia[0] + run.added <= run.trace
    step.sudden = (
        taken & massless & (done <= 0.0) & (abs(attempt.opening_rate) * run.trace > 1e5 * run.noise)
    )
    over = run.base - run.target + run.rise + step.rise[LAST]
    step.late = where(taken & (over >= 0.0), over * attempt.slowness[LAST] / closing, math.nan)


def _note_errors(
    run: Run, panel: Panel, step: Step, taken: Mask, of_rise: Pack, of_rate: Pack
) -> None:
    """With those of the panel, whose slope a stiff drive turns into acceleration."""
    attempt, errors, rise = run.attempt, run.errors, row(step.rise)
    of_panel, z = panel.error * greatest(row(attempt.per_inertia)), panel.width * attempt.stiffness
    of_rise += attempt.residue + 0.05 * panel.width * of_panel / (1.0 + 0.05 * z)
    of_rate += attempt.residue * attempt.stiffness + of_panel / (1.0 + 0.02 * z)
    gain = maximum(abs(1.0 + run.gain), abs(1.0 + run.gain + step.gain[LAST]))
    second_order = attempt.curvature * gain * gain
    found = of_rise, of_rate, second_order, second_order * attempt.stiffness
    for name, error in zip(
        ("rise", "rate", "second_order", "second_order_rate"), found, strict=True
    ):
        setattr(
            errors, name, where(taken, maximum(error, getattr(errors, name)), getattr(errors, name))
        )
    energy = run.base + run.rise
    room = minimum(attempt.ceiling - energy - greatest(rise), energy + least(rise) - attempt.floor)
    room = where(step.sudden, 0.0, maximum(room - overshoot(rise), 0.0)) + 3.0 * attempt.fine
    errors.clearance = where(taken, minimum(room / gain, errors.clearance), errors.clearance)


def _move_on(run: Run, step: Step, taken: Mask, closing: Pack) -> None:
    for name in "rise", "gain", "push":
        setattr(run, name, getattr(run, name) + where(taken, getattr(step, name)[LAST], 0.0))
    energy, run.rate = run.base + run.rise, where(taken, closing, run.rate)
    run.highest = maximum(energy, run.highest)
    stops = taken & (energy < run.rest * run.highest)
    run.stopped_at = where(stops, step.start + step.width + energy / abs(closing), run.stopped_at)
    run.rise = where(stops, math.nan, run.rise)
    # Once a motor with no breakdown point has run up, its line holds at any speed.
    up = finite(step.late)
    run.target = where(up, math.inf, run.target)
    run.motor.knee = where(up & ~finite(run.motor.drive.breakdown_drop), -math.inf, run.motor.knee)
