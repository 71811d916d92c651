"""The finite-difference equation of motion, over one cycle, for a tile of designs.

J w w' + J' w^2 / 2 = M(w) - (LOAD + LINEAR w + QUADRATIC w^2)
"""

import math
from typing import NamedTuple

from cranksweep_kernels import lanes as ln
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.lanes import PACKS, Course, Tile, drag, drive_torque
from cranksweep_kernels.pack import (
    Floats,
    Pack,
    load,
    maximum,
    some,
    spread,
    sqrt,
    store,
    where,
)

_TINY = 1e-200  # keeps a fading derivative out of the slow subnormal numbers
_KLOSS_TOLERANCE = 3e-3  # of the slip; the torque's error is about its square


class Balance(NamedTuple):
    """A step's energy balance in its closing speed: J w^2 / 2 + linear w = known + weight M(w)."""

    inertia: Pack
    linear: Pack
    known: Pack
    weight: Pack
    d_known: Pack  # by the opening speed


@stage
def march(course: Course, tile: Tile, first: int) -> None:
    """Fill the path from each lane's START at node `first`.

    Once a crank stops, its speed is NaN.
    """
    rows, path, lanes = tile.rows, tile.path, tile.lanes
    for pack in range(PACKS):
        start = load(lanes, pack, ln.START)
        store(start, path, pack, first, ln.SPEED)
        store(spread(1.0), path, pack, first, ln.BY_START)
        store(spread(0.0), path, pack, first, ln.BY_TORQUE)
        _carry(drive_torque(lanes, pack, course.curved, start), spread(0.0), lanes, pack)
    if course.explicit:
        _march_explicitly(course, rows, path, lanes, first)
    elif course.curved:
        _march_on_curve(course, rows, path, lanes, first)
    else:
        _march_on_line(course, rows, path, lanes, first)


@inline
def _carry(motor: tuple[Pack, Pack], change: Pack, lanes: Floats, pack: int) -> None:
    store(motor[0], lanes, pack, ln.TORQUE)
    store(motor[1], lanes, pack, ln.SLOPE)
    store(change, lanes, pack, ln.CHANGE)


@inline
def _step(rows: Floats, source: int, i: int) -> Pack:
    return load(rows, source, i + 1, ws.ANGLE) - load(rows, source, i, ws.ANGLE)


@inline
def damping_share(z: Pack, momentum: Pack) -> Pack:
    """Of h / 2, given z = slope h / (J w) times the momentum J w.

    A disturbance fades by exp(-z) in a step, where the plain rule would ring for large z. To follow
    it, the share is none up to z = 1/2, then (z - 1/2) / (z + 5/2), and from z = 5 it is 1 - 2 / z,
    which ends a disturbance in one step.
    """
    share = where(z > 5.0 * momentum, z - 2.0 * momentum, z - 0.5 * momentum)
    share /= where(z > 5.0 * momentum, z, z + 2.5 * momentum)
    return where(z > 0.5 * momentum, share, 0.0)


@inline
def explicit_step(before: Pack, after: Pack, w: Pack, work: Pack) -> Pack:
    """The textbook's w1 = M h / (J0 w0) + w0 (3 J0 - J1) / (2 J0), given the work M h."""
    speed = (work / w + 0.5 * w * (3.0 * before - after)) / before
    return where(speed > 0.0, speed, math.nan)


@inline
def _balance(
    course: Course,
    rows: Floats,
    lanes: Floats,
    pack: int,
    i: int,
    w: Pack,
    motor: tuple[Pack, Pack],
) -> Balance:
    """The trapezoid rule on energy, given the drive's torque and slope at the opening speed w:

        (J1 w1^2 - J0 w0^2) / 2 = h (D0 + D1) / 2 - work + damping (R1 - R0)

    D is the drive's torque less drag, and R is the torque that accelerates the crank.
    """
    (torque, slope), source = motor, pack * course.own_rows
    half, added = 0.5 * _step(rows, source, i), load(lanes, pack, ln.ADDED_INERTIA)
    momentum = (load(rows, source, i, ws.INERTIA) + added) * w
    inertia, linear = load(rows, source, i + 1, ws.INERTIA) + added, spread(0.0)
    if course.has_drag:
        resisted, d_resisted = drag(rows, source, i, w)
        torque, slope = torque - resisted, slope + d_resisted
    known = half * torque + (0.5 * w * momentum - load(rows, source, i, ws.WORK))
    d_known, weight = momentum - half * slope, half

    if some(d_known < 0.75 * momentum):
        damping = half * damping_share(2.0 * half * slope, momentum)
        inertial = load(rows, source, i, ws.D_INERTIA) * w
        load_rise = load(rows, source, i + 1, ws.LOAD) - load(rows, source, i, ws.LOAD)
        known += damping * (0.5 * inertial * w - torque - load_rise)
        d_known += damping * (inertial + slope)
        inertia += damping * load(rows, source, i + 1, ws.D_INERTIA)
        weight += damping
    if course.has_drag:
        inertia += 2.0 * weight * load(rows, source, i + 1, ws.QUADRATIC)
        linear = weight * load(rows, source, i + 1, ws.LINEAR)
    return Balance(inertia, linear, known, weight, d_known)


