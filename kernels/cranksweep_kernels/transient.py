"""One design's motion from a given speed, node by node."""

import math

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, kernel
from cranksweep_kernels.march import explicit_step
from cranksweep_kernels.model import Record, Records
from cranksweep_kernels.motor import torque_at
from cranksweep_kernels.pack import Floats, Ints, member, spread
from cranksweep_kernels.stepping import State, advance, stretch_between

HISTORY_ROWS = 4
TIME, SPEED, ACCELERATION, TORQUE = range(HISTORY_ROWS)


@kernel
def follow(
    rows: Floats, even: Ints, drives: Records, speed: float, explicit: bool, history: Floats
) -> tuple[int, float, float]:
    """Fill `history[row, step]` at the `even` nodes, of which the last closes the cycle.

    Returns the steps filled, the run-up time and the angle within the cycle where the crank
    stopped; each of these two is NaN if there is none.
    """
    drive, state = drives[0], State(speed, 0.0, math.nan, math.nan)
    half_step, by_difference, step = 0.5 * rows[ws.ANGLE, even[1]], 0.0, 0
    while True:
        place = step % (even.size - 1)
        i = even[place]
        torque, net, slope = _torques(rows, drive, state, i)
        inertia = rows[ws.INERTIA, i] + drive.inertia
        # Under a stiff drive the net torque is a small difference, and the speeds say it better.
        stiff = step > 0 and not explicit and half_step * slope > inertia * state.speed
        history[TIME, step], history[SPEED, step] = state.time, state.speed
        history[ACCELERATION, step] = by_difference if stiff else net / inertia
        history[TORQUE, step] = torque
        if step == history.shape[1] - 1:
            return step + 1, state.start_time, math.nan

        for i in range(even[place], even[place + 1]):
            opening, over = state, stretch_between(rows, i, i + 1)
            if explicit:
                w, after = opening.speed, spread(inertia + over.inertia_rise)
                work = spread(over.width * (net + 0.5 * rows[ws.D_INERTIA, i] * w * w))
                w = member(explicit_step(spread(inertia), after, spread(w), work), 0)
                lasts = 2.0 * over.width / (opening.speed + w)
                stopped = math.nan if 0.0 < w < math.inf else 0.0
                state = State(w, opening.time + lasts, math.nan, stopped)
            else:
                state = advance(over, drive, opening)
            if state.stopped_after >= 0.0:
                return step + 1, state.start_time, rows[ws.ANGLE, i] + state.stopped_after
            if over.width > 0.0:
                by_difference = state.speed * (state.speed - opening.speed) / over.width
        step += 1


@inline
def _torques(rows: Floats, drive: Record, state: State, i: int) -> tuple[float, float, float]:
    """The drive's torque, what is left of it to accelerate the crank, and the drive's slope."""
    w = state.speed
    torque, slope = torque_at(drive, w, state.start_time >= 0.0)
    by_square = rows[ws.QUADRATIC, i] + 0.5 * rows[ws.D_INERTIA, i]
    return torque, torque - rows[ws.LOAD, i] - w * (rows[ws.LINEAR, i] + w * by_square), slope
