"""What happens between two nodes: Hermite's cubic on a step, and new nodes placed inside one."""

import math
from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.pack import Floats


class Cubic(NamedTuple):
    """c0 + c1 t + c2 t^2 + c3 t^3, as t runs from 0 to 1 over a step."""

    c0: float
    c1: float
    c2: float
    c3: float


@inline
def hermite(first: float, last: float, d_first: float, d_last: float, step: float) -> Cubic:
    rise, m0, m1 = last - first, d_first * step, d_last * step
    return Cubic(first, m0, 3 * rise - 2 * m0 - m1, m0 + m1 - 2 * rise)


@inline
def over_step(values: Floats, derivatives: Floats, angles: Floats, i: int) -> Cubic:
    step = angles[i + 1] - angles[i]
    return hermite(values[i], values[i + 1], derivatives[i], derivatives[i + 1], step)


@inline
def value_at(cubic: Cubic, t: float) -> float:
    return cubic.c0 + t * (cubic.c1 + t * (cubic.c2 + t * cubic.c3))


@inline
def slope_at(cubic: Cubic, t: float) -> float:
    return cubic.c1 + t * (2 * cubic.c2 + 3 * t * cubic.c3)


@inline
def turning_point(cubic: Cubic) -> float:
    """Where the slope is zero, given that it changes sign over the step."""
    root = math.sqrt(max(cubic.c2 * cubic.c2 - 3 * cubic.c3 * cubic.c1, 0.0))
    t = -cubic.c1 / (cubic.c2 + math.copysign(root, slope_at(cubic, 1.0) - cubic.c1))
    return min(t, 1.0) if t > 0 else 0.0


@stage
def crossing(cubic: Cubic, level: float, low: float, high: float) -> float:
    """Where the cubic, monotonic from `low` to `high`, passes `level`: Newton in a bracket."""
    rising = value_at(cubic, high) > value_at(cubic, low)
    t = 0.5 * (low + high)
    for _ in range(60):
        excess = value_at(cubic, t) - level
        change = excess / slope_at(cubic, t)
        if abs(change) < 1e-11:
            break
        if (excess > 0) == rising:
            high = t
        else:
            low = t
        t = t - change if low < t - change < high else 0.5 * (low + high)
    return t


@stage
def place_node(grid: Floats, sense: float, node: int, i: int, t: float) -> None:
    """Put the crank of `node` at the fraction t of step i."""
    angles = grid[ws.GRID_ANGLE]
    step = angles[i + 1] - angles[i]
    angle = min(angles[i] + t * step, angles[i + 1])
    angles[node] = angle
    grid[ws.GRID_COS, node], grid[ws.GRID_SIN, node] = math.cos(angle), sense * math.sin(angle)
    radius = over_step(grid[ws.RADIUS], grid[ws.D_RADIUS], angles, i)
    d_radius = over_step(grid[ws.D_RADIUS], grid[ws.DD_RADIUS], angles, i)
    grid[ws.RADIUS, node], grid[ws.D_RADIUS, node] = value_at(radius, t), value_at(d_radius, t)
    grid[ws.DD_RADIUS, node] = (1 - t) * grid[ws.DD_RADIUS, i] + t * grid[ws.DD_RADIUS, i + 1]
