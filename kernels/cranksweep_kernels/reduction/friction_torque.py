"""Friction's torque at the crank: at the nominal speed, and folded into a geometry's panels.

It is no polynomial in the motion. A panel holds its tangent at the nominal speed, which is exact
there and elsewhere a first guess.
"""

from cranksweep_kernels.joint_forces.reactions import solve_reactions
from cranksweep_kernels.joint_forces.records import BALANCING_TORQUE, LOCKING, Statics, extra
from cranksweep_kernels.joint_forces.reversals import first_reversal
from cranksweep_kernels.mechanism.records import Mechanism, WithFriction
from cranksweep_kernels.mechanism.throws import summed, take_poses
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.numerics.polynomials import (
    NODES,
    StoredRow,
    greatest,
    least,
    mean,
    row,
    sharp_tail,
)
from cranksweep_kernels.numerics.status import JAMMED, OK
from cranksweep_kernels.reduction.constant_speed import ROUNDING_MULTIPLE, measure_steady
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

# The factor on the tolerance for friction's torque over a panel, which is judged against its own
# peak and not the whole torque's. Tuned: smaller crowds panels round each sharp bend, and larger
# has the error estimate call for more passes.
_LENIENCE = 20.0
# A reversal ends a panel or a step if its pair takes this share of the allowed error on both sides.
# Tuned: less spends steps on kinks that do not matter, and more lets their errors add up.
NOTABLE = 0.3
# The share of `friction_error` times the width that is taken as the error in friction's work. Tuned
# on seeded machines, whose kinks end their panels. Larger costs passes; smaller understates errors.
KINK_WORK = 0.15
# The factor by which 1 - LOCKING may vary within a panel, and the least excess of a panel in which
# it varies more. Forces go as its reciprocal. Tuned: a larger factor may miss a jam between nodes,
# and a smaller one costs panels. Any excess above 1 refuses the panel.
_LOCKING_RATIO, _REFUSED = 8.0, 2.0

# The finite differences lower w^2 by this share, and accelerate by this times w^2. Tuned: if
# smaller, the error of Newton's method swamps them; if larger, they are further from the tangent.
_DIFFERENCE = 0.05

# The motions of the crank under which friction is solved.
_NOMINAL, _SLOWER, _ACCELERATING = range(3)


class Totals(Struct):
    """What all throws together put on the crank, at the nodes of one stretch."""

    torque: StoredRow  # the torque that turns the crank, in N m
    lost: StoredRow  # the torque that friction takes, in N m
    locking: StoredRow  # the highest LOCKING of any throw
    notable: Pack  # given: the torque beside a force's reversal from which that counts
    reversal: Pack  # the share of the stretch before the first that does, or 1
    passed_over: Pack  # the largest torque beside one that does not


class FrictionRows(Struct):
    """Friction's torque over a panel, and its derivatives."""

    lost: StoredRow  # the torque at the nominal speed, in N m
    error: Pack  # of that between the nodes
    by_square: StoredRow  # the torque's derivative by w^2, in kg m^2
    by_acceleration: StoredRow  # the torque's derivative by the crank's acceleration, in kg m^2


class FrictionWork(Struct):
    """One thread's memory for friction's torque."""

    statics: Array[Statics]  # a single item
    panels: Array[FrictionRows]
    marched: int  # whether a drive will want the derivatives
    at_rest: int  # whether the load at rest is wanted, so that the chord must replace the tangent
    totals: Totals
    excess: Pack  # the error of friction in the last panel, over what is allowed
    reversal: Pack  # the share of the last panel before a force reverses, or 1


@compiled
def add_throws(
    mechanism: Mechanism,
    statics: Statics,
    stretch: tuple[Pack, Pack, Pack],
    posed: bool,
    totals: Totals,
) -> None:
    """Fill `totals` from the joint forces of all throws, under the motion that `statics` holds.

    The `stretch` is the start, width and inner angle that `take_poses` takes. A lone throw that is
    `posed` there already is not solved again.
    """
    totals.reversal, totals.passed_over = spread(1.0), spread(0.0)
    for throw in range(mechanism.throws.size):
        if mechanism.throws.size > 1 or not posed:
            take_poses(mechanism, throw, stretch[0], stretch[1], stretch[2])
        solve_reactions(mechanism, statics, NODES)
        _add_throw(mechanism, statics, totals, throw)
        reversal, passed_over = first_reversal(mechanism, statics, totals.notable)
        totals.reversal = minimum(reversal, totals.reversal)
        totals.passed_over = maximum(passed_over, totals.passed_over)


