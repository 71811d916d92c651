"""The slotter at any crank angle, for the peers that are to converge on its true motion.

`xp` is the module that does the arithmetic: `math`, NumPy or JAX's NumPy. `d` is a derivative by
crank angle.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from machines import GRAVITY, Slotter, swing_metrics
from scipy.optimize import brentq

Values = Any  # a float, or an array of `xp`
SAMPLES, ZOOM = 48, 4  # of the search for an extreme


class Reduced(NamedTuple):
    inertia: Values  # with the rotor's
    potential: Values
    d_potential: Values
    ram: Values
    d_ram: Values


def reduced(angle: Values, xp: ModuleType) -> Reduced:
    m = Slotter
    ax, ay = m.crank * xp.cos(angle), -m.crank * xp.sin(angle)
    slot_x = ax - m.pivot
    per_length = 1 / xp.sqrt(slot_x**2 + ay**2)
    d_lever = -(slot_x * ax + ay**2) * per_length**2
    arm_x, arm_y = -m.arm * slot_x * per_length, -m.arm * ay * per_length
    d_cx, d_cy = -d_lever * arm_y, d_lever * arm_x
    across = m.guide - m.pivot - arm_x
    drop = xp.sqrt(m.rod**2 - across**2)
    d_rod = -d_cx / drop
    ram, d_ram = arm_y - drop, d_cy + d_rod * across
    d_middle_x, d_middle_y = d_cx / 2, (d_cy + d_ram) / 2
    inertia = m.motor.inertia + m.crank_inertia + m.lever_inertia * d_lever**2
    inertia += m.rod_mass * (d_middle_x**2 + d_middle_y**2) + m.rod_inertia * d_rod**2
    return Reduced(
        inertia + m.ram_mass * d_ram**2,
        GRAVITY * (m.rod_mass * (arm_y + ram) / 2 + m.ram_mass * ram),
        GRAVITY * (m.rod_mass * d_middle_y + m.ram_mass * d_ram),
        ram,
        d_ram,
    )


def _angle_on_the_way_down(height: float) -> float:
    angles = np.linspace(0, math.tau, SAMPLES + 1)
    above = reduced(angles, np).ram > height
    (before,) = np.flatnonzero(above[:-1] & ~above[1:])
    return brentq(lambda a: reduced(a, math).ram - height, *angles[before : before + 2], xtol=1e-15)


CUT_BEGINS, CUT_ENDS = map(_angle_on_the_way_down, (Slotter.cut_from, Slotter.cut_to))
CUT_SPAN = (CUT_ENDS - CUT_BEGINS) % math.tau
JUMPS = sorted([CUT_BEGINS, CUT_ENDS])
MEAN_LOAD = Slotter.cut * (Slotter.cut_from - Slotter.cut_to) / math.tau
MEAN_SPEED = (
    Slotter.motor.no_load_speed - MEAN_LOAD / Slotter.motor.efficiency / Slotter.motor.slope
)


def is_cutting(angle: Values) -> Values:
    return (angle - CUT_BEGINS) % math.tau < CUT_SPAN


def metrics_of_curve(
    speed_at: Callable[[Values], Values], rtol: float, xp: ModuleType
) -> dict[str, Values]:
    """Zooms in on each extreme, until sampling errs no more than the integration does."""
    coarse = xp.asarray([*np.arange(SAMPLES) * math.tau / SAMPLES, *JUMPS])
    sampled, extremes = speed_at(coarse), []
    for sign in (-1, 1):
        angles, speeds, spacing = coarse, sampled, math.tau / SAMPLES
        while spacing**2 > rtol:
            spacing /= ZOOM
            best = angles[xp.argmax(sign * speeds)]
            angles = (best + spacing * xp.arange(1 - ZOOM, ZOOM)) % math.tau
            speeds = speed_at(angles)
        extremes.append(sign * xp.max(sign * speeds))
    return swing_metrics(*extremes)
