"""The equation of motion away from the periodic state, for one design, from any speed or from rest.

A step balances energy and takes the time 2 h / (w0 + w1). That is exact under a constant
acceleration, so nothing is singular at rest. Steps are divided wherever the speed changes quickly.
"""

import math
from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.march import damping_share
from cranksweep_kernels.model import Record
from cranksweep_kernels.motor import torque_at
from cranksweep_kernels.pack import Floats, member, spread

_CREEP = 0.002  # of the no-load speed: the most that the first step from rest may gain
_MOST_PARTS = 20_000  # of one stretch


class Stretch(NamedTuple):
    """The mechanism from one node to a later one: each figure at the start, and its rise."""

    width: float
    work: float
    load_rise: float
    inertia: float
    inertia_rise: float
    d_inertia_rise: float
    linear: float
    linear_rise: float
    quadratic: float
    quadratic_rise: float


class State(NamedTuple):
    speed: float
    time: float
    start_time: float  # NaN until the speed has reached the target
    stopped_after: float  # how far into the last stretch the crank came to rest, or NaN


@inline
def stretch_between(rows: Floats, i: int, j: int) -> Stretch:
    work = 0.0
    for k in range(i, j):
        work += rows[ws.WORK, k]
    return Stretch(
        rows[ws.ANGLE, j] - rows[ws.ANGLE, i],
        work,
        rows[ws.LOAD, j] - rows[ws.LOAD, i],
        rows[ws.INERTIA, i],
        rows[ws.INERTIA, j] - rows[ws.INERTIA, i],
        rows[ws.D_INERTIA, j] - rows[ws.D_INERTIA, i],
        rows[ws.LINEAR, i],
        rows[ws.LINEAR, j] - rows[ws.LINEAR, i],
        rows[ws.QUADRATIC, i],
        rows[ws.QUADRATIC, j] - rows[ws.QUADRATIC, i],
    )


@inline
def _allowed_change(drive: Record, speed: float) -> float:
    """Small beside the speed itself, the range of speeds, and the motor's slip."""
    scale = max(drive.no_load_speed, speed)
    allowed = min(0.02 * scale, 0.2 * speed + _CREEP * scale)
    return float(min(allowed, 0.1 * max(abs(drive.no_load_speed - speed), drive.rated_drop)))


@inline
def _step(over: Stretch, drive: Record, state: State, done: float, share: float) -> float:
    """The speed after a further `share` of the stretch, or NaN if the energy does not last."""
    w, has_run_up = state.speed, state.start_time >= 0.0
    torque, slope = torque_at(drive, w, has_run_up)
    closing = _balance(over, drive, w, torque, slope, done, share)
    for corner in (drive.no_load_speed, drive.no_load_speed - drive.knee_drop):
        if (w - corner) * (closing - corner) < 0.0:  # the tangent misses it, and a chord does not
            chord = (torque - torque_at(drive, closing, has_run_up)[0]) / (closing - w)
            return _balance(over, drive, w, torque, chord, done, share)
    return closing


@inline
def _balance(
    over: Stretch, drive: Record, w: float, torque: float, slope: float, done: float, share: float
) -> float:
    """The closing speed w1, given the drive's torque at the opening speed and its slope from there.

        (J1 w1^2 - J0 w0^2) / 2 = h (D0 + D1) / 2 - work + damping (R1 - R0)

    This is the rule of `march`, with D, the drive's torque less drag, taken as straight.
    """
    h, middle = share * over.width, done + 0.5 * share
    opening = drive.inertia + over.inertia + done * over.inertia_rise
    closing = opening + share * over.inertia_rise
    linear = over.linear + middle * over.linear_rise
    quadratic = over.quadratic + middle * over.quadratic_rise
    torque, slope = torque - w * (linear + quadratic * w), slope + linear + 2.0 * quadratic * w
    work = share * over.work + h * (middle - 0.5) * over.load_rise

    known, weight = 0.5 * opening * w * w + h * torque - work, 0.5 * h
    momentum = opening * max(w, _CREEP * drive.no_load_speed)
    if h * slope > 0.5 * momentum:
        damping = weight * member(damping_share(spread(h * slope), spread(momentum)), 0)
        by_speed = over.linear_rise + w * (over.quadratic_rise + 0.5 * over.d_inertia_rise)
        known -= damping * share * (over.load_rise + w * by_speed)
        weight += damping
    b = weight * slope
    c = known + b * w
    if not c > 0.0:
        return math.nan
    root = math.sqrt(b * b + 2.0 * closing * c)
    return float(2.0 * c / (b + root) if b > 0.0 else (root - b) / closing)


@stage
def advance(over: Stretch, drive: Record, state: State) -> State:
    """The state at the end of the stretch, or where the crank stops."""
    if over.width <= 0.0:
        return state
    done, share = 0.0, 1.0
    for _ in range(_MOST_PARTS):
        w, allowed = state.speed, _allowed_change(drive, state.speed)
        closing = _step(over, drive, state, done, share)
        if abs(closing - w) <= allowed:
            lasts, start_time = 2.0 * share * over.width / (w + closing), state.start_time
            if w < drive.target <= closing and math.isnan(start_time):
                start_time = state.time + lasts * (drive.target - w) / (closing - w)
            state = State(closing, state.time + lasts, start_time, math.nan)
            if share >= 1.0 - done:
                return state
            done += share
            share = min(1.0 - done, share * 0.8 * allowed / max(abs(closing - w), 0.2 * allowed))
        elif math.isnan(closing) and share < 1e-7 and w < 1e-4 * drive.no_load_speed:
            break
        else:
            share *= 0.25
    return State(0.0, state.time, state.start_time, done * over.width)
