"""The periodic state of a drive with states of its own, by Newton shooting on all of them.

A first turn on whole panels gives the linear response, and the next usually leaves a correction
that is small enough to apply to the whole motion. Where Newton's method fails, the machine runs by
itself for some turns, and the method starts again from there.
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
from cranksweep_kernels.integrator.loading import first_panel
from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import SCALE_CAUTION, FrictionRun, twists
from cranksweep_kernels.integrator.warm_start import keep_warm_start
from cranksweep_kernels.numerics.elementary import TINY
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
from cranksweep_kernels.simd.structs import Array, Struct, is_a

# The turns that Newton's method gets, and then the machine by itself. Tuned: with fewer a slow
# search is dropped, or starts again too near its failure, and more use up `MOST_TURNS`.
_TRIES, _FOLLOWED = 8.0, 12.0
# How often a crank that stops in its first turn is started again, and the factor on its speed each
# time. Tuned: less calls a design stalled for a poor guess, and more costs turns.
_FRESH_STARTS, _FASTER = 3.0, 1.25
# The turns in which the crank may come to rest and go on, after which it counts as stalled. Tuned:
# fewer take the first transient for a stall, and more cost turns with many steps.
_WAITS = 6.0
# A rough turn is repeated while the fluctuation and the correction's size exceed these. Tuned: with
# larger ones a fine turn is spent on a poor start, and smaller ones add rough turns.
_WIDE_FLUCTUATION, _LARGE_CORRECTION = 0.04, 0.2
# The factor on the tolerance at which a state that seems unstable is confirmed. Tuned: with a
# larger one the steps' errors may pass for growth, and a smaller one costs steps.
_CONFIRMING = 0.01
# The share of the tolerance that the last correction may leave. Tuned: a larger share leaves less
# for the steps' own errors, and a smaller one costs turns.
_LEFT_SHARE = 0.5
# The steps change from turn to turn, which puts noise in the corrections. They count as noise if,
# after more than `_NOISY_TRIES` turns, one is below `_NOISY_SIZE` but over `_NOISY_FALL` of the
# last. Tuned: laxer figures accept a slow search too early, and stricter ones waste turns.
_NOISY_TRIES, _NOISY_SIZE, _NOISY_FALL = 4.0, 1e-2, 0.5
# The share of a noisy correction that is reported as error. Tuned: a larger share has more designs
# solved again, and a smaller one may understate their error.
_NOISY_LEFT = 0.2

# The share of a correction that it leaves as error in friction's work, at most. Tuned on seeded
# machines: a smaller share understates that error, and a larger one costs turns.
_FRICTION_LEFT = 0.15
_GIVEN_UP = NOT_RUN  # stands for NOT_CONVERGED during the search, where that marks the open lanes


class Shooting(Struct):
    """Where each lane's search stands between one turn and the next."""

    tries: Pack  # the turns that Newton's method has left, or if negative, those still to follow
    stops: Pack  # the turns in which the crank, running by itself, came to rest
    natural: Mask  # whether the turn set out from where the machine had got to
    rough: Mask  # whether the turn only improves a guess
    confirming: Mask  # whether the state seemed unstable, and is solved more finely
    size: Pack  # of the correction, beside the ranges of the states
    last_size: Pack  # of the correction before this one
    newton: Newton
    powers: Powers


