"""The periodic state of a drive with states of its own, by Newton's method on all of them.

A first turn on whole panels gives the linear response, and the next usually leaves a correction
that is small enough to apply to the whole motion. Where Newton's method goes astray, the machine
runs by itself for some turns, and the method starts again from there.
"""

import math
from typing import Annotated, Any

import numpy as np

from cranksweep_kernels.extremes import draw, extremes
from cranksweep_kernels.guess import mean_speed, opening_energy
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.march import march
from cranksweep_kernels.matrices import chosen, inverted_with_pivots
from cranksweep_kernels.motor import prepare
from cranksweep_kernels.opening import (
    follow_ring,
    open_at,
    rings_quickly,
    scales_for,
    steady_states,
    take_states,
)
from cranksweep_kernels.pack import (
    Mask,
    Pack,
    each,
    equal,
    everywhere,
    finite,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.periodic import (
    MOST_TURNS,
    ROUGH,
    Search,
    open_lanes,
    opening_status,
    running_base,
)
from cranksweep_kernels.polynomials import (
    DERIVATIVE,
    LAST,
    NODES,
    Row,
    greatest,
    least,
    row,
    weighted,
)
from cranksweep_kernels.run import lags, twists
from cranksweep_kernels.sketches import sketch
from cranksweep_kernels.stability import Powers, grows
from cranksweep_kernels.status import NOT_CONVERGED, NOT_RUN, OK, STALLED, UNSTABLE
from cranksweep_kernels.structs import Array, Struct, part
from cranksweep_kernels.summary import Panel
from cranksweep_kernels.system import (
    DROP,
    ENERGY,
    IMAGINARY,
    REAL,
    SPRING,
    STATES,
    TORQUE,
    ByCause,
    Leg,
    System,
    SystemStep,
    numbers_of,
    states_of,
)
from cranksweep_kernels.system_control import MOST_STEPS

_TRIES, _FOLLOWED = 8.0, 12.0  # turns of Newton's method, and then of the machine by itself
_FRESH_STARTS = 3.0  # of a crank that stops in its first turn, each faster
_WAITS = 6.0  # turns in which the crank comes to rest, after which it always will


class Span(Struct):
    """Of one state over the corrected motion."""

    low: Pack  # of its rise
    high: Pack
    moved: Pack  # the most that the correction changed that


class Extreme(Struct):
    rise: Pack  # of e at a node
    gain: ByCause  # of e there


class Shooting(Struct):
    tries: Pack  # that Newton's method has left, or if negative, the turns still to follow
    stops: Pack
    natural: Mask  # whether the turn set out from where the machine had got to
    wary: Mask  # whether it seemed unstable, and is solved more finely
    size: Pack  # of the correction, beside the ranges of the states
    last_size: Pack
    amplification: Pack  # of an error in a turn, by resonance
    sharpest: Pack
    torque_correction: Pack
    excess: Pack  # of the middle speed, under a constant torque
    extremes: Annotated[Array[Extreme], 2]
    spans: Annotated[Array[Span], STATES]
    powers: Powers


@stage
def settle_system(
    run: Any, panels: Array[Panel], search: Search, shooting: Shooting, tolerance: Pack
) -> int:
    """Returns the count of the last turn's steps, or -1 for want of room."""
    _open(run, panels, search, shooting)
    count = 0
    for turn in range(MOST_TURNS):
        if not some(open_lanes(search)):
            break
        run.rough = turn == 0
        run.tolerance = where(shooting.wary, 0.01, 1.0) * tolerance
        if run.rough:
            run.tolerance = maximum(tolerance, ROUGH)
        prepare(run.motor, search.torque, False)
        count = march(run, panels, running_base(search), spread(0.0))
        if count < 0:
            break
        if run.pushed:
            _find_middle(run, shooting, count)
        _newton(run, shooting)
        _correct(run, shooting, count)
        close = _is_close(run, shooting, tolerance) & open_lanes(search)
        unstable = close
        if some(close):
            unstable = grows(run, shooting.powers, close)
        _go_on(run, search, shooting, close, unstable)
        if some(open_lanes(search) & run.sketched):
            sketch(run, count, open_lanes(search) & run.sketched)
    search.status = where(equal(search.status, NOT_RUN), NOT_CONVERGED, search.status)
    search.torque += shooting.torque_correction
    prepare(run.motor, search.torque, False)
    return count


def _causes(run: System) -> list[int]:
    """An ideal drive never lags."""
    return [*numbers_of(run), *([] if lags(run) else [TORQUE])]


@formula
def _open(run: System, panels: Array[Panel], search: Search, shooting: Shooting) -> None:
    summary, pushed = run.summary, everywhere(run.pushed)
    search.torque = where(pushed, summary.input_torque_mean, 0.0)
    prepare(run.motor, search.torque, False)
    yields = finite(run.motor.drive.rated_torque)  # unlike an ideal drive
    speed, status = where(yields, mean_speed(run), summary.speed), opening_status(run)
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    inertia = run.added + run.behind if twists(run) else run.added
    search.base = where(yields, opening_energy(run, panels, speed, inertia), 0.5 * speed * speed)
    take_states(run, open_at(run, panels[0], sqrt(2.0 * search.base)), spread(0.0))
    follow_ring(run)
    run.causes, run.loose = numbers_of(run).stop + run.pushed, everywhere(True)
    shooting.tries, shooting.stops, shooting.last_size = spread(_TRIES), spread(0.0), spread(1.0)
    shooting.natural, shooting.wary = everywhere(True), everywhere(False)
    for state in states_of(run).values():
        state.natural = spread(math.nan)


@stage
def _find_middle(run: System, shooting: Shooting, count: int) -> None:
    """A constant torque is such that (max + min) / 2 of the speed is nominal."""
    shooting.extremes[0].rise, shooting.extremes[1].rise = spread(math.inf), spread(-math.inf)
    for n in range(count):
        _scan(run, run.steps[n], n, shooting)
    low, high, _ = extremes(part(run.traces, 0, count), False)
    middle = 0.5 * (sqrt(2.0 * (run.base + low)) + sqrt(2.0 * (run.base + high)))
    shooting.excess = middle - run.summary.speed


@formula
def _scan(run: System, step: SystemStep, n: int, shooting: Shooting) -> None:
    leg, real = step.legs[ENERGY], step.width > 0.0
    draw(run.traces[n], leg.opening + row(leg.rise), spread(0.0), real)
    for node in each(1, NODES):
        rise = leg.opening + leg.rise[node]
        for side, sign in enumerate((-1.0, 1.0)):
            extreme = shooting.extremes[side]
            further = real & (sign * rise > sign * extreme.rise)
            extreme.rise = where(further, rise, extreme.rise)
            for by in _causes(run):
                gain = float(by == ENERGY) + leg.opening_gain[by] + leg.gain[by][node]
                extreme.gain[by] = where(further, gain, extreme.gain[by])


@formula
def _newton(run: System, shooting: Shooting) -> None:
    """In units of the states' scales. The last equation, if any, sets the constant torque."""
    states, causes, pushed = states_of(run), _causes(run), everywhere(run.pushed)
    scales = [run.states[SPRING if by == TORQUE else by].scale for by in causes]
    rows = [[*(s.gain[by] for by in causes), s.rise] for s in states.values()]
    if TORQUE in causes:
        ends: list[Any] = [
            (end, 0.5 / sqrt(2.0 * (run.base + end.rise)))
            for end in (shooting.extremes[0], shooting.extremes[1])
        ]
        middle = [
            *(sum(share * end.gain[by] for end, share in ends) for by in causes),
            shooting.excess,
        ]
        weight = scales[-1] * run.summary.speed / run.states[ENERGY].scale
        fixed = [*(float(by == TORQUE) for by in causes), 0.0]
        rows.append([where(pushed, weight * a, b) for a, b in zip(middle, fixed, strict=True)])
    scaled = np.array(rows) * (1.0 / np.array(scales))[:, None]
    inverse = inverted_with_pivots(scaled[:, :-1] * scales)
    corrections = dict(zip(causes, -(inverse @ scaled[:, -1]) * scales, strict=True))
    torques = [n for n, by in enumerate(causes) if by in (IMAGINARY, SPRING)]
    shooting.amplification = greatest(abs(inverse[torques, : len(states)]).sum(axis=1))
    share = minimum(0.7 * run.base / abs(corrections[ENERGY]), 1.0)
    trusted = (shooting.tries > 0.0) & ~run.waited
    for n, state in states.items():
        state.correction = where(trusted, share * corrections[n], 0.0)
    shooting.torque_correction = where(trusted & pushed, share * corrections.get(TORQUE, 0.0), 0.0)


@stage
def _correct(run: System, shooting: Shooting, count: int) -> None:
    """Apply the corrections to the steps, and find the spans."""
    shooting.sharpest = spread(0.0)
    for n in range(STATES):
        span = shooting.spans[n]
        span.low = span.high = span.moved = spread(0.0)
    for n in range(count):
        _correct_step(run, shooting, run.steps[n])


@formula
def _correct_step(run: System, shooting: Shooting, step: SystemStep) -> None:
    real, numbers = step.width > 0.0, numbers_of(run)
    for n in each(numbers.start, numbers.stop):
        leg, span = step.legs[n], shooting.spans[n]

        def change(by: int, correction: Pack, leg: Leg = leg) -> Row:
            return correction * np.array([leg.opening_gain[by], *row(leg.gain[by])[1:]])

        changes: Row = sum(change(by, run.states[by].correction) for by in numbers)
        if TORQUE in _causes(run):
            pushes = change(TORQUE, shooting.torque_correction)
            changes = chosen(everywhere(run.pushed), changes + pushes, changes)
        leg.opening += changes[0]
        leg.rise = rises = np.array([spread(0.0), *(row(leg.rise) + changes)[1:]])
        span.low = minimum(where(real, leg.opening + least(rises), math.nan), span.low)
        span.high = maximum(where(real, leg.opening + greatest(rises), math.nan), span.high)
        moved = greatest(abs(changes[0] + changes[1:]))
        span.moved = maximum(where(real, moved, 0.0), span.moved)
    own = step.legs[ENERGY]
    step.opening, step.rise = own.opening, row(own.rise)
    closing = abs(weighted(DERIVATIVE[LAST], row(own.rise))) / step.width
    shooting.sharpest = maximum(where(real, closing, 0.0), shooting.sharpest)


def _ranges(run: System, shooting: Shooting) -> dict[int, Pack]:
    """One that hardly moves is judged as if the torque swung by a small share of its mean."""
    ranges = scales_for(run, 1e-3 * abs(run.summary.input_torque_mean) + 1e6 * run.noise)
    nothing = scales_for(run, 1e6 * run.noise)
    for n in ranges:
        span = shooting.spans[n]
        ranges[n] = span.high - span.low + (nothing if n in (ENERGY, DROP) else ranges)[n]
    if REAL in ranges:
        ranges[REAL] += ranges[IMAGINARY]
    return ranges


@formula
def _is_close(run: System, shooting: Shooting, tolerance: Pack) -> Mask:
    """Whether the correction leaves little. Each is taken to fall by as much as the last did."""
    states, ranges = states_of(run), _ranges(run, shooting)
    shift = abs(states[ENERGY].correction) * (
        0.5 / run.base + run.motor.motoring.bend / sqrt(2.0 * run.base)
    )
    size = greatest(np.array([shift, *(shooting.spans[n].moved / ranges[n] for n in states)]))
    fall = size / minimum(shooting.last_size, 1.0)
    noisy = (fall > 0.5) & (size < 1e-2) & (shooting.tries < _TRIES - 3.0)  # as the steps change
    left = size * where(noisy, 0.2, minimum(fall, 1.0))
    errors = greatest(np.array([state.error / ranges[n] for n, state in states.items()]))
    if twists(run):
        errors += maximum(shooting.amplification, 1.0) * run.ring_error_peak / ranges[SPRING]
    run.doubt, shooting.size = errors + left, size
    return (
        (noisy | (left <= 0.5 * tolerance))
        & (shooting.tries > 0.0)
        & ~run.waited
        & finite(run.rise)
    )


@formula
def _go_on(run: System, search: Search, shooting: Shooting, close: Mask, unstable: Mask) -> None:
    """A lane that has settled keeps all that it set out with, and so repeats its turn."""
    going, turned, states = open_lanes(search), finite(run.rise), states_of(run)
    exact = close & ~run.loose
    settled = exact & (~unstable | shooting.wary)
    shooting.wary |= exact & unstable
    halts = going & (run.waited | finite(run.stopped_at))
    first = ~finite(states[ENERGY].natural) & ~turned
    shooting.stops += where(halts & shooting.natural, 1.0, 0.0)
    stalled = (
        halts
        & shooting.natural
        & (shooting.stops > where(first, _FRESH_STARTS, where(turned, _WAITS, 0.0)))
    )
    lost = going & ~turned & ~finite(run.stopped_at) & (shooting.natural | (run.spent > MOST_STEPS))
    status = where(settled, where(unstable, UNSTABLE, OK), where(stalled, STALLED, search.status))
    search.status = where(lost, NOT_RUN, status)
    search.correction = states[ENERGY].correction

    going &= ~settled
    tries = where(shooting.tries > 0.0, shooting.tries - 1.0, shooting.tries + 1.0)
    astray = (shooting.tries > 0.0) & (~turned | run.waited | (tries <= 0.0)) & ~first
    tries = where(astray, -_FOLLOWED, where(equal(tries, 0.0), _TRIES, tries))
    follows, ranges = astray | (shooting.tries < 0.0), _ranges(run, shooting)
    faster = steady_states(run, 1.25 * sqrt(2.0 * run.base))
    for n, state in states.items():
        state.natural = where(
            going & shooting.natural & turned, state.base + state.rise, state.natural
        )
        base = where(follows, state.natural, state.base + state.correction)
        again = faster[n] if n in (ENERGY, DROP) else state.base
        state.base = where(going, where(first, again, base), state.base)
        state.scale = where(going & turned, 0.7 * ranges[n], state.scale)
    search.base = where(going, states[ENERGY].base, search.base)
    search.torque += where(going & ~follows & turned, shooting.torque_correction, 0.0)
    run.sharpest = where(going & turned, 0.7 * shooting.sharpest, run.sharpest)
    loose = rings_quickly(run) & run.loose & ~close & ~follows
    shooting.last_size = where(
        going,
        where(follows | (run.loose & close) | ~turned, 1.0, shooting.size),
        shooting.last_size,
    )
    run.loose, shooting.natural = going & loose, follows | first
    run.sketched = (going & turned & ~follows) | (~going & run.sketched)
    shooting.tries = where(going, tries, shooting.tries)
