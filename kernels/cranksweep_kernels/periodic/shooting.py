"""The periodic state of a drive with states of its own, by Newton's method on all of them.

A first turn on whole panels gives the linear response, and the next usually leaves a correction
that is small enough to apply to the whole motion. Where Newton's method goes astray, the machine
runs by itself for some turns, and the method starts again from there.
"""

import math
from typing import Any

import numpy as np

from cranksweep_kernels.integrator.coupled_control import MOST_STEPS
from cranksweep_kernels.integrator.coupled_state import (
    DROP,
    ENERGY,
    SPRING,
    CoupledRun,
    numbers_of,
    states_of,
)
from cranksweep_kernels.integrator.initial_states import (
    follow_ring,
    open_at,
    rings_quickly,
    steady_states,
    take_states,
)
from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import twists
from cranksweep_kernels.integrator.warm_start import keep_warm_start
from cranksweep_kernels.numerics.polynomials import greatest
from cranksweep_kernels.numerics.status import NOT_CONVERGED, NOT_RUN, OK, STALLED, UNSTABLE
from cranksweep_kernels.periodic.correction import Newton, correct, ranges_of
from cranksweep_kernels.periodic.guess import mean_speed, opening_energy
from cranksweep_kernels.periodic.stability import Powers, grows
from cranksweep_kernels.periodic.under_motor import (
    MOST_TURNS,
    ROUGH,
    PeriodicSearch,
    open_lanes,
    opening_status,
    running_base,
)
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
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
from cranksweep_kernels.simd.structs import Array, Struct

_TRIES, _FOLLOWED = 8.0, 12.0  # turns of Newton's method, and then of the machine by itself
_FRESH_STARTS = 3.0  # of a crank that stops in its first turn, each faster
_WAITS = 6.0  # turns in which the crank comes to rest, after which it always will
_WIDE = 0.04  # a fluctuation beyond which the linear response is too poor a start for a fine turn
_GIVEN_UP = NOT_RUN  # for NOT_CONVERGED, which marks the open lanes


class Shooting(Struct):
    tries: Pack  # that Newton's method has left, or if negative, the turns still to follow
    stops: Pack
    natural: Mask  # whether the turn set out from where the machine had got to
    rough: Mask  # whether it only improves a guess
    wary: Mask  # whether the state seemed unstable, and is solved more finely
    size: Pack  # of the correction, beside the ranges of the states
    last_size: Pack
    newton: Newton
    powers: Powers


@compiled
def settle_coupled(
    run: Any, panels: Array[Panel], search: PeriodicSearch, shooting: Shooting, tolerance: Pack
) -> int:
    """Returns the count of the last turn's steps, or -1 for want of room.

    A lane that has settled keeps all that it set out with, and so repeats its turn.
    """
    _open(run, panels, search, shooting)
    count = 0
    for turn in range(MOST_TURNS):
        if not some(open_lanes(search)):
            break
        run.control.rough, fine = turn == 0, where(shooting.wary, 0.01, 1.0) * tolerance
        run.control.tolerance = where(shooting.rough, maximum(tolerance, ROUGH), fine)
        prepare(run.motor, search.torque, False)
        count = march(run, panels, running_base(search), spread(0.0))
        if count < 0:
            break
        trusted = (shooting.tries > 0.0) & ~run.waited & finite(run.energy.rise)
        correct(run, shooting.newton, count, trusted)
        close = _is_close(run, shooting, tolerance) & trusted & open_lanes(search)
        exact = close & ~run.loose
        _decide(run, search, shooting, exact, grows(run, shooting.powers, exact))
        if some(open_lanes(search)):
            _go_on(run, search, shooting, close)
            keep_warm_start(run, count, open_lanes(search) & run.warm)
    search.status = where(equal(search.status, _GIVEN_UP), NOT_CONVERGED, search.status)
    search.correction = run.states[ENERGY].correction
    search.torque += shooting.newton.torque
    prepare(run.motor, search.torque, False)
    return count


@traced
def _open(
    run: CoupledRun, panels: Array[Panel], search: PeriodicSearch, shooting: Shooting
) -> None:
    summary, torque_unknown = run.summary, everywhere(run.torque_unknown)
    search.torque = where(torque_unknown, summary.input_torque_mean, 0.0)
    prepare(run.motor, search.torque, False)
    yields = finite(run.motor.drive.rated_torque)  # unlike an ideal drive
    speed, status = where(yields, mean_speed(run), summary.speed), opening_status(run)
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    inertia = run.inertia.added + run.inertia.behind if twists(run) else run.inertia.added
    search.base = where(yields, opening_energy(run, panels, speed, inertia), 0.5 * speed * speed)
    take_states(run, open_at(run, panels[0], sqrt(2.0 * search.base)), spread(0.0))
    follow_ring(run)
    run.sensitivities, run.loose = numbers_of(run).stop + run.torque_unknown, everywhere(True)
    shooting.tries, shooting.stops, shooting.last_size = spread(_TRIES), spread(0.0), spread(1.0)
    shooting.natural = shooting.rough = everywhere(True)
    shooting.wary = everywhere(False)
    for state in states_of(run).values():
        state.natural = spread(math.nan)


