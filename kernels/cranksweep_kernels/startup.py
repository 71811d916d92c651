"""The run-up time from rest, for many designs.

The first turns are marched node by node. Once the crank's energy dwarfs what the cycle puts in and
takes out, it is marched several nodes at a time, and then whole cycles at a time on the mean load,
so that a heavy wheel costs no more than a light one. The last turns are marched again.
"""

import math
from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, kernel, stage
from cranksweep_kernels.model import Record, Records
from cranksweep_kernels.motor import torque_at
from cranksweep_kernels.pack import Floats, Ints
from cranksweep_kernels.stepping import State, Stretch, advance, stretch_between

_STRIDE = 8  # nodes
_DWARFS = 10.0
_MOST_ROUNDS = 100_000


class Ripple(NamedTuple):
    """Of the work done against one part of the load, less the share of that part's mean."""

    mean: float
    swing: float


class Cycle(NamedTuple):
    """How far a geometry strays from its means."""

    load: Ripple
    linear: Ripple
    quadratic: Ripple
    inertia_swing: float


@kernel
def find_start_times(
    reduced: Floats, summaries: Records, geometry: Ints, drives: Records, times: Floats
) -> None:
    """Fill `times[design]`; NaN for a design that stops, or never reaches its target."""
    last = geometry[0]
    cycle = _survey(reduced[last], summaries[last])
    for design in range(times.size):
        g, drive = geometry[design], drives[design]
        if g != last:
            last, cycle = g, _survey(reduced[g], summaries[g])
        runs = drive.target > 0.0
        times[design] = _run_up(reduced[g], summaries[g], cycle, drive) if runs else math.nan


@stage
def _survey(rows: Floats, summary: Record) -> Cycle:
    least = most = rows[ws.INERTIA, 0]
    for i in range(summary.nodes):
        least, most = min(least, rows[ws.INERTIA, i]), max(most, rows[ws.INERTIA, i])
    return Cycle(
        _ripple(rows, summary.nodes, ws.WORK, summary.load_mean),
        _ripple(rows, summary.nodes, ws.LINEAR, summary.linear_mean),
        _ripple(rows, summary.nodes, ws.QUADRATIC, summary.quadratic_mean),
        most - least,
    )


@inline
def _ripple(rows: Floats, nodes: int, row: int, mean: float) -> Ripple:
    excess = area = least = most = 0.0
    for i in range(nodes - 1 if row == ws.WORK or mean > 0.0 else 0):
        h = rows[ws.ANGLE, i + 1] - rows[ws.ANGLE, i]
        work = rows[row, i] if row == ws.WORK else 0.5 * h * (rows[row, i] + rows[row, i + 1])
        area += h * (excess + 0.5 * (work - h * mean))
        excess += work - h * mean
        least, most = min(least, excess), max(most, excess)
    return Ripple(area / rows[ws.ANGLE, nodes - 1], most - least)


@inline
def _swing(cycle: Cycle, w: float) -> float:
    """A bound on the energy that the cycle moves to and fro at this speed."""
    by_square = cycle.quadratic.swing + 0.5 * cycle.inertia_swing
    return cycle.load.swing + w * (cycle.linear.swing + w * by_square)


@inline
def _head_start(cycle: Cycle, w: float) -> float:
    """By how much the energy at angle 0 lies above its trend."""
    return cycle.load.mean + w * (cycle.linear.mean + w * cycle.quadratic.mean)


@inline
def _strongest(drive: Record) -> float:
    at_knee = torque_at(drive, drive.no_load_speed - drive.knee_drop, False)[0]
    return float(max(at_knee, drive.efficiency * drive.starting_torque))


@stage
def _run_up(rows: Floats, summary: Record, cycle: Cycle, drive: Record) -> float:
    state = State(0.0, 0.0, math.nan, math.nan)
    for _ in range(_MOST_ROUNDS):
        opening = state
        state = _skip_cycles(rows, summary, cycle, drive, state)
        if state.time == opening.time:
            state = _march_cycle(rows, summary, cycle, drive, state)
        if state.stopped_after >= 0.0:
            break
        # A light machine may reach its speed within a few degrees, and stall at the first load.
        if opening.start_time >= 0.0 or _is_safely_up(summary, cycle, drive, state):
            return state.start_time
        if math.isnan(state.start_time) and state.speed <= opening.speed * (1.0 + 1e-12):
            break
    return math.nan


@inline
def _is_safely_up(summary: Record, cycle: Cycle, drive: Record, state: State) -> bool:
    energy = 0.5 * (summary.inertia_mean + drive.inertia) * state.speed**2
    return bool(state.start_time >= 0.0 and energy > 3.0 * _swing(cycle, state.speed))


@stage
def _march_cycle(rows: Floats, summary: Record, cycle: Cycle, drive: Record, state: State) -> State:
    inertia = summary.inertia_mean + drive.inertia
    even = inertia > _DWARFS * cycle.inertia_swing
    busiest, goal = summary.load_torque_peak + _strongest(drive), 0.5 * drive.target**2
    i, last = 0, summary.nodes - 1
    while i < last and not (
        state.stopped_after >= 0.0 or _is_safely_up(summary, cycle, drive, state)
    ):
        j = min(i + _STRIDE, last)
        energy = 0.5 * (rows[ws.INERTIA, i] + drive.inertia) * state.speed**2
        change = busiest * (rows[ws.ANGLE, j] - rows[ws.ANGLE, i])
        short_of_target = energy + change < goal * (rows[ws.INERTIA, j] + drive.inertia)
        if not (even and short_of_target and energy > _DWARFS * change):
            j = i + 1
        i, state = j, advance(stretch_between(rows, i, j), drive, state)
    return state


@stage
def _skip_cycles(rows: Floats, summary: Record, cycle: Cycle, drive: Record, state: State) -> State:
    """As many whole cycles as surely end short of the target, if the ripple allows any."""
    w, width = state.speed, rows[ws.ANGLE, summary.nodes - 1]
    inertia, at_zero = summary.inertia_mean + drive.inertia, rows[ws.INERTIA, 0] + drive.inertia
    trend = 0.5 * at_zero * w * w - _head_start(cycle, w)
    room = 0.5 * inertia * drive.target**2 - _swing(cycle, drive.target) - trend
    cycles = room // (width * (_strongest(drive) - summary.load_mean))
    if not (cycles >= 1.0 and room > 0.0 and trend > _DWARFS * _swing(cycle, w)):
        return state
    width *= cycles
    linear, quadratic = summary.linear_mean, summary.quadratic_mean
    work = width * summary.load_mean
    mean = Stretch(width, work, 0.0, summary.inertia_mean, 0.0, 0.0, linear, 0.0, quadratic, 0.0)
    opening = State(math.sqrt(2.0 * trend / inertia), state.time, math.nan, math.nan)
    state = advance(mean, drive, opening)
    energy = 0.5 * inertia * state.speed**2 + _head_start(cycle, state.speed)
    return State(math.sqrt(2.0 * energy / at_zero), state.time, math.nan, state.stopped_after)
