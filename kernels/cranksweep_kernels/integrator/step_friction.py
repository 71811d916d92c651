"""The true friction over one step, under the motion that it causes itself.

This is a fixed-point iteration. The step is first solved with the panel's friction, which is
linearised about the nominal speed. The joint forces then give the torque that this motion really
takes, the load at each node makes up the difference, and the step is solved again.
"""

import math
from typing import Any

import numpy as np

from cranksweep_kernels.integrator.gears import (
    added_inertia,
)
from cranksweep_kernels.integrator.rigid_step import is_solved, resisting
from cranksweep_kernels.integrator.state import FrictionRun, Run, Step, energy_of
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    NODES,
    Row,
    applied,
    greatest,
    mean,
    row,
)
from cranksweep_kernels.reduction.constant_speed import ROUNDING_MULTIPLE
from cranksweep_kernels.reduction.friction_torque import (
    KINK_WORK,
    NOTABLE,
    add_throws,
    friction_error,
)
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled_for, traced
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
    where,
)
from cranksweep_kernels.simd.structs import is_a

# The most rounds between a step's motion and its friction, after which the step counts as unsolved.
# Tuned: fewer cut steps where friction is heavy, and more are wasted where the rounds diverge.
_ROUNDS = 16
# From this round on, the inertia is corrected too. Tuned: earlier, the change in the speed spoils
# the secant, and later, more rounds are wasted.
_SECANT_FROM = 2
# The share of the inertia that one round's secant may take away. Tuned: it must be below 1.
_MOST_LIGHTER = 0.7
# The rounds between acceleration and friction at rest, with no test of convergence. Tuned: the
# result decides whether the crank sets off, so fewer may misjudge a marginal start.
_ROUNDS_AT_REST = 4
# The share of the tolerance on friction's work that one step's kinks may take. Tuned: with more, a
# few kinks in a cycle use up the tolerance, and less costs steps at each.
_WORK_SHARE = 0.15
# The share of the allowed error in friction's torque that may come from finding it under a slightly
# different motion. Tuned: more adds to the error, and less costs rounds and turns.
_MOTION_SHARE = 0.3


@compiled_for(FrictionRun)
def correct_friction(
    run: Any, panel: Panel, step: Step, going: Mask, done: Pack, rounds: int
) -> bool:
    """Correct the attempt's load to the friction under the step's motion, after so many earlier
    `rounds`. Returns whether the step must be solved again.
    """
    if run.control.rough or not some(_unsettled(run, step, going, rounds)):
        return False
    if rounds == _ROUNDS:
        run.attempt.residue = where(run.unsettled, math.inf, run.attempt.residue)
        return False
    stretch = panel.start + done * panel.width, run.attempt.width, panel.start + 0.5 * panel.width
    _take_motion(run, step)
    add_throws(run.mechanism[0], run.statics[0], stretch, rounds > 0, run.totals)
    if rounds >= _SECANT_FROM:
        _correct_inertia(run)
    _correct_load(run, step)
    return True


@traced
def _rates(run: FrictionRun, step: Step) -> Row:
    rates = applied(DERIVATIVE[1:, 1:], row(step.rise)[1:]) * (1.0 / run.attempt.width)
    return np.array([run.attempt.opening_rate, *rates])


@traced
def _unsettled(run: FrictionRun, step: Step, going: Mask, rounds: int) -> Mask:
    """Store and return the lanes whose motion has changed too much since friction was found. Where
    a force turns round, friction's derivative is out by twice its size, so it counts double.
    """
    attempt, summary = run.attempt, run.summary
    of_rate = greatest(abs(_rates(run, step) - row(run.friction_rate)))
    of_rise = greatest(abs(row(step.rise) - row(run.friction_rise)))
    by_rate, by_square = summary.friction_by_acceleration, summary.friction_by_square
    miss = 2.0 * by_rate * of_rate + 4.0 * by_square * of_rise  # w^2 is 2 e
    by_motion = attempt.fine * (attempt.stiffness + 1.0) / greatest(row(attempt.per_inertia))
    by_mean = _MOTION_SHARE * run.control.tolerance * summary.friction_mean
    allowed = minimum(by_motion, by_mean) + run.scales.noise
    solved = going & is_solved(run)
    run.unsettled = solved & (everywhere(rounds == 0) | (run.unsettled & (miss > allowed)))
    return run.unsettled


@traced
def _take_motion(run: FrictionRun, step: Step) -> None:
    statics = run.statics[0]
    statics.judges_locking = 0
    statics.speed = [sqrt(2.0 * (energy_of(run) + rise)) for rise in row(step.rise)]
    run.rate_change = _rates(run, step) - row(run.friction_rate)
    statics.acceleration = run.friction_rate = _rates(run, step)
    run.friction_rise = row(step.rise)
    allowed = run.attempt.allowed_rate / greatest(row(run.attempt.per_inertia))
    run.totals.notable = NOTABLE * allowed + run.scales.noise