@traced
def _is_close(run: CoupledRun, shooting: Shooting, tolerance: Pack) -> Mask:
    """Whether the correction leaves little. Each is taken to fall by as much as the last did."""
    states, newton = states_of(run), shooting.newton
    bend = 0.5 / run.energy.base + run.motor.motoring.bend / sqrt(
        2.0 * run.energy.base
    )  # of the law, per e
    ranges, shift = ranges_of(run, newton), abs(states[ENERGY].correction) * bend
    size = greatest(np.array([shift, *(newton.spans[n].moved / ranges[n] for n in states)]))
    fall = size / minimum(shooting.last_size, 1.0)
    noisy = (fall > 0.5) & (size < 1e-2) & (shooting.tries < _TRIES - 4.0)  # as the steps change
    left = size * where(noisy, 0.2, minimum(fall, 1.0))
    errors = greatest(np.array([state.error / ranges[n] for n, state in states.items()]))
    if twists(run):
        errors += maximum(newton.amplification, 1.0) * run.ring_error_peak / ranges[SPRING]
    run.doubt, shooting.size = errors + left, size
    return noisy | (left <= 0.5 * tolerance)


@traced
def _has_yet_to_turn(run: CoupledRun) -> Mask:
    return ~finite(run.states[ENERGY].natural) & ~finite(run.energy.rise)


@traced
def _decide(
    run: CoupledRun, search: PeriodicSearch, shooting: Shooting, exact: Mask, unstable: Mask
) -> None:
    """Only a crank that runs by itself can stall. Newton's method may merely have misled it."""
    going, turned, stopped = (
        open_lanes(search),
        finite(run.energy.rise),
        finite(run.energy.stopped_at),
    )
    settled = exact & (~unstable | shooting.wary)
    shooting.wary |= unstable & ~settled
    shooting.stops += where(going & shooting.natural & (stopped | run.waited), 1.0, 0.0)
    borne = where(_has_yet_to_turn(run), _FRESH_STARTS, where(turned, _WAITS, 0.0))
    stalled = going & shooting.natural & (stopped | run.waited) & (shooting.stops > borne)
    lost = going & ~turned & ~stopped & (shooting.natural | (run.spent > MOST_STEPS))
    status = where(stalled, STALLED, where(lost, _GIVEN_UP, search.status))
    search.status = where(settled, where(unstable, UNSTABLE, OK), status)


@traced
def _go_on(run: CoupledRun, search: PeriodicSearch, shooting: Shooting, close: Mask) -> None:
    """Set the open lanes out on their next turn."""
    going, turned, again = open_lanes(search), finite(run.energy.rise), _has_yet_to_turn(run)
    newtons = shooting.tries > 0.0
    tries = shooting.tries + where(newtons, -1.0, 1.0)
    astray = newtons & (~turned | run.waited | (tries <= 0.0)) & ~again
    follows, corrected = astray | ~newtons, turned & newtons & ~astray
    ranges = ranges_of(run, shooting.newton)
    _move_bases(run, going, going & shooting.natural & turned, follows, again)
    for n, state in states_of(run).items():
        state.scale = where(going & turned, 0.7 * ranges[n], state.scale)
    run.scales.sharpest = where(going & turned, 0.7 * shooting.newton.sharpest, run.scales.sharpest)
    search.base = where(going, run.states[ENERGY].base, search.base)
    search.torque += where(going & corrected, shooting.newton.torque, 0.0)

    wide = (ranges[ENERGY] > 2.0 * _WIDE * run.energy.base) & (shooting.size > 0.2) & shooting.rough
    fresh = ~corrected | (run.loose & close)
    shooting.last_size = where(going, where(fresh, 1.0, shooting.size), shooting.last_size)
    shooting.rough = going & corrected & wide
    # A quick ring that a poor start sets off would be followed in thousands of steps.
    run.loose = shooting.rough | (going & run.loose & rings_quickly(run) & ~close & ~follows)
    run.warm = (going & corrected) | (~going & run.warm)
    tries = where(astray, -_FOLLOWED, where(equal(tries, 0.0), _TRIES, tries))
    shooting.tries, shooting.natural = where(going, tries, shooting.tries), follows | again


@traced
def _move_bases(run: CoupledRun, going: Mask, ran: Mask, follows: Mask, again: Mask) -> None:
    """By the corrections, or to where the machine `ran` by itself, or `again` but faster."""
    faster = steady_states(run, 1.25 * sqrt(2.0 * run.energy.base))
    for n, state in states_of(run).items():
        state.natural = where(ran, state.base + state.rise, state.natural)
        base = where(follows, state.natural, state.base + state.correction)
        base = where(again, faster[n] if n in (ENERGY, DROP) else state.base, base)
        state.base = where(going, base, state.base)
