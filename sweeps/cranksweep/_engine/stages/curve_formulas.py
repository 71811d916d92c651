"""Define every curve, as arithmetic on what the kernels give.

A formula gets a function that reads those inputs. On the reported grid that returns NumPy arrays,
and for a reduction in `[metrics]` it returns terms whose arithmetic writes the kernels' program.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from cranksweep_kernels.curves import sampling
from cranksweep_kernels.integrator.motor import at_shaft
from cranksweep_kernels.joint_forces.records import SHAKING_FORCE, SHAKING_MOMENT


class Input(Enum):
    """A formula reads an input by its kind and a key. Each kind's keys stand beside it."""

    DESIGN = auto()  # a number: "speed", which is the nominal one, "efficiency" or "ratio"
    MOTION = auto()  # "speed", "acceleration", "time", the drive's "torque", or the "coupling"'s
    REDUCED = auto()  # a row of a panel, or "friction" at the nominal speed
    POSE = auto()  # a row of `sampling`, of the point, link or slide that the curve goes by
    ANGLE = auto()  # of that link, unwrapped; it takes no key
    PAIR = auto()  # the component 0 or 1, of the joint or slide that the curve goes by
    FRAME = auto()  # one of the further pairs and its component, summed over the throws


Read = Callable[[Input, Any], Any]
Formula = Callable[[Read], Any]


def _input(kind: Input, key: Any = None) -> Formula:
    return lambda read: read(kind, key)


def resisting_torque(read: Read, speed: Any, square: Any) -> Any:
    """Return load + linear w + square w^2 (N m), at the crank speed w (rad/s)."""
    return read(Input.REDUCED, "load") + speed * (read(Input.REDUCED, "linear") + speed * square)


def steady_torque(read: Read, speed: Any) -> Any:
    """Return the torque (N m) that holds the crank at this speed, without friction.

    Beside the loads, the changing inertia takes J' w^2 / 2.
    """
    square = read(Input.REDUCED, "quadratic") + 0.5 * read(Input.REDUCED, "d_inertia")
    return resisting_torque(read, speed, square)


def _load_torque(read: Read) -> Any:
    return resisting_torque(read, read(Input.DESIGN, "speed"), read(Input.REDUCED, "quadratic"))


def _input_torque(read: Read) -> Any:
    return steady_torque(read, read(Input.DESIGN, "speed")) + read(Input.REDUCED, "friction")


def _motor_torque(read: Read) -> Any:
    efficiency, ratio = read(Input.DESIGN, "efficiency"), read(Input.DESIGN, "ratio")
    return at_shaft(read(Input.MOTION, "torque"), efficiency, ratio)


def _velocity(d: int) -> Formula:
    """Make the formula dx/dt = x' w, where x' is the row `d` of a pose."""
    return lambda read: read(Input.POSE, d) * read(Input.MOTION, "speed")


def _acceleration(d: int, dd: int) -> Formula:
    """Make the formula d2x/dt2 = x'' w^2 + x' dw/dt, where x' and x'' are the rows `d` and `dd`."""

    def formula(read: Read) -> Any:
        speed, acceleration = read(Input.MOTION, "speed"), read(Input.MOTION, "acceleration")
        return read(Input.POSE, dd) * (speed * speed) + read(Input.POSE, d) * acceleration

    return formula


OF_GEOMETRY: dict[str, Formula] = {
    "inertia": _input(Input.REDUCED, "inertia"),
    "load_torque": _load_torque,
    "input_torque": _input_torque,
}
OF_POSES: dict[str, Formula] = {
    "point_x": _input(Input.POSE, sampling.X),
    "point_y": _input(Input.POSE, sampling.Y),
    "link_angle": _input(Input.ANGLE),
    "slide_position": _input(Input.POSE, sampling.SLIDE),
}
OF_MOTION: dict[str, Formula] = {
    "speed": _input(Input.MOTION, "speed"),
    "acceleration": _input(Input.MOTION, "acceleration"),
    "time": _input(Input.MOTION, "time"),
    "motor_torque": _motor_torque,
    "coupling_torque": _input(Input.MOTION, "coupling"),
}
RATES: dict[str, Formula] = {
    "point_velocity_x": _velocity(sampling.D_X),
    "point_velocity_y": _velocity(sampling.D_Y),
    "point_acceleration_x": _acceleration(sampling.D_X, sampling.DD_X),
    "point_acceleration_y": _acceleration(sampling.D_Y, sampling.DD_Y),
    "link_speed": _velocity(sampling.D_ANGLE),
    "link_acceleration": _acceleration(sampling.D_ANGLE, sampling.DD_ANGLE),
    "slide_velocity": _velocity(sampling.D_SLIDE),
    "slide_acceleration": _acceleration(sampling.D_SLIDE, sampling.DD_SLIDE),
}
OF_FORCES: dict[str, Formula] = {
    "joint_force_x": _input(Input.PAIR, 0),
    "joint_force_y": _input(Input.PAIR, 1),
    "slide_force": _input(Input.PAIR, 0),
    "slide_moment": _input(Input.PAIR, 1),
    "slide_arm": lambda read: read(Input.PAIR, 1) / read(Input.PAIR, 0),
    "shaking_force_x": _input(Input.FRAME, (SHAKING_FORCE, 0)),
    "shaking_force_y": _input(Input.FRAME, (SHAKING_FORCE, 1)),
    "shaking_moment": _input(Input.FRAME, (SHAKING_MOMENT, 0)),
}
FORMULAS = OF_GEOMETRY | OF_POSES | OF_MOTION | RATES | OF_FORCES

POLES = {"slide_arm": "slide_force"}  # a curve that is unbounded where another passes zero
