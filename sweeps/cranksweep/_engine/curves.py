"""Results against crank angle, on the even grid."""

from collections.abc import Collection

import numpy as np

from cranksweep._engine.cases import Cases, Designs, Results
from cranksweep._engine.machine import Machine
from cranksweep._engine.motion import finite_acceleration
from cranksweep._engine.poses import Poses
from cranksweep._study.schema import Floats
from cranksweep_kernels import model
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.pack import Ints

# A curve of the links, and the rows of its first and second derivatives by crank angle.
_RATES = {
    ("point", "point_velocity_x", "point_acceleration_x"): (ws.D_X, ws.DD_X),
    ("point", "point_velocity_y", "point_acceleration_y"): (ws.D_Y, ws.DD_Y),
    ("link", "link_speed", "link_acceleration"): (ws.D_ANGLE, ws.DD_ANGLE),
    ("slide", "slide_velocity", "slide_acceleration"): (ws.D_SLIDE, ws.DD_SLIDE),
}
POSE_CURVES = (
    "point_x",
    "point_y",
    "link_angle",
    "slide_position",
    *(name for _, *names in _RATES for name in names),
)


def _even_nodes(cases: Cases, geometry: Ints) -> Ints:
    """[geometry, angle]: where the even grid lies among a geometry's own nodes."""
    grid, angles = cases.machine.grid, cases.memory.reduced[geometry, ws.ANGLE]
    even = grid.rows[ws.GRID_ANGLE, grid.even]
    # Raising each row above the last lets one search serve them all.
    row = np.arange(len(angles))[:, None]
    lift = 2 * grid.rows[ws.GRID_ANGLE, -1] * row
    after = np.searchsorted((angles + lift).ravel(), even + lift, "right")
    return np.asarray(after - 1 - row * angles.shape[1])


def _even_rows(cases: Cases, geometry: Ints) -> tuple[Floats, Ints]:
    """The reduced rows as [row, geometry, angle], and the nodes that they were taken from."""
    nodes = _even_nodes(cases, geometry)
    return np.moveaxis(cases.memory.reduced[geometry[:, None], :, nodes], -1, 0), nodes


def _held(rows: Floats, speed: Floats) -> Floats:
    return np.asarray(rows[ws.LOAD] + speed * (rows[ws.LINEAR] + speed * rows[ws.QUADRATIC]))


def _items(machine: Machine, poses: Poses, dimension: str) -> Floats:
    if dimension == "point":
        return poses.points[:, [list(machine.study.points).index(name) for name in machine.points]]
    return poses.frames[:, [machine.index[name] for name in machine.labels(dimension)]]


def geometry_curves(cases: Cases, geometry: Ints, poses: Poses | None) -> Results:
    """The curves that no drive changes, for geometries that assemble."""
    rows, _ = _even_rows(cases, geometry)
    speed = cases.summaries["speed"][geometry, None]
    found: Results = {"inertia": rows[ws.INERTIA], "load_torque": _held(rows, speed)}
    found["input_torque"] = found["load_torque"] + 0.5 * rows[ws.D_INERTIA] * speed**2
    if poses is not None:
        points, links, slides = (
            _items(cases.machine, poses, dimension)[geometry]
            for dimension in ("point", "link", "slide")
        )
        found["point_x"], found["point_y"] = points[:, :, ws.X], points[:, :, ws.Y]
        found["link_angle"] = np.unwrap(np.arctan2(links[:, :, ws.AXIS_Y], links[:, :, ws.AXIS_X]))
        found["slide_position"] = slides[:, :, ws.SLIDE]
    return found


def motion_curves(
    designs: Designs, solved: Results, poses: Poses | None, names: Collection[str]
) -> Results:
    """The curves of the periodic state, from the `motions` in `solved`."""
    cases, motions = designs.cases, solved["motions"]
    rows, nodes = _even_rows(cases, designs.geometry)
    speed, acceleration = (np.take_along_axis(motions[:, n], nodes, 1) for n in range(2))
    found: Results = {"speed": speed, "acceleration": finite_acceleration(acceleration)}

    if "time" in names:
        steps, slowness = (
            np.diff(cases.memory.reduced[designs.geometry, ws.ANGLE]),
            1 / motions[:, 0],
        )
        elapsed = np.cumsum(0.5 * steps * (slowness[:, :-1] + slowness[:, 1:]), axis=1)
        found["time"] = np.take_along_axis(np.c_[0 * slowness[:, 0], elapsed], nodes, 1)

    by_power = (
        _held(rows, speed) + 0.5 * rows[ws.D_INERTIA] * speed**2 + rows[ws.INERTIA] * acceleration
    )
    torque = _crank_torque(designs, solved, speed, by_power)
    efficiency = designs.drive("efficiency")[:, None]
    shaft = np.where(torque > 0, torque / efficiency, torque * efficiency)
    found["motor_torque"] = shaft / designs.drive("ratio")[:, None]
    found["coupling_torque"] = torque - designs.inertia_behind_coupling[:, None] * acceleration
    if "balancing_torque" in solved:
        error = abs(solved["balancing_torque"] - by_power).max(axis=1)
        found["power_balance_error"] = error / np.maximum(abs(by_power).max(axis=1), 1e-9)

    speed, acceleration = speed[:, None], found["acceleration"][:, None]
    for (dimension, first, second), (d_row, dd_row) in _RATES.items():
        if poses is not None and (first in names or second in names):
            items = _items(cases.machine, poses, dimension)
            d, dd = items[designs.geometry, :, d_row], items[designs.geometry, :, dd_row]
            found[first], found[second] = d * speed, dd * speed**2 + d * acceleration
    return found


def _crank_torque(designs: Designs, solved: Results, speed: Floats, needed: Floats) -> Floats:
    """What the drive supplies after its losses: at constant speed, all that is `needed`."""
    kind, idle, slope, breakdown_drop, efficiency = (
        designs.drive(field)[:, None]
        for field in ("kind", "no_load_speed", "slope", "breakdown_drop", "efficiency")
    )
    drop = idle - speed
    torque = slope * drop * np.where(drop > 0, efficiency, 1 / efficiency)
    torque /= np.where(kind == model.KLOSS, 1 + (drop / breakdown_drop) ** 2, 1)
    return np.where(
        kind == model.CONSTANT_SPEED, needed, torque + solved["constant_torque"][:, None]
    )
