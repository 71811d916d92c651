"""Means, peaks and the energy swing of a reduced machine at its constant nominal speed."""

import math

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.model import Record
from cranksweep_kernels.pack import (
    WIDTH,
    Floats,
    Pack,
    highest,
    load,
    lowest,
    maximum,
    member,
    minimum,
    running_total,
    spread,
    store,
    total,
)

# Half the share of the cycle of the step that ends at a node; the energy spent in the next one.
_SHARE, _SPENT = range(ws.SPARE_ROWS)


@stage
def measure_steady(rows: Floats, count: int, spare: Floats, summary: Record) -> None:
    """Fill the summary from the reduced rows that are in use, at the speed that it holds."""
    per_cycle, has_drag = 1 / rows[ws.ANGLE, count - 1], len(rows) > ws.QUADRATIC
    _measure_steps(rows, count, per_cycle, has_drag, spare, summary)
    _measure_torques(rows, count, has_drag, spare, summary)
    summary.energy_swing = _energy_swing(rows, count, summary.input_torque_mean, spare)


@inline
def _trapezoid(rows: Floats, row: int, half_step: Pack, i: int) -> Pack:
    return half_step * (load(rows, row, i) + load(rows, row, i + 1))


@inline
def _measure_steps(
    rows: Floats, count: int, per_cycle: float, has_drag: bool, spare: Floats, summary: Record
) -> None:
    speed = float(summary.speed)
    inertia = work = linear = quadratic = spread(0.0)
    for i in range(0, count - 1, WIDTH):
        half_step = 0.5 * (load(rows, ws.ANGLE, i + 1) - load(rows, ws.ANGLE, i))
        inertia += _trapezoid(rows, ws.INERTIA, half_step, i)
        work += load(rows, ws.WORK, i)
        rise = load(rows, ws.INERTIA, i + 1) - load(rows, ws.INERTIA, i)
        spent = load(rows, ws.WORK, i) + 0.5 * speed * speed * rise
        if has_drag:
            by_speed = _trapezoid(rows, ws.LINEAR, half_step, i)
            by_square = _trapezoid(rows, ws.QUADRATIC, half_step, i)
            linear, quadratic = linear + by_speed, quadratic + by_square
            spent += speed * (by_speed + speed * by_square)
        store(spent, spare, _SPENT, i)
        store(per_cycle * half_step, spare, _SHARE, i + 1)
    store(spread(0.0), spare, _SHARE, count)
    summary.inertia_mean, summary.load_mean = total(inertia) * per_cycle, total(work) * per_cycle
    summary.linear_mean = total(linear) * per_cycle
    summary.quadratic_mean = total(quadratic) * per_cycle
    drag = speed * (summary.linear_mean + speed * summary.quadratic_mean)
    summary.input_torque_mean = summary.load_mean + drag


@inline
def _measure_torques(
    rows: Floats, count: int, has_drag: bool, spare: Floats, summary: Record
) -> None:
    """The load torque, and the input torque, which adds J' w^2 / 2."""
    speed = float(summary.speed)
    held_peak = squares = driving = spread(0.0)
    least, most, at_rest = spread(math.inf), spread(-math.inf), spread(-math.inf)
    for i in range(0, count, WIDTH):
        held = load(rows, ws.LOAD, i)
        at_rest = maximum(at_rest, held)
        if has_drag:
            held += speed * (load(rows, ws.LINEAR, i) + speed * load(rows, ws.QUADRATIC, i))
        torque = held + 0.5 * speed * speed * load(rows, ws.D_INERTIA, i)
        held_peak = maximum(held_peak, abs(held))
        least, most = minimum(least, torque), maximum(most, torque)
        weighted = torque * (load(spare, _SHARE, i) + load(spare, _SHARE, i + 1))
        squares += weighted * torque
        driving += weighted * maximum(torque, 0.0)
    summary.load_at_rest, summary.load_torque_peak = highest(at_rest), highest(held_peak)
    summary.input_torque_min, summary.input_torque_max = lowest(least), highest(most)
    summary.input_torque_peak = max(-summary.input_torque_min, summary.input_torque_max)
    summary.driving_square_mean = total(driving)
    summary.braking_square_mean = max(total(squares) - total(driving), 0.0)


@inline
def _energy_swing(rows: Floats, count: int, mean_torque: float, spare: Floats) -> float:
    least = most = energy = spread(0.0)
    for i in range(0, count - 1, WIDTH):
        step = load(rows, ws.ANGLE, i + 1) - load(rows, ws.ANGLE, i)
        gained = running_total(mean_torque * step - load(spare, _SPENT, i))
        least, most = minimum(least, energy + gained), maximum(most, energy + gained)
        energy += member(gained, WIDTH - 1)
    return highest(most) - lowest(least)
