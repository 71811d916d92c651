"""The agitator at constant speed by kinepy: the crank's torque and the force in every joint."""

import math

import numpy as np
from harness import by_name, serve
from kinepy import System, units
from machines import GRAVITY, STEPS, Agitator

STEP = math.tau / STEPS
INTERVAL = STEP / Agitator.speed
ANGLES = STEP * np.arange(-1, STEPS + 1)  # central differences leave both ends without a value


class Model:
    """Built and compiled once; a design only moves its joints and centres."""

    def __init__(self):
        units.set_unit_system(units.SI)
        self.system = system = System()
        self.crank = system.add_solid("crank", Agitator.crank_mass, Agitator.crank_inertia)
        self.coupler = system.add_solid("coupler", Agitator.coupler_mass, Agitator.coupler_inertia)
        self.paddle = system.add_solid(
            "paddle", Agitator.paddle_mass, Agitator.paddle_inertia, Agitator.paddle_center
        )
        self.joints = {
            "O": system.add_revolute(system.ground, self.crank),
            "A": system.add_revolute(self.crank, self.coupler),
            "B": system.add_revolute(self.coupler, self.paddle, p2=(Agitator.rocker, 0.0)),
            "C": system.add_revolute(system.ground, self.paddle, Agitator.pivot),
        }
        system.add_gravity((0.0, -GRAVITY))
        self.paddle.add_torque(lambda: self._drag())  # kinepy refuses a bound method
        system.pilot(self.joints["O"])
        system.block(self.joints["O"])
        system.compile()
        system.change_signs(1)  # the branch

    def _drag(self):
        speed = np.gradient(self.paddle.angle, INTERVAL)
        return -Agitator.drag * speed * np.abs(speed)

    def solve(self, crank, coupler):
        self.joints["A"].p1 = self.crank.g = np.array([crank, 0.0])
        self.joints["B"].p1 = np.array([coupler, 0.0])
        self.coupler.g = np.array([coupler / 2, 0.0])
        self.system.solve_dynamics(ANGLES, INTERVAL * ANGLES.size)
        # kinepy gives what the second link exerts on the first.
        answers = {"input_torque": -self.joints["O"].torque[1:-1]}
        for name, joint in self.joints.items():
            x, y = -joint.force[:, 1:-1]
            answers |= {f"joint_force_x {name}": x, f"joint_force_y {name}": y}
        return answers


MODEL = Model()


def solve_dynamics(designs):
    return by_name([MODEL.solve(*design) for design in designs])


if __name__ == "__main__":
    serve(solve_dynamics)
