"""Friction's torque at the crank: at the nominal speed, and folded into a geometry's panels.

It is no polynomial in the motion. A panel holds its tangent at the nominal speed, which is exact
there and elsewhere a first guess.
"""

from cranksweep_kernels.extremes import Trace
from cranksweep_kernels.jit import formula, stage, stage_for
from cranksweep_kernels.model import Mechanism, Rubbing
from cranksweep_kernels.pack import (
    Mask,
    Pack,
    equal,
    everywhere,
    maximum,
    minimum,
    spread,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.polynomials import NODES, StoredRow, greatest, least, mean, row, tail
from cranksweep_kernels.reactions import solve_reactions
from cranksweep_kernels.statics import BALANCING_TORQUE, LOCKING, Statics, extra
from cranksweep_kernels.status import JAMMED, OK
from cranksweep_kernels.steady import measure_steady
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.summary import Panel, Summary
from cranksweep_kernels.throws import take_poses

# Friction has a kink wherever a force changes sign. That is its least value, and seldom near a peak
# of the torque, so it gets more tolerance; the error estimate tells if that was too much.
LENIENCE = 20.0
KINK_WORK = 0.15  # of a row's tail times its width: the most by which a kink moves its integral

_NOMINAL, _SLOWER, _SPEEDING = range(3)
_NUDGE = 0.05


class Totals(Struct):
    """Over all throws."""

    torque: StoredRow  # that turns the crank
    lost: StoredRow  # the part of it that friction takes
    locking: StoredRow  # the worst


class Rub(Struct):
    """Friction's torque over a panel, and its derivatives."""

    lost: StoredRow
    by_square: StoredRow  # of the speed
    by_acceleration: StoredRow


class Rubs(Struct):
    """One thread's memory."""

    statics: Array[Statics]  # of one
    panels: Array[Rub]
    marched: int  # whether a drive will want the derivatives
    at_rest: int  # whether the load at rest is wanted, so that the chord must replace the tangent
    totals: Totals
    excess: Pack  # of the last panel's error over what is allowed


@stage
def add_throws(
    mechanism: Mechanism,
    statics: Statics,
    stretch: tuple[Pack, Pack, Pack],
    posed: bool,
    totals: Totals,
) -> None:
    """Over the `stretch` of `take_poses`, under the motion that `statics` holds.

    A lone throw may be `posed` there already.
    """
    for throw in range(mechanism.throws.size):
        if mechanism.throws.size > 1 or not posed:
            take_poses(mechanism, throw, stretch[0], stretch[1], stretch[2])
        solve_reactions(mechanism, statics, NODES)
        _add(mechanism, statics, totals, everywhere(throw))


@formula
def _add(mechanism: Mechanism, statics: Statics, totals: Totals, adds: Mask) -> None:
    torques, locking = (extra(mechanism, statics, pair) for pair in (BALANCING_TORQUE, LOCKING))
    for i in range(NODES):
        totals.torque[i] = where(adds, totals.torque[i], 0.0) + torques[i].x
        totals.lost[i] = where(adds, totals.lost[i], 0.0) + torques[i].y
        totals.locking[i] = maximum(where(adds, totals.locking[i], 0.0), locking[i].x)


@stage
def _try(mechanism: Mechanism, rubs: Rubs, panel: Panel, n: int, case: int) -> None:
    stretch = panel.start, panel.width, panel.start + 0.5 * panel.width
    _pose_case(mechanism, rubs, case)
    add_throws(mechanism, rubs.statics[0], stretch, True, rubs.totals)
    _keep_case(mechanism, rubs, rubs.panels[n], case)


def _fall(rubs: Rubs) -> Pack:
    """The share of the speed's square by which the slower case is slower."""
    return where(everywhere(rubs.at_rest), 1.0, _NUDGE)


@formula
def _pose_case(mechanism: Mechanism, rubs: Rubs, case: int) -> None:
    statics, speed = rubs.statics[0], mechanism.machine[0].speed
    statics.judges_locking = case == _NOMINAL
    statics.speed = [
        where(everywhere(case == _SLOWER), sqrt(1.0 - _fall(rubs)), 1.0) * speed
    ] * NODES
    statics.acceleration = [
        where(everywhere(case == _SPEEDING), _NUDGE * speed * speed, 0.0)
    ] * NODES


@formula
def _keep_case(mechanism: Mechanism, rubs: Rubs, rub: Rub, case: int) -> None:
    lost, square = row(rubs.totals.lost), mechanism.machine[0].speed * mechanism.machine[0].speed
    with when(case == _NOMINAL):
        rub.lost = lost
        rub.by_square = rub.by_acceleration = [spread(0.0)] * NODES
    with when(case == _SLOWER):
        rub.by_square = (row(rub.lost) - lost) * (1.0 / (_fall(rubs) * square))
    with when(case == _SPEEDING):
        rub.by_acceleration = (lost - row(rub.lost)) * (1.0 / (_NUDGE * square))


@stage_for(Rubbing)
def judge_friction(
    mechanism: Mechanism,
    rubs: Rubs,
    panel: Panel,
    n: int,
    allowed: tuple[Pack, Pack],
    summary: Summary,
) -> bool:
    """Over the nth panel, just filled, for a tolerance and a torque that rounding hides.

    It sets `rubs.excess`, and the status of a geometry that jams.
    """
    _try(mechanism, rubs, panel, n, _NOMINAL)
    _judge(rubs, panel, allowed[0], allowed[1], summary)
    return True


@formula
def _judge(rubs: Rubs, panel: Panel, tolerance: Pack, noise: Pack, summary: Summary) -> None:
    lost, freedom = row(rubs.totals.lost), 1.0 - row(rubs.totals.locking)
    jams = equal(summary.status, OK) & (panel.width > 0.0) & (least(freedom) <= 0.0)
    summary.status = where(jams, JAMMED, summary.status)
    summary.failed_angle = where(jams, panel.start + 0.5 * panel.width, summary.failed_angle)
    summary.friction_peak = size = maximum(
        where(panel.width > 0.0, greatest(lost), 0.0), summary.friction_peak
    )
    excess = maximum(tail(lost) - noise, 0.0) / (LENIENCE * tolerance * size + 1e-300)
    excess = where(8.0 * least(freedom) < greatest(freedom), maximum(excess, 2.0), excess)
    rubs.excess = where(equal(summary.status, OK), excess, 0.0)


@stage_for(Rubbing)
def differentiate_friction(mechanism: Mechanism, rubs: Rubs, panel: Panel, n: int) -> bool:
    """Over the nth panel, just judged."""
    for case in range(_SLOWER, _SPEEDING + 1 if rubs.marched else _SLOWER + rubs.at_rest):
        _try(mechanism, rubs, panel, n, case)
    return True


@stage_for(Rubbing)
def fold_friction(mechanism: Mechanism, rubs: Rubs, panel: Panel, n: int, summary: Summary) -> bool:
    _fold(rubs.panels[n], panel, summary, mechanism.machine[0].cycle, mechanism.machine[0].speed)
    return True


@formula
def _fold(rub: Rub, panel: Panel, summary: Summary, cycle: Pack, speed: Pack) -> None:
    lost, by_square, by_acceleration = map(row, (rub.lost, rub.by_square, rub.by_acceleration))
    rest, real = lost - speed * speed * by_square, panel.width > 0.0
    panel.load, panel.quadratic = row(panel.load) + rest, row(panel.quadratic) + by_square
    panel.inertia = row(panel.inertia) + by_acceleration
    panel.work += panel.width * mean(rest)
    panel.error += (error := maximum(tail(lost) - summary.rounding, 0.0))
    summary.friction_mean += where(real, panel.width * mean(lost) / cycle, 0.0)
    summary.friction_error += where(real, KINK_WORK * panel.width * error / cycle, 0.0)
    for name, rates in (
        ("friction_by_square", by_square),
        ("friction_by_acceleration", by_acceleration),
    ):
        setattr(
            summary, name, maximum(where(real, greatest(abs(rates)), 0.0), getattr(summary, name))
        )


@stage_for(Rubbing)
def measure_with_friction(
    mechanism: Mechanism, rubs: Rubs, panels: Array[Panel], traces: Array[Trace], summary: Summary
) -> bool:
    """Once they have been measured without it."""
    machine, kept = (
        mechanism.machine[0],
        (summary.inertia_mean, summary.load_torque_peak, summary.error),
    )
    summary.friction_mean = summary.friction_error = spread(0.0)
    summary.friction_by_square = summary.friction_by_acceleration = spread(0.0)
    for n in range(panels.size):
        fold_friction(mechanism, rubs, panels[n], n % (panels.size // machine.repeats), summary)
    measure_steady(panels, traces, machine.cycle, rubs.at_rest > 0, summary)
    summary.inertia_mean, summary.load_torque_peak = kept[0], kept[1]
    of_work = summary.friction_error / (summary.friction_mean + 1e3 * summary.rounding + 1e-300)
    summary.error = where(
        equal(summary.status, OK), maximum(maximum(of_work, kept[2]), summary.error), 0.0
    )
    # Friction may fall with speed, and the first guess of a motion takes no negative drag.
    falling = minimum(summary.quadratic_mean, 0.0)
    summary.quadratic_mean -= falling
    summary.load_mean += falling * summary.speed * summary.speed
    return True
