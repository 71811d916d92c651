"""The periodic state, by Newton's method on e(cycle) - e(0).

The lanes march together, and after each turn every open lane decides for itself. One that has
settled keeps its base, so its path is the same however long the others take.
"""

import math

from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import FrictionRun, Run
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

MOST_TURNS = 100
ROUGH = 1e-2  # the tolerance of the first turn, which only improves the guess
_FORGOTTEN = 11.0  # a disturbance that fades by exp of this is gone


class PeriodicSearch(Struct):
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


@traced
def opening_status(run: Run) -> Pack:
    invalid = where(finite(run.inertia.added), NOT_CONVERGED, INVALID)
    return where(equal(run.summary.status, OK), invalid, run.summary.status)


@traced
def open_lanes(search: PeriodicSearch) -> Mask:
    return equal(search.status, NOT_CONVERGED)


@traced
def running_base(search: PeriodicSearch) -> Pack:
    return where(open_lanes(search) | equal(search.status, OK), search.base, math.nan)


@compiled
def settle_motor(run: Run, panels: Array[Panel], search: PeriodicSearch, tolerance: Pack) -> int:
    """Returns the count of the last turn's steps, or -1 for want of room."""
    prepare(run.motor, spread(0.0), False)
    first, run.control.tolerance, count = _open(run, panels, search), maximum(tolerance, ROUGH), 0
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
def _open(run: Run, panels: Array[Panel], search: PeriodicSearch) -> Pack:
    """Returns where the rough turn begins: late, for a drive that soon forgets its start, and
    never where the first guess will do.
    """
    speed, summary, motor = mean_speed(run), run.summary, run.motor
    status, inertia = (
        opening_status(run),
        summary.inertia_mean + run.inertia.added + run.inertia.floor,
    )
    search.status = where(equal(status, NOT_CONVERGED) & ~(speed > 0.0), STALLED, status)
    search.base = opening_energy(run, panels, speed, run.inertia.added)
    search.correction = search.torque = search.too_slow = spread(0.0)
    # With little help from the drive, the crank keeps its energy as the inertia varies.
    idle, memory = motor.drive.no_load_speed, inertia * speed / motor.motoring.slope
    fast = idle * (
        1.0 + sqrt(inertia / (panels[0].inertia[0] + run.inertia.added + run.inertia.floor))
    )
    search.fast, search.too_fast = 0.5 * fast * fast, spread(math.inf)
    kinks = (motor.drive.efficiency < 1.0) & (abs(idle - speed) * speed < run.scales.swing)
    bends = run.scales.swing * (0.5 + 0.75 * speed * motor.motoring.bend) > 0.03 * speed * speed
    doubtful = kinks | bends | (memory < 0.5) | everywhere(is_a(run, FrictionRun))
    return where(doubtful, run.cycle - _FORGOTTEN * memory, math.inf)


@traced
def _improve(run: Run, search: PeriodicSearch, rough: bool) -> None:
    """Towards the fastest periodic state.

    Motions never cross, so each turn narrows a bracket on the base. A crank that stops started too
    slowly, and is tried again from `fast`. It has stalled when the bracket closes.
    """
    going, base, drift, errors = open_lanes(search), search.base, run.energy.rise, run.errors
    newton, stable = -drift / run.energy.d_by_base, run.energy.d_by_base < 1e-12
    noise = run.scales.noise / (run.summary.inertia_mean + run.inertia.added + run.inertia.floor)
    allowed = 0.2 * run.control.tolerance * run.scales.swing
    small = (newton * newton * errors.second_order <= allowed + 1e-3 * noise) & (
        abs(newton) <= errors.clearance
    )
    small &= newton * newton * errors.second_order_rate <= allowed + noise
    exact = going & ~everywhere(rough)

    # Kloss's curve is unstable past breakdown on both sides: when too slow, and braking too fast.
    slows = (drift < 0.0) & (stable | (base > 0.25 * search.fast))
    too_fast = where(
        exact & slows, where(run.energy.d_by_base >= -1.0, base + drift, base), search.too_fast
    )
    too_slow = where(exact & ~slows, base, search.too_slow)
    falls = (
        ~slows
        & ~(drift > 0.0)
        & ((base >= search.fast) | (too_fast <= base * (1.0 + run.control.tolerance)))
    )
    closed = too_fast <= too_slow * (1.0 + 1e-12)
    small |= (closed & (abs(newton) < 10.0 * allowed)) | (abs(newton) <= 1e-14 * base)
    settled = exact & stable & (run.energy.d_by_base > -2.0) & small
    lost = ~finite(drift) & ~finite(run.energy.stopped_at)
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
