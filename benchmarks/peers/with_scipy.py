"""The script that a user would write: NumPy for the mechanism, and `solve_ivp` for the motion.

Points are complex numbers, and `d` and `dd` are derivatives by crank angle.
"""

import math
from itertools import pairwise

import numpy as np
import slotter
from harness import by_name, serve
from machines import GRAVITY, STEPS, Agitator, Slotter, speed_metrics
from scipy.integrate import OdeSolution, solve_ivp

ANGLES = np.linspace(0, math.tau, STEPS + 1)
CIRCLE = np.exp(1j * ANGLES)
METHOD, RTOL = "LSODA", 1e-4  # RK45 and RK23 are slower at this accuracy; looser is not reliable
MOST_TURNS = 100
SETTLED = 1e-3  # the change of speed over a turn, against its swing


def dot(a, b):
    return (a.conjugate() * b).real


def cross(a, b):
    return (a.conjugate() * b).imag


def reduce_agitator(crank, coupler):
    """The inertia and its derivative, the weights' torque, and the drag torque at unit speed."""
    m = Agitator
    a = crank * CIRCLE
    span = complex(*m.pivot) - a
    squared = dot(span, span)
    along = ((coupler**2 - m.rocker**2) / squared + 1) / 2
    u = span * (along - 1j * np.sqrt(coupler**2 / squared - along**2))  # from A to B
    v = u - span  # from C to B
    area = cross(u, v)
    d_u, d_v = -dot(1j * a, v) / area, -dot(1j * a, u) / area  # of the links' angles
    known = d_v**2 * v - d_u**2 * u - a
    dd_u, dd_v = -dot(known, v) / area, -dot(known, u) / area
    d_middle, dd_middle = 1j * (a + d_u * u / 2), (1j * dd_u - d_u**2) * u / 2 - a
    center = complex(*m.paddle_center)
    paddle = m.paddle_inertia + m.paddle_mass * abs(center) ** 2
    inertia = m.crank_inertia + m.crank_mass * crank**2 + paddle * d_v**2
    inertia += m.coupler_mass * dot(d_middle, d_middle) + m.coupler_inertia * d_u**2
    d_inertia = m.coupler_mass * dot(d_middle, dd_middle) + m.coupler_inertia * d_u * dd_u
    d_inertia = 2 * (d_inertia + paddle * d_v * dd_v)
    lift = m.crank_mass * a.real + m.coupler_mass * d_middle.imag
    lift += m.paddle_mass * d_v * (center * v).real / m.rocker
    return inertia, d_inertia, GRAVITY * lift, m.drag * np.abs(d_v) ** 3


def reduce_slotter():
    """The inertia, and the torque of the weights and the cut."""
    m = Slotter
    a = m.crank * CIRCLE.conjugate()
    slot = a - m.pivot
    d_lever = cross(slot, -1j * a) / dot(slot, slot)
    arm = -m.arm * slot / np.abs(slot)
    c, d_c = m.pivot + arm, 1j * d_lever * arm
    across = m.guide - c.real
    rod = across - 1j * np.sqrt(m.rod**2 - across**2)
    d_rod = d_c.real / rod.imag
    ram, d_ram = (c + rod).imag, d_c.imag + d_rod * rod.real
    d_middle = (d_c + 1j * d_ram) / 2
    inertia = m.crank_inertia + m.lever_inertia * d_lever**2 + m.ram_mass * d_ram**2
    inertia += m.rod_mass * dot(d_middle, d_middle) + m.rod_inertia * d_rod**2
    cutting = (d_ram < 0) & (ram < m.cut_from) & (ram > m.cut_to)
    weight = GRAVITY * (m.rod_mass * d_middle.imag + m.ram_mass * d_ram)
    return inertia, weight - m.cut * cutting * d_ram


