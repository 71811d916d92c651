"""The error and the next width of a step that solves for e alone."""

import math
from typing import NamedTuple

from cranksweep_kernels.integrator.rigid_step import NEWTON_SHARE, allowed_rate
from cranksweep_kernels.integrator.state import FrictionRun, Run, Step, energy_of
from cranksweep_kernels.integrator.step_friction import clearance, with_kinks
from cranksweep_kernels.integrator.step_size import (
    MOST_FALL,
    after_failure,
    after_success,
    panel_errors,
)
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    LAST,
    MIDDLE,
    NODES,
    OVERSHOOT,
    PLACES,
    least,
    row,
    tail,
    weighted,
)
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    finite,
    maximum,
    minimum,
    some,
    when,
    where,
)
from cranksweep_kernels.simd.structs import is_a

# A width in rad that no panel reaches. Derived: a panel spans at most 60 degrees, or 1.047 rad.
_WIDEST = 1.05
# The error in e per unit of width and of the miss in e' at the first node. Derived: the integral of
# that node's Lagrange polynomial peaks at 0.0174, which is rounded up.
_RISE_PER_MISS = 0.02
# The z at which the equation's e' and the polynomial's count equally at the first node. Tuned: a
# larger z trusts a value that stiffness has made noisy, and a smaller one shortens the steps.
_HALF_TRUSTED = 8.0
# The error in e' is this, less the trust, times the miss. The 0.15 that full trust leaves is tuned:
# less would understate the error between the nodes, and more costs steps.
_RATE_PER_MISS = 1.15
# The weight of the tail of 1 / w as an error in the time. Tuned: the time is an integral, so it
# feels less than the whole tail, and a larger weight costs steps at low speed.
_TIME_PER_TAIL = 0.4

# A boundary layer is a disturbance that fades by exp(-z) in a step, with z = width stiffness. Steps
# within this range of z widen as it fades. Tuned: below the range the layer hardly limits a step,
# and above it the error no longer grows as z^8, so a wider range misjudges the next width.
_LAYER_ONSET, _LAYER = 2.0, 10.0
# The share of a layer that the first step past a kink may span, since a kink starts a new layer.
# Tuned: a larger share is refused more often, and a smaller one adds steps.
_AFTER_KINK = 0.35
# A step whose error is so many times too large is taken to hide a layer, and is first cut to that.
# Tuned: a lower figure cuts smooth steps needlessly, and a higher one costs attempts.
_LAYER_EXCESS = 3.0


class StepVerdict(NamedTuple):
    """The errors of an attempt, and its values of e'. It is good enough if `excess` <= 1."""

    excess: Pack  # the worst error over what is allowed
    of_time: Pack  # the error in the time over what is allowed
    of_rise: Pack  # the error in e
    of_rate: Pack  # the error in e'
    closing: Pack  # e' at the end
    sharpest: Pack  # about the peak of |e'|


