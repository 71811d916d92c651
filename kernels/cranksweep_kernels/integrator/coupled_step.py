"""One step of a drive with states of its own, by the same Radau IIA collocation as for e alone."""

import math
from collections.abc import Mapping

import numpy as np

from cranksweep_kernels.integrator.coupled_equations import Values, coupling_torque, law_at, rates
from cranksweep_kernels.integrator.coupled_matrix import Blocks
from cranksweep_kernels.integrator.coupled_state import (
    CAUSES,
    DROP,
    ENERGY,
    IMAGINARY,
    TORQUE,
    CoupledRun,
    CoupledStep,
    numbers_of,
    states_of,
    values_of,
)
from cranksweep_kernels.integrator.gears import (
    gearing_for,
)
from cranksweep_kernels.integrator.motor import starting_kinks
from cranksweep_kernels.integrator.rigid_step import (
    MOST_GUESSED_FALL,
    NEWTON_SHARE,
    STEP_SHARE,
    allowed_rate,
    take_inertia,
)
from cranksweep_kernels.integrator.state import energy_of, lags, twists
from cranksweep_kernels.integrator.warm_start import take_guesses
from cranksweep_kernels.numerics.duals import Dual
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.matrices import chosen
from cranksweep_kernels.numerics.polynomials import LAST, NODES, PLACES, Row, greatest, least, row
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    when,
    where,
)

# The nonlinearity of Newton's last step, in tolerances, up to which its matrix is good enough to
# carry derivatives. Tuned: more gives poorer corrections to a cycle, and less costs iterations.
_DERIVATIVE_NONLINEARITY = 30.0
# The nonlinearity that will do in a rough turn. Tuned: more spoils the guess that the turn is for,
# and less costs iterations.
_ROUGH_NONLINEARITY = 0.1


@traced
def set_out(run: CoupledRun) -> None:
    """Reset the states' rises, derivatives and errors at the start of a march."""
    run.states[ENERGY].base = run.energy.base
    for state in states_of(run).values():
        state.rise = state.error = spread(0.0)
        state.d_by = [spread(0.0)] * CAUSES
    run.ring_error = run.ring_error_peak = run.step_count = spread(0.0)
    run.waited, run.creep = everywhere(False), run.least_creep
    run.control.width = run.longest * sqrt(2.0 * run.energy.base)


@traced
def predict(run: CoupledRun, step: CoupledStep, width: Pack, rounds: int) -> None:
    """Begin an attempt of this width. Choose the law's branch, find the rates at the first node,
    and guess the rises. After friction's first round, the last round's guess stands.
    """
    attempt, values = run.attempt, values_of(run)
    attempt.width = width
    attempt.branch, run.below_knee, run.starting_line = law_at(run, values)
    attempt.gearing = gearing_for(run.motor.drive, coupling_torque(run, 0, values))
    _bound(run, values)
    take_inertia(run)
    found, attempt.slowness[0] = rates(run, 0, values)
    for n, state in states_of(run).items():
        state.opening_rate = found[n].value
    _find_quickness(run, found)
    attempt.opening_rate = rate = found[ENERGY].value
    with when(rounds == 0):
        for state in states_of(run).values():
            state.guess = [spread(0.0)] * NODES
        own = run.states[ENERGY]
        own.guess = width * rate / (1.0 + width * run.quickness) * PLACES
        with when(some(run.warm)):
            take_guesses(run, step)
        own.guess = [maximum(rise, -MOST_GUESSED_FALL * values[ENERGY]) for rise in row(own.guess)]


@traced
def _bound(run: CoupledRun, values: Values) -> None:
    """Set the floors and ceilings at which the law has a kink, or the crank has run up."""
    motor, states = run.motor, states_of(run)
    for state in states.values():
        state.floor, state.ceiling = spread(-math.inf), spread(math.inf)

    def keep_to_side(n: int, kink: Pack) -> None:
        state = states[n]
        state.floor = maximum(where(values[n] > kink, kink, math.nan), state.floor)
        state.ceiling = minimum(where(values[n] < kink, kink, math.nan), state.ceiling)

    lossy = motor.braking.slope > motor.motoring.slope
    keep_to_side(IMAGINARY if lags(run) else DROP, where(lossy, 0.0, math.nan))
    for speed in starting_kinks(motor):
        if twists(run):
            keep_to_side(DROP, motor.drive.no_load_speed - speed)
        else:
            keep_to_side(ENERGY, 0.5 * speed * speed)
    keep_to_side(ENERGY, run.control.target)


