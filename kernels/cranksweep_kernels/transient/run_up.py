"""The run-up from rest, for many designs: its time, and the peak torque in the coupling."""

import math

from cranksweep_kernels.integrator.coupled_control import MOST_STEPS
from cranksweep_kernels.integrator.coupled_state import CoupledRun
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions, torques_of
from cranksweep_kernels.integrator.loading import load_designs
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import Designs, Run, twists
from cranksweep_kernels.mechanism.kinematics import SAFETY
from cranksweep_kernels.mechanism.records import numbered
from cranksweep_kernels.numerics.extremes import draw, extremes
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    finite,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import Array, Columns, Struct, is_a, part, put
from cranksweep_kernels.transient.cycle_skipping import FEWEST_SKIPPED, cycles_to_skip, skip_cycles
from cranksweep_kernels.transient.from_rest import set_off
from cranksweep_kernels.transient.simulate import get_ready, turn

# The most rounds of one marched cycle and one skip. Tuned: it only ends a run-up that never
# arrives, so fewer may cut off a slow one, and more delay the verdict.
_MOST_ROUNDS = 100_000
# The most cycles and steps for which a drive's own states are followed. Tuned: more cost time, and
# with fewer the engine falls back sooner on the run-up without those states.
_MOST_CYCLES, _MOST_STEPS = 4000, 300_000
# The cycles after which the pace so far is taken to tell how many are needed. Tuned: fewer judge by
# the first transient, and more are wasted on a run-up that is then given up.
_PACE_CYCLES = 100.0
# A march that ran out of steps spent them on the coupling's ring if it took at most so many for a
# rad of that. Tuned: with fewer a long run-up counts as lost, and with more a lost one as long.
_STEPS_PER_PHASE = 10.0
# The least share of e that a cycle must gain. Tuned: a smaller one takes rounding for progress, and
# a larger one calls a very slow run-up stalled.
_LEAST_GAIN = 1e-12

# The length of a skip is controlled as a step's width is, by SAFETY / excess^(1/4) within these
# bounds. Tuned: larger ones have more skips refused, and smaller ones need more skips.
_LEAST_FACTOR, _MOST_FACTOR = 0.3, 2.0
# The factor where a skip passed the target, and so has no error. Tuned: a larger one may pass it
# again, and a smaller one needs more skips.
_PAST_TARGET = 0.5
# Further factors after a skip that was taken, since later cycles are more alike, and after one that
# was refused. Tuned: larger ones have more skips refused, and smaller ones need more skips.
_AFTER_TAKEN, _AFTER_REFUSED = 1.15, 0.8
# The cycles by which the wanted skip grows in each round, so that skipping begins and is retried.
# Tuned: more tries it while cycles still differ, and less marches cycles that could be skipped.
_GROWTH = 0.3


class RunUp(Struct):
    """The result of one run-up, in SI units."""

    angle: Pack  # the crank angle at which it set off
    time: Pack  # NaN if the crank stops, or never reaches its target
    torque_peak: Pack
    error: Pack  # relative
    given_up: Pack  # the time at which it proved too long to follow, or else NaN
    lost: Pack  # 1 if the march failed although the crank had not stopped, or else 0


@kernel
def find_run_ups(
    run: Run,
    designs: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    tolerance: float,
    wanted: Columns,
    peaks: bool,
    run_up: RunUp,
    found: Columns,
) -> bool:
    """Run each design up from rest at the angle `wanted[0]` to the speed `wanted[1]`, and fill
    `found` with the rows of `RunUp`. Returns whether the steps and the pieces had room.
    """
    for first in range(0, designs.flywheel.size, WIDTH):
        panels = load_designs(run, designs, first, summaries, drives, reduced)
        angle, target = _wanted(wanted, first)
        prepare(run.motor, spread(0.0), True)
        get_ready(run, spread(tolerance), target)
        energy, time = set_off(run, panels, angle)
        if not _run_up(run, panels, energy + 0.0 * target, time, motions, peaks, run_up):
            return False
        put(run_up, found, first)
    return True


@traced
def _wanted(wanted: Columns, first: int) -> tuple[Pack, Pack]:
    lanes = numbered(first, wanted[0].size)
    return wanted[0].gather(lanes), wanted[1].gather(lanes)


