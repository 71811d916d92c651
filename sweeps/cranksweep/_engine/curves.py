"""Results against crank angle, on the reported grid."""

import numpy as np

from cranksweep._engine.cases import Cases, Designs, Results, Stage
from cranksweep._engine.drives import crank_torque, full_drives, motor_torque
from cranksweep._engine.motion import finite_acceleration, is_marched
from cranksweep._engine.plan import DESIGN, GEOMETRY
from cranksweep._engine.poses import find_poses
from cranksweep._study.schema import Floats
from cranksweep_kernels import status
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.pack import Ints

# A curve of the links, and the rows of its first and second derivatives by crank angle.
_RATES = {
    ("point", "point_velocity_x", "point_acceleration_x"): (ws.D_X, ws.DD_X),
    ("point", "point_velocity_y", "point_acceleration_y"): (ws.D_Y, ws.DD_Y),
    ("link", "link_speed", "link_acceleration"): (ws.D_ANGLE, ws.DD_ANGLE),
    ("slide", "slide_velocity", "slide_acceleration"): (ws.D_SLIDE, ws.DD_SLIDE),
}


def reported_nodes(cases: Cases, geometry: Ints) -> Ints:
    """[geometry, angle]: where the reported grid lies among a geometry's own nodes."""
    angles, reported = cases.reduced[geometry, ws.ANGLE], cases.machine.reported
    # Raising each row above the last lets one search serve them all.
    row = np.arange(len(angles))[:, None]
    lift = 4 * reported[-1] * row
    after = np.searchsorted((angles + lift).ravel(), reported + lift, "right")
    return np.asarray(after - 1 - row * angles.shape[1])


def _reported_rows(cases: Cases, geometry: Ints) -> tuple[Floats, Ints]:
    """The reduced rows as [row, geometry, angle], and the nodes that they were taken from."""
    nodes = reported_nodes(cases, geometry)
    rows = cases.reduced[geometry[:, None], :, nodes]
    rows[cases.summaries["status"][geometry] != status.OK] = np.nan
    return np.moveaxis(rows, -1, 0), nodes


def _held(rows: Floats, speed: Floats) -> Floats:
    return np.asarray(rows[ws.LOAD] + speed * (rows[ws.LINEAR] + speed * rows[ws.QUADRATIC]))


def _items(cases: Cases, geometries: Ints) -> dict[str, Floats]:
    """By dimension, [geometry, label, row, angle]."""
    machine, labels = cases.machine, cases.machine.study.variables.labels
    mechanisms = cases.mechanisms._replace(values=cases.mechanisms.values[geometries])
    frames, _, points = find_poses(machine, mechanisms, machine.reported)
    fails = cases.summaries["status"][geometries] != status.OK
    frames[fails] = points[fails] = np.nan
    items = {by: frames[:, [machine.index[n] for n in labels[by]]] for by in ("link", "slide")}
    return items | {
        "point": points[:, [list(machine.study.points).index(n) for n in labels["point"]]]
    }


def _of_geometry(designs: Designs) -> Results:
    summaries = designs.cases.summaries
    rows, _ = _reported_rows(designs.cases, np.arange(summaries.size))
    speed = summaries["speed"][:, None]
    held = _held(rows, speed)
    total = held + 0.5 * rows[ws.D_INERTIA] * speed**2
    return {"inertia": rows[ws.INERTIA], "load_torque": held, "input_torque": total}


def _poses(designs: Designs) -> Results:
    items = _items(designs.cases, np.arange(designs.cases.summaries.size))
    points, links = items["point"], items["link"]
    return {
        "point_x": points[:, :, ws.X],
        "point_y": points[:, :, ws.Y],
        "link_angle": np.unwrap(np.arctan2(links[:, :, ws.AXIS_Y], links[:, :, ws.AXIS_X])),
        "slide_position": items["slide"][:, :, ws.SLIDE],
    }


def _of_motion(designs: Designs) -> Results:
    cases, solved, drives = designs.cases, designs.found, designs.drives
    rows, nodes = _reported_rows(cases, designs.geometry)
    speed, acceleration = (np.take_along_axis(solved["motions"][:, n], nodes, 1) for n in range(2))
    found: Results = {"speed": speed, "acceleration": finite_acceleration(acceleration)}
    if "time" in designs.wanted:
        steps, slow = (
            np.diff(cases.reduced[designs.geometry, ws.ANGLE]),
            1 / solved["motions"][:, 0],
        )
        elapsed = np.cumsum(0.5 * steps * (slow[:, :-1] + slow[:, 1:]), axis=1)
        found["time"] = np.take_along_axis(np.c_[0 * slow[:, 0], elapsed], nodes, 1)

    needed = _held(rows, speed) + 0.5 * rows[ws.D_INERTIA] * speed**2
    needed += rows[ws.INERTIA] * acceleration
    supplied = crank_torque(full_drives(drives, False), speed) + solved["constant_torque"][:, None]
    torque = np.where(is_marched(drives["kind"])[:, None], supplied, needed)
    found["motor_torque"] = motor_torque(drives, torque)
    found["coupling_torque"] = torque - designs.inertia_behind_coupling[:, None] * acceleration
    return found | {"needed_torque": needed}


def _rates(designs: Designs) -> Results:
    geometries, of_design = np.unique(designs.geometry, return_inverse=True)
    items, found = _items(designs.cases, geometries), {}
    speed, acceleration = designs.found["speed"][:, None], designs.found["acceleration"][:, None]
    for (dimension, first, second), rows in _RATES.items():
        if first in designs.wanted or second in designs.wanted:
            d, dd = (items[dimension][of_design, :, row] for row in rows)
            found[first], found[second] = d * speed, dd * speed**2 + d * acceleration
    return found


def _power_balance(designs: Designs) -> Results:
    needed = designs.found["needed_torque"]
    error = abs(designs.found["balancing_torque"] - needed).max(axis=1)
    return {"power_balance_error": error / np.maximum(abs(needed).max(axis=1), 1e-9)}


_MOVING = "speed", "acceleration", "time", "motor_torque", "coupling_torque", "needed_torque"
OF_GEOMETRY = Stage(_of_geometry, GEOMETRY, ("inertia", "load_torque", "input_torque"), ["reduced"])
POSES = Stage(_poses, GEOMETRY, ("point_x", "point_y", "link_angle", "slide_position"), ["reduced"])
OF_MOTION = Stage(_of_motion, DESIGN, _MOVING, ("motions", "reduced"))
RATES = Stage(_rates, DESIGN, [name for _, *names in _RATES for name in names], ["speed"])
BALANCE = Stage(
    _power_balance, DESIGN, ["power_balance_error"], ("needed_torque", "balancing_torque")
)
