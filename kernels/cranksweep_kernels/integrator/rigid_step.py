"""One step of the equation of motion, by Radau IIA collocation at a row's seven later nodes.

The step is of order 13 at its end and of order 8 inside. It is L-stable, so it damps any stiff
disturbance.
"""

import math
from typing import TypeVar

import numpy as np

from cranksweep_kernels.integrator.gears import (
    added_inertia,
    geared,
    gearing_for,
    lossless_torque,
)
from cranksweep_kernels.integrator.motor import branch_at, starting_kinks, torque_of
from cranksweep_kernels.integrator.state import Run, Step, energy_of
from cranksweep_kernels.numerics.duals import Dual
from cranksweep_kernels.numerics.polynomials import (
    DERIVATIVE,
    INTEGRAL,
    LAST,
    NODES,
    PLACES,
    Row,
    applied,
    greatest,
    least,
    row,
)
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    when,
    where,
)

Speed = TypeVar("Speed", Pack, Dual)

# The share of the tolerance that one step's error may take. Tuned: a larger share leaves less for
# the other errors, so more designs are solved again, and a smaller one costs steps.
STEP_SHARE = 0.5
# The share of a step's allowed error that Newton's method may leave. Tuned: a larger share adds to
# the step's error, and a smaller one costs iterations.
NEWTON_SHARE = 0.3
# The share of e by which a first guess may fall. Tuned: it must be below 1 for w = sqrt(2 e) to
# exist, and a small share spoils the guess where the crank slows sharply.
MOST_GUESSED_FALL = 0.8
# The greatest |M''| / 2 on Kloss's curve, per unit of its slope at no load and of its bend.
# Derived: half the second derivative of x / (1 + x^2) peaks at 0.729, which is rounded up.
KLOSS_CURVATURE = 0.75

_SPANS = 0.5 * PLACES**2  # the integral of t up to each node


@traced
def allowed_rate(run: Run, sharpest: Pack) -> Pack:
    """Return the error allowed in e', for a step in which |e'| is at most `sharpest`."""
    scale = maximum(sharpest, run.energy.rate_peak)
    return spread(
        STEP_SHARE * run.control.tolerance * scale + run.scales.noise * run.attempt.per_inertia[0]
    )


@traced
def is_solved(run: Run) -> Mask:
    """Tell whether Newton's method has settled on a step throughout which the crank turns."""
    attempt = run.attempt
    return (attempt.residue <= attempt.fine) & (energy_of(run) + attempt.low > 0.0)


@traced
def resisting(run: Run, node: int, speed: Speed) -> Speed:
    """Return the torque load + linear w + square w^2 at a node of the attempt, in N m."""
    terms = run.attempt.terms
    torque: Speed = terms.load[node] + speed * (terms.linear[node] + speed * terms.square[node])
    return torque


@traced
def coupling_torque(run: Run, node: int, speed: Pack) -> Pack:
    """Return a torque of the coupling's sign at a node of the attempt, and about of its size."""
    driving = torque_of(run.attempt.branch, run.motor.drive.no_load_speed - speed)[0]
    inertia = run.attempt.terms.inertia[node]
    return lossless_torque(run, driving, resisting(run, node, speed), inertia)


@traced
def _damping(run: Run, node: int, slope: Pack, slowness: Pack) -> Pack:
    """Return the net torque's fall per unit of e, which is (slope + linear) / w + 2 square."""
    terms = run.attempt.terms
    return spread((slope + terms.linear[node]) * slowness + 2.0 * terms.square[node])


@traced
def take_inertia(run: Run) -> Row:
    """Store and return 1 / J at each node, with the drive's inertia and the flywheel included."""
    attempt = run.attempt
    added = added_inertia(run, attempt.gearing)
    inertias = [
        maximum(inertia + added, run.inertia.floor) for inertia in row(attempt.terms.inertia)
    ]
    attempt.per_inertia = per_inertia = 1.0 / np.array(inertias)
    return per_inertia


