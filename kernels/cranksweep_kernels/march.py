"""The finite-difference equation of motion, over one cycle, for a pack of designs.

    J w w' + J' w^2 / 2 = M(w) - (LOAD + LINEAR w + QUADRATIC w^2)

A tile holds the reduced rows as [node, row, lane]. A path receives, as [node, row, lane], the speed
and its derivatives by the starting speed and by a constant torque.
"""

from typing import NamedTuple

import numpy as np

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.motor import Drive, drive_torque
from cranksweep_kernels.pack import (
    Floats,
    Index,
    Pack,
    lanes,
    maximum,
    minimum,
    some,
    spread_lanes,
    sqrt,
    store,
    where,
)

PATH_ROWS = 4
SPEED, BY_START, BY_TORQUE, ACCELERATION = np.arange(PATH_ROWS)

_TINY = 1e-200  # keeps a fading derivative out of the slow subnormal numbers
_KLOSS_TOLERANCE = 3e-3  # of the slip; the torque's error is about its square


class Course(NamedTuple):
    """What a pack of designs is marched over, and how."""

    tile: Floats
    nodes: int
    has_drag: bool
    explicit: bool
    by_torque: bool  # whether the path needs BY_TORQUE


class Turn(NamedTuple):
    end: Pack  # NaN, or with `low` not positive, where the crank stopped
    by_start: Pack
    low: Pack
    high: Pack


class Balance(NamedTuple):
    """A step's energy balance in its closing speed: square w^2 + linear w = known + weight M(w)."""

    square: Pack
    linear: Pack
    known: Pack
    weight: Pack
    d_known: Pack  # by the opening speed


@inline
def drag(course: Course, i: Index, speed: Pack) -> tuple[Pack, Pack]:
    """The drag torque at a node, and its derivative by speed."""
    linear, quadratic = lanes(course.tile, i, ws.LINEAR), lanes(course.tile, i, ws.QUADRATIC)
    return speed * (linear + quadratic * speed), linear + 2.0 * quadratic * speed


@inline
def _balance(course: Course, drive: Drive, i: Index, w: Pack, torque: Pack, slope: Pack) -> Balance:
    """The trapezoid rule on energy, given the drive's torque and slope at the opening speed w:

        (J1 w1^2 - J0 w0^2) / 2 = h (D0 + D1) / 2 - work + damping (R1 - R0)

    D is the drive's torque less drag, and R is the torque that accelerates the crank. With
    z = slope h / (J w), a disturbance fades by exp(-z) in a step, where the plain rule would ring
    for large z. A damping of h (z - 1/2) / (2 z + 5), and none below z = 1/2, follows exp(-z).
    """
    tile = course.tile
    half = 0.5 * (lanes(tile, i + 1, ws.ANGLE) - lanes(tile, i, ws.ANGLE))
    momentum = (lanes(tile, i, ws.INERTIA) + drive.inertia) * w
    square, linear = 0.5 * (lanes(tile, i + 1, ws.INERTIA) + drive.inertia), spread_lanes(0.0)
    if course.has_drag:
        resisted, d_resisted = drag(course, i, w)
        torque, slope = torque - resisted, slope + d_resisted
    known = 0.5 * momentum * w + half * torque - lanes(tile, i, ws.WORK)
    d_known, weight = momentum - half * slope, half

    stiffness = 4.0 * half * slope  # 2 z times the momentum
    if some(stiffness > momentum):
        damping = half * (stiffness - momentum) / (stiffness + 5.0 * momentum)
        damping = where(stiffness > momentum, damping, 0.0)
        inertial = lanes(tile, i, ws.D_INERTIA) * w
        load_rise = lanes(tile, i + 1, ws.LOAD) - lanes(tile, i, ws.LOAD)
        known += damping * (0.5 * inertial * w - torque - load_rise)
        d_known += damping * (inertial + slope)
        square += 0.5 * damping * lanes(tile, i + 1, ws.D_INERTIA)
        weight += damping
    if course.has_drag:
        square += weight * lanes(tile, i + 1, ws.QUADRATIC)
        linear = weight * lanes(tile, i + 1, ws.LINEAR)
    return Balance(square, linear, known, weight, d_known)


