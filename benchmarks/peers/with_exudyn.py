"""The slotter under its motor by Exudyn: four bodies and their joints, integrated in time."""

import math

import numpy as np
from bodies import OUTPUT, Bodies, choose, settings_for
from elastic_agitator import check_elastic, settle_elastic
from exudyn import itemInterface as items
from harness import by_name, serve
from machines import GRAVITY, STEPS, Slotter, speed_metrics

FINE_STEPS = 100 * STEPS  # so that no step spans both one of our angles and an end of the cut
MOST_INERTIA = 1.4  # of the mechanism, kg m2


class Model(Bodies):
    """Starts at crank angle 0, where lever and crank lie along x and the rod does not turn."""

    def __init__(self, flywheel):
        m = Slotter
        super().__init__()
        system = self.system
        self.inertia = m.motor.inertia + flywheel
        lever_speed = -m.speed * m.crank / (m.crank - m.pivot)
        rise = -m.arm * lever_speed
        c = m.pivot - m.arm
        tilt = -math.acos((m.guide - c) / m.rod)
        self.ram_start = d = m.rod * math.sin(tilt)

        ground = system.AddObject(items.ObjectGround())
        # The crank has no mass. One on its pivot, without weight, changes nothing.
        self.crank_node, crank = self._body(
            1.0, m.crank_inertia + self.inertia, [0, 0, 0], [0, 0, -m.speed]
        )
        _, lever = self._body(m.lever_mass, m.lever_inertia, [m.pivot, 0, 0], [0, 0, lever_speed])
        _, rod = self._body(
            m.rod_mass, m.rod_inertia, [(c + m.guide) / 2, d / 2, tilt], [0, rise, 0]
        )
        ram_node = system.AddNode(
            items.NodePoint2D(referenceCoordinates=[m.guide, d], initialVelocities=[0, rise])
        )
        ram = system.AddObject(items.ObjectMassPoint2D(mass=m.ram_mass, nodeNumber=ram_node))
        for body, mass in ((lever, m.lever_mass), (rod, m.rod_mass), (ram, m.ram_mass)):
            weight = [0, -GRAVITY * mass, 0]
            system.AddLoad(items.Force(markerNumber=self._point(body, 0), loadVector=weight))

        self.pins = {
            "O": self._pin(ground, 0, crank, 0),
            "B": self._pin(ground, m.pivot, lever, 0),
            "C": self._pin(lever, -m.arm, rod, -m.rod / 2),
            "D": self._pin(rod, m.rod / 2, ram, 0),
        }
        self._slot(lever, crank)
        system.AddObject(items.CoordinateConstraint(markerNumbers=self._coordinate(ram_node, 0)))
        self._drive(self.crank_node, 2, self._motor())
        self._drive(ram_node, 1, self._cut())

    def _slot(self, lever, crank):
        """The block has no mass, so the crank's pin slides in the lever itself."""
        markers = [
            self._point(crank, Slotter.crank, items.MarkerBodyRigid),
            self._point(lever, 0, items.MarkerBodyRigid),
        ]
        slot = items.ObjectJointPrismatic2D(markerNumbers=markers, constrainRotation=False)
        self.system.AddObject(slot)

    def _motor(self):
        slope, no_load_speed, _, efficiency = Slotter.motor

        def resistance(mbs, t, itemNumber, displacement, velocity, stiffness, damping, offset):
            torque = slope * (no_load_speed + velocity)
            return choose(torque > 0, torque * efficiency, torque / efficiency)

        return resistance

    def _cut(self):
        high, low = Slotter.cut_from - self.ram_start, Slotter.cut_to - self.ram_start

        def resistance(mbs, t, itemNumber, displacement, velocity, stiffness, damping, offset):
            return -Slotter.cut * (velocity < 0) * (displacement < high) * (displacement > low)

        return resistance

    def last_turn(self, steps, time_constants, pins=()):
        """Crank angle, speed and pin forces, once the start has had so long to die away."""
        sensors = [
            self._sense(items.SensorNode, output, nodeNumber=self.crank_node)
            for output in (OUTPUT.Coordinates, OUTPUT.Coordinates_t)
        ]
        sensors += [
            self._sense(items.SensorObject, OUTPUT.Force, objectNumber=self.pins[p]) for p in pins
        ]
        period = math.tau / Slotter.speed
        lag = (self.inertia + MOST_INERTIA) / (Slotter.motor.slope * Slotter.motor.efficiency)
        self.system.Assemble()
        self.system.SolveDynamic(settings_for(period + time_constants * lag, period / steps))
        pose, velocity, *forces = (self.system.GetSensorStoredData(s)[:, 1:] for s in sensors)
        angle = -pose[:, 2]
        last = angle > angle[-1] - math.tau
        return angle[last], -velocity[last, 2], [force[last] for force in forces]


def settle(designs):
    turns = [Model(wheel).last_turn(STEPS, time_constants=7) for (wheel,) in designs]
    return by_name([speed_metrics(speed) for _, speed, _ in turns])


def check(designs):
    """Not for timing: the speed and the pin forces at our grid's angles, from far finer steps."""
    grid, answers = np.arange(STEPS) * math.tau / STEPS, []
    for (wheel,) in designs:
        model = Model(wheel)
        angle, speed, forces = model.last_turn(FINE_STEPS, time_constants=14, pins=model.pins)
        curves = {"speed": speed}
        for name, force in zip(model.pins, forces, strict=True):
            curves |= {f"joint_force_x {name}": -force[:, 0], f"joint_force_y {name}": -force[:, 1]}
        answers.append(
            {name: np.interp(grid, angle, curve, period=math.tau) for name, curve in curves.items()}
            | speed_metrics(speed)
        )
    return by_name(answers)


if __name__ == "__main__":
    serve(settle, check, settle_elastic, check_elastic)
