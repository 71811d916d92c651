"""The run-up from rest, for many designs: its time, and the peak torque in the coupling."""

import math

from cranksweep_kernels.integrator.coupled_state import CoupledRun
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions, torques_of
from cranksweep_kernels.integrator.loading import load_designs
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import Designs, Run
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

_MOST_ROUNDS = 100_000
_MOST_CYCLES, _MOST_STEPS = 4000, 300_000  # for which a drive's own states are followed


class RunUp(Struct):
    angle: Pack
    time: Pack  # NaN if the crank stops, or never gets there
    torque_peak: Pack
    error: Pack  # relative
    given_up: Pack  # the time at which the march was, or else NaN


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
    """From the angles `wanted[0]` to the speeds `wanted[1]`. Returns whether there was room."""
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
    angle = found.angle = run.origin.angle
    run_up, error, peak, slack = spread(math.nan), spread(0.0), spread(0.0), spread(0.0)
    wanted, target, spent, found.given_up = (
        spread(1.0),
        run.control.target,
        spread(0.0),
        spread(math.nan),
    )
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
        spent, weary = _effort(run, spent, cycle)
        lost = (
            going
            & ~finite(run.energy.stopped_at)
            & (~finite(run.energy.rise) | (weary & ~finite(run_up)))
        )
        found.given_up = where(lost, time, found.given_up)
        # A light machine may reach its speed within a few degrees, and stall at the first load.
        fails = lost | (going & ~(finite(run.energy.rise) & (finite(run_up) | _gains(run, energy))))
        run_up, energy = where(fails, math.nan, run_up), where(fails | was_up, math.nan, energy)

        cycles, angle = cycles_to_skip(run, energy, wanted), spread(0.0)
        skips = (cycles >= FEWEST_SKIPPED) & finite(energy) & ~finite(run_up)
        wanted += 0.3
        if some(skips) and count >= 0:
            count, far, miss = skip_cycles(
                run, panels, where(skips, energy, math.nan), gain, cycles, motions
            )
            excess = (
                miss / run.control.tolerance * sqrt(sqrt(energy / target))
            )  # early cycles count less
            good = skips & (excess <= 1.0)
            gain = where(good, far[0], gain[0]), where(good, far[1], gain[1])
            slack += where(good, miss * far[1], 0.0)
            factor = where(
                finite(excess), minimum(maximum(0.9 / sqrt(sqrt(excess)), 0.3), 2.0), 0.5
            )
            wanted = where(skips, cycles * factor * where(good, 1.15, 0.8), wanted)
        if count < 0:
            return False
        energy, time = energy + gain[0], time + gain[1]
    found.time, found.error = run_up, maximum(slack / run_up, error)
    found.torque_peak = peak + 0.0 * run_up
    return True


@traced
def _gains(run: Run, energy: Pack) -> Mask:
    """Motions of e alone never cross, so one that gains nothing in a cycle never will."""
    return everywhere(is_a(run, CoupledRun)) | (run.energy.rise > 1e-12 * energy)


@traced
def _effort(run: Run, spent: Pack, cycle: int) -> tuple[Pack, Mask]:
    """The steps so far, and whether to give up, since at this pace it would take too long."""
    if not is_a(run, CoupledRun):
        return spent, everywhere(False)
    slow = (spread(cycle) >= 100.0) & (
        run.energy.highest * _MOST_CYCLES < run.control.target * cycle
    )
    return spent + run.spent, slow | (spent > _MOST_STEPS)


@compiled
def _torque_peak(
    run: Run, pieces: Array[MotionPiece], knee: Pack, wanted: Mask, arrival: Pack
) -> Pack:
    """Until the `arrival`, up to which the motor had this knee."""
    later, run.motor.knee = run.motor.knee, knee
    for n in range(pieces.size):
        _draw(run, pieces[n], n, wanted & ~(pieces[n].time >= arrival))
    run.motor.knee = later
    return extremes(part(run.traces, 0, pieces.size), True)[1]


@traced
def _draw(run: Run, piece: MotionPiece, n: int, wanted: Mask) -> None:
    draw(run.traces[n], torques_of(run, piece)[1], spread(0.0), wanted & (piece.width > 0.0))