@traced
def rate_errors(run: Run, step: Step, z: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """Return the miss in e' at the first node, the error in e' that this leaves, e' at the step's
    end, and about the peak of |e'|. Also set the step's `amendment`.

    The polynomial meets the equation at every node but the first. Unless a disturbance changes much
    within the step, as by exp(-z), the equation's own e' is the better one there.
    """
    attempt, rise, width = run.attempt, row(step.rise), run.attempt.width
    opening, closing = (weighted(DERIVATIVE[n], rise) * (1.0 / width) for n in (0, LAST))
    miss, trusted = attempt.opening_rate - opening, 1.0 / (1.0 + z * z * (1 / _HALF_TRUSTED**2))
    step.amendment = trusted * miss
    miss = maximum(abs(miss) - run.scales.noise * attempt.per_inertia[0], 0.0)
    left, right = MIDDLE - 1, MIDDLE + 1
    middle = (rise[right] - rise[left]) * (1.0 / width) * (1.0 / (PLACES[right] - PLACES[left]))
    sharpest = maximum(maximum(abs(attempt.opening_rate), abs(closing)), abs(middle))
    return miss, miss * (_RATE_PER_MISS - trusted), closing, sharpest


@traced
def excess_of(run: Run, of_rise: Pack, of_rate: Pack, closing: Pack, sharpest: Pack) -> StepVerdict:
    """Set the errors in e, in e', in the time and in friction's work against what is allowed."""
    slowness = row(run.attempt.slowness)
    of_time = of_rest = _TIME_PER_TAIL * tail(slowness) / (run.control.tolerance * least(slowness))
    if is_a(run, FrictionRun):
        of_rise, of_rate, of_work = with_kinks(run, of_rise, of_rate)
        of_rest = maximum(of_work, of_time)
    excess = maximum(of_rate / allowed_rate(run, sharpest), of_rise / run.attempt.allowed)
    return StepVerdict(maximum(excess, of_rest), of_time, of_rise, of_rate, closing, sharpest)


@traced
def judge(run: Run, step: Step) -> StepVerdict:
    """Estimate the attempt's errors from the polynomial's miss, or defect, at the first node. The
    errors in e' change sign from node to node, so they all but cancel in e.
    """
    width = run.attempt.width
    z = width * run.attempt.stiffness
    miss, *of_rate = rate_errors(run, step, z)
    return excess_of(run, _RISE_PER_MISS * width * miss / (1.0 + _RISE_PER_MISS * z), *of_rate)


@traced
def resize(run: Run, going: Mask, solved: Mask, taken: Mask, verdict: StepVerdict) -> None:
    """Set `run.control.width` for the next attempt, once the march has moved on."""
    attempt, energy = run.attempt, energy_of(run)
    crossed = (energy > attempt.ceiling) | (energy < attempt.floor)
    steep = _WIDEST * abs(verdict.closing) > MOST_FALL * energy
    limited = finite(run.control.width) | crossed | steep
    resizes = going & ((taken & limited) | ~solved | (verdict.excess > 1.0))
    with when(some(resizes)):
        width = _next_width(run, solved, crossed, verdict.excess)
        run.control.width = where(resizes, width, run.control.width)


@traced
def _next_width(run: Run, solved: Mask, crossed: Mask, excess: Pack) -> Pack:
    """Return the next width, or inf for a whole panel. The error goes as width^8, so within a
    boundary layer that has faded by exp(-z) the width may grow by a further exp(z / 8).
    """
    attempt = run.attempt
    width, layer, factor = attempt.width, _LAYER / attempt.stiffness, resized(excess)
    z = width * attempt.stiffness
    in_layer = (z > _LAYER_ONSET) & (z < _LAYER)
    faded = 1.0 + z * (1 / NODES + z * (0.5 / NODES**2))  # the series of exp(z / 8)
    grown = width * where(in_layer, factor * faded, maximum(factor, 1.0))
    grown = where(in_layer & (grown > layer), math.inf, grown)
    grown = after_success(run, grown, factor)
    grown = where(crossed, minimum(_AFTER_KINK * layer, grown), grown)
    shrunk = after_failure(solved, factor)
    shrunk *= where(solved & (excess > _LAYER_EXCESS), minimum(layer, width), width)
    return where(solved & (excess <= 1.0), where(grown < _WIDEST, grown, math.inf), shrunk)


@traced
def move_on(run: Run, panel: Panel, step: Step, taken: Mask, verdict: StepVerdict) -> None:
    """Carry the derivatives over a step that is `taken`, and add its errors to `run.errors`. They
    include the error of the panel's torque, whose slope a stiff drive turns into acceleration.
    """
    attempt, errors, of_rise, of_rate = run.attempt, run.errors, verdict.of_rise, verdict.of_rate
    if is_a(run, FrictionRun):
        errors.clearance = minimum(where(taken, clearance(run), math.inf), errors.clearance)
    panel_rise, panel_rate = panel_errors(run, panel, attempt.stiffness)
    of_rise += attempt.residue + panel_rise
    step.error = of_rate + attempt.residue * attempt.stiffness + panel_rate
    opening = abs(1.0 + run.energy.d_by_base)
    closing = abs(1.0 + run.energy.d_by_base + step.d_by_base[LAST])
    second_order = attempt.curvature * maximum(opening, closing) * maximum(opening, closing)
    found = {"rise": of_rise, "second_order": second_order}
    found["second_order_rate"] = second_order * attempt.stiffness
    for name, error in found.items():
        setattr(errors, name, maximum(where(taken, error, 0.0), getattr(errors, name)))
    energy, margin = run.energy.base + step.opening, attempt.fine * run.scales.leeway
    above, below = attempt.ceiling - energy, energy - attempt.floor
    room = minimum(above - attempt.high, below + attempt.low)
    room -= OVERSHOOT * (attempt.high - attempt.low)
    at_first = where(step.sudden, 0.0, abs(minimum(above, below))) + margin
    clear = minimum(at_first / opening, (maximum(room, 0.0) + margin) / closing)
    # The correction also moves the place where the torque through the gears reverses.
    of_gears = NEWTON_SHARE * attempt.allowed_rate * run.scales.leeway / attempt.stiffness
    clear = minimum(where(run.motor.drive.gear_efficiency < 1.0, of_gears, math.nan), clear)
    errors.clearance = minimum(where(taken, clear, math.inf), errors.clearance)
    step.opening_d_by_base, step.opening_d_by_torque = run.energy.d_by_base, run.energy.d_by_torque
    run.energy.d_by_base += where(taken, step.d_by_base[LAST], 0.0)
    run.energy.d_by_torque += where(taken, step.d_by_torque[LAST], 0.0)