@compiled
def settle_coupled(
    run: Any, panels: Array[Panel], search: PeriodicSearch, shooting: Shooting, tolerance: Pack
) -> int:
    """Find the periodic state and whether it is stable, and leave it in `search` and `run.steps`.
    Returns the count of the last turn's steps, or -1 for want of room.

    A lane that has settled keeps all that it set out with, and so repeats its turn.
    """
    _begin_search(run, panels, first_panel(run, panels), search, shooting)
    count = 0
    for turn in range(MOST_TURNS):
        if not some(open_lanes(search)):
            break
        run.control.rough = turn == 0
        fine = where(shooting.confirming, _CONFIRMING, 1.0) * tolerance
        run.control.tolerance = where(shooting.rough, maximum(tolerance, ROUGH), fine)
        prepare(run.motor, search.torque, False)
        count = march(run, panels, running_base(search), spread(0.0))
        if count < 0:
            break
        trusted = (shooting.tries > 0.0) & ~run.waited & finite(run.energy.rise)
        correct(run, shooting.newton, count, trusted)
        close = _is_close(run, shooting, tolerance) & trusted & open_lanes(search)
        exact = close & ~run.whole_panels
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
def _begin_search(
    run: CoupledRun,
    panels: Array[Panel],
    opening: Panel,
    search: PeriodicSearch,
    shooting: Shooting,
) -> None:
    """Start each lane from the steady states at the first guess of the rigid machine's speed."""
    summary, torque_unknown = run.summary, everywhere(run.torque_unknown)
    search.torque = where(
        torque_unknown, summary.input_torque_mean / run.motor.drive.gear_efficiency, 0.0
    )
    prepare(run.motor, search.torque, False)
    yields = finite(run.motor.drive.rated_torque)  # unlike an ideal drive
    speed, status = where(yields, mean_speed(run), summary.speed), opening_status(run)
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    inertia = run.inertia.added + run.inertia.behind if twists(run) else run.inertia.added
    search.base = where(yields, opening_energy(run, panels, speed, inertia), 0.5 * speed * speed)
    take_states(run, open_at(run, opening, sqrt(2.0 * search.base)), spread(0.0))
    follow_ring(run)
    run.sensitivities = numbers_of(run).stop + run.torque_unknown
    shooting.tries, shooting.stops, shooting.last_size = spread(_TRIES), spread(0.0), spread(1.0)
    shooting.natural = shooting.rough = run.whole_panels = everywhere(True)
    shooting.confirming = everywhere(False)
    for state in states_of(run).values():
        state.natural = spread(math.nan)


@traced
def _is_close(run: CoupledRun, shooting: Shooting, tolerance: Pack) -> Mask:
    """Tell whether the correction leaves an error within the tolerance, and set `run.state_error`.
    The next correction is taken to fall by the same factor as this one did.
    """
    states, newton = states_of(run), shooting.newton
    base = run.energy.base
    bend = 0.5 / base + run.motor.motoring.bend / sqrt(2.0 * base)  # of the law, per unit of e
    ranges, shift = ranges_of(run, newton), abs(states[ENERGY].correction) * bend
    size = greatest(np.array([shift, *(newton.spans[n].moved / ranges[n] for n in states)]))
    fall = size / minimum(shooting.last_size, 1.0)
    noisy = (fall > _NOISY_FALL) & (size < _NOISY_SIZE) & (shooting.tries < _TRIES - _NOISY_TRIES)
    left = size * where(noisy, _NOISY_LEFT, minimum(fall, 1.0))
    if is_a(run, FrictionRun):  # whose friction is not found again for the corrected motion
        summary = run.summary
        moved = summary.friction_by_square * ranges[ENERGY]
        moved += summary.friction_by_acceleration * newton.sharpest
        share = minimum(_FRICTION_LEFT * moved / (summary.friction_mean + TINY), _FRICTION_LEFT)
        left = maximum(size * share, left)
    errors = greatest(np.array([state.error / ranges[n] for n, state in states.items()]))
    if twists(run):
        errors += maximum(newton.amplification, 1.0) * run.ring_error_peak / ranges[SPRING]
    run.state_error, shooting.size = errors + left, size
    return noisy | (left <= _LEFT_SHARE * tolerance)


@traced
def _has_yet_to_turn(run: CoupledRun) -> Mask:
    return ~finite(run.states[ENERGY].natural) & ~finite(run.energy.rise)