@inline
def _solve(balance: Balance, at_rest: Pack, slope: Pack) -> tuple[Pack, Pack]:
    """The closing speed if M = at_rest - slope w, and 1 / the balance's derivative by it."""
    b, c = balance.linear + balance.weight * slope, balance.known + balance.weight * at_rest
    root = sqrt(b * b + 4.0 * balance.square * c)
    inverse = 1.0 / (root * (b + root))
    return 2.0 * c * root * inverse, (b + root) * inverse


@inline
def _step_on_line(balance: Balance, drive: Drive) -> tuple[Pack, Pack]:
    """The line has a kink at no load; the balance there tells which side the answer is on."""
    idle = drive.no_load_speed
    motoring = (balance.square * idle + balance.linear) * idle > balance.known
    slope = where(motoring, drive.motoring_slope, drive.braking_slope)
    return _solve(balance, drive.offset + slope * idle, slope)


@inline
def _step_on_curve(balance: Balance, drive: Drive, guess: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """Newton's method on Kloss's curve. Also returns the closing torque and slope."""
    tries = 0
    while True:
        torque, slope = drive_torque(drive, guess)
        # Near breakdown the tangent is flat and would overshoot, so a steeper line stands in.
        steep = maximum(slope, 0.1 * abs(torque) * drive.per_breakdown_drop)
        speed, inverse = _solve(balance, torque + steep * guess, steep)
        allowed = _KLOSS_TOLERANCE * abs(drive.no_load_speed - speed) + 1e-13 * speed
        unsettled = abs(speed - guess) > allowed
        tries += 1
        if tries == 30 or not some(unsettled):
            if some(steep > slope):
                inverse /= 1.0 - inverse * balance.weight * (steep - slope)
            return speed, inverse, torque + steep * (guess - speed), slope
        guess = where(unsettled, speed, guess)


@inline
def _explicit_step(course: Course, drive: Drive, i: Index, w: Pack) -> tuple[Pack, Pack, Pack]:
    """w1 = M h / (J0 w0) + w0 (3 J0 - J1) / (2 J0), and its derivatives by w0 and by M."""
    tile = course.tile
    step = lanes(tile, i + 1, ws.ANGLE) - lanes(tile, i, ws.ANGLE)
    before = lanes(tile, i, ws.INERTIA) + drive.inertia
    after = lanes(tile, i + 1, ws.INERTIA) + drive.inertia
    torque, slope = drive_torque(drive, w)
    resisted, d_resisted = drag(course, i, w)
    net = torque - resisted - lanes(tile, i, ws.LOAD)
    by_torque, kept = step / (before * w), (3.0 * before - after) / (2.0 * before)
    return net * by_torque + w * kept, kept - by_torque * (slope + d_resisted + net / w), by_torque


@stage
def march(course: Course, drive: Drive, start: Pack, path: Floats) -> Turn:
    w = low = high = start
    by_start, by_torque, change = spread_lanes(1.0), spread_lanes(0.0), spread_lanes(0.0)
    torque, slope = drive_torque(drive, w)
    store(w, path, 0, SPEED)
    store(by_start, path, 0, BY_START)
    store(by_torque, path, 0, BY_TORQUE)
    for i in range(course.nodes - 1):
        if course.explicit:
            w, gain, pushed = _explicit_step(course, drive, i, w)
        else:
            balance = _balance(course, drive, i, w, torque, slope)
            if drive.curved:
                closing, inverse, torque, slope = _step_on_curve(balance, drive, w + change)
                w, change = closing, closing - w
            else:
                w, inverse = _step_on_line(balance, drive)
                torque, slope = drive_torque(drive, w)
            gain, pushed = balance.d_known * inverse, inverse
            if course.by_torque:
                pushed *= lanes(course.tile, i + 1, ws.ANGLE) - lanes(course.tile, i, ws.ANGLE)
        by_start = by_start * gain + _TINY
        low, high = minimum(w, low), maximum(w, high)
        store(w, path, i + 1, SPEED)
        store(by_start, path, i + 1, BY_START)
        if course.by_torque:
            by_torque = by_torque * gain + pushed
            store(by_torque, path, i + 1, BY_TORQUE)
    return Turn(w, by_start, low, high)
