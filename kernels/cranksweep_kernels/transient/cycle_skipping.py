"""Many cycles of a run-up at once.

Under a heavy wheel each gains nearly what the last did, and a leap sums them from three samples, by
Kutta's third-order rule in its form for sums.
"""

import math

from cranksweep_kernels.integrator.coupled_state import CoupledRun
from cranksweep_kernels.integrator.dense_output import Motions
from cranksweep_kernels.integrator.state import Run
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    finite,
    floor,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import Array, is_a
from cranksweep_kernels.transient.simulate import turn

FEWEST_SKIPPED = 4.0  # cycles

Gain = tuple[Pack, Pack]  # of e and of time


@traced
def cycles_to_skip(run: Run, energy: Pack, wanted: Pack) -> Pack:
    """Short of the motor's knee and of the target. A drive's own states must be followed."""
    if is_a(run, CoupledRun):
        return spread(0.0)
    knee = where(run.motor.knee > 0.0, 0.5 * run.motor.knee * run.motor.knee, 0.0)
    ahead = where(knee > energy, minimum(knee, run.control.target), run.control.target) - energy
    return floor(minimum(wanted, 0.9 * (ahead - 2.0 * run.scales.swing) / run.energy.rise))


@compiled
def skip_cycles(
    run: Run, panels: Array[Panel], energy: Pack, first: Gain, cycles: Pack, motions: Motions
) -> tuple[int, Gain, Pack]:
    """What so many cycles gain, from what the `first` does, and the relative error in that.

    Before these comes a count, which is -1 for want of room. The error is NaN past the target.
    """
    target, knee, half, zero = run.control.target, run.motor.knee, 0.5 * (cycles - 1.0), spread(0.0)
    count, lasts, _ = turn(run, panels, energy + half * first[0], zero, zero, motions)
    middle = run.energy.rise, lasts
    more, lasts, _ = turn(
        run, panels, energy + _to_last(first, middle, cycles), zero, zero, motions
    )
    gain, error = _sum(first, middle, (run.energy.rise, lasts), cycles, finite(run.control.target))
    run.control.target, run.motor.knee = target, knee
    return min(count, more), gain, error


@traced
def _end_weight(cycles: Pack) -> Pack:
    """Of the first cycle and of the last, such that the sum of a parabola is exact."""
    return cycles * (cycles + 1.0) / (6.0 * (cycles - 1.0))


@traced
def _to_last(first: Gain, middle: Gain, cycles: Pack) -> Pack:
    """It overshoots by just enough to make up for the middle sample's falling short."""
    half, ends = 0.5 * (cycles - 1.0), _end_weight(cycles)
    made_up = (cycles - 2.0 * ends) / ends * 0.5 * (half - 1.0)
    return 2.0 * half * first[0] + (middle[0] - first[0]) * (2.0 * half - 1.0 + made_up)


@traced
def _sum(first: Gain, middle: Gain, last: Gain, cycles: Pack, short: Mask) -> tuple[Gain, Pack]:
    """The midpoint rule misses by the second order, and this one by that to the power 3/2."""
    bends = [_end_weight(cycles) * (first[n] - 2.0 * middle[n] + last[n]) for n in range(2)]
    miss = maximum(*(abs(bends[n] / (cycles * middle[n])) for n in range(2)))
    energy, time = (cycles * middle[n] + bends[n] for n in range(2))
    return (energy, time), where(short, 1.5 * miss * sqrt(miss), math.nan)