@traced
def _decide(
    run: CoupledRun, search: PeriodicSearch, shooting: Shooting, exact: Mask, unstable: Mask
) -> None:
    """Set the status of the lanes that have settled, stalled or been given up. Only a crank that
    runs by itself can stall, since Newton's method may merely have started it badly.
    """
    going = open_lanes(search)
    turned, stopped = finite(run.energy.rise), finite(run.energy.stopped_at)
    settled = exact & (~unstable | shooting.confirming)
    shooting.confirming |= unstable & ~settled
    shooting.stops += where(going & shooting.natural & (stopped | run.waited), 1.0, 0.0)
    most_stops = where(_has_yet_to_turn(run), _FRESH_STARTS, where(turned, _WAITS, 0.0))
    stalled = going & shooting.natural & (stopped | run.waited) & (shooting.stops > most_stops)
    lost = going & ~turned & ~stopped & (shooting.natural | (run.step_count > MOST_STEPS))
    status = where(stalled, STALLED, where(lost, _GIVEN_UP, search.status))
    search.status = where(settled, where(unstable, UNSTABLE, OK), status)


@traced
def _go_on(run: CoupledRun, search: PeriodicSearch, shooting: Shooting, close: Mask) -> None:
    """Set the open lanes' bases, scales and kind of turn for the next march."""
    going, turned, again = open_lanes(search), finite(run.energy.rise), _has_yet_to_turn(run)
    newtons = shooting.tries > 0.0
    tries = shooting.tries + where(newtons, -1.0, 1.0)
    # Friction's derivatives are only a guess, so the method may need many turns to converge.
    converges = newtons & (shooting.size < _NOISY_FALL * shooting.last_size)
    tries = where(converges, maximum(tries, 1.0), tries)
    failed = newtons & (~turned | run.waited | (tries <= 0.0)) & ~again
    follows, corrected = failed | ~newtons, turned & newtons & ~failed
    ranges = ranges_of(run, shooting.newton)
    _move_bases(run, going, going & shooting.natural & turned, follows, again)
    for n, state in states_of(run).items():
        state.scale = where(going & turned, SCALE_CAUTION * ranges[n], state.scale)
    sharpest = SCALE_CAUTION * shooting.newton.sharpest
    run.scales.sharpest = where(going & turned, sharpest, run.scales.sharpest)
    search.base = where(going, run.states[ENERGY].base, search.base)
    search.torque += where(going & corrected, shooting.newton.torque, 0.0)

    wide = ranges[ENERGY] > 2.0 * _WIDE_FLUCTUATION * run.energy.base  # de / e = 2 dw / w
    wide &= (shooting.size > _LARGE_CORRECTION) & shooting.rough
    fresh = ~corrected | (run.whole_panels & close)
    shooting.last_size = where(going, where(fresh, 1.0, shooting.size), shooting.last_size)
    shooting.rough = going & corrected & wide
    # A quick ring that a poor start sets off would be followed in thousands of steps.
    stays_whole = going & run.whole_panels & rings_quickly(run) & ~close & ~follows
    run.whole_panels = shooting.rough | stays_whole
    run.warm = (going & corrected) | (~going & run.warm)
    tries = where(failed, -_FOLLOWED, where(equal(tries, 0.0), _TRIES, tries))
    shooting.tries, shooting.natural = where(going, tries, shooting.tries), follows | again


@traced
def _move_bases(run: CoupledRun, going: Mask, ran: Mask, follows: Mask, again: Mask) -> None:
    """Move the bases by Newton's corrections. A lane that `follows` the machine goes on from where
    that last `ran` by itself, and one that starts `again` does so faster.
    """
    faster = steady_states(run, _FASTER * sqrt(2.0 * run.energy.base))
    for n, state in states_of(run).items():
        state.natural = where(ran, state.base + state.rise, state.natural)
        base = where(follows, state.natural, state.base + state.correction)
        base = where(again, faster[n] if n in (ENERGY, DROP) else state.base, base)
        state.base = where(going, base, state.base)
