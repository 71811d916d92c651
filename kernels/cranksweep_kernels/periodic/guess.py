"""A first guess of a motor's periodic state, from the equation made linear about its mean speed."""

import math

from cranksweep_kernels.integrator.motor import torque_of
from cranksweep_kernels.integrator.state import Run
from cranksweep_kernels.numerics.polynomials import NODES, WEIGHTS
from cranksweep_kernels.reduction.records import Panel, input_torque
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, maximum, spread, sqrt, where
from cranksweep_kernels.simd.structs import Array


@traced
def mean_speed(run: Run) -> Pack:
    """About where the motor meets the mean load, or NaN if it cannot carry that at any speed."""
    summary, idle, law = run.summary, run.motor.drive.no_load_speed, run.motor.motoring
    b, c = law.slope + summary.linear_mean, law.slope * idle - summary.load_mean
    speed = 2.0 * c / (b + sqrt(b * b + 4.0 * summary.quadratic_mean * c))
    share = 2.0 * (idle - speed) * law.bend  # invert Kloss's curve at the torque of its tangent
    drop = 2.0 * (idle - speed) / (1.0 + sqrt(maximum(1.0 - share * share, 0.1)))
    carries = (c > 0.0) & (2.0 * summary.load_mean * law.bend < law.slope)
    return where(carries, maximum(idle - drop, 0.5 * speed), math.nan)


@traced
def opening_energy(run: Run, panels: Array[Panel], speed: Pack, added: Pack) -> Pack:
    """Each node's torque acts over its share of the panel, so no work is lost.

    Over a share h, with x = h damping / J, the net torque's effect fades by about
    (1 + x / 2) / (1 + x + x^2 / 2).
    """
    torque, slope = torque_of(run.motor.motoring, run.motor.drive.no_load_speed - speed)
    slowness, run.energy.rise, run.energy.d_by_base = 1.0 / speed, spread(0.0), spread(0.0)
    for panel in panels:
        rise, gain, nets = (
            run.energy.rise,
            run.energy.d_by_base,
            torque - input_torque(panel, speed),
        )
        for node in range(1, NODES):
            h, inertia = (
                WEIGHTS[node] * panel.width,
                panel.inertia[node] + added + run.inertia.floor,
            )
            damping = (slope + panel.linear[node]) * slowness + 2.0 * panel.quadratic[node]
            y = h * (damping + panel.d_inertia[node])
            mean = inertia + 0.5 * y
            share = mean / (inertia * inertia + y * mean)
            fades = y * share
            rise, gain = rise * (1.0 - fades) + h * nets[node] * share, gain * (1.0 - fades) - fades
        real = panel.width > 0.0
        run.energy.rise, run.energy.d_by_base = (
            where(real, rise, run.energy.rise),
            where(real, gain, run.energy.d_by_base),
        )
    energy, change = 0.5 * speed * speed, -run.energy.rise / run.energy.d_by_base
    return energy + where((run.energy.d_by_base < 0.0) & (abs(change) < 0.2 * energy), change, 0.0)
