"""The periodic state under a motor, by shooting: Newton's method on e(cycle) - e(0).

The lanes march together, and after each turn every open lane decides for itself. One that has
settled keeps its base, so its path is the same however long the others take.
"""

import math

from cranksweep_kernels.integrator.loading import first_panel
from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.rigid_step import KLOSS_CURVATURE
from cranksweep_kernels.integrator.state import STATE_ROUNDING, FrictionRun, Run
from cranksweep_kernels.numerics.status import INVALID, NOT_CONVERGED, OK, STALLED
from cranksweep_kernels.periodic.guess import mean_speed, opening_energy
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

# The most turns of any periodic search, after which a design is not converged. Tuned: it must leave
# room to close a bracket by halving, which takes some 40 turns, and more only delay the verdict.
MOST_TURNS = 100
# The tolerance of the first turn, which only improves the guess. Tuned: a looser one gives a poor
# guess and so a further turn, and a tighter one costs steps.
ROUGH = 1e-2
# The rough turn begins so many decay angles before the cycle's end, which leaves exp(-11) = 2e-5 of
# its starting error. Tuned: fewer give a poorer guess, and more make the turn longer.
_ROUGH_DECAYS = 11.0
# A rough turn is taken if the curvature of the law times the swing of e exceeds the first, or the
# decay angle in rad is below the second. Both are tuned: they weigh a rough turn that was needless
# against a second fine one.
_MOST_NONLINEARITY, _SHORT_DECAY = 0.03, 0.5
# The share of the tolerance that the last correction may leave in e. Tuned: a larger share leaves
# less for the steps' own errors, and a smaller one costs turns.
_CORRECTION_SHARE = 0.2
# The share of the rounding noise in e', over 1 rad, that a correction may leave in e too. Tuned:
# with less a steady machine takes further turns, and more shows in a tiny fluctuation.
_NOISE_SHARE = 1e-3
# A disturbance that grows by less than this in a cycle counts as not growing. Tuned: it must exceed
# the rounding of the derivative, which is near zero under a very heavy wheel.
_NEUTRAL = 1e-12
# The relative width at which the bracket has closed. Tuned: a narrower one may never be reached for
# rounding, and a wider one calls a marginal design stalled.
_CLOSED = 1e-12
# In a closed bracket, a correction of so many times the allowed error still settles the design.
# Tuned: with less, the steps' own errors may stall it, and with more a true stall may pass.
_CLOSED_LENIENCE = 10.0
# The share of `fast` above which a crank that slows is braking. Derived: with a constant inertia,
# `fast` is e at twice the no-load speed, so a quarter of it is e at no load.
_BRAKING_FROM = 0.25
# The factor on a base that is too slow, while none is known to be too fast. Tuned: it doubles the
# speed. A smaller one takes more turns to find the bracket, and a larger one to close it.
_BRACKET_GROWTH = 4.0


class PeriodicSearch(Struct):
    """The search for a pack's periodic states. A lane is open while it is `NOT_CONVERGED`.

    The periodic e is base + correction, plus a step's rise and `correction` times its `d_by_base`.
    """

    status: Pack
    base: Pack  # e at angle zero in the last turn
    correction: Pack
    torque: Pack  # the constant one, if that is the drive
    too_slow: Pack  # the lower end of the bracket on the base
    too_fast: Pack  # the upper end of the bracket on the base
    fast: Pack  # a base from which no motion is missed
    good_base: Pack  # under a constant torque, the last base that did not stop the crank
    good_torque: Pack  # the torque that went with `good_base`


@traced
def opening_status(run: Run) -> Pack:
    """Return `NOT_CONVERGED` for the designs that can be solved, and for the others why not."""
    invalid = where(finite(run.inertia.added), NOT_CONVERGED, INVALID)
    return where(equal(run.summary.status, OK), invalid, run.summary.status)


@traced
def open_lanes(search: PeriodicSearch) -> Mask:
    return equal(search.status, NOT_CONVERGED)


@traced
def running_base(search: PeriodicSearch) -> Pack:
    """Return the base for the next march, which is NaN in the lanes that have failed."""
    return where(open_lanes(search) | equal(search.status, OK), search.base, math.nan)


@compiled
def settle_motor(run: Run, panels: Array[Panel], search: PeriodicSearch, tolerance: Pack) -> int:
    """Find the periodic state under a motor's steady curve, and leave it in `search` and
    `run.steps`. Returns the count of the last turn's steps, or -1 for want of room.
    """
    prepare(run.motor, spread(0.0), False)
    first = _begin_search(run, panels, first_panel(run, panels), search)
    run.control.tolerance, count = maximum(tolerance, ROUGH), 0
    for turn in range(0 if some(first < math.inf) else 1, MOST_TURNS):
        run.control.rough = turn == 0
        if turn:
            first, run.control.tolerance = spread(0.0), tolerance
        if count < 0 or not some(open_lanes(search)):
            break
        count = march(run, panels, running_base(search), first)
        _improve(run, search, turn == 0)
    return count


