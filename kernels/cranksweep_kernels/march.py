"""The equation of motion over one cycle, in steps that are as wide as their errors allow.

J w w' + J' w^2 / 2 = M(w) - (load + linear w + quadratic w^2)

A step is a panel or a part of one, and ends at any kink of the drive's law.
"""

import math

from cranksweep_kernels.collocation import allowed_rate, improve, is_solved, predict
from cranksweep_kernels.explicit import march_explicitly
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.kinematics import resized
from cranksweep_kernels.model import INSTANT
from cranksweep_kernels.pack import (
    Mask,
    Pack,
    each,
    everywhere,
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
    OVERSHOOT,
    PLACES,
    Row,
    first_rise,
    greatest,
    least,
    powers,
    row,
    tail,
    value_at,
    weighted,
)
from cranksweep_kernels.run import RubbingRun, Run, Step
from cranksweep_kernels.step_friction import clearance, rub, with_kinks
from cranksweep_kernels.structs import Array, is_a, packs_of, part
from cranksweep_kernels.summary import Panel

_MOST_ATTEMPTS = 2000  # in one panel, after which a lane is lost
_ITERATIONS = 6
_WIDEST = 1.05  # rad; no panel is wider
_LAYER = 10.0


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
            _solve_step(run, panel, step, going, done, share)
            taken = _advance(run, panel, step, going, done, share, _first_kink(run, step, going))
            done = where(taken, where(share < 1.0 - done, done + share, 1.0), done)
            count += some(taken)
        run.rise = where(done < 1.0, math.nan, run.rise)
    return count


@stage
def _solve_step(run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack) -> None:
    rounds = 0
    while True:
        predict(run, share * panel.width)
        for _ in range(_ITERATIONS):
            if not some(improve(run, step) & going):
                break
        if not rub(run, panel, step, going, done, rounds):
            return
        rounds += 1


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


@stage
def _first_kink(run: Run, step: Step, going: Mask) -> Pack:
    """The share of the step after which it leaves its branch of the law, or else 1."""
    share, half = spread(1.0), 0.5 * run.attempt.fine
    for side in range(2):
        bound, near = _bound(run, side)
        if some(going & near):
            share = minimum(first_rise(_beyond(step, bound, side), going & near, half), share)
    return share


@formula
def _bound(run: Run, side: int) -> tuple[Pack, Mask]:
    """The rise to a point just outside the step's branch, and whether the step may get there."""
    attempt, below, energy = run.attempt, everywhere(side), run.base + run.rise
    hair, reach = 0.5 * attempt.fine, OVERSHOOT * (attempt.high - attempt.low)
    bound = where(below, attempt.floor - hair, attempt.ceiling + hair) - energy
    near = where(below, bound - attempt.low, attempt.high - bound) + reach > 0.0
    return bound, near & (attempt.residue <= attempt.fine)


@formula
def _beyond(step: Step, bound: Pack, side: int) -> Row:
    return (1.0 - 2.0 * spread(side)) * (row(step.rise) - bound)


@formula
def _advance(
    run: Run, panel: Panel, step: Step, going: Mask, done: Pack, share: Pack, kink: Pack
) -> Mask:
    """Take the step in the lanes where it is good enough, which it returns, and size the next.

    The polynomial meets the equation at every node but the first. Its miss there bounds the
    error in e', and those errors all but cancel in e. Unless the drive is stiff, the equation's
    own e' is the better one there.
    """
    attempt, rise, width = run.attempt, row(step.rise), run.attempt.width
    opening, closing = (weighted(DERIVATIVE[n], rise) * (1.0 / width) for n in (0, LAST))
    z, noise = width * attempt.stiffness, run.noise * attempt.per_inertia[0]
    miss, trusted = attempt.opening_rate - opening, 1.0 / (1.0 + z * z * (1 / 64))
    step.amendment, miss = trusted * miss, maximum(abs(miss) - noise, 0.0)
    of_rate, of_rise = miss * (1.15 - trusted), 0.02 * width * miss / (1.0 + 0.02 * z)
    of_time = 0.4 * tail(row(attempt.slowness)) / (run.tolerance * least(row(attempt.slowness)))
    middle = (rise[5] - rise[3]) * (1.0 / width) * (1.0 / (PLACES[5] - PLACES[3]))
    sharpest = maximum(maximum(abs(attempt.opening_rate), abs(closing)), abs(middle))
    limiting = of_rate
    if is_a(run, RubbingRun):
        of_rise, of_rate, limiting, of_work = with_kinks(run, of_rise, of_rate)
        of_time = maximum(of_work, of_time)
    excess = maximum(limiting / allowed_rate(run, sharpest), of_rise / attempt.allowed)
    excess = maximum(excess, of_time)
    solved = is_solved(run)
    taken = going & solved & (excess <= 1.0) & (kink >= 1.0)

    _record(run, panel, step, taken, done, share, closing)
    _note_errors(run, panel, step, taken, of_rise, of_rate)
    _move_on(run, step, taken, closing, sharpest)
    energy = run.base + run.rise
    crossed = (energy > attempt.ceiling) | (energy < attempt.floor)
    limited = finite(run.width) | crossed | (_WIDEST * abs(closing) > 0.7 * energy)
    resizes = going & ((taken & limited) | ~solved | (excess > 1.0))
    with when(some(resizes)):
        run.width = where(resizes, _next_width(run, solved, crossed, excess, z), run.width)
    run.aim = where(going, where(kink < 1.0, kink * width, math.inf), run.aim)
    return taken