@traced
def friction_error(totals: Totals) -> Pack:
    """Return how far friction's torque may lie from its polynomial between the nodes, in N m."""
    return maximum(sharp_tail(row(totals.lost)), totals.passed_over)


@traced
def _add_throw(mechanism: Mechanism, statics: Statics, totals: Totals, throw: int) -> None:
    torques, locking = (extra(mechanism, statics, pair) for pair in (BALANCING_TORQUE, LOCKING))
    for i in range(NODES):
        totals.torque[i] = summed(totals.torque[i], torques[i].x, throw)
        totals.lost[i] = summed(totals.lost[i], torques[i].y, throw)
        totals.locking[i] = maximum(where(everywhere(throw), totals.locking[i], 0.0), locking[i].x)


@compiled
def _solve_case(
    mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int, case: int
) -> None:
    """Solve friction over the nth panel under one case's motion, and store what that gives."""
    stretch = panel.start, panel.width, panel.start + 0.5 * panel.width
    _set_motion(mechanism, friction, case)
    add_throws(mechanism, friction.statics[0], stretch, True, friction.totals)
    _store_case(mechanism, friction, friction.panels[n], case)


@traced
def _slowing(friction: FrictionWork) -> Pack:
    """Return the share of w^2 that the slower case lacks, which is 1 for the load at rest."""
    return where(everywhere(friction.at_rest), 1.0, _DIFFERENCE)


@traced
def _set_motion(mechanism: Mechanism, friction: FrictionWork, case: int) -> None:
    statics, speed = friction.statics[0], mechanism.machine[0].speed
    statics.judges_locking = case == _NOMINAL
    share = where(everywhere(case == _SLOWER), sqrt(1.0 - _slowing(friction)), 1.0)
    statics.speed = [share * speed] * NODES
    acceleration = where(everywhere(case == _ACCELERATING), _DIFFERENCE * speed * speed, 0.0)
    statics.acceleration = [acceleration] * NODES


@traced
def _store_case(
    mechanism: Mechanism, friction: FrictionWork, rows: FrictionRows, case: int
) -> None:
    """Store the nominal case's torque, or the finite difference of another case from it."""
    lost = row(friction.totals.lost)
    square = mechanism.machine[0].speed * mechanism.machine[0].speed
    with when(case == _NOMINAL):
        rows.lost, rows.error = lost, friction_error(friction.totals)
        rows.by_square = rows.by_acceleration = [spread(0.0)] * NODES
    with when(case == _SLOWER):
        rows.by_square = (row(rows.lost) - lost) * (1.0 / (_slowing(friction) * square))
    with when(case == _ACCELERATING):
        rows.by_acceleration = (lost - row(rows.lost)) * (1.0 / (_DIFFERENCE * square))


@compiled_for(WithFriction)
def judge_friction(
    mechanism: Mechanism,
    friction: FrictionWork,
    panel: Panel,
    n: int,
    allowed: tuple[Pack, Pack],
    summary: Summary,
) -> bool:
    """Solve friction at the nominal speed over the nth panel, which has just been filled.

    This sets `friction.excess`, and the status of a geometry that jams. `allowed` holds the
    tolerance, and the torque that rounding hides.
    """
    friction.totals.notable = NOTABLE * allowed[0] * summary.friction_peak + allowed[1]
    _solve_case(mechanism, friction, panel, n, _NOMINAL)
    _judge_nominal(friction, panel, allowed[0], allowed[1], summary)
    return True


