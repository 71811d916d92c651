"""Many cycles of a run-up at once.

Under a heavy wheel each gains nearly what the last did, and a leap sums them from three samples, by
Kutta's third-order rule in its form for sums.
"""

import math

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.pack import Mask, Pack, finite, floor, maximum, minimum, spread, sqrt, where
from cranksweep_kernels.run import Run
from cranksweep_kernels.strides import Motions
from cranksweep_kernels.structs import Array, is_a
from cranksweep_kernels.summary import Panel
from cranksweep_kernels.system import System
from cranksweep_kernels.transient import turn

SHORTEST_LEAP = 4.0  # cycles

Gain = tuple[Pack, Pack]  # of e and of time


@formula
def cycles_to_leap(run: Run, energy: Pack, wanted: Pack) -> Pack:
    """Short of the motor's knee and of the target. A drive's own states must be followed."""
    if is_a(run, System):
        return spread(0.0)
    knee = where(run.motor.knee > 0.0, 0.5 * run.motor.knee * run.motor.knee, 0.0)
    ahead = where(knee > energy, minimum(knee, run.target), run.target) - energy
    return floor(minimum(wanted, 0.9 * (ahead - 2.0 * run.swing) / run.rise))


@stage
def leap(
    run: Run, panels: Array[Panel], energy: Pack, first: Gain, cycles: Pack, motions: Motions
) -> tuple[int, Gain, Pack]:
    """What so many cycles gain, from what the `first` does, and the relative error in that.

    Before these comes a count, which is -1 for want of room. The error is NaN past the target.
    """
    target, knee, half, zero = run.target, run.motor.knee, 0.5 * (cycles - 1.0), spread(0.0)
    count, lasts, _ = turn(run, panels, energy + half * first[0], zero, zero, motions)
    middle = run.rise, lasts
    more, lasts, _ = turn(
        run, panels, energy + _to_last(first, middle, cycles), zero, zero, motions
    )
    gain, error = _sum(first, middle, (run.rise, lasts), cycles, finite(run.target))
    run.target, run.motor.knee = target, knee
    return min(count, more), gain, error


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
def _sum(first: Gain, middle: Gain, last: Gain, cycles: Pack, short: Mask) -> tuple[Gain, Pack]:
    """The midpoint rule misses by the second order, and this one by that to the power 3/2."""
    bends = [_end_weight(cycles) * (first[n] - 2.0 * middle[n] + last[n]) for n in range(2)]
    miss = maximum(*(abs(bends[n] / (cycles * middle[n])) for n in range(2)))
    energy, time = (cycles * middle[n] + bends[n] for n in range(2))
    return (energy, time), where(short, 1.5 * miss * sqrt(miss), math.nan)