def _next_width(run: Run, solved: Mask, crossed: Mask, excess: Pack, z: Pack) -> Pack:
    """A layer is a disturbance that fades by exp(-z) in a step. Its error grows as z^8 up to about
    `_LAYER`, and no further.
    """
    attempt, energy = run.attempt, run.base + run.rise
    width, layer, factor = attempt.width, _LAYER / attempt.stiffness, resized(excess)
    in_layer = (z > 2.0) & (z < _LAYER)
    grown = width * where(
        in_layer, factor * (1.0 + z * (1 / 8 + z * (1 / 128))), maximum(factor, 1.0)
    )
    grown = where(in_layer & (grown > layer), math.inf, grown)
    grown = where((width < 0.9 * run.width) & (factor > 1.0), maximum(run.width, grown), grown)
    grown = where(crossed, minimum(0.35 * layer, grown), grown)
    grown = minimum(energy * where(run.rate > 0.0, 3.0, 0.7) / abs(run.rate), grown)
    shrunk = where(solved, minimum(factor, 0.7), 0.25)
    shrunk *= where(solved & (excess > 3.0), minimum(layer, width), width)
    return where(solved & (excess <= 1.0), where(grown < _WIDEST, grown, math.inf), shrunk)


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
    attempt, errors = run.attempt, run.errors
    of_panel, z = panel.error * greatest(row(attempt.per_inertia)), panel.width * attempt.stiffness
    if is_a(run, RubbingRun):  # which takes its torques from the mechanism itself
        of_panel = spread(0.0)
        errors.clearance = minimum(where(taken, clearance(run), math.inf), errors.clearance)
    of_rise += attempt.residue + 0.05 * panel.width * of_panel / (1.0 + 0.05 * z)
    step.error = of_rate + attempt.residue * attempt.stiffness + of_panel / (1.0 + 0.02 * z)
    opening, closing = abs(1.0 + run.gain), abs(1.0 + run.gain + step.gain[LAST])
    second_order = attempt.curvature * maximum(opening, closing) * maximum(opening, closing)
    found = {"rise": of_rise, "second_order": second_order}
    found["second_order_rate"] = second_order * attempt.stiffness
    for name, error in found.items():
        setattr(errors, name, maximum(where(taken, error, 0.0), getattr(errors, name)))
    energy, hair = run.base + run.rise, attempt.fine * run.leeway
    above, below = attempt.ceiling - energy, energy - attempt.floor
    room = minimum(above - attempt.high, below + attempt.low)
    room -= OVERSHOOT * (attempt.high - attempt.low)
    at_first = where(step.sudden, 0.0, abs(minimum(above, below))) + hair
    clear = minimum(at_first / opening, (maximum(room, 0.0) + hair) / closing)
    errors.clearance = minimum(where(taken, clear, math.inf), errors.clearance)


def _move_on(run: Run, step: Step, taken: Mask, closing: Pack, sharpest: Pack) -> None:
    run.peak = maximum(where(taken, sharpest, 0.0), run.peak)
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
