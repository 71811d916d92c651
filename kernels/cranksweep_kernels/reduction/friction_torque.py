"""Friction's torque at the crank: at the nominal speed, and folded into a geometry's panels.

It is no polynomial in the motion. A panel holds its tangent at the nominal speed, which is exact
there and elsewhere a first guess.
"""

from cranksweep_kernels.joint_forces.reactions import solve_reactions
from cranksweep_kernels.joint_forces.records import BALANCING_TORQUE, LOCKING, Statics, extra
from cranksweep_kernels.mechanism.records import Mechanism, WithFriction
from cranksweep_kernels.mechanism.throws import summed, take_poses
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.numerics.polynomials import (
    NODES,
    StoredRow,
    greatest,
    least,
    mean,
    row,
    tail,
)
from cranksweep_kernels.numerics.status import JAMMED, OK
from cranksweep_kernels.reduction.constant_speed import measure_steady
from cranksweep_kernels.reduction.records import Panel, Summary
from cranksweep_kernels.simd.jit import compiled, compiled_for, traced
from cranksweep_kernels.simd.pack import (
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
from cranksweep_kernels.simd.structs import Array, Struct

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


class FrictionRows(Struct):
    """Friction's torque over a panel, and its derivatives."""

    lost: StoredRow
    by_square: StoredRow  # of the speed
    by_acceleration: StoredRow


class FrictionWork(Struct):
    """One thread's memory."""

    statics: Array[Statics]  # of one
    panels: Array[FrictionRows]
    marched: int  # whether a drive will want the derivatives
    at_rest: int  # whether the load at rest is wanted, so that the chord must replace the tangent
    totals: Totals
    excess: Pack  # of the last panel's error over what is allowed


@compiled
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
        _add(mechanism, statics, totals, throw)


@traced
def _add(mechanism: Mechanism, statics: Statics, totals: Totals, throw: int) -> None:
    torques, locking = (extra(mechanism, statics, pair) for pair in (BALANCING_TORQUE, LOCKING))
    for i in range(NODES):
        totals.torque[i] = summed(totals.torque[i], torques[i].x, throw)
        totals.lost[i] = summed(totals.lost[i], torques[i].y, throw)
        totals.locking[i] = maximum(where(everywhere(throw), totals.locking[i], 0.0), locking[i].x)


@compiled
def _try(mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int, case: int) -> None:
    stretch = panel.start, panel.width, panel.start + 0.5 * panel.width
    _pose_case(mechanism, friction, case)
    add_throws(mechanism, friction.statics[0], stretch, True, friction.totals)
    _keep_case(mechanism, friction, friction.panels[n], case)


@traced
def _fall(friction: FrictionWork) -> Pack:
    """The share of the speed's square by which the slower case is slower."""
    return where(everywhere(friction.at_rest), 1.0, _NUDGE)


@traced
def _pose_case(mechanism: Mechanism, friction: FrictionWork, case: int) -> None:
    statics, speed = friction.statics[0], mechanism.machine[0].speed
    statics.judges_locking = case == _NOMINAL
    statics.speed = [
        where(everywhere(case == _SLOWER), sqrt(1.0 - _fall(friction)), 1.0) * speed
    ] * NODES
    statics.acceleration = [
        where(everywhere(case == _SPEEDING), _NUDGE * speed * speed, 0.0)
    ] * NODES


@traced
def _keep_case(mechanism: Mechanism, friction: FrictionWork, rows: FrictionRows, case: int) -> None:
    lost, square = (
        row(friction.totals.lost),
        mechanism.machine[0].speed * mechanism.machine[0].speed,
    )
    with when(case == _NOMINAL):
        rows.lost = lost
        rows.by_square = rows.by_acceleration = [spread(0.0)] * NODES
    with when(case == _SLOWER):
        rows.by_square = (row(rows.lost) - lost) * (1.0 / (_fall(friction) * square))
    with when(case == _SPEEDING):
        rows.by_acceleration = (lost - row(rows.lost)) * (1.0 / (_NUDGE * square))


@compiled_for(WithFriction)
def judge_friction(
    mechanism: Mechanism,
    friction: FrictionWork,
    panel: Panel,
    n: int,
    allowed: tuple[Pack, Pack],
    summary: Summary,
) -> bool:
    """Over the nth panel, just filled, for a tolerance and a torque that rounding hides.

    It sets `rubs.excess`, and the status of a geometry that jams.
    """
    _try(mechanism, friction, panel, n, _NOMINAL)
    _judge(friction, panel, allowed[0], allowed[1], summary)
    return True


@traced
def _judge(
    friction: FrictionWork, panel: Panel, tolerance: Pack, noise: Pack, summary: Summary
) -> None:
    lost, freedom = row(friction.totals.lost), 1.0 - row(friction.totals.locking)
    jams = equal(summary.status, OK) & (panel.width > 0.0) & (least(freedom) <= 0.0)
    summary.status = where(jams, JAMMED, summary.status)
    summary.failed_angle = where(jams, panel.start + 0.5 * panel.width, summary.failed_angle)
    summary.friction_peak = size = maximum(
        where(panel.width > 0.0, greatest(lost), 0.0), summary.friction_peak
    )
    excess = maximum(tail(lost) - noise, 0.0) / (LENIENCE * tolerance * size + 1e-300)
    excess = where(8.0 * least(freedom) < greatest(freedom), maximum(excess, 2.0), excess)
    friction.excess = where(equal(summary.status, OK), excess, 0.0)


@compiled_for(WithFriction)
def differentiate_friction(
    mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int
) -> bool:
    """Over the nth panel, just judged."""
    if friction.marched or friction.at_rest:
        _try(mechanism, friction, panel, n, _SLOWER)
    if friction.marched:
        _try(mechanism, friction, panel, n, _SPEEDING)
    return True


@compiled_for(WithFriction)
def fold_friction(
    mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int, summary: Summary
) -> bool:
    _fold(
        friction.panels[n], panel, summary, mechanism.machine[0].cycle, mechanism.machine[0].speed
    )
    return True


@traced
def _fold(rows: FrictionRows, panel: Panel, summary: Summary, cycle: Pack, speed: Pack) -> None:
    lost, by_square, by_acceleration = map(row, (rows.lost, rows.by_square, rows.by_acceleration))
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


@compiled_for(WithFriction)
def measure_with_friction(
    mechanism: Mechanism,
    friction: FrictionWork,
    panels: Array[Panel],
    traces: Array[Trace],
    summary: Summary,
) -> bool:
    """Once they have been measured without it."""
    machine, kept = (
        mechanism.machine[0],
        (summary.inertia_mean, summary.load_torque_peak, summary.error),
    )
    summary.friction_mean = summary.friction_error = spread(0.0)
    summary.friction_by_square = summary.friction_by_acceleration = spread(0.0)
    for n in range(panels.size):
        fold_friction(mechanism, friction, panels[n], n % (panels.size // machine.repeats), summary)
    measure_steady(panels, traces, machine.cycle, friction.at_rest > 0, summary)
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
