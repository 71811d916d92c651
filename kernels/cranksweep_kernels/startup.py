"""The run-up time from rest, for many designs.

Cycle follows cycle. When a heavy wheel makes them many, each gains nearly what the last did, and a
leap sums them from three samples, by Kutta's third-order rule in its form for sums.
"""

import math

from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.model import numbered
from cranksweep_kernels.motor import prepare
from cranksweep_kernels.pack import (
    WIDTH,
    Mask,
    Pack,
    finite,
    floor,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.run import Designs, Run, board
from cranksweep_kernels.strides import Motions
from cranksweep_kernels.structs import Array, Columns, Numbers
from cranksweep_kernels.summary import Panel, Reduced
from cranksweep_kernels.transient import set_off, turn

_SHORTEST_LEAP = 8.0  # cycles
_MOST_ROUNDS = 100_000

Gain = tuple[Pack, Pack]  # of e and of time


@kernel
def find_start_times(
    run: Run,
    designs: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    tolerance: float,
    targets: Numbers,
    found: Columns,
) -> bool:
    """Fill the two rows of `found` with the times to reach the `targets`, and their errors.

    A design that stops, or never gets there, has NaN. Returns whether there was room.
    """
    for first in range(0, designs.flywheel.size, WIDTH):
        panels = board(run, designs, first, summaries, drives, reduced)
        prepare(run.motor, spread(0.0), True)
        energy, time = set_off(run, panels, spread(tolerance))
        _aim(run, targets, first)
        has_room, time, error = _run_up(
            run, panels, where(finite(run.target), energy, math.nan), time, motions
        )
        if not has_room:
            return False
        _report(found, first, time, error)
    return True


@formula
def _aim(run: Run, targets: Numbers, first: int) -> None:
    speed = targets.gather(numbered(first, targets.size))
    run.target = 0.5 * speed * speed


@formula
def _report(found: Columns, first: int, time: Pack, error: Pack) -> None:
    found[0].store(first, time)
    found[1].store(first, error)


@stage
def _run_up(
    run: Run, panels: Array[Panel], energy: Pack, time: Pack, motions: Motions
) -> tuple[bool, Pack, Pack]:
    run_up, error, leap = spread(math.nan), spread(0.0), spread(1.0)
    for _ in range(_MOST_ROUNDS):
        going, was_up = finite(energy), finite(run_up)
        if not some(going):
            break
        count, lasts, arrival = turn(run, panels, energy, spread(0.0), motions)
        run_up, gain = where(was_up, run_up, time + arrival), (run.rise, lasts)
        error = where(going, maximum(run.errors.rise / run.highest, error), error)
        # A light machine may reach its speed within a few degrees, and stall at the first load.
        fails = going & ~(finite(run.rise) & (finite(run_up) | (run.rise > 1e-12 * energy)))
        run_up, energy = where(fails, math.nan, run_up), where(fails | was_up, math.nan, energy)

        cycles = floor(minimum(leap, 0.7 * (run.target - energy) / run.rise))
        leaps = (cycles >= _SHORTEST_LEAP) & ~finite(run_up)
        leap *= 1.02
        if some(leaps) and count >= 0:
            count, gain, leap = _leap(
                run, panels, where(leaps, energy, math.nan), gain, cycles, leap, motions
            )
        if count < 0:
            return False, run_up, error
        energy, time = energy + gain[0], time + gain[1]
    return True, run_up, error


@stage
def _leap(
    run: Run,
    panels: Array[Panel],
    energy: Pack,
    first: Gain,
    cycles: Pack,
    leap: Pack,
    motions: Motions,
) -> tuple[int, Gain, Pack]:
    """What so many cycles gain where that is known well enough, else the `first` one's gain.

    Also returns the next leap to try, and before that a count which is -1 for want of room.
    """
    target, knee, half = run.target, run.motor.knee, 0.5 * (cycles - 1.0)
    count, lasts, _ = turn(run, panels, energy + half * first[0], spread(0.0), motions)
    middle = run.rise, lasts
    more, lasts, _ = turn(
        run, panels, energy + _to_last(first, middle, cycles), spread(0.0), motions
    )
    gain, leap = _sum(
        first,
        middle,
        (run.rise, lasts),
        cycles,
        leap,
        run.tolerance,
        finite(energy),
        finite(run.target),
    )
    run.target, run.motor.knee = target, knee
    return min(count, more), gain, leap


def _end_weight(cycles: Pack) -> Pack:
    """Of the first cycle and of the last, such that the sum of a parabola is exact."""
    return cycles * (cycles + 1.0) / (6.0 * (cycles - 1.0))


@formula
def _to_last(first: Gain, middle: Gain, cycles: Pack) -> Pack:
    """It overshoots by just enough to make up for the middle sample's falling short."""
    half, ends = 0.5 * (cycles - 1.0), _end_weight(cycles)
    made_up = (cycles - 2.0 * ends) / ends * 0.5 * (half - 1.0)
    return 2.0 * half * first[0] + (middle[0] - first[0]) * (2.0 * half - 1.0 + made_up)


@formula
def _sum(
    first: Gain,
    middle: Gain,
    last: Gain,
    cycles: Pack,
    leap: Pack,
    tolerance: Pack,
    tried: Mask,
    short: Mask,
) -> tuple[Gain, Pack]:
    """The midpoint rule's miss bounds the error. A leap must end `short` of the target."""
    bends = [_end_weight(cycles) * (first[n] - 2.0 * middle[n] + last[n]) for n in range(2)]
    excess = maximum(*(abs(bends[n] / (cycles * middle[n])) for n in range(2))) / tolerance
    good = tried & short & (excess <= 1.0)
    energy, time = (where(good, cycles * middle[n] + bends[n], first[n]) for n in range(2))
    factor = where(good, minimum(0.9 / sqrt(excess), 2.0), 0.5)
    return (energy, time), where(tried, cycles * factor, leap)
