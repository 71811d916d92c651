"""A first guess of a motor's periodic state, from the equation made linear about its mean speed."""

import math

from cranksweep_kernels.integrator.gears import (
    geared,
)
from cranksweep_kernels.integrator.motor import Branch, torque_of
from cranksweep_kernels.integrator.state import Run
from cranksweep_kernels.numerics.polynomials import NODES, WEIGHTS
from cranksweep_kernels.reduction.records import Panel, input_torque
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, maximum, spread, sqrt, where
from cranksweep_kernels.simd.structs import Array

# The floor under 1 - (torque / breakdown torque)^2 where Kloss's curve is inverted. Tuned: with a
# smaller floor the guess nears the breakdown point, and a larger one spoils it under heavy load.
_LEAST_RESERVE = 0.1
# The least mean speed, as a share of that on the curve's tangent. Tuned: it keeps the guess for a
# motor of high slip clear of rest, and a larger share would override good guesses.
_LEAST_SPEED = 0.5
# The largest share of e by which the linear equation may move the guess. Tuned: a larger change is
# beyond what that equation can tell, and a smaller limit discards good guesses.
_MOST_CHANGE = 0.2


@traced
def _driving(run: Run) -> Branch:
    """Return the law while the motor drives the crank. A reversal only adds to the loss."""
    return geared(run.motor.motoring, run.motor.drive.gear_efficiency)


@traced
def mean_speed(run: Run) -> Pack:
    """Return about the speed in rad/s at which the motor's torque meets the mean load, or NaN if it
    cannot carry that load at any speed.
    """
    summary, idle, law = run.summary, run.motor.drive.no_load_speed, _driving(run)
    b, c = law.slope + summary.linear_mean, law.slope * idle - summary.load_mean
    speed = 2.0 * c / (b + sqrt(b * b + 4.0 * summary.quadratic_mean * c))
    share = 2.0 * (idle - speed) * law.bend  # invert Kloss's curve at the torque of its tangent
    drop = 2.0 * (idle - speed) / (1.0 + sqrt(maximum(1.0 - share * share, _LEAST_RESERVE)))
    carries = (c > 0.0) & (2.0 * summary.load_mean * law.bend < law.slope)
    return where(carries, maximum(idle - drop, _LEAST_SPEED * speed), math.nan)


@traced
def opening_energy(run: Run, panels: Array[Panel], speed: Pack, added: Pack) -> Pack:
    """Return the periodic e at angle zero, by the equation made linear about this `speed`.

    Each node's torque acts over its quadrature share h of the panel, so no work is lost. With x = h
    damping / J, its effect fades by (1 + x / 2) / (1 + x + x^2 / 2), near (1 - exp(-x)) / x.
    """
    torque, slope = torque_of(_driving(run), run.motor.drive.no_load_speed - speed)
    slowness, run.energy.rise, run.energy.d_by_base = 1.0 / speed, spread(0.0), spread(0.0)
    for panel in panels:
        rise, d_by_base = run.energy.rise, run.energy.d_by_base
        nets = torque - input_torque(panel, speed)
        for node in range(1, NODES):
            h = WEIGHTS[node] * panel.width
            inertia = panel.inertia[node] + added + run.inertia.floor
            damping = (slope + panel.linear[node]) * slowness + 2.0 * panel.quadratic[node]
            y = h * (damping + panel.d_inertia[node])
            mean = inertia + 0.5 * y
            share = mean / (inertia * inertia + y * mean)
            fades = y * share
            rise = rise * (1.0 - fades) + h * nets[node] * share
            d_by_base = d_by_base * (1.0 - fades) - fades
        real = panel.width > 0.0
        run.energy.rise = where(real, rise, run.energy.rise)
        run.energy.d_by_base = where(real, d_by_base, run.energy.d_by_base)
    energy, change = 0.5 * speed * speed, -run.energy.rise / run.energy.d_by_base
    trusted = (run.energy.d_by_base < 0.0) & (abs(change) < _MOST_CHANGE * energy)
    return energy + where(trusted, change, 0.0)
