"""Cycle skipping, or envelope following: many cycles of a run-up at once.

Under a heavy wheel each cycle gains nearly what the last did. A skip sums their gains from three
sampled cycles, by Kutta's third-order rule in its form for sums.
"""

import math

from cranksweep_kernels.integrator.coupled_state import CoupledRun
from cranksweep_kernels.integrator.dense_output import Motions
from cranksweep_kernels.integrator.motor import starting_kinks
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

Gain = tuple[Pack, Pack]  # what some cycles add to e and to the time

# The fewest cycles that are worth a skip. Derived: a skip marches three, so it saves from four on.
FEWEST_SKIPPED = 4.0
# A skip stays so many swings of e short of the knee or the target, and covers this share of the
# rest. Tuned: a bolder skip passes the target and is refused, and a shyer one leaves more cycles.
_SWINGS_SHORT, _REACH = 2.0, 0.9
# The factor in the error estimate of a skip. Tuned: a smaller one may understate the error of the
# run-up's time, and a larger one shortens the skips.
_ERROR_FACTOR = 1.5


@traced
def cycles_to_skip(run: Run, energy: Pack, wanted: Pack) -> Pack:
    """Return how many of the `wanted` cycles stay short of the motor's knee and of the target. A
    drive with states of its own skips none, since those must be followed.
    """
    if is_a(run, CoupledRun):
        return spread(0.0)
    kink = run.control.target
    for speed in starting_kinks(run.motor):
        kink = minimum(where(0.5 * speed * speed > energy, 0.5 * speed * speed, math.nan), kink)
    ahead = kink - energy
    room = ahead - _SWINGS_SHORT * run.scales.swing
    return floor(minimum(wanted, _REACH * room / run.energy.rise))


@compiled
def skip_cycles(
    run: Run, panels: Array[Panel], energy: Pack, first: Gain, cycles: Pack, motions: Motions
) -> tuple[int, Gain, Pack]:
    """Sum the gains of so many `cycles` from that of the `first`, by marching a middle and a last.

    Returns a count of steps that is -1 for want of room, the gain, and its relative error, which is
    NaN if a sample passed the target.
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
    """Return the weight of the first and of the last cycle that makes a parabola's sum exact."""
    return cycles * (cycles + 1.0) / (6.0 * (cycles - 1.0))


@traced
def _to_last(first: Gain, middle: Gain, cycles: Pack) -> Pack:
    """Return the gain in e up to the last cycle's start. As in Kutta's rule, it overshoots by just
    enough to make up for the middle sample's falling short.
    """
    half, ends = 0.5 * (cycles - 1.0), _end_weight(cycles)
    made_up = (cycles - 2.0 * ends) / ends * 0.5 * (half - 1.0)
    return 2.0 * half * first[0] + (middle[0] - first[0]) * (2.0 * half - 1.0 + made_up)


@traced
def _sum(first: Gain, middle: Gain, last: Gain, cycles: Pack, short: Mask) -> tuple[Gain, Pack]:
    """Return the gain of all the cycles, and its relative error. The midpoint rule's miss is of the
    second order and this rule's of the third, so the error goes as that miss to the power 3/2.
    """
    bends = [_end_weight(cycles) * (first[n] - 2.0 * middle[n] + last[n]) for n in range(2)]
    miss = maximum(*(abs(bends[n] / (cycles * middle[n])) for n in range(2)))
    energy, time = (cycles * middle[n] + bends[n] for n in range(2))
    return (energy, time), where(short, _ERROR_FACTOR * miss * sqrt(miss), math.nan)
