"""Newton's correction to all the states at the start of a cycle, and so to the whole motion."""

import math
from typing import Annotated, Any

import numpy as np

from cranksweep_kernels.integrator.coupled_state import (
    DROP,
    ENERGY,
    IMAGINARY,
    REAL,
    SPRING,
    STATES,
    TORQUE,
    ByCause,
    CoupledRun,
    CoupledStep,
    StateRows,
    numbers_of,
    states_of,
)
from cranksweep_kernels.integrator.initial_states import scales_for
from cranksweep_kernels.integrator.state import NEGLIGIBLE_TORQUE, lags
from cranksweep_kernels.numerics.extremes import draw, extremes
from cranksweep_kernels.numerics.matrices import chosen, inverted_with_pivots
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    LAST,
    NODES,
    Row,
    greatest,
    least,
    row,
    weighted,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import Array, Struct, part

# The largest share of the base of e that one correction may move it by. Tuned: it must be below 1
# to keep e positive, and a smaller share costs turns.
_MOST_CORRECTION = 0.7
# A torque is judged as if it swung by at least this share of its size. Tuned: with a smaller share
# a steady machine is refined for nothing, and with a larger one a small ripple is less exact.
LEAST_RIPPLE = 1e-3


class Span(Struct):
    """The range of one state over the corrected motion."""

    low: Pack  # the least rise
    high: Pack  # the greatest rise
    moved: Pack  # the most that the correction changed the rise


class Extreme(Struct):
    """The node at which the crank is slowest, or fastest."""

    rise: Pack  # the rise of e at the node
    d_by: ByCause  # the derivatives of e at the node


class Newton(Struct):
    """One step of Newton's method on the cycle. Each `State` keeps its own correction."""

    torque: Pack  # the correction to the constant torque
    excess: Pack  # (max + min) / 2 of the speed, less the nominal speed
    extremes: Annotated[Array[Extreme], 2]  # the slowest node, then the fastest
    amplification: Pack  # the factor by which resonance magnifies an error in one turn
    spans: Annotated[Array[Span], STATES]
    sharpest: Pack  # about the peak of e'


@traced
def _causes(run: CoupledRun) -> list[int]:
    """Return the unknowns: the states, and the constant torque unless the drive lags."""
    return [*numbers_of(run), *([] if lags(run) else [TORQUE])]


@compiled
def _find_middle(run: CoupledRun, newton: Newton, count: int) -> None:
    """Find the extremes of the speed, and by how much (max + min) / 2 exceeds the nominal speed.
    That is the equation that sets a constant torque.
    """
    newton.extremes[0].rise, newton.extremes[1].rise = spread(math.inf), spread(-math.inf)
    for n in range(count):
        _scan(run, run.steps[n], n, newton)
    low, high, _ = extremes(part(run.traces, 0, count), False)
    middle = 0.5 * (sqrt(2.0 * (run.energy.base + low)) + sqrt(2.0 * (run.energy.base + high)))
    newton.excess = middle - run.summary.speed


@traced
def _scan(run: CoupledRun, step: CoupledStep, n: int, newton: Newton) -> None:
    state_rows, real = step.states[ENERGY], step.width > 0.0
    draw(run.traces[n], state_rows.opening + row(state_rows.rise), spread(0.0), real)
    for node in each(1, NODES):
        rise = state_rows.opening + state_rows.rise[node]
        for side, sign in enumerate((-1.0, 1.0)):
            extreme = newton.extremes[side]
            further = real & (sign * rise > sign * extreme.rise)
            extreme.rise = where(further, rise, extreme.rise)
            for by in _causes(run):
                d_by = float(by == ENERGY) + state_rows.opening_d_by[by] + state_rows.d_by[by][node]
                extreme.d_by[by] = where(further, d_by, extreme.d_by[by])