@inline
def _solve(balance: Balance, at_rest: Pack, slope: Pack) -> tuple[Pack, Pack]:
    """The closing speed if M = at_rest - slope w, and 1 / the balance's derivative by it.

    The speed is NaN where the crank stops, and stays so.
    """
    b, c = balance.linear + balance.weight * slope, balance.known + balance.weight * at_rest
    root = sqrt(where(c > 0.0, b * b + 2.0 * balance.inertia * c, -1.0))
    inverse = 1.0 / (root * (b + root))
    return 2.0 * c * root * inverse, (b + root) * inverse


@inline
def _arrive(speed: Pack, gain: Pack, path: Floats, pack: int, i: int) -> None:
    store(speed, path, pack, i + 1, ln.SPEED)
    store(load(path, pack, i, ln.BY_START) * gain + _TINY, path, pack, i + 1, ln.BY_START)


@inline
def _push(by_torque: Pack, gain: Pack, path: Floats, pack: int, i: int) -> None:
    store(load(path, pack, i, ln.BY_TORQUE) * gain + by_torque, path, pack, i + 1, ln.BY_TORQUE)


@stage
def _march_on_line(course: Course, rows: Floats, path: Floats, lanes: Floats, first: int) -> None:
    """Each step is a quadratic. The line has a kink at no load, and the balance there tells which
    side of it the answer is on.
    """
    for i in range(first, course.nodes - 1):
        for pack in range(PACKS):
            w, idle = load(path, pack, i, ln.SPEED), load(lanes, pack, ln.NO_LOAD_SPEED)
            balance = _balance(course, rows, lanes, pack, i, w, drive_torque(lanes, pack, False, w))
            motoring = (0.5 * balance.inertia * idle + balance.linear) * idle > balance.known
            slopes = load(lanes, pack, ln.MOTORING_SLOPE), load(lanes, pack, ln.BRAKING_SLOPE)
            slope = where(motoring, slopes[0], slopes[1])
            w, inverse = _solve(balance, load(lanes, pack, ln.OFFSET) + slope * idle, slope)
            gain = balance.d_known * inverse
            _arrive(w, gain, path, pack, i)
            if course.constant_torque:
                _push(_step(rows, pack * course.own_rows, i) * inverse, gain, path, pack, i)


@stage
def _march_on_curve(course: Course, rows: Floats, path: Floats, lanes: Floats, first: int) -> None:
    """Each step is Newton's method on Kloss's curve, from a guess that repeats the last change."""
    for i in range(first, course.nodes - 1):
        for pack in range(PACKS):
            w, idle = load(path, pack, i, ln.SPEED), load(lanes, pack, ln.NO_LOAD_SPEED)
            motor = load(lanes, pack, ln.TORQUE), load(lanes, pack, ln.SLOPE)
            balance = _balance(course, rows, lanes, pack, i, w, motor)
            guess, tries = w + load(lanes, pack, ln.CHANGE), 0
            while True:
                torque, slope = drive_torque(lanes, pack, True, guess)
                # Near breakdown the tangent is flat and would overshoot; a steeper line stands in.
                steep = maximum(slope, 0.1 * abs(torque) * load(lanes, pack, ln.PER_BREAKDOWN_DROP))
                speed, inverse = _solve(balance, torque + steep * guess, steep)
                allowed = _KLOSS_TOLERANCE * abs(idle - speed) + 1e-13 * speed
                unsettled, tries = abs(speed - guess) > allowed, tries + 1
                if tries == 30 or not some(unsettled):
                    break
                guess = where(unsettled, speed, guess)
            if some(steep > slope):
                inverse /= 1.0 - inverse * balance.weight * (steep - slope)
            _arrive(speed, balance.d_known * inverse, path, pack, i)
            _carry((torque + steep * (guess - speed), slope), speed - w, lanes, pack)


@stage
def _march_explicitly(
    course: Course, rows: Floats, path: Floats, lanes: Floats, first: int
) -> None:
    for i in range(first, course.nodes - 1):
        for pack in range(PACKS):
            source, w = pack * course.own_rows, load(path, pack, i, ln.SPEED)
            before = load(rows, source, i, ws.INERTIA) + load(lanes, pack, ln.ADDED_INERTIA)
            after = load(rows, source, i + 1, ws.INERTIA) + load(lanes, pack, ln.ADDED_INERTIA)
            torque, slope = drive_torque(lanes, pack, course.curved, w)
            resisted, d_resisted = drag(rows, source, i, w)
            net = torque - resisted - load(rows, source, i, ws.LOAD)
            by_torque = _step(rows, source, i) / (before * w)
            gain = 1.5 - 0.5 * after / before - by_torque * (slope + d_resisted + net / w)
            speed = explicit_step(before, after, w, net * _step(rows, source, i))
            _arrive(speed, gain, path, pack, i)
            _push(by_torque, gain, path, pack, i)
