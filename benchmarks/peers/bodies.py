"""What the Exudyn models share: planar bodies, pins, and forces that run without Python."""

import math

import exudyn
from exudyn import itemInterface as items
from exudyn.advancedUtilities import CreateSymbolicUserFunction

OUTPUT = exudyn.OutputVariableType
choose = exudyn.symbolic.IfThenElse


class Bodies:
    """A place on a body is a complex number, from its centre of mass."""

    def __init__(self):
        self.container = exudyn.SystemContainer()
        self.system = self.container.AddSystem()
        self.functions = []  # Exudyn does not keep them alive
        self.still = self.system.AddNode(items.NodePointGround())

    def _body(self, mass, inertia, pose, velocity):
        node = self.system.AddNode(
            items.NodeRigidBody2D(referenceCoordinates=pose, initialVelocities=velocity)
        )
        body = items.ObjectRigidBody2D(mass=mass, inertia=inertia, nodeNumber=node)
        return node, self.system.AddObject(body)

    def _point(self, body, x, marker=items.MarkerBodyPosition):
        return self.system.AddMarker(marker(bodyNumber=body, localPosition=[x.real, x.imag, 0]))

    def _pin(self, first, first_x, second, second_x):
        markers = [self._point(first, first_x), self._point(second, second_x)]
        return self.system.AddObject(items.ObjectJointRevolute2D(markerNumbers=markers))

    def _coordinate(self, node, coordinate):
        return [
            self.system.AddMarker(items.MarkerNodeCoordinate(nodeNumber=n, coordinate=index))
            for n, index in ((self.still, 0), (node, coordinate))
        ]

    def _drive(self, node, coordinate, resistance):
        """Symbolic functions run in C++, with no call back into Python."""
        function = CreateSymbolicUserFunction(
            self.system,
            resistance,
            "springForceUserFunction",
            itemTypeName="ObjectConnectorCoordinateSpringDamper",
        )
        self.functions.append(function)
        connector = items.ObjectConnectorCoordinateSpringDamper(
            markerNumbers=self._coordinate(node, coordinate), springForceUserFunction=function
        )
        self.system.AddObject(connector)

    def _sense(self, sensor, output, **place):
        return self.system.AddSensor(
            sensor(outputVariableType=output, storeInternal=True, writeToFile=False, **place)
        )


def settings_for(duration, step):
    settings = exudyn.SimulationSettings()
    settings.solution.file.write = False
    settings.solution.sensors.writePeriod = 0
    integration = settings.timeIntegration
    integration.endTime, integration.numberOfSteps = duration, math.ceil(duration / step)
    integration.verboseMode = 0
    integration.newton.useModifiedNewton = True
    integration.generalizedAlpha.spectralRadius = 0.6  # damps the ringing after the cut's jumps
    return settings