def settle(machine, inertia, load, drag):
    """Integrates the kinetic energy turn after turn, until the speed repeats."""
    inertia = inertia + machine.motor.inertia

    def net_torque(angle, energy):
        squared = 2 * energy[0] / np.interp(angle, ANGLES, inertia)
        resisting = np.interp(angle, ANGLES, load) + np.interp(angle, ANGLES, drag) * squared
        return machine.motor.torque(math.sqrt(squared)) - resisting

    energy = [inertia[0] * machine.speed**2 / 2]
    for _ in range(MOST_TURNS):
        turn = solve_ivp(net_torque, (0, math.tau), energy[-1:], METHOD, ANGLES, rtol=RTOL)
        energy = turn.y[0]
        speed = np.sqrt(2 * energy / inertia)
        if abs(speed[-1] - speed[0]) < SETTLED * np.ptp(speed):
            return speed_metrics(speed)
    raise RuntimeError(f"The speed has not settled in {MOST_TURNS} turns.")


def geometry(designs):
    torques = []
    for design in designs:
        _, d_inertia, weight, drag = reduce_agitator(*design)
        torques.append((weight + (drag + d_inertia / 2) * Agitator.speed**2)[:-1])
    return {"input_torque": torques}


def flywheel(designs):
    inertia, load = MECHANISM
    return by_name([settle(Slotter, inertia + wheel, load, 0 * load) for (wheel,) in designs])


def geometry_and_motor(designs):
    answers = []
    for design in designs:
        inertia, _, weight, drag = reduce_agitator(*design)
        answers.append(settle(Agitator, inertia + Agitator.flywheel, weight, drag))
    return by_name(answers)


def turn_slotter(wheel: float, energy: float, rtol: float) -> tuple[float, OdeSolution]:
    """The kinetic energy after a turn, and throughout it. No step spans an end of the cut."""

    def net_torque(angle: float, energy: np.ndarray, cut: float) -> float:
        at = slotter.reduced(angle, math)
        speed = math.sqrt(2 * abs(energy[0]) / (at.inertia + wheel))  # a trial step may overshoot
        return Slotter.motor.torque(speed) - at.d_potential + cut * at.d_ram

    angles, pieces = [0.0], []
    for span in pairwise([0, *slotter.JUMPS, math.tau]):
        cut = Slotter.cut * slotter.is_cutting(sum(span) / 2)
        part = solve_ivp(
            net_torque, span, [energy], "LSODA", dense_output=True, args=[cut], rtol=rtol, atol=0
        )
        energy = part.y[0, -1]
        angles += list(part.sol.ts[1:])
        pieces += part.sol.interpolants
    return energy, OdeSolution(angles, pieces)


def shoot(wheel: float, rtol: float) -> dict[str, float]:
    """The secant method on the energy that a turn gains."""
    start = (slotter.reduced(0, math).inertia + wheel) * slotter.MEAN_SPEED**2 / 2
    last = None
    for _ in range(MOST_TURNS):
        end, energy_at = turn_slotter(wheel, start, rtol)
        gained = end - start
        if abs(gained) < rtol * start:
            break
        slope = (gained - last[1]) / (start - last[0]) if last else -1
        last, start = (start, gained), start - gained / slope
    else:
        raise RuntimeError(f"The speed has not settled in {MOST_TURNS} turns.")

    def speed_at(angles: np.ndarray) -> np.ndarray:
        return np.sqrt(2 * energy_at(angles)[0] / (slotter.reduced(angles, np).inertia + wheel))

    return slotter.metrics_of_curve(speed_at, rtol, np)


def shooting(designs: np.ndarray, rtol: float) -> dict[str, list[float]]:
    """Unlike `flywheel`, it has no table of the mechanism, so `rtol` alone limits its accuracy."""
    return by_name([shoot(wheel, rtol) for (wheel,) in designs.tolist()])


MECHANISM = reduce_slotter()  # once for all flywheels

if __name__ == "__main__":
    serve(geometry, flywheel, geometry_and_motor, shooting)
