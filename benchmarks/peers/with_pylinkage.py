"""The agitator's joint B by pylinkage: position, velocity and acceleration over one turn."""

import math

import numba
import numpy as np
from harness import serve
from machines import STEPS, Agitator
from pylinkage import solver
from pylinkage.actuators import Crank
from pylinkage.components import Ground
from pylinkage.dyads import RRRDyad
from pylinkage.simulation import Linkage

STEP = math.tau / STEPS
SPEED, ROCKER, (CX, CY) = Agitator.speed, Agitator.rocker, Agitator.pivot
NEAR_B = (1.4, 0.0)  # pylinkage takes the branch nearest to the last position
COS, SIN = np.cos(STEP * np.arange(STEPS)), np.sin(STEP * np.arange(STEPS))
NAMES = [f"point_{rate}{axis} B" for rate in ("", "velocity_", "acceleration_") for axis in "xy"]


def step_fast_with_kinematics(designs):
    origin, pivot = Ground(0.0, 0.0), Ground(CX, CY)
    crank = Crank(origin, designs[0, 0], angular_velocity=STEP, initial_angle=-STEP)
    joint = RRRDyad(crank.output, pivot, designs[0, 1], ROCKER, *NEAR_B)
    linkage = Linkage([origin, pivot, crank, joint])
    linkage.set_input_velocity(crank, SPEED)
    curves = np.empty((len(designs), STEPS, 6))
    for design, (radius, coupler) in enumerate(designs):
        linkage.set_constraints([radius, coupler, ROCKER])
        for order, found in enumerate(linkage.step_fast_with_kinematics(STEPS)):
            curves[design, :, 2 * order : 2 * order + 2] = found[:, -1]
    return _named(curves)


def joint_kernels(designs):
    """The functions behind `step_fast_with_kinematics`, without its interpreter of joints."""
    return _named(_turn_cranks(designs, tabulated=False))


def dyad_kernels(designs):
    """Only the dyad is left to pylinkage, whose crank functions spend their time on `atan2`."""
    return _named(_turn_cranks(designs, tabulated=True))


@numba.njit
def _turn_cranks(designs, tabulated):
    curves = np.empty((len(designs), STEPS, 6))
    for design in range(len(designs)):
        radius, coupler = designs[design]
        a, b = (radius * COS[-1], radius * SIN[-1]), NEAR_B
        for i in range(STEPS):
            if tabulated:
                a = radius * COS[i], radius * SIN[i]
                va, aa = (-SPEED * a[1], SPEED * a[0]), (-(SPEED**2) * a[0], -(SPEED**2) * a[1])
            else:
                a = solver.solve_crank(*a, 0.0, 0.0, radius, STEP, 1.0)
                va = solver.solve_crank_velocity(*a, 0.0, 0.0, 0.0, 0.0, radius, SPEED)
                aa = solver.solve_crank_acceleration(
                    *a, *va, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, radius, SPEED, 0.0
                )
            b = solver.solve_revolute(*b, *a, coupler, CX, CY, ROCKER)
            vb = solver.solve_revolute_velocity(*b, *a, *va, CX, CY, 0.0, 0.0)
            ab = solver.solve_revolute_acceleration(
                *b, *vb, *a, *va, *aa, CX, CY, 0.0, 0.0, 0.0, 0.0
            )
            for column, value in enumerate(b + vb + ab):
                curves[design, i, column] = value
    return curves


def _named(curves):
    return {name: curves[..., column] for column, name in enumerate(NAMES)}


if __name__ == "__main__":
    serve(step_fast_with_kinematics, joint_kernels, dyad_kernels)
