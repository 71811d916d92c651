"""The periodic state, by Newton's method on w(cycle) - w(0), for a pack of designs.

A lane that has settled keeps its starting speed, so its path is the same however long its
neighbours take.
"""

import math
from typing import NamedTuple

from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.march import BY_START, BY_TORQUE, SPEED, Course, Turn, march
from cranksweep_kernels.motor import Drive
from cranksweep_kernels.pack import (
    Floats,
    Mask,
    Pack,
    lanes,
    maximum,
    minimum,
    some,
    spread_lanes,
    where,
)
from cranksweep_kernels.status import NOT_CONVERGED, OK, STALLED

_MOST_TURNS = 60


class Periodic(NamedTuple):
    """The periodic speed is the path's SPEED + `correction` * BY_START."""

    status: Pack
    correction: Pack
    torque: Pack  # the drive's offset


@inline
def _stopped(turn: Turn) -> Mask:
    return ~((turn.low > 0.0) & (turn.end > 0.0))


@stage
def settle_motor(course: Course, drive: Drive, start: Pack, fast: Pack, path: Floats) -> Periodic:
    """The fastest periodic state under a motor. A `start` of NaN says that there is none.

    Motions never cross, so each turn narrows a bracket on the starting speed. A crank that stops
    started too slowly, and is tried again from `fast`; it has stalled when the bracket closes.
    """
    open_ = start > 0.0
    status = where(open_, NOT_CONVERGED, STALLED)
    correction, too_slow, too_fast = spread_lanes(0.0), spread_lanes(0.0), spread_lanes(math.inf)
    for _ in range(_MOST_TURNS):
        turn = march(course, drive, start, path)
        drift = turn.end - start
        newton = drift / (1.0 - turn.by_start)
        runs = ~_stopped(turn)
        stable = runs & (turn.by_start < 1.0 + 1e-12)

        # The correction is applied to first order, so the error left is about its square.
        scale = maximum(turn.high - turn.low, 0.1 * abs(drive.no_load_speed - start))
        settled = open_ & stable & ((abs(newton) <= 1e-3 * scale) | (abs(drift) <= 1e-14 * start))
        correction = where(settled & (abs(newton) <= 1e-3 * scale), newton, correction)
        status = where(settled & (turn.by_start > -1.0), OK, status)

        # Kloss's curve is unstable past breakdown on both sides: too slow, and braking too fast.
        overruns = turn.low + turn.high > 2.0 * drive.no_load_speed
        slows = runs & (drift < 0.0) & (stable | overruns)
        too_slow = where(slows, too_slow, start)
        too_fast = where(slows, where(turn.by_start >= 0.0, turn.end, start), too_fast)
        falls_away = ~slows & ~(runs & (drift > 0.0))
        closed = falls_away & ((start >= fast) | (too_fast <= too_slow * (1.0 + 1e-4)))
        closed |= too_fast <= too_slow * (1.0 + 1e-9)
        status = where(open_ & ~settled & closed, STALLED, status)
        open_ &= ~(settled | closed)
        if not some(open_):
            break
        guess = minimum(start + newton, too_fast)
        halved = where(too_fast < math.inf, 0.5 * (too_slow + too_fast), maximum(fast, 2.0 * start))
        start = where(open_, where(stable & (guess > too_slow), guess, halved), start)
    return Periodic(status, correction, drive.offset)


@inline
def _mid_derivatives(path: Floats, nodes: int, turn: Turn) -> tuple[Pack, Pack]:
    """Those of (max + min) / 2, by the starting speed and by the torque."""
    start_low = start_high = torque_low = torque_high = spread_lanes(0.0)
    for i in range(nodes):
        speed = lanes(path, i, SPEED)
        by_start, by_torque = lanes(path, i, BY_START), lanes(path, i, BY_TORQUE)
        lowest, highest = speed <= turn.low, speed >= turn.high
        start_low, start_high = (
            where(lowest, by_start, start_low),
            where(highest, by_start, start_high),
        )
        torque_low = where(lowest, by_torque, torque_low)
        torque_high = where(highest, by_torque, torque_high)
    return 0.5 * (start_low + start_high), 0.5 * (torque_low + torque_high)


@stage
def settle_torque(
    course: Course, drive: Drive, start: Pack, nominal: Pack, path: Floats
) -> Periodic:
    """The constant torque and starting speed that close the cycle with (max + min) / 2 nominal.

    Without drag the torque is the mean load from the outset, and this is Wittenbauer's
    construction. A step that stops the crank is halved, back towards the last one that did not.
    """
    open_, status, torque = start > 0.0, spread_lanes(STALLED), drive.offset
    good_start, good_torque, has_run = 2.0 * nominal, torque, start < 0.0
    for _ in range(_MOST_TURNS):
        idle, slope = drive.no_load_speed, drive.motoring_slope
        constant = Drive(False, torque, idle, slope, slope, slope, drive.inertia)
        turn = march(course, constant, start, path)
        runs = ~_stopped(turn)
        drift, excess = turn.end - start, 0.5 * (turn.low + turn.high) - nominal
        allowed = 1e-7 * (turn.high - turn.low) + 1e-14 * nominal
        settled = open_ & runs & (abs(drift) <= allowed) & (abs(excess) <= allowed)
        status = where(settled, OK, status)
        hopeless = ~runs & (abs(good_start - start) <= 1e-9 * nominal)
        open_ &= ~(settled | hopeless)
        if not some(open_):
            break

        mid_by_start, mid_by_torque = _mid_derivatives(path, course.nodes, turn)
        end_by_start, end_by_torque = turn.by_start - 1.0, lanes(path, course.nodes - 1, BY_TORQUE)
        inverse = 1.0 / (end_by_start * mid_by_torque - end_by_torque * mid_by_start)
        next_start = start + (end_by_torque * excess - mid_by_torque * drift) * inverse
        next_torque = torque + (mid_by_start * drift - end_by_start * excess) * inverse

        good_start, good_torque = where(runs, start, good_start), where(runs, torque, good_torque)
        has_run |= runs
        retreat = where(has_run, 0.5 * (start + good_start), good_start)
        next_start = where(runs, minimum(maximum(next_start, 0.1 * start), 2.0 * nominal), retreat)
        start = where(open_, next_start, start)
        torque = where(open_, where(runs, next_torque, 0.5 * (torque + good_torque)), torque)
    return Periodic(status, spread_lanes(0.0), torque)