@traced
def predict(run: Run, width: Pack) -> None:
    """Begin an attempt of this width. Choose the law's branch, guess the rise of e from the torques
    at the opening speed, and set the errors that are allowed.
    """
    attempt, motor, idle = run.attempt, run.motor, run.motor.drive.no_load_speed
    energy = energy_of(run)
    speed = sqrt(2.0 * energy)
    attempt.width, attempt.slowness[0] = width, 1.0 / speed
    attempt.branch = branch_at(motor, speed)
    attempt.gearing = gearing_for(motor.drive, coupling_torque(run, 0, speed))
    branch = geared(attempt.branch, attempt.gearing)
    attempt.floor, attempt.ceiling = spread(-math.inf), run.control.target
    lossy = where(motor.braking.slope > motor.motoring.slope, idle, math.nan)
    for kink, above in (lossy, speed > idle), *((at, speed >= at) for at in starting_kinks(motor)):
        attempt.floor = maximum(where(above, 0.5 * kink * kink, math.nan), attempt.floor)
        attempt.ceiling = minimum(where(above, math.nan, 0.5 * kink * kink), attempt.ceiling)

    per_inertia = take_inertia(run)
    torque, slope = torque_of(branch, idle - speed)
    rates = per_inertia * [torque - resisting(run, node, speed) for node in range(NODES)]
    damping = abs(_damping(run, 0, maximum(abs(branch.slope), slope), attempt.slowness[0]))
    attempt.opening_rate, attempt.stiffness = rates[0], damping * greatest(per_inertia)
    guess = width * (applied(INTEGRAL, rates) + width * attempt.stiffness * _SPANS * rates)
    x = width * attempt.stiffness * PLACES[1:]  # so that a stiff drive gives rate / stiffness
    guess[1:] /= 1.0 + x * (1.0 + 0.5 * x)
    attempt.guess = [maximum(rise, -MOST_GUESSED_FALL * energy) for rise in guess]

    noise = run.scales.noise * per_inertia[0] / (1.0 + damping * per_inertia[0])
    swing = minimum(maximum(abs(guess[LAST]), run.scales.swing), energy)
    attempt.allowed = STEP_SHARE * run.control.tolerance * swing + noise
    attempt.allowed_rate = allowed_rate(run, maximum(abs(rates[0]), abs(guess[LAST]) / width))
    attempt.fine = NEWTON_SHARE * minimum(attempt.allowed_rate / attempt.stiffness, attempt.allowed)


@traced
def _factors(diagonal: Row) -> list[list[Pack]]:
    """Return the LU factors of the differentiation matrix plus a diagonal, in one matrix and with
    U's own diagonal inverted.

    With the nodes' weights the matrix is positive definite, so it needs no pivoting.
    """
    matrix = [list(map(spread, weights)) for weights in DERIVATIVE[1:, 1:]]
    for k, above in enumerate(matrix):
        above[k] += diagonal[k]
    for k, above in enumerate(matrix):
        above[k] = 1.0 / above[k]
        for below in matrix[k + 1 :]:
            below[k] *= above[k]
            for n in range(k + 1, LAST):
                below[n] -= below[k] * above[n]
    return matrix


@traced
def _solved(factors: list[list[Pack]], known: Row) -> Row:
    """Solve by forward and back substitution. Returns a row whose first node is zero."""
    x = list(known)
    for k in range(LAST):
        for n in range(k):
            x[k] -= factors[k][n] * x[n]
    for k in reversed(range(LAST)):
        for n in reversed(range(k + 1, LAST)):
            x[k] -= factors[k][n] * x[n]
        x[k] *= factors[k][k]
    return np.array([spread(0.0), *x])


@traced
def improve(run: Run, step: Step) -> Mask:
    """Take Newton's step from the guess to the rise, and find the rise's derivatives by the base
    and the torque. Returns the unsettled lanes, whose guess it replaces.

    At each node, the rise's derivative by t is width (torque - damping (rise - guess)) / J.
    """
    attempt, energy, guess = run.attempt, energy_of(run), row(run.attempt.guess)
    branch, scales, fading, known = geared(attempt.branch, attempt.gearing), [], [], []
    for node in range(1, NODES):
        speed = sqrt(2.0 * (energy + guess[node]))
        attempt.slowness[node] = slowness = 1.0 / speed
        torque, slope = torque_of(branch, run.motor.drive.no_load_speed - speed)
        scales.append(attempt.width * attempt.per_inertia[node])
        fading.append(scales[-1] * _damping(run, node, slope, slowness))
        known.append(scales[-1] * (torque - resisting(run, node, speed)) + fading[-1] * guess[node])
    factors = _factors(np.array(fading))
    step.rise = rise = _solved(factors, np.array(known))
    by_opening = -_solved(factors, np.array(fading))
    step.d_by_base = (1.0 + run.energy.d_by_base) * by_opening
    with when(run.torque_unknown):
        by_torque = _solved(factors, np.array(scales) * attempt.gearing)
        step.d_by_torque = run.energy.d_by_torque * by_opening + by_torque

    slowness, miss = greatest(row(attempt.slowness)), greatest(abs(rise - guess)[1:])
    # Newton's step leaves |f'' / (2 f')| miss^2, where f(e) = M(sqrt(2 e)).
    attempt.curvature = slowness * (0.5 * slowness + KLOSS_CURVATURE * branch.bend)
    attempt.residue = attempt.curvature * miss * miss
    attempt.low, attempt.high = least(rise), greatest(rise)
    unsettled = (attempt.residue > attempt.fine) & (attempt.low > -energy)
    with when(some(unsettled)):
        attempt.guess = [where(unsettled, *pair) for pair in zip(rise, guess, strict=True)]
    return unsettled