@traced
def _defect(run: FrictionRun, node: int) -> Pack:
    """Return the true torque at a node, less that which the attempt's terms give, in N m."""
    statics = run.statics[0]
    inertial = run.attempt.terms.inertia[node] * statics.acceleration[node]
    return spread(run.totals.torque[node] - inertial - resisting(run, node, statics.speed[node]))


@traced
def _correct_inertia(run: FrictionRun) -> None:
    """Put the secant through the last two rounds in the place of friction's derivative by e'.

    Under other forces than the nominal ones the panel's derivative may even have the wrong sign,
    and then the rounds diverge if the crank is light.
    """
    attempt, most = run.attempt, 2.0 * run.summary.friction_by_acceleration
    added = added_inertia(run, attempt.gearing)
    for node in each(0, NODES):
        inertia, change = attempt.terms.inertia[node], run.rate_change[node]
        secant = minimum(maximum(_defect(run, node) / change, -most), most)
        secant = maximum(secant, -_MOST_LIGHTER * (inertia + added))
        telling = run.unsettled & (abs(change) > attempt.allowed_rate)
        attempt.terms.inertia[node] = inertia + where(telling, secant, 0.0)


@traced
def _correct_load(run: FrictionRun, step: Step) -> None:
    """Add the defect to the load, and note the work that friction takes and its error."""
    for node in range(NODES):
        run.attempt.terms.load[node] += where(run.unsettled, _defect(run, node), 0.0)
    lost, width = row(run.totals.lost), run.attempt.width
    run.kinked = where(
        run.unsettled, maximum(friction_error(run.totals) - run.scales.noise, 0.0), run.kinked
    )
    run.reversal = where(run.unsettled, run.totals.reversal, run.reversal)
    step.lost = where(run.unsettled, width * mean(lost), step.lost)
    step.lost_error = KINK_WORK * width * run.kinked


@traced
def with_kinks(run: FrictionRun, of_rise: Pack, of_rate: Pack) -> tuple[Pack, Pack, Pack]:
    """Add friction's kinks to a step's errors in e and e'. Returns those two, and the error in
    friction's work over what is allowed.
    """
    attempt, kinked = run.attempt, where(everywhere(run.control.rough), 0.0, run.kinked)
    reach, of_kink = KINK_WORK * attempt.width, kinked * greatest(row(attempt.per_inertia))
    of_rise += reach * of_kink / (1.0 + reach * attempt.stiffness)
    of_rate = maximum(of_kink, of_rate)
    least_work = ROUNDING_MULTIPLE * run.scales.noise  # over 1 rad
    work = maximum(run.summary.friction_mean * run.cycle, least_work) + TINY
    return of_rise, of_rate, reach * kinked / (_WORK_SHARE * run.control.tolerance * work)


@traced
def reversal_of(run: Run) -> Pack:
    """Return the share of a solved attempt after which a force on a rubbing pair reverses, or 1."""
    if not is_a(run, FrictionRun):
        return spread(1.0)
    return where(is_solved(run) & ~everywhere(run.control.rough), run.reversal, 1.0)


@traced
def clearance(run: FrictionRun) -> Pack:
    """Return the largest correction to the base for which friction need not be found again."""
    attempt, summary = run.attempt, run.summary
    torque = minimum(
        attempt.allowed_rate / attempt.per_inertia[0], run.control.tolerance * summary.friction_mean
    )
    return (_MOTION_SHARE * torque + run.scales.noise) / (2.0 * summary.friction_by_square + TINY)


@compiled_for(FrictionRun)
def correct_friction_at_rest(run: Any, stretch: tuple[Pack, Pack, Pack], torque: Pack) -> bool:
    """Correct the load at the first node to the friction of a crank that sets off from rest under
    this torque.
    """
    for _ in range(_ROUNDS_AT_REST):
        _set_off(run, torque)
        add_throws(run.mechanism[0], run.statics[0], stretch, False, run.totals)
        _correct_load_at_rest(run)
    return True


@traced
def _set_off(run: FrictionRun, torque: Pack) -> None:
    terms, statics = run.attempt.terms, run.statics[0]
    inertia = maximum(terms.inertia[0] + added_inertia(run, run.attempt.gearing), run.inertia.floor)
    rate = maximum(torque - terms.load[0], 0.0) / inertia
    statics.speed, statics.acceleration = [spread(0.0)] * NODES, [rate] * NODES
    statics.judges_locking, run.totals.notable = 0, spread(math.inf)


@traced
def _correct_load_at_rest(run: FrictionRun) -> None:
    run.attempt.terms.load[0] += _defect(run, 0)