@traced
def _solve(run: CoupledRun, newton: Newton, trusted: Mask) -> None:
    """Solve (monodromy matrix - I) correction = -rise, in units of the states' scales. A last
    equation, if any, sets the constant torque. A large correction is scaled down.
    """
    states, causes, torque_unknown = states_of(run), _causes(run), everywhere(run.torque_unknown)
    scales = [run.states[SPRING if by == TORQUE else by].scale for by in causes]
    rows = [[*(s.d_by[by] for by in causes), s.rise] for s in states.values()]
    if TORQUE in causes:
        ends: list[Any] = [
            (end, 0.5 / sqrt(2.0 * (run.energy.base + end.rise)))
            for end in (newton.extremes[0], newton.extremes[1])
        ]
        middle = [
            *(sum(share * end.d_by[by] for end, share in ends) for by in causes),
            newton.excess,
        ]
        weight = scales[-1] * run.summary.speed / run.states[ENERGY].scale
        fixed = [*(float(by == TORQUE) for by in causes), 0.0]
        rows.append(
            [where(torque_unknown, weight * a, b) for a, b in zip(middle, fixed, strict=True)]
        )
    scaled = np.array(rows) * (1.0 / np.array(scales))[:, None]
    inverse = inverted_with_pivots(scaled[:, :-1] * scales)
    corrections = dict(zip(causes, -(inverse @ scaled[:, -1]) * scales, strict=True))
    torques = [n for n, by in enumerate(causes) if by in (IMAGINARY, SPRING)]
    newton.amplification = greatest(abs(inverse[torques, : len(states)]).sum(axis=1))
    share = minimum(_MOST_CORRECTION * run.energy.base / abs(corrections[ENERGY]), 1.0)
    for n, state in states.items():
        state.correction = where(trusted, share * corrections[n], 0.0)
    newton.torque = where(trusted & torque_unknown, share * corrections.get(TORQUE, 0.0), 0.0)


@compiled
def correct(run: CoupledRun, newton: Newton, count: int, trusted: Mask) -> None:
    """Apply Newton's correction to the last march's steps where it is `trusted`, and find the
    spans of the motion that results.
    """
    if run.torque_unknown:
        _find_middle(run, newton, count)
    _solve(run, newton, trusted)
    newton.sharpest = spread(0.0)
    for n in range(STATES):
        span = newton.spans[n]
        span.low = span.high = span.moved = spread(0.0)
    for n in range(count):
        _correct_step(run, newton, run.steps[n])


@traced
def _correct_step(run: CoupledRun, newton: Newton, step: CoupledStep) -> None:
    """Add the corrections times their derivatives to a step's states, and widen the spans."""
    real, numbers = step.width > 0.0, numbers_of(run)
    for n in each(numbers.start, numbers.stop):
        state_rows, span = step.states[n], newton.spans[n]

        def change(by: int, correction: Pack, state_rows: StateRows = state_rows) -> Row:
            return correction * np.array(
                [state_rows.opening_d_by[by], *row(state_rows.d_by[by])[1:]]
            )

        changes: Row = sum(change(by, run.states[by].correction) for by in numbers)
        if TORQUE in _causes(run):
            by_torque = change(TORQUE, newton.torque)
            changes = chosen(everywhere(run.torque_unknown), changes + by_torque, changes)
        state_rows.opening += changes[0]
        state_rows.rise = rises = np.array([spread(0.0), *(row(state_rows.rise) + changes)[1:]])
        span.low = minimum(where(real, state_rows.opening + least(rises), math.nan), span.low)
        span.high = maximum(where(real, state_rows.opening + greatest(rises), math.nan), span.high)
        moved = greatest(abs(changes[0] + changes[1:]))
        span.moved = maximum(where(real, moved, 0.0), span.moved)
    own = step.states[ENERGY]
    step.opening, step.rise = own.opening, row(own.rise)
    closing = abs(weighted(DERIVATIVE[LAST], row(own.rise))) / step.width
    newton.sharpest = maximum(where(real, closing, 0.0), newton.sharpest)


@traced
def ranges_of(run: CoupledRun, newton: Newton) -> dict[int, Pack]:
    """Return the range against which each state's errors are judged. A state that hardly moves is
    judged as if the torque swung by a small share of its mean.
    """
    negligible = NEGLIGIBLE_TORQUE * run.scales.noise
    ranges = scales_for(run, LEAST_RIPPLE * abs(run.summary.input_torque_mean) + negligible)
    floors = scales_for(run, negligible)
    for n in ranges:
        span = newton.spans[n]
        ranges[n] = span.high - span.low + (floors if n in (ENERGY, DROP) else ranges)[n]
    if REAL in ranges:
        ranges[REAL] += ranges[IMAGINARY]
    return ranges
