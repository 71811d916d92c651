"""The true friction over one step, under the motion that it causes itself.

The step is solved with the panel's tangent. The joint forces then give the torque that this motion
really takes, the load at each node makes up the difference, and the step is solved again.
"""

import math
from typing import Any

import numpy as np

from cranksweep_kernels.integrator.rigid_step import is_solved, resisting
from cranksweep_kernels.integrator.state import FrictionRun, Step, energy_of
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    NODES,
    Row,
    applied,
    greatest,
    mean,
    row,
    tail,
)
from cranksweep_kernels.reduction.friction_torque import KINK_WORK, LENIENCE, add_throws
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled_for, traced
from cranksweep_kernels.simd.pack import (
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

_ROUNDS = 16
_WORK_SHARE = 0.15  # of the tolerance on friction's work, that one step may take


@compiled_for(FrictionRun)
def correct_friction(
    run: Any, panel: Panel, step: Step, going: Mask, done: Pack, rounds: int
) -> bool:
    """After so many `rounds`. Returns whether the step must be solved again."""
    if run.control.rough or not some(_unsettled(run, step, going, rounds)):
        return False
    if rounds == _ROUNDS:
        run.attempt.residue = where(run.unsettled, math.inf, run.attempt.residue)
        return False
    stretch = panel.start + done * panel.width, run.attempt.width, panel.start + 0.5 * panel.width
    _take_motion(run, step)
    add_throws(run.mechanism[0], run.statics[0], stretch, rounds > 0, run.totals)
    _make_up(run, step)
    return True


@traced
def _rates(run: FrictionRun, step: Step) -> Row:
    rates = applied(DERIVATIVE[1:, 1:], row(step.rise)[1:]) * (1.0 / run.attempt.width)
    return np.array([run.attempt.opening_rate, *rates])


@traced
def _unsettled(run: FrictionRun, step: Step, going: Mask, rounds: int) -> Mask:
    """Where a force turns round, friction's derivative is out by twice its size."""
    attempt, summary = run.attempt, run.summary
    of_rate = greatest(abs(_rates(run, step) - row(run.friction_rate)))
    of_rise = greatest(abs(row(step.rise) - row(run.friction_rise)))
    miss = (
        2.0 * summary.friction_by_acceleration * of_rate
        + 4.0 * summary.friction_by_square * of_rise
    )
    by_motion = attempt.fine * (attempt.stiffness + 1.0) / greatest(row(attempt.per_inertia))
    allowed = (
        minimum(by_motion, 0.3 * run.control.tolerance * summary.friction_mean) + run.scales.noise
    )
    solved = going & is_solved(run)
    run.unsettled = solved & (everywhere(rounds == 0) | (run.unsettled & (miss > allowed)))
    return run.unsettled


@traced
def _take_motion(run: FrictionRun, step: Step) -> None:
    statics = run.statics[0]
    statics.judges_locking = 0
    statics.speed = [sqrt(2.0 * (energy_of(run) + rise)) for rise in row(step.rise)]
    statics.acceleration = run.friction_rate = _rates(run, step)
    run.friction_rise = row(step.rise)


@traced
def _defect(run: FrictionRun, node: int) -> Pack:
    statics = run.statics[0]
    inertial = run.attempt.terms.inertia[node] * statics.acceleration[node]
    return spread(run.totals.torque[node] - inertial - resisting(run, node, statics.speed[node]))


@traced
def _make_up(run: FrictionRun, step: Step) -> None:
    for node in range(NODES):
        run.attempt.terms.load[node] += where(run.unsettled, _defect(run, node), 0.0)
    lost, width = row(run.totals.lost), run.attempt.width
    run.kinked = where(run.unsettled, maximum(tail(lost) - run.scales.noise, 0.0), run.kinked)
    step.lost = where(run.unsettled, width * mean(lost), step.lost)
    step.lost_error = KINK_WORK * width * run.kinked


@traced
def with_kinks(run: FrictionRun, of_rise: Pack, of_rate: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """A step's two errors, the part of the second that limits it, and the excess in its work."""
    attempt, kinked = run.attempt, where(everywhere(run.control.rough), 0.0, run.kinked)
    reach, of_kink = KINK_WORK * attempt.width, kinked * greatest(row(attempt.per_inertia))
    of_rise += reach * of_kink / (1.0 + reach * attempt.stiffness)
    of_rate = maximum(of_kink, of_rate)
    work = maximum(run.summary.friction_mean * run.cycle, 1e3 * run.scales.noise) + 1e-300
    limiting = maximum(of_rate - LENIENCE * of_kink, of_rate * (1 / LENIENCE))
    return of_rise, of_rate, limiting, reach * kinked / (_WORK_SHARE * run.control.tolerance * work)


@traced
def clearance(run: FrictionRun) -> Pack:
    """The correction to the base beyond which the tangent's error would tell."""
    attempt, summary = run.attempt, run.summary
    torque = minimum(
        attempt.allowed_rate / attempt.per_inertia[0], run.control.tolerance * summary.friction_mean
    )
    return (0.3 * torque + run.scales.noise) / (2.0 * summary.friction_by_square + 1e-300)


@compiled_for(FrictionRun)
def correct_friction_at_rest(run: Any, stretch: tuple[Pack, Pack, Pack], torque: Pack) -> bool:
    """Make up the load at the first node, for a crank that sets off under this torque."""
    for _ in range(4):
        _set_off(run, torque)
        add_throws(run.mechanism[0], run.statics[0], stretch, False, run.totals)
        _make_up_at_rest(run)
    return True


@traced
def _set_off(run: FrictionRun, torque: Pack) -> None:
    terms, statics = run.attempt.terms, run.statics[0]
    rate = maximum(torque - terms.load[0], 0.0) / maximum(
        terms.inertia[0] + run.inertia.added, run.inertia.floor
    )
    statics.speed, statics.acceleration, statics.judges_locking = (
        [spread(0.0)] * NODES,
        [rate] * NODES,
        0,
    )


@traced
def _make_up_at_rest(run: FrictionRun) -> None:
    run.attempt.terms.load[0] += _defect(run, 0)
