"""Means, peaks and the energy swing of a reduced machine at its constant nominal speed."""

import math

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.model import Record
from cranksweep_kernels.pack import (
    ANGLES,
    Floats,
    Index,
    Pack,
    highest,
    load,
    lowest,
    maximum,
    member,
    minimum,
    running_total,
    spread,
    total,
)


@inline
def _over_step(rows: Floats, row: Index, half_step: Pack, i: Index) -> Pack:
    return half_step * (load(rows, row, i) + load(rows, row, i + 1))


@inline
def _half_step(rows: Floats, i: Index) -> Pack:
    return 0.5 * (load(rows, ws.ANGLE, i + 1) - load(rows, ws.ANGLE, i))


@inline
def _torques(rows: Floats, speed: float, i: Index) -> tuple[Pack, Pack]:
    """The load torque, and the input torque, which adds J' w^2 / 2."""
    drag = speed * (load(rows, ws.LINEAR, i) + speed * load(rows, ws.QUADRATIC, i))
    held = load(rows, ws.LOAD, i) + drag
    return held, held + 0.5 * speed * speed * load(rows, ws.D_INERTIA, i)


@stage
def measure_means(rows: Floats, count: int, summary: Record) -> None:
    inertia = work = linear = quadratic = spread(0.0)
    for i in range(0, count - 1, ANGLES):
        half_step = _half_step(rows, i)
        inertia += _over_step(rows, ws.INERTIA, half_step, i)
        linear += _over_step(rows, ws.LINEAR, half_step, i)
        quadratic += _over_step(rows, ws.QUADRATIC, half_step, i)
        work += load(rows, ws.WORK, i)
    per_cycle = 1 / rows[ws.ANGLE, count - 1]
    summary.inertia_mean = total(inertia) * per_cycle
    summary.load_mean = total(work) * per_cycle
    summary.linear_mean = total(linear) * per_cycle
    summary.quadratic_mean = total(quadratic) * per_cycle


@stage
def measure_torques(rows: Floats, count: int, speed: float, summary: Record) -> None:
    mean = summary.load_mean + speed * (summary.linear_mean + speed * summary.quadratic_mean)
    held_peak = driving = braking = least_energy = most_energy = spread(0.0)
    least, most, energy = spread(math.inf), spread(-math.inf), 0.0
    for i in range(0, count - 1, ANGLES):
        half_step = _half_step(rows, i)
        held, before = _torques(rows, speed, i)
        _, after = _torques(rows, speed, i + 1)
        held_peak = maximum(held_peak, abs(held))
        least, most = minimum(least, before), maximum(most, before)
        for torque in (before, after):
            driving += half_step * torque * maximum(torque, 0.0)
            braking += half_step * torque * minimum(torque, 0.0)

        linear = _over_step(rows, ws.LINEAR, half_step, i)
        quadratic = _over_step(rows, ws.QUADRATIC, half_step, i)
        kinetic = 0.5 * (load(rows, ws.INERTIA, i + 1) - load(rows, ws.INERTIA, i))
        spent = load(rows, ws.WORK, i) + speed * (linear + speed * (quadratic + kinetic))
        gained = running_total(2.0 * mean * half_step - spent)
        least_energy = minimum(least_energy, energy + gained)
        most_energy = maximum(most_energy, energy + gained)
        energy += member(gained, ANGLES - 1)

    per_cycle = 1 / rows[ws.ANGLE, count - 1]
    summary.load_torque_peak = highest(held_peak)
    summary.input_torque_mean = mean
    summary.input_torque_min, summary.input_torque_max = lowest(least), highest(most)
    summary.driving_square_mean = total(driving) * per_cycle
    summary.braking_square_mean = total(braking) * per_cycle
    summary.energy_swing = highest(most_energy) - lowest(least_energy)
