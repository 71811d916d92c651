"""The agitator on its soft coupling by Exudyn: three bodies and a rotor, integrated in time."""

import cmath
import math

import numpy as np
from bodies import OUTPUT, Bodies, choose, settings_for
from exudyn import itemInterface as items
from harness import by_name
from machines import GRAVITY, STEPS, Agitator, speed_metrics

CRANK, COUPLER = 0.08, 1.35
STIFFNESS, DAMPING = 5000.0, 60.0
PIVOT, CENTRE = complex(*Agitator.pivot), complex(*Agitator.paddle_center)


def poses(angle):
    """The x and y of each body's centre, and its angle: crank, coupler and paddle."""
    a, rocker = cmath.rect(CRANK, angle), Agitator.rocker
    apart, towards = cmath.polar(PIVOT - a)
    opening = math.acos((COUPLER**2 + apart**2 - rocker**2) / (2 * COUPLER * apart))
    b = a + cmath.rect(COUPLER, towards - opening)
    centres = a, (a + b) / 2, PIVOT + CENTRE * (b - PIVOT) / rocker
    angles = angle, towards - opening, cmath.phase(b - PIVOT)
    return np.array([[c.real, c.imag, turn] for c, turn in zip(centres, angles, strict=True)])


class ElasticAgitator(Bodies):
    """Starts untwisted at crank angle 0 and the motor's no-load speed."""

    def __init__(self, flywheel):
        super().__init__()
        m, system, idle = Agitator, self.system, Agitator.motor.no_load_speed
        masses = m.crank_mass, m.coupler_mass, m.paddle_mass
        inertias = m.crank_inertia + flywheel, m.coupler_inertia, m.paddle_inertia
        rates = idle * (poses(1e-6) - poses(-1e-6)) / 2e-6
        nodes, bodies = zip(*map(self._body, masses, inertias, poses(0), rates), strict=True)
        for body, mass in zip(bodies, masses, strict=True):
            weight = [0, -GRAVITY * mass, 0]
            system.AddLoad(items.Force(markerNumber=self._point(body, 0), loadVector=weight))
        (crank, coupler, paddle), ground = bodies, system.AddObject(items.ObjectGround())
        self._pin(ground, 0, crank, -CRANK)
        self._pin(crank, 0, coupler, -COUPLER / 2)
        self._pin(coupler, COUPLER / 2, paddle, m.rocker - CENTRE)
        self._pin(ground, PIVOT, paddle, -CENTRE)

        rotor = system.AddNode(items.Node1D(referenceCoordinates=[0], initialVelocities=[idle]))
        system.AddObject(items.ObjectMass1D(mass=m.motor.inertia, nodeNumber=rotor))
        ends = [self._coordinate(nodes[0], 2)[1], self._coordinate(rotor, 0)[1]]
        coupling = system.AddObject(
            items.ObjectConnectorCoordinateSpringDamper(
                markerNumbers=ends, stiffness=STIFFNESS, damping=DAMPING
            )
        )
        self._drive(rotor, 0, _motor())
        self._drive(nodes[2], 2, _slurry())
        self.sensors = [
            self._sense(items.SensorNode, OUTPUT.Coordinates, nodeNumber=nodes[0]),
            self._sense(items.SensorNode, OUTPUT.Coordinates_t, nodeNumber=nodes[0]),
            self._sense(items.SensorObject, OUTPUT.Force, objectNumber=coupling),
        ]

    def last_turn(self, steps, seconds):
        """Crank angle, speed and the coupling's torque."""
        self.system.Assemble()
        self.system.SolveDynamic(settings_for(seconds, math.tau / Agitator.speed / steps))
        curves = np.array([self.system.GetSensorStoredData(s)[:, -1] for s in self.sensors])
        return curves[:, curves[0] > curves[0, -1] - math.tau]


def _motor():
    slope, no_load_speed, _, efficiency = Agitator.motor

    def resistance(mbs, t, itemNumber, displacement, velocity, stiffness, damping, offset):
        torque = slope * (velocity - no_load_speed)
        return choose(torque < 0, torque * efficiency, torque / efficiency)

    return resistance


def _slurry():
    def resistance(mbs, t, itemNumber, displacement, velocity, stiffness, damping, offset):
        return Agitator.drag * velocity * choose(velocity > 0, velocity, -velocity)

    return resistance


def settle_elastic(designs):
    turns = [ElasticAgitator(wheel).last_turn(STEPS, seconds=10) for (wheel,) in designs]
    return by_name([speed_metrics(speed) for _, speed, _ in turns])


def check_elastic(designs):
    """Not for timing: the speed and the coupling's torque at our grid's angles."""
    grid, answers = np.arange(STEPS) * math.tau / STEPS, []
    for (wheel,) in designs:
        angle, speed, torque = ElasticAgitator(wheel).last_turn(20 * STEPS, seconds=30)
        curves = {"speed": speed, "coupling_torque": torque}
        sampled = {name: np.interp(grid, angle, c, period=math.tau) for name, c in curves.items()}
        answers.append(sampled | speed_metrics(speed))
    return by_name(answers)