@traced
def _judge_nominal(
    friction: FrictionWork, panel: Panel, tolerance: Pack, noise: Pack, summary: Summary
) -> None:
    """Mark a geometry that jams at a node, and set friction's error over what is allowed."""
    lost, margin = row(friction.totals.lost), 1.0 - row(friction.totals.locking)
    jams = equal(summary.status, OK) & (panel.width > 0.0) & (least(margin) <= 0.0)
    summary.status = where(jams, JAMMED, summary.status)
    summary.failed_angle = where(jams, panel.start + 0.5 * panel.width, summary.failed_angle)
    peak = where(panel.width > 0.0, greatest(lost), 0.0)
    summary.friction_peak = size = maximum(peak, summary.friction_peak)
    excess = maximum(friction_error(friction.totals) - noise, 0.0) / (
        _LENIENCE * tolerance * size + TINY
    )
    nears_jam = _LOCKING_RATIO * least(margin) < greatest(margin)
    excess = where(nears_jam, maximum(excess, _REFUSED), excess)
    friction.excess = where(equal(summary.status, OK), excess, 0.0)
    friction.reversal = where(equal(summary.status, OK), friction.totals.reversal, 1.0)


@compiled_for(WithFriction)
def differentiate_friction(
    mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int
) -> bool:
    """Find the derivatives of friction's torque that are wanted, by finite differences.

    The nth panel must just have been through `judge_friction`.
    """
    if friction.marched or friction.at_rest:
        _solve_case(mechanism, friction, panel, n, _SLOWER)
    if friction.marched:
        _solve_case(mechanism, friction, panel, n, _ACCELERATING)
    return True


@compiled_for(WithFriction)
def fold_friction(
    mechanism: Mechanism, friction: FrictionWork, panel: Panel, n: int, summary: Summary
) -> bool:
    """Add the nth friction rows to a panel, and to the summary's figures of friction.

    About the nominal speed w0 the torque is lost + by_square (w^2 - w0^2) + by_acceleration a, so
    its terms join the panel's `load`, `quadratic` and `inertia`.
    """
    machine = mechanism.machine[0]
    _fold(friction.panels[n], panel, summary, machine.cycle, machine.speed)
    return True


@traced
def _fold(rows: FrictionRows, panel: Panel, summary: Summary, cycle: Pack, speed: Pack) -> None:
    lost, by_square, by_acceleration = map(row, (rows.lost, rows.by_square, rows.by_acceleration))
    rest, real = lost - speed * speed * by_square, panel.width > 0.0
    panel.load, panel.quadratic = row(panel.load) + rest, row(panel.quadratic) + by_square
    panel.inertia = row(panel.inertia) + by_acceleration
    panel.work += panel.width * mean(rest)
    panel.error += (error := maximum(rows.error - summary.rounding, 0.0))
    summary.friction_mean += where(real, panel.width * mean(lost) / cycle, 0.0)
    summary.friction_error += where(real, KINK_WORK * panel.width * error / cycle, 0.0)
    for name, rates in (
        ("friction_by_square", by_square),
        ("friction_by_acceleration", by_acceleration),
    ):
        largest = where(real, greatest(abs(rates)), 0.0)
        setattr(summary, name, maximum(largest, getattr(summary, name)))


@compiled_for(WithFriction)
def measure_with_friction(
    mechanism: Mechanism,
    friction: FrictionWork,
    panels: Array[Panel],
    traces: Array[Trace],
    summary: Summary,
) -> bool:
    """Fold friction into panels that have been measured without it, and measure them again.

    The mean inertia and the load's peak torque keep their values without friction.
    """
    machine = mechanism.machine[0]
    inertia_mean, load_peak, error = summary.inertia_mean, summary.load_torque_peak, summary.error
    summary.friction_mean = summary.friction_error = spread(0.0)
    summary.friction_by_square = summary.friction_by_acceleration = spread(0.0)
    for n in range(panels.size):
        fold_friction(mechanism, friction, panels[n], n % (panels.size // machine.repeats), summary)
    measure_steady(panels, traces, machine.cycle, friction.at_rest > 0, summary)
    summary.inertia_mean, summary.load_torque_peak = inertia_mean, load_peak
    scale = summary.friction_mean + ROUNDING_MULTIPLE * summary.rounding + TINY
    error = maximum(summary.friction_error / scale, error)
    summary.error = where(equal(summary.status, OK), maximum(error, summary.error), 0.0)
    # Friction may fall with speed, and the first guess of a motion takes no negative drag.
    falling = minimum(summary.quadratic_mean, 0.0)
    summary.quadratic_mean -= falling
    summary.load_mean += falling * summary.speed * summary.speed
    return True
