"""The periodic state, by Newton's method on e(cycle) - e(0).

The lanes march together, and after each turn every open lane decides for itself. One that has
settled keeps its base, so its path is the same however long the others take.
"""

import math

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.march import march
from cranksweep_kernels.motor import prepare
from cranksweep_kernels.pack import (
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
from cranksweep_kernels.run import Run
from cranksweep_kernels.status import INVALID, NOT_CONVERGED, OK, STALLED
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.summary import Panel

MOST_TURNS = 100
_ROUGH = 3e-2  # the tolerance of the first turn, which only improves the guess
_FORGOTTEN = 12.0  # a disturbance that fades by exp of this is gone


class Search(Struct):
    """The periodic e is the corrected base, a step's rise, and `correction` times its gain."""

    status: Pack
    base: Pack
    correction: Pack
    torque: Pack  # the constant one, if that is the drive
    too_slow: Pack
    too_fast: Pack
    fast: Pack  # a base from which no motion is missed
    good_base: Pack  # under a constant torque, the last try that did not stop
    good_torque: Pack


def opening_status(run: Run) -> Pack:
    invalid = where(finite(run.added), NOT_CONVERGED, INVALID)
    return where(equal(run.summary.status, OK), invalid, run.summary.status)


@formula
def open_lanes(search: Search) -> Mask:
    return equal(search.status, NOT_CONVERGED)


@formula
def running_base(search: Search) -> Pack:
    return where(open_lanes(search) | equal(search.status, OK), search.base, math.nan)


@stage
def settle_motor(run: Run, panels: Array[Panel], search: Search, tolerance: Pack) -> int:
    """Returns the count of the last turn's steps, or -1 for want of room."""
    prepare(run.motor, spread(0.0), False)
    first, run.tolerance, count = _open(run, panels, search), maximum(tolerance, _ROUGH), 0
    for turn in range(MOST_TURNS):
        if count < 0 or not some(open_lanes(search)):
            break
        count = march(run, panels, running_base(search), first)
        _improve(run, search, turn == 0)
        first, run.tolerance = spread(0.0), tolerance
    return count


@formula
def _open(run: Run, panels: Array[Panel], search: Search) -> Pack:
    """Returns where the first turn begins: late, for a drive that soon forgets its start."""
    speed, summary, idle = _mean_speed(run), run.summary, run.motor.drive.no_load_speed
    status, inertia = opening_status(run), summary.inertia_mean + run.added + run.trace
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    search.base, search.correction, search.torque = 0.5 * speed * speed, spread(0.0), spread(0.0)
    search.too_slow, search.too_fast = spread(0.0), spread(math.inf)
    # With little help from the drive, the crank keeps its energy as the inertia varies.
    fast = idle * (1.0 + sqrt(inertia / (panels[0].inertia[0] + run.added + run.trace)))
    search.fast = 0.5 * fast * fast
    return run.cycle - _FORGOTTEN * inertia * speed / run.motor.motoring.slope


def _mean_speed(run: Run) -> Pack:
    """About where the motor meets the mean load, or NaN if it cannot carry that at any speed."""
    summary, idle, slope, bend = (
        run.summary,
        run.motor.drive.no_load_speed,
        run.motor.motoring.slope,
        run.motor.motoring.bend,
    )
    b, c = slope + summary.linear_mean, slope * idle - summary.load_mean
    speed = 2.0 * c / (b + sqrt(b * b + 4.0 * summary.quadratic_mean * c))
    share = 2.0 * (idle - speed) * bend  # invert Kloss's curve at the torque that its tangent gave
    drop = 2.0 * (idle - speed) / (1.0 + sqrt(maximum(1.0 - share * share, 0.1)))
    carries = (c > 0.0) & (2.0 * summary.load_mean * bend < slope)
    return where(carries, maximum(idle - drop, 0.5 * speed), math.nan)


@formula
def _improve(run: Run, search: Search, rough: bool) -> None:
    """Towards the fastest periodic state.

    Motions never cross, so each turn narrows a bracket on the base. A crank that stops started too
    slowly, and is tried again from `fast`. It has stalled when the bracket closes.
    """
    going, base, drift, errors = open_lanes(search), search.base, run.rise, run.errors
    newton, stable = -drift / run.gain, run.gain < 1e-12
    noise = run.noise / (run.summary.inertia_mean + run.added + run.trace)
    allowed = 0.2 * run.tolerance * run.swing
    small = (newton * newton * errors.second_order <= allowed + 1e-3 * noise) & (
        abs(newton) <= errors.clearance
    )
    small &= newton * newton * errors.second_order_rate <= allowed + noise
    exact = going & ~everywhere(rough)

    # Kloss's curve is unstable past breakdown on both sides: when too slow, and braking too fast.
    slows = (drift < 0.0) & (stable | (base > 0.25 * search.fast))
    too_fast = where(exact & slows, where(run.gain >= -1.0, base + drift, base), search.too_fast)
    too_slow = where(exact & ~slows, base, search.too_slow)
    falls = (
        ~slows
        & ~(drift > 0.0)
        & ((base >= search.fast) | (too_fast <= base * (1.0 + run.tolerance)))
    )
    closed = too_fast <= too_slow * (1.0 + 1e-12)
    small |= (closed & (abs(newton) < 10.0 * allowed)) | (abs(newton) <= 1e-14 * base)
    settled = exact & stable & (run.gain > -2.0) & small
    lost = ~finite(drift) & ~finite(run.stopped_at)
    stalled = exact & ~lost & (falls | closed)
    search.status = where(settled, OK, where(stalled, STALLED, search.status))
    search.correction = where(settled, newton, search.correction)

    blind = where(finite(too_fast), 0.5 * (too_slow + too_fast), maximum(4.0 * base, search.fast))
    better = where(
        stable & (base + newton > too_slow),
        minimum(base + newton, too_fast),
        where(exact, blind, base),
    )
    search.base = where(going & ~settled, better, base)
    search.too_slow, search.too_fast = too_slow, too_fast
