"""Find the results that are curves against crank angle, at the reported angles."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.drives import crank_torque
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.plan import DESIGN, GEOMETRY
from cranksweep._engine.stages import curve_formulas as formulas
from cranksweep._engine.stages.curve_formulas import Formula, Input, Read
from cranksweep._engine.stages.forces import friction_torque
from cranksweep._engine.stages.motion import has_states, is_marched, kind_of
from cranksweep._engine.stages.poses import find_poses, own_angles, reduced_rows
from cranksweep._glossary import CURVES
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.curves import sampling
from cranksweep_kernels.integrator import coupled_state, dense_output
from cranksweep_kernels.integrator.gears import (
    through_gears,
)
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.simd.pack import Ints

# A correction to a sampled acceleration changes the speed as if it acted for this share of its
# piece. Tuned: more puts the equation's miss into the speed, and less into the acceleration.
_CORRECTION_SPAN = 0.02
# With friction, the correction is made so many times. Tuned: each brings friction and motion
# closer, and solves the joint forces again.
_FRICTION_ROUNDS = 3
# The power balance is judged against at least this torque, in N m. Tuned: less shows rounding as an
# error where nothing loads the crank, and more hides errors in a tiny machine.
_LEAST_TORQUE = 1e-9


def _reader(inputs: Mapping[Input, Mapping[str, Floats]]) -> Read:
    return lambda kind, key: inputs[kind][key]


def _items(geometries: Geometries, chosen: Ints) -> dict[str, Floats]:
    """Return the poses of links, slides and points, each as [geometry, label, row, angle]."""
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
    every, speed = np.arange(geometries.count), geometries.figure("speed")[:, None]
    rows = reduced_rows(geometries, every)
    still = 0 * rows["load"]  # NaN where it fails
    rows["friction"] = friction_torque(geometries, every, speed + still, still)
    read = _reader({Input.REDUCED: rows, Input.DESIGN: {"speed": speed}})
    return {name: formula(read) for name, formula in formulas.OF_GEOMETRY.items()}


def _of_links(designs: Designs, curves: Mapping[str, Formula], geometry: Ints) -> Results:
    """Evaluate the wanted ones of these `curves`, each as [design or geometry, label, angle]."""
    chosen, back = np.unique(geometry, return_inverse=True)
    items = _items(designs.cases.geometries, chosen)

    def read(dimension: str, kind: Input, key: Any) -> Floats:
        if kind is Input.MOTION:
            return np.asarray(designs.found[key][:, None])
        if kind is Input.POSE:
            return np.asarray(items[dimension][back, :, key])
        x, y = (read(dimension, Input.POSE, row) for row in (sampling.AXIS_X, sampling.AXIS_Y))
        return np.unwrap(np.arctan2(y + 0.0, x))  # + 0.0 mends a -0.0

    wanted = curves.keys() & designs.wanted
    return {name: curves[name](functools.partial(read, CURVES[name].by[0])) for name in wanted}


def _poses(designs: Designs) -> Results:
    return _of_links(designs, formulas.OF_POSES, np.arange(designs.cases.geometries.count))


def sampled_rows(designs: Designs) -> int:
    return dense_output.SAMPLED_ROWS + dense_output.FURTHER_ROWS * has_states(designs)


def on_even_grid(speeds: Floats, step: float) -> Floats:
    """Return the explicit method's times (s) for `speeds[design, angle]`, which lie `step` rad
    apart. Each step is passed at the mean of the speeds at its ends.
    """
    lasts = 2 * step / (speeds[:, :-1] + speeds[:, 1:])
    return np.cumsum(np.c_[0 * speeds[:, 0], lasts], axis=1)


def _of_motion(designs: Designs) -> Results:
    """Sample the periodic motion and the drive's torques, each as [design, angle]."""
    cases, count, machine = designs.cases, designs.case.size, designs.cases.machine
    steps, chosen = machine.curve_angles.size, designs.drive_index
    found = np.full((sampled_rows(designs), count * steps + 1), np.nan)
    sampling.sample_motions(designs.found["motions"], count, steps, machine.cycle, found)
    sampled = found[:, :-1].reshape(-1, count, steps)
    sampled[:, np.isnan(designs.found["speed_mean"])] = np.nan
    speed, acceleration, time, width, sudden, *further = sampled
    rows = reduced_rows(cases.geometries, designs.geometry)

    def needed_for(speed: Floats, acceleration: Floats) -> Floats:
        lost = friction_torque(cases.geometries, designs.geometry, speed, acceleration)
        steady = formulas.steady_torque(_reader({Input.REDUCED: rows}), speed)
        return np.asarray(steady + rows["inertia"] * acceleration + lost)

    torque = needed = needed_for(speed, acceleration)
    gears, behind = (
        designs.drive("gear_efficiency")[:, None],
        designs.inertia_behind_coupling[:, None],
    )
    coupling = drive_speed = None
    if further:
        torque, coupling = further[dense_output.DRIVING], further[dense_output.COUPLING]
        drive_speed = designs.drive("no_load_speed")[:, None] - further[coupled_state.DROP]
    elif is_marched(machine, kind_of(designs)):
        torque, slope = crank_torque(machine, cases.drives, chosen, speed)
        torque += designs.found["constant_torque"][:, None]
        # Between the nodes the equation misses by a little. Under a stiff drive the speed makes
        # that up, and else the acceleration. Friction then changes, and takes more rounds.
        ahead = designs.drive("flywheel_after")[:, None] * designs.flywheel[:, None]
        gearing = np.where(needed + ahead * acceleration < 0, 1 / gears, gears)
        added = ahead + gearing * behind
        damping = gearing * slope + rows["linear"]
        damping += (2 * rows["quadratic"] + rows["d_inertia"]) * speed
        lag = np.where(damping > 0, _CORRECTION_SPAN * width / speed, 0.0)
        for _ in range(_FRICTION_ROUNDS if machine.study.friction else 1):
            miss = gearing * torque - needed - added * acceleration
            change = miss / np.maximum(rows["inertia"] + added + damping * lag, TINY)
            speed, acceleration = speed + lag * change, acceleration + change
            torque, needed = torque - slope * lag * change, needed_for(speed, acceleration)
    if coupling is None:
        coupling = through_gears(torque - behind * acceleration, gears)
    motion = {
        "speed": speed,
        "acceleration": np.where(sudden > 0, np.nan, acceleration),
        "time": on_even_grid(speed, machine.cycle / steps) if cases.explicit else time,
        "torque": torque,
        "coupling": coupling,
    }
    figures = {name: designs.drive(name)[:, None] for name in ("efficiency", "ratio")}
    read = _reader({Input.MOTION: motion, Input.DESIGN: figures})
    return {name: formula(read) for name, formula in formulas.OF_MOTION.items()} | {
        "drive_speed": speed if drive_speed is None else drive_speed,
        "needed_torque": needed,
        "motion": np.stack([speed, acceleration], axis=1),
    }


def _rates(designs: Designs) -> Results:
    return _of_links(designs, formulas.RATES, designs.geometry)


def _power_balance(designs: Designs) -> Results:
    """Compare the crank's torque from the joint forces with that from the reduced machine."""
    needed = designs.found["needed_torque"]
    error = abs(designs.found["balancing_torque"] - needed).max(axis=1)
    return {"power_balance_error": error / np.maximum(abs(needed).max(axis=1), _LEAST_TORQUE)}


_MOVING = *formulas.OF_MOTION, "needed_torque", "drive_speed", "motion"
OF_GEOMETRY = Stage(_of_geometry, GEOMETRY, formulas.OF_GEOMETRY, ["reduced"])
POSES = Stage(_poses, GEOMETRY, formulas.OF_POSES, ["reduced"])
OF_MOTION = Stage(_of_motion, DESIGN, _MOVING, ["motions"])
RATES = Stage(_rates, DESIGN, formulas.RATES, ["speed"])
BALANCE = Stage(
    _power_balance, DESIGN, ["power_balance_error"], ("needed_torque", "balancing_torque")
)