@traced
def _begin_search(run: Run, panels: Array[Panel], opening: Panel, search: PeriodicSearch) -> Pack:
    """Set the first guess and the bracket. Returns the angle at which the rough turn begins, which
    is inf where the guess will do. It is late in the cycle if the decay angle J w / slope, over
    which a disturbance fades by exp(-1), is short.
    """
    speed, summary, motor = mean_speed(run), run.summary, run.motor
    status = opening_status(run)
    inertia = summary.inertia_mean + run.inertia.added + run.inertia.floor
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    search.base = opening_energy(run, panels, speed, run.inertia.added)
    search.correction = search.torque = search.too_slow = spread(0.0)
    # With little help from the drive, the crank keeps its energy as the inertia varies.
    idle, decay_angle = motor.drive.no_load_speed, inertia * speed / motor.motoring.slope
    at_start = opening.inertia[0] + run.inertia.added + run.inertia.floor
    fast = idle * (1.0 + sqrt(inertia / at_start))
    search.fast, search.too_fast = 0.5 * fast * fast, spread(math.inf)
    kinks = (motor.drive.efficiency < 1.0) & (abs(idle - speed) * speed < run.scales.swing)
    kinks |= motor.drive.gear_efficiency < 1.0
    curvature = 0.5 + KLOSS_CURVATURE * speed * motor.motoring.bend  # times w^2
    bends = run.scales.swing * curvature > _MOST_NONLINEARITY * speed * speed
    needs_rough = kinks | bends | (decay_angle < _SHORT_DECAY) | everywhere(is_a(run, FrictionRun))
    return where(needs_rough, run.cycle - _ROUGH_DECAYS * decay_angle, math.inf)


@traced
def _improve(run: Run, search: PeriodicSearch, rough: bool) -> None:
    """Move the base towards the fastest periodic state, by Newton's method or else by bisection.

    Motions never cross, so each turn narrows a bracket on the base. A crank that stops started too
    slowly, and is tried again from `fast`. It has stalled when the bracket closes.
    """
    going, base, drift, errors = open_lanes(search), search.base, run.energy.rise, run.errors
    newton, stable = -drift / run.energy.d_by_base, run.energy.d_by_base < _NEUTRAL
    noise = run.scales.noise / (run.summary.inertia_mean + run.inertia.added + run.inertia.floor)
    allowed = _CORRECTION_SHARE * run.control.tolerance * run.scales.swing
    small = newton * newton * errors.second_order <= allowed + _NOISE_SHARE * noise
    small &= abs(newton) <= errors.clearance
    small &= newton * newton * errors.second_order_rate <= allowed + noise
    exact = going & ~everywhere(rough)

    # Kloss's curve is unstable past breakdown on both sides: when too slow, and braking too fast.
    slows = (drift < 0.0) & (stable | (base > _BRAKING_FROM * search.fast))
    bound = where(run.energy.d_by_base >= -1.0, base + drift, base)
    too_fast = where(exact & slows, bound, search.too_fast)
    too_slow = where(exact & ~slows, base, search.too_slow)
    fastest = (base >= search.fast) | (too_fast <= base * (1.0 + run.control.tolerance))
    stops = ~slows & ~(drift > 0.0) & fastest
    closed = too_fast <= too_slow * (1.0 + _CLOSED)
    small |= closed & (abs(newton) < _CLOSED_LENIENCE * allowed)
    small |= abs(newton) <= STATE_ROUNDING * base
    # A cycle multiplies a disturbance by 1 + d_by_base, which must also exceed -1.
    settled = exact & stable & (run.energy.d_by_base > -2.0) & small
    lost = ~finite(drift) & ~finite(run.energy.stopped_at)
    stalled = exact & ~lost & (stops | closed)
    search.status = where(settled, OK, where(stalled, STALLED, search.status))
    search.correction = where(settled, newton, search.correction)

    faster = maximum(_BRACKET_GROWTH * base, search.fast)
    bisected = where(finite(too_fast), 0.5 * (too_slow + too_fast), faster)
    better = where(
        stable & (base + newton > too_slow),
        minimum(base + newton, too_fast),
        where(exact, bisected, base),
    )
    search.base = where(going & ~settled, better, base)
    search.too_slow, search.too_fast = too_slow, too_fast