@compiled
def _run_up(
    run: Run,
    panels: Array[Panel],
    energy: Pack,
    time: Pack,
    motions: Motions,
    peaks: bool,
    found: RunUp,
) -> bool:
    """March from `energy` at `time`, skipping cycles where they are alike, until the crank has
    reached its target and turned through one more cycle. Returns whether there was room.
    """
    angle = found.angle = run.origin.angle
    run_up, error, peak, time_error = spread(math.nan), spread(0.0), spread(0.0), spread(0.0)
    wanted, target, steps = spread(1.0), run.control.target, spread(0.0)
    found.given_up, found.lost = spread(math.nan), spread(0.0)
    for cycle in range(_MOST_ROUNDS):
        going, was_up, knee = finite(energy), finite(run_up), run.motor.knee
        if not some(going):
            break
        count, lasts, arrival = turn(run, panels, energy, angle, spread(0.0), motions)
        if peaks:
            pieces = part(motions.pieces, 0, count)
            peak = maximum(_torque_peak(run, pieces, knee, going & ~was_up, arrival), peak)
        run_up, gain = where(was_up, run_up, time + arrival), (run.energy.rise, lasts)
        error = where(going, maximum(run.errors.rise / run.energy.highest, error), error)
        steps, too_long = _effort(run, steps, cycle)
        turning, ended = going & ~finite(run.energy.stopped_at), finite(run.energy.rise)
        too_long = turning & ((ended & too_long & ~finite(run_up)) | _rings_too_long(run, lasts))
        found.given_up = where(too_long, time, found.given_up)
        found.lost = where(turning & ~ended & ~too_long, 1.0, found.lost)
        # A light machine may reach its speed within a few degrees, and stall at the first load.
        fails = too_long | (going & ~(ended & (finite(run_up) | _gains(run, energy))))
        run_up, energy = where(fails, math.nan, run_up), where(fails | was_up, math.nan, energy)

        cycles, angle = cycles_to_skip(run, energy, wanted), spread(0.0)
        skips = (cycles >= FEWEST_SKIPPED) & finite(energy) & ~finite(run_up)
        wanted += _GROWTH
        if some(skips) and count >= 0:
            count, skipped, miss = skip_cycles(
                run, panels, where(skips, energy, math.nan), gain, cycles, motions
            )
            weight = sqrt(sqrt(energy / target))  # early cycles count less
            excess = miss / run.control.tolerance * weight
            good = skips & (excess <= 1.0)
            gain = where(good, skipped[0], gain[0]), where(good, skipped[1], gain[1])
            time_error += where(good, miss * skipped[1], 0.0)
            factor = minimum(maximum(SAFETY / sqrt(sqrt(excess)), _LEAST_FACTOR), _MOST_FACTOR)
            factor = where(finite(excess), factor, _PAST_TARGET)
            further = where(good, _AFTER_TAKEN, _AFTER_REFUSED)
            wanted = where(skips, cycles * factor * further, wanted)
        if count < 0:
            return False
        energy, time = energy + gain[0], time + gain[1]
    found.time, found.error = run_up, maximum(time_error / run_up, error)
    found.torque_peak = peak + 0.0 * run_up
    return True


@traced
def _gains(run: Run, energy: Pack) -> Mask:
    """Tell whether the run-up may still arrive. Motions of e alone never cross, so one that gains
    nothing in a cycle never will.
    """
    return everywhere(is_a(run, CoupledRun)) | (run.energy.rise > _LEAST_GAIN * energy)


@traced
def _effort(run: Run, steps: Pack, cycle: int) -> tuple[Pack, Mask]:
    """Return the steps so far, and whether to give up, since at this pace it takes too long."""
    if not is_a(run, CoupledRun):
        return steps, everywhere(False)
    slow = spread(cycle) >= _PACE_CYCLES
    slow &= run.energy.highest * _MOST_CYCLES < run.control.target * cycle
    return steps + run.step_count, slow | (steps > _MOST_STEPS)


@traced
def _rings_too_long(run: Run, lasts: Pack) -> Mask:
    """Tell whether the last march, which took this time, spent all its steps on the ring."""
    if not (is_a(run, CoupledRun) and twists(run)):
        return everywhere(False)
    return (run.step_count > MOST_STEPS) & (run.step_count < _STEPS_PER_PHASE * run.ring * lasts)


@compiled
def _torque_peak(
    run: Run, pieces: Array[MotionPiece], knee: Pack, wanted: Mask, arrival: Pack
) -> Pack:
    """Return the peak magnitude of the coupling's torque in the pieces that begin before the
    `arrival`, up to which the motor had this `knee`.
    """
    later, run.motor.knee = run.motor.knee, knee
    for n in range(pieces.size):
        _store_trace(run, pieces[n], n, wanted & ~(pieces[n].time >= arrival))
    run.motor.knee = later
    return extremes(part(run.traces, 0, pieces.size), True)[1]


@traced
def _store_trace(run: Run, piece: MotionPiece, n: int, wanted: Mask) -> None:
    draw(run.traces[n], torques_of(run, piece)[1], spread(0.0), wanted & (piece.width > 0.0))
