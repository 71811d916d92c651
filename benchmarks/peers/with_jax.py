"""The script that a skilled user would write: one hard-wired machine on even steps, under JAX.

Each path solves one design, and `vmap` makes a batch of it. `d` and `dd` are derivatives by crank
angle.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
import slotter
from batched import run_in_batches
from harness import serve
from machines import GRAVITY, STEPS, Agitator, Slotter, swing_metrics


def geometry(design: jax.Array) -> dict[str, jax.Array]:
    m, (crank, coupler) = Agitator, design
    angles = np.arange(STEPS) * math.tau / STEPS
    ax, ay = crank * np.cos(angles), crank * np.sin(angles)
    span_x, span_y = m.pivot[0] - ax, m.pivot[1] - ay
    per_squared = 1 / (span_x**2 + span_y**2)
    along = ((coupler**2 - m.rocker**2) * per_squared + 1) / 2
    aside = jnp.sqrt(coupler**2 * per_squared - along**2)
    ux, uy = along * span_x + aside * span_y, along * span_y - aside * span_x  # from A to B
    vx, vy = ux - span_x, uy - span_y  # from C to B
    per_area = 1 / (ux * vy - uy * vx)
    d_u, d_v = (ay * vx - ax * vy) * per_area, (ay * ux - ax * uy) * per_area  # of their angles
    known_x, known_y = d_v**2 * vx - d_u**2 * ux - ax, d_v**2 * vy - d_u**2 * uy - ay
    dd_u = -(known_x * vx + known_y * vy) * per_area
    dd_v = -(known_x * ux + known_y * uy) * per_area
    d_x, d_y = -ay - d_u * uy / 2, ax + d_u * ux / 2  # of the coupler's middle
    dd_x, dd_y = -ax - (dd_u * uy + d_u**2 * ux) / 2, -ay + (dd_u * ux - d_u**2 * uy) / 2

    center_x, center_y = m.paddle_center
    paddle = m.paddle_inertia + m.paddle_mass * (center_x**2 + center_y**2)
    inertia = m.crank_inertia + m.crank_mass * crank**2 + paddle * d_v**2
    inertia += m.coupler_mass * (d_x**2 + d_y**2) + m.coupler_inertia * d_u**2
    half_d_inertia = m.coupler_mass * (d_x * dd_x + d_y * dd_y)
    half_d_inertia += m.coupler_inertia * d_u * dd_u + paddle * d_v * dd_v
    lift = m.crank_mass * ax + m.coupler_mass * d_y
    lift += m.paddle_mass / m.rocker * d_v * (center_x * vx - center_y * vy)
    torque = GRAVITY * lift + (m.drag * jnp.abs(d_v) ** 3 + half_d_inertia) * m.speed**2
    # As one array behind a barrier, both come from one loop. That nearly halves XLA's time.
    both = jax.lax.optimization_barrier(jax.lax.complex(inertia, torque))
    return {
        "inertia_mean": both.real.mean(),
        "input_torque_mean": both.imag.mean(),
        "input_torque_peak": jnp.abs(both.imag).max(),
    }


def tabulate_slotter(steps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inertia before and after each step, and the exact work of the loads in it."""
    angles = np.linspace(0, math.tau, steps + 1)
    at = slotter.reduced(angles, np)
    cut_so_far = np.where(slotter.is_cutting(angles), Slotter.cut_from - at.ram, 0)
    ended = (angles[:-1] < slotter.CUT_ENDS) & (angles[1:] >= slotter.CUT_ENDS)
    cut = np.diff(cut_so_far) + ended * (Slotter.cut_from - Slotter.cut_to)
    return at.inertia[:-1], at.inertia[1:], np.diff(at.potential) + Slotter.cut * cut


def flywheel(design: jax.Array, steps: int = STEPS, turns: int = 2) -> dict[str, jax.Array]:
    """The trapezoidal rule on the energy, with Newton's method for the speed at the start."""
    motor, (wheel,), table = Slotter.motor, design, tabulate_slotter(steps)
    idle, half_step = motor.no_load_speed, math.pi / steps * motor.slope
    driving, braking = half_step * motor.efficiency, half_step / motor.efficiency

    def advance(state: tuple, row: tuple) -> tuple[tuple, None]:
        speed, gain, low, high = state
        before, after, work = row[0] + wheel, row[1] + wheel, row[2]
        first = jnp.where(speed < idle, driving, braking)
        known = before * speed**2 / 2 + first * (idle - speed) - work
        second = jnp.where(known < after * idle**2 / 2, driving, braking)
        # after w^2 / 2 = known + second (idle - w)
        root = jnp.sqrt(second**2 + 2 * after * (known + second * idle))
        new = (root - second) / after
        gain *= (before * speed - first) / root
        return (new, gain, jnp.minimum(low, new), jnp.maximum(high, new)), None

    start = jnp.full_like(wheel, slotter.MEAN_SPEED)
    for _ in range(turns):
        state = start, jnp.ones_like(start), start, start
        (end, gain, low, high), _ = jax.lax.scan(advance, state, table)
        start += (end - start) / (1 - gain)
    return swing_metrics(low, high)


if __name__ == "__main__":
    serve(geometry, flywheel, run=run_in_batches)
