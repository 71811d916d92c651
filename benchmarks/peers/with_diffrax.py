"""The slotter under its motor by diffrax: adaptive Tsit5 steps, which stop at the cut's ends."""

import math

import diffrax
import jax
import jax.numpy as jnp
import slotter
from batched import run_in_batches
from harness import serve
from machines import Slotter

FIRST_STEP = 0.1


def net_torque(angle: jax.Array, energy: jax.Array, wheel: jax.Array) -> jax.Array:
    at, motor = slotter.reduced(angle, jnp), Slotter.motor
    torque = motor.slope * (motor.no_load_speed - jnp.sqrt(2 * energy / (at.inertia + wheel)))
    torque *= jnp.where(torque > 0, motor.efficiency, 1 / motor.efficiency)
    return torque - at.d_potential + Slotter.cut * slotter.is_cutting(angle) * at.d_ram


def flywheel(design: jax.Array, rtol: float = 1e-6, turns: int = 2) -> dict[str, jax.Array]:
    """Newton's method for the energy at the start, and then a last turn with dense output."""
    (wheel,) = design
    controller = diffrax.PIDController(rtol=rtol, atol=0)

    def turn(energy: jax.Array, dense: bool = False) -> diffrax.Solution:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(net_torque),
            diffrax.Tsit5(),
            0.0,
            math.tau,
            FIRST_STEP,
            energy,
            wheel,
            saveat=diffrax.SaveAt(t1=True, dense=dense),
            stepsize_controller=diffrax.ClipStepSizeController(controller, jump_ts=slotter.JUMPS),
            adjoint=diffrax.ForwardMode(),
            max_steps=32 + round(6 * rtol**-0.2),  # dense output reserves room for them all
        )

    start = (slotter.reduced(0, math).inertia + wheel) * slotter.MEAN_SPEED**2 / 2
    for _ in range(turns - 1):
        end, gain = jax.jvp(lambda energy: turn(energy).ys[0], (start,), (jnp.ones_like(start),))
        start += (end - start) / (1 - gain)
    energy_at = jax.vmap(turn(start, dense=True).evaluate)

    def speed_at(angles: jax.Array) -> jax.Array:
        return jnp.sqrt(2 * energy_at(angles) / (slotter.reduced(angles, jnp).inertia + wheel))

    return slotter.metrics_of_curve(speed_at, rtol, jnp)


if __name__ == "__main__":
    serve(flywheel, run=run_in_batches)
