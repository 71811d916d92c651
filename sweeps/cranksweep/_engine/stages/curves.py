"""Results against crank angle, on the reported grid."""

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.drives import crank_torque, motor_torque
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.plan import DESIGN, GEOMETRY
from cranksweep._engine.stages.forces import friction_torque
from cranksweep._engine.stages.motion import has_states, is_marched, kind_of
from cranksweep._engine.stages.poses import find_poses, own_angles, reduced_rows
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.curves import sampling
from cranksweep_kernels.integrator import coupled_state, dense_output
from cranksweep_kernels.simd.pack import Ints

# A curve of the links, and the rows of its first and second derivatives by crank angle.
_RATES = {
    ("point", "point_velocity_x", "point_acceleration_x"): (sampling.D_X, sampling.DD_X),
    ("point", "point_velocity_y", "point_acceleration_y"): (sampling.D_Y, sampling.DD_Y),
    ("link", "link_speed", "link_acceleration"): (sampling.D_ANGLE, sampling.DD_ANGLE),
    ("slide", "slide_velocity", "slide_acceleration"): (sampling.D_SLIDE, sampling.DD_SLIDE),
}


def _held(rows: Results, speed: Floats) -> Floats:
    return np.asarray(rows["load"] + speed * (rows["linear"] + speed * rows["quadratic"]))


def _needed(rows: Results, speed: Floats, acceleration: Floats | float) -> Floats:
    inertial = 0.5 * rows["d_inertia"] * speed**2 + rows["inertia"] * acceleration
    return np.asarray(_held(rows, speed) + inertial)


def _items(geometries: Geometries, chosen: Ints) -> dict[str, Floats]:
    """By dimension, [geometry, label, row, angle]."""
    machine, labels = geometries.machine, geometries.machine.study.variables.labels
    frames, points, _ = find_poses(geometries, chosen, own_angles(machine)[0])
    fails = np.isnan(geometries.figure("inertia_mean")[chosen])
    frames[fails] = points[fails] = np.nan
    items = {by: frames[:, [machine.index[n] for n in labels[by]]] for by in ("link", "slide")}
    return items | {
        "point": points[:, [list(machine.study.points).index(n) for n in labels["point"]]]
    }


def _of_geometry(designs: Designs) -> Results:
    geometries = designs.cases.geometries
    rows, speed = (
        reduced_rows(geometries, np.arange(geometries.count)),
        geometries.figure("speed")[:, None],
    )
    held, total = _held(rows, speed), _needed(rows, speed, 0.0)
    total += friction_torque(geometries, np.arange(geometries.count), speed + 0 * total, 0 * total)
    return {"inertia": rows["inertia"], "load_torque": held, "input_torque": total}


def _poses(designs: Designs) -> Results:
    items = _items(designs.cases.geometries, np.arange(designs.cases.geometries.count))
    points, links = items["point"], items["link"]
    x, y = links[:, :, sampling.AXIS_X], links[:, :, sampling.AXIS_Y]
    return {
        "point_x": points[:, :, sampling.X],
        "point_y": points[:, :, sampling.Y],
        "link_angle": np.unwrap(np.arctan2(y + 0.0, x)),  # + 0.0 mends a -0.0
        "slide_position": items["slide"][:, :, sampling.SLIDE],
    }


def sampled_rows(designs: Designs) -> int:
    return dense_output.SAMPLED_ROWS + dense_output.FURTHER_ROWS * has_states(designs)


def on_even_grid(speeds: Floats, step: float) -> Floats:
    """The explicit method's time at each of `speeds[design, :]`."""
    lasts = 2 * step / (speeds[:, :-1] + speeds[:, 1:])
    return np.cumsum(np.c_[0 * speeds[:, 0], lasts], axis=1)


def _of_motion(designs: Designs) -> Results:
    cases, count, machine = designs.cases, designs.case.size, designs.cases.machine
    steps, chosen = machine.reported.size, designs.drive_index
    found = np.full((sampled_rows(designs), count * steps + 1), np.nan)
    sampling.sample_motions(designs.found["motions"], count, steps, machine.cycle, found)
    sampled = found[:, :-1].reshape(-1, count, steps)
    sampled[:, np.isnan(designs.found["speed_mean"])] = np.nan
    speed, acceleration, time, width, sudden, *further = sampled
    rows = reduced_rows(cases.geometries, designs.geometry)

    def needed_for(speed: Floats, acceleration: Floats) -> Floats:
        lost = friction_torque(cases.geometries, designs.geometry, speed, acceleration)
        return _needed(rows, speed, acceleration) + lost

    torque = needed = needed_for(speed, acceleration)
    coupling = behind = None
    if further:
        torque, coupling = further[dense_output.DRIVING], further[dense_output.COUPLING]
        behind = designs.drive("no_load_speed")[:, None] - further[coupled_state.DROP]
    elif is_marched(machine, kind_of(designs)):
        torque, slope = crank_torque(machine, cases.drives, chosen, speed)
        torque += designs.found["constant_torque"][:, None]
        # Between the nodes the equation misses by a little. Under a stiff drive the speed makes
        # that up, and else the acceleration. Friction then changes, and takes more rounds.
        added = designs.added_inertia[:, None]
        damping = slope + rows["linear"] + (2 * rows["quadratic"] + rows["d_inertia"]) * speed
        lag = np.where(damping > 0, 0.02 * width / speed, 0.0)
        for _ in range(3 if machine.study.friction else 1):
            miss = torque - needed - added * acceleration
            change = miss / np.maximum(rows["inertia"] + added + damping * lag, 1e-300)
            speed, acceleration = speed + lag * change, acceleration + change
            torque, needed = torque - slope * lag * change, needed_for(speed, acceleration)
    if coupling is None:
        coupling = torque - designs.inertia_behind_coupling[:, None] * acceleration
    return {
        "speed": speed,
        "acceleration": np.where(sudden > 0, np.nan, acceleration),
        "time": on_even_grid(speed, machine.cycle / steps) if cases.explicit else time,
        "motor_torque": motor_torque(cases.drives, chosen, torque),
        "coupling_torque": coupling,
        "drive_speed": speed if behind is None else behind,
        "needed_torque": needed,
        "motion": np.stack([speed, acceleration], axis=1),
    }


def _rates(designs: Designs) -> Results:
    chosen, of_design = np.unique(designs.geometry, return_inverse=True)
    items, found = _items(designs.cases.geometries, chosen), {}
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
OF_MOTION = Stage(_of_motion, DESIGN, (*_MOVING, "drive_speed", "motion"), ["motions"])
RATES = Stage(_rates, DESIGN, [name for _, *names in _RATES for name in names], ["speed"])
BALANCE = Stage(
    _power_balance, DESIGN, ["power_balance_error"], ("needed_torque", "balancing_torque")
)
