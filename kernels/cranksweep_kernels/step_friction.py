"""The true friction over one step, under the motion that it causes itself.

The step is solved with the panel's tangent. The joint forces then give the torque that this motion
really takes, the load at each node makes up the difference, and the step is solved again.
"""

import math
from typing import Any

import numpy as np

from cranksweep_kernels.collocation import is_solved, resisting
from cranksweep_kernels.jit import formula, stage_for
from cranksweep_kernels.pack import (
    Mask,
    Pack,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.polynomials import (
    DERIVATIVE,
    NODES,
    Row,
    applied,
    greatest,
    mean,
    row,
    tail,
)
from cranksweep_kernels.rubbing import KINK_WORK, LENIENCE, add_throws
from cranksweep_kernels.run import RubbingRun, Step
from cranksweep_kernels.summary import Panel

_ROUNDS = 16
_WORK_SHARE = 0.15  # of the tolerance on friction's work, that one step may take


@stage_for(RubbingRun)
def rub(run: Any, panel: Panel, step: Step, going: Mask, done: Pack, rounds: int) -> bool:
    """After so many `rounds`. Returns whether the step must be solved again."""
    if run.rough or not some(_unsettled(run, step, going, rounds)):
        return False
    if rounds == _ROUNDS:
        run.attempt.residue = where(run.unsettled, math.inf, run.attempt.residue)
        return False
    stretch = panel.start + done * panel.width, run.attempt.width, panel.start + 0.5 * panel.width
    _take_motion(run, step)
    add_throws(run.mechanism[0], run.statics[0], stretch, rounds > 0, run.totals)
    _make_up(run, step)
    return True


def _rates(run: RubbingRun, step: Step) -> Row:
    rates = applied(DERIVATIVE[1:, 1:], row(step.rise)[1:]) * (1.0 / run.attempt.width)
    return np.array([run.attempt.opening_rate, *rates])


@formula
def _unsettled(run: RubbingRun, step: Step, going: Mask, rounds: int) -> Mask:
    """Where a force turns round, friction's derivative is out by twice its size."""
    attempt, summary = run.attempt, run.summary
    of_rate = greatest(abs(_rates(run, step) - row(run.rubbed_rate)))
    of_rise = greatest(abs(row(step.rise) - row(run.rubbed_rise)))
    miss = (
        2.0 * summary.friction_by_acceleration * of_rate
        + 4.0 * summary.friction_by_square * of_rise
    )
    by_motion = attempt.fine * (attempt.stiffness + 1.0) / greatest(row(attempt.per_inertia))
    allowed = minimum(by_motion, 0.3 * run.tolerance * summary.friction_mean) + run.noise
    solved = going & is_solved(run)
    run.unsettled = solved & (everywhere(rounds == 0) | (run.unsettled & (miss > allowed)))
    return run.unsettled


@formula
def _take_motion(run: RubbingRun, step: Step) -> None:
    statics = run.statics[0]
    statics.judges_locking = 0
    statics.speed = [sqrt(2.0 * (run.base + run.rise + rise)) for rise in row(step.rise)]
    statics.acceleration = run.rubbed_rate = _rates(run, step)
    run.rubbed_rise = row(step.rise)


def _defect(run: RubbingRun, node: int) -> Pack:
    statics = run.statics[0]
    inertial = run.attempt.terms.inertia[node] * statics.acceleration[node]
    return spread(run.totals.torque[node] - inertial - resisting(run, node, statics.speed[node]))


@formula
def _make_up(run: RubbingRun, step: Step) -> None:
    for node in range(NODES):
        run.attempt.terms.load[node] += where(run.unsettled, _defect(run, node), 0.0)
    lost, width = row(run.totals.lost), run.attempt.width
    run.kinked = where(run.unsettled, maximum(tail(lost) - run.noise, 0.0), run.kinked)
    step.lost = where(run.unsettled, width * mean(lost), step.lost)
    step.lost_error = KINK_WORK * width * run.kinked


def with_kinks(run: RubbingRun, of_rise: Pack, of_rate: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """A step's two errors, the part of the second that limits it, and the excess in its work."""
    attempt, kinked = run.attempt, where(everywhere(run.rough), 0.0, run.kinked)
    reach, of_kink = KINK_WORK * attempt.width, kinked * greatest(row(attempt.per_inertia))
    of_rise += reach * of_kink / (1.0 + reach * attempt.stiffness)
    of_rate = maximum(of_kink, of_rate)
    work = maximum(run.summary.friction_mean * run.cycle, 1e3 * run.noise) + 1e-300
    limiting = maximum(of_rate - LENIENCE * of_kink, of_rate * (1 / LENIENCE))
    return of_rise, of_rate, limiting, reach * kinked / (_WORK_SHARE * run.tolerance * work)


def clearance(run: RubbingRun) -> Pack:
    """The correction to the base beyond which the tangent's error would tell."""
    attempt, summary = run.attempt, run.summary
    torque = minimum(
        attempt.allowed_rate / attempt.per_inertia[0], run.tolerance * summary.friction_mean
    )
    return (0.3 * torque + run.noise) / (2.0 * summary.friction_by_square + 1e-300)


@stage_for(RubbingRun)
def rub_at_rest(run: Any, stretch: tuple[Pack, Pack, Pack], torque: Pack) -> bool:
    """Make up the load at the first node, for a crank that sets off under this torque."""
    for _ in range(4):
        _set_off(run, torque)
        add_throws(run.mechanism[0], run.statics[0], stretch, False, run.totals)
        _make_up_at_rest(run)
    return True


@formula
def _set_off(run: RubbingRun, torque: Pack) -> None:
    terms, statics = run.attempt.terms, run.statics[0]
    rate = maximum(torque - terms.load[0], 0.0) / maximum(terms.inertia[0] + run.added, run.trace)
    statics.speed, statics.acceleration, statics.judges_locking = (
        [spread(0.0)] * NODES,
        [rate] * NODES,
        0,
    )


@formula
def _make_up_at_rest(run: RubbingRun) -> None:
    run.attempt.terms.load[0] += _defect(run, 0)