@traced
def _find_quickness(run: CoupledRun, found: Mapping[int, Dual]) -> None:
    """Estimate how quickly e' responds to e, per rad: by itself, which is the stiffness, and
    through each state that it depends on directly.
    """
    slopes = found[ENERGY].slopes
    run.attempt.stiffness = run.quickness = abs(slopes[ENERGY])
    for n, state in states_of(run).items():
        state.rate_slope = abs(slopes.get(n, spread(0.0)))
        if n != ENERGY and n in slopes:
            loop = abs(slopes[n] * found[n].slopes[ENERGY])
            run.quickness += loop / (sqrt(loop) + abs(found[n].slopes.get(n, spread(0.0))) + TINY)


@traced
def improve(run: CoupledRun, step: CoupledStep) -> Mask:
    """Take Newton's step from the guesses to the rises of all states at once. Returns the unsettled
    lanes, whose guesses it replaces.
    """
    attempt, states, values = run.attempt, states_of(run), values_of(run)
    for node in each(1, NODES):
        guess = {n: state.guess[node] for n, state in states.items()}
        found, attempt.slowness[node] = rates(run, node, {n: values[n] + guess[n] for n in states})
        for n, state in states.items():
            known = found[n].value
            for by, slope in found[n].slopes.items():
                state.fading[by][node] = -attempt.width * slope
                known -= slope * guess.get(by, 0.0)
            state.known[node] = attempt.width * known
    Blocks(run).factorise()
    rises = Blocks(run).solve({n: row(state.known)[1:] for n, state in states.items()})
    for n, rise in rises.items():
        step.states[n].rise = rise
    step.rise = rises[ENERGY]
    attempt.low, attempt.high = least(rises[ENERGY]), greatest(rises[ENERGY])
    _allow(run, rises)
    attempt.residue = attempt.fine * _newton_excess(run, rises)
    unsettled = (attempt.residue > attempt.fine) & (attempt.low > -values[ENERGY])
    with when(some(unsettled)):
        for n, state in states.items():
            state.guess = chosen(unsettled, rises[n], row(state.guess))
    return unsettled


@traced
def _allow(run: CoupledRun, rises: Mapping[int, Row]) -> None:
    """Set the error that is allowed in each state, and what Newton's method may leave in it."""
    attempt, own = run.attempt, run.states[ENERGY]
    attempt.allowed_rate = allowed_rate(run, abs(rises[ENERGY][LAST]) / attempt.width)
    for n, state in states_of(run).items():
        scale = maximum(abs(rises[n][LAST]), state.scale)
        scale = minimum(scale, energy_of(run)) if n == ENERGY else scale
        state.allowed = STEP_SHARE * run.control.tolerance * scale
        state.fine = NEWTON_SHARE * minimum(attempt.allowed_rate / state.rate_slope, state.allowed)
    attempt.allowed, attempt.fine = own.allowed, own.fine


@traced
def _newton_excess(run: CoupledRun, rises: Mapping[int, Row]) -> Pack:
    """Return the error that Newton's step leaves, over what it may leave. By Taylor's series that
    error is half the step's own size times the equations' relative nonlinearity over it.
    """
    states, slowness = states_of(run), greatest(row(run.attempt.slowness))
    miss = {n: greatest(abs(rises[n] - row(state.guess))[1:]) for n, state in states.items()}
    of_speed = miss[ENERGY] * slowness
    of_motor = miss.get(DROP, of_speed)
    of_law = maximum(of_motor * run.attempt.branch.bend, miss.get(IMAGINARY, spread(0.0)))
    nonlinearity = maximum(of_speed, of_motor) * slowness + of_law
    excess = greatest(np.array([miss[n] / state.fine for n, state in states.items()]))
    limit = _DERIVATIVE_NONLINEARITY * run.control.tolerance
    exact = maximum(where(everywhere(run.sensitivities), 1.0 / limit, 0.0), 0.5 * excess)
    return nonlinearity * where(everywhere(run.control.rough), 1 / _ROUGH_NONLINEARITY, exact)


@traced
def carry(run: CoupledRun, step: CoupledStep, taken: Mask) -> None:
    """Move the states to the end of a step that is taken. Their derivatives by each cause follow
    from the variational equations, which reuse the step's factorised matrix.
    """
    states = states_of(run)
    for n, state in states.items():
        step.states[n].opening = state.rise
        state.rise += where(taken, step.states[n].rise[LAST], 0.0)
    with when(some(taken)):
        for cause in each(numbers_of(run).start, run.sensitivities):
            blocks = Blocks(run)
            moved = {n: where(everywhere(cause == n), 1.0, 0.0) for n in (*states, TORQUE)}
            for n, state in states.items():
                step.states[n].opening_d_by[cause] = state.d_by[cause]
                moved[n] += state.d_by[cause]
            known: dict[int, Row] = {
                n: -sum(
                    blocks.diagonal(n, by) * moved[by] for by in moved if (n, by) in blocks.coupled
                )
                for n in states
            }
            for n, d_by in blocks.solve(known).items():
                step.states[n].d_by[cause] = d_by
                states[n].d_by[cause] += where(taken, d_by[LAST], 0.0)
