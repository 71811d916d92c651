"""Whether a step is good enough, and how wide the next may be."""

import math
from typing import NamedTuple

from cranksweep_kernels.integrator.rigid_step import allowed_rate
from cranksweep_kernels.integrator.state import FrictionRun, Run, Step, energy_of
from cranksweep_kernels.integrator.step_friction import clearance, with_kinks
from cranksweep_kernels.integrator.step_size import after_failure, after_success, panel_errors
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    LAST,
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

_WIDEST = 1.05  # rad; no panel is wider
_LAYER = 10.0


class StepVerdict(NamedTuple):
    excess: Pack  # of the worst error over what is allowed
    of_time: Pack  # the same for the time alone
    of_rise: Pack  # the error in e
    of_rate: Pack  # and in e'
    closing: Pack  # e' at the end
    sharpest: Pack  # and about its peak


@traced
def rate_errors(run: Run, step: Step, z: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """The miss in e' at the first node, the error in e' that this leaves, and two values of e'.

    The polynomial meets the equation at every node but the first. Unless a disturbance changes
    much within the step, as by exp(-z), the equation's own e' is the better one there.
    """
    attempt, rise, width = run.attempt, row(step.rise), run.attempt.width
    opening, closing = (weighted(DERIVATIVE[n], rise) * (1.0 / width) for n in (0, LAST))
    miss, trusted = attempt.opening_rate - opening, 1.0 / (1.0 + z * z * (1 / 64))
    step.amendment = trusted * miss
    miss = maximum(abs(miss) - run.scales.noise * attempt.per_inertia[0], 0.0)
    middle = (rise[5] - rise[3]) * (1.0 / width) * (1.0 / (PLACES[5] - PLACES[3]))
    sharpest = maximum(maximum(abs(attempt.opening_rate), abs(closing)), abs(middle))
    return miss, miss * (1.15 - trusted), closing, sharpest


@traced
def excess_of(run: Run, of_rise: Pack, of_rate: Pack, closing: Pack, sharpest: Pack) -> StepVerdict:
    slowness, limiting = row(run.attempt.slowness), of_rate
    of_time = of_rest = 0.4 * tail(slowness) / (run.control.tolerance * least(slowness))
    if is_a(run, FrictionRun):
        of_rise, of_rate, limiting, of_work = with_kinks(run, of_rise, of_rate)
        of_rest = maximum(of_work, of_time)
    excess = maximum(limiting / allowed_rate(run, sharpest), of_rise / run.attempt.allowed)
    return StepVerdict(maximum(excess, of_rest), of_time, of_rise, of_rate, closing, sharpest)


@traced
def judge(run: Run, step: Step) -> StepVerdict:
    """The errors in e' all but cancel in e."""
    width = run.attempt.width
    z = width * run.attempt.stiffness
    miss, *of_rate = rate_errors(run, step, z)
    return excess_of(run, 0.02 * width * miss / (1.0 + 0.02 * z), *of_rate)


@traced
def resize(run: Run, going: Mask, solved: Mask, taken: Mask, verdict: StepVerdict) -> None:
    """Once the march has moved on."""
    attempt, energy = run.attempt, energy_of(run)
    crossed = (energy > attempt.ceiling) | (energy < attempt.floor)
    limited = finite(run.control.width) | crossed | (_WIDEST * abs(verdict.closing) > 0.7 * energy)
    resizes = going & ((taken & limited) | ~solved | (verdict.excess > 1.0))
    with when(some(resizes)):
        run.control.width = where(
            resizes, _next_width(run, solved, crossed, verdict.excess), run.control.width
        )


@traced
def _next_width(run: Run, solved: Mask, crossed: Mask, excess: Pack) -> Pack:
    """A layer is a disturbance that fades by exp(-z) in a step. Its error grows as z^8 up to about
    `_LAYER`, and no further.
    """
    attempt = run.attempt
    width, layer, factor = attempt.width, _LAYER / attempt.stiffness, resized(excess)
    z = width * attempt.stiffness
    in_layer = (z > 2.0) & (z < _LAYER)
    grown = width * where(
        in_layer, factor * (1.0 + z * (1 / 8 + z * (1 / 128))), maximum(factor, 1.0)
    )
    grown = where(in_layer & (grown > layer), math.inf, grown)
    grown = after_success(run, grown, factor)
    grown = where(crossed, minimum(0.35 * layer, grown), grown)
    shrunk = after_failure(solved, factor)
    shrunk *= where(solved & (excess > 3.0), minimum(layer, width), width)
    return where(solved & (excess <= 1.0), where(grown < _WIDEST, grown, math.inf), shrunk)


@traced
def move_on(run: Run, panel: Panel, step: Step, taken: Mask, verdict: StepVerdict) -> None:
    """Carry the derivatives on, and note the errors, with those of the panel, whose slope a
    stiff drive turns into acceleration.
    """
    attempt, errors, of_rise, of_rate = run.attempt, run.errors, verdict.of_rise, verdict.of_rate
    if is_a(run, FrictionRun):
        errors.clearance = minimum(where(taken, clearance(run), math.inf), errors.clearance)
    panel_rise, panel_rate = panel_errors(run, panel, attempt.stiffness)
    of_rise += attempt.residue + panel_rise
    step.error = of_rate + attempt.residue * attempt.stiffness + panel_rate
    opening, closing = (
        abs(1.0 + run.energy.d_by_base),
        abs(1.0 + run.energy.d_by_base + step.d_by_base[LAST]),
    )
    second_order = attempt.curvature * maximum(opening, closing) * maximum(opening, closing)
    found = {"rise": of_rise, "second_order": second_order}
    found["second_order_rate"] = second_order * attempt.stiffness
    for name, error in found.items():
        setattr(errors, name, maximum(where(taken, error, 0.0), getattr(errors, name)))
    energy, hair = run.energy.base + step.opening, attempt.fine * run.scales.leeway
    above, below = attempt.ceiling - energy, energy - attempt.floor
    room = minimum(above - attempt.high, below + attempt.low)
    room -= OVERSHOOT * (attempt.high - attempt.low)
    at_first = where(step.sudden, 0.0, abs(minimum(above, below))) + hair
    clear = minimum(at_first / opening, (maximum(room, 0.0) + hair) / closing)
    errors.clearance = minimum(where(taken, clear, math.inf), errors.clearance)
    step.opening_d_by_base, step.opening_d_by_torque = run.energy.d_by_base, run.energy.d_by_torque
    run.energy.d_by_base += where(taken, step.d_by_base[LAST], 0.0)
    run.energy.d_by_torque += where(taken, step.d_by_torque[LAST], 0.0)
