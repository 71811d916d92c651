"""The periodic motion of designs, and its metrics."""

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage, scattered
from cranksweep._engine.plan import CASE, DESIGN
from cranksweep._study.expression import Numbers
from cranksweep._study.schema import Floats
from cranksweep_kernels import drive, measure, model, status
from cranksweep_kernels.lanes import LANES

_MEASURED = (*measure.METRICS[:5], *measure.METRICS[7:], "fluctuation", "overload", "motions")
_OF_TORQUE = (
    "motor_torque_peak",
    "motor_torque_rms",
    "coupling_torque_peak",
    "coupling_torque_range",
)
_OF_DRIVE = ("ratio", "efficiency", "slope", "per_flywheel", "no_load_speed", "breakdown_drop")


def is_marched(kind: Numbers) -> Numbers:
    return kind != model.CONSTANT_SPEED


def _solve_motion(designs: Designs) -> Results:
    """`overload` is the largest slip over that at breakdown, and `motions` are at every node."""
    kind, keep, parts = designs.drive("kind"), "motions" in designs.wanted, []
    for one in np.flatnonzero(np.bincount(kind)):
        chosen = np.flatnonzero(kind == one)
        some = designs if chosen.size == kind.size else designs[chosen]
        if not is_marched(one):
            parts.append((chosen, _at_constant_speed(some, keep)))
        else:
            parts.append((chosen, _marched(some, int(one), keep)))
    found = scattered(parts, kind.size)

    low, high, ratio = found["speed_min"], found["speed_max"], designs.drive("ratio")
    found["fluctuation"] = 2 * (high - low) / (high + low)
    found["motor_torque_peak"] = found.pop("shaft_torque_peak") / ratio
    found["motor_torque_rms"] = found.pop("shaft_torque_rms") / ratio
    found["motor_load"] = found["motor_torque_rms"] / designs.drive("rated_torque")
    least, most = found["coupling_torque_min"], found["coupling_torque_max"]
    found["coupling_torque_peak"] = np.maximum(-least, most)
    found["coupling_torque_range"] = most - least
    idle = designs.drive("no_load_speed")
    found["overload"] = np.maximum(idle - low, high - idle) / designs.drive("breakdown_drop")
    found["status"][found["overload"] > 1] = status.OVERLOADED
    return found


def finite_acceleration(acceleration: Floats) -> Floats:
    """With no inertia at all the speed follows the load at once, and a jump has no acceleration."""
    return np.where(abs(acceleration) > 1e15, np.nan, acceleration)


def _at_constant_speed(designs: Designs, keep: bool) -> Results:
    verdict, efficiency = designs.summary("status"), designs.drive("efficiency")
    speed = designs.summary("speed")
    least, most = designs.summary("input_torque_min"), designs.summary("input_torque_max")
    driving = designs.summary("driving_square_mean")
    braking = designs.summary("braking_square_mean")
    found: Results = {
        "status": verdict,
        "speed_min": speed,
        "speed_max": speed.copy(),
        "speed_mean": speed.copy(),
        "acceleration_peak": 0 * speed,
        "shaft_torque_peak": np.maximum(most / efficiency, -least * efficiency),
        "shaft_torque_rms": np.sqrt(driving / efficiency**2 + braking * efficiency**2),
        "coupling_torque_min": least,
        "coupling_torque_max": most,
        "constant_torque": 0 * speed,
    }
    if keep:
        found["motions"] = np.empty((speed.size, 2, designs.cases.machine.memory.nodes))
        found["motions"][:] = np.c_[speed, 0 * speed][:, :, None]
    return found


def _marched(designs: Designs, kind: int, keep: bool) -> Results:
    cases, count, memory = designs.cases, designs.case.size, designs.cases.machine.memory
    padded = -(-count // LANES) * LANES
    metrics = np.empty((len(measure.METRICS), padded))
    motions = np.empty((padded if keep else 0, 2, memory.nodes))
    explicit, index = cases.machine.study.solver.explicit, designs.drive_index
    lanes = drive.Designs(kind, explicit, designs.geometry, index, designs.flywheel, cases.drives)
    summaries, rows = cases.summaries, cases.reduced
    drive.solve_drives(
        cases.mechanisms, memory.work, summaries, rows, lanes, memory.tile, metrics, motions
    )
    failed = np.flatnonzero(metrics[measure.STATUS, :count] != status.OK)
    metrics[measure.STATUS + 1 :, failed] = np.nan
    found: Results = dict(zip(measure.METRICS, metrics[:, :count], strict=True))
    found["acceleration_peak"] = finite_acceleration(found["acceleration_peak"])
    if keep:
        motions[failed] = np.nan
        found["motions"] = motions[:count]
    return found


def _drive_figures(designs: Designs) -> Results:
    found: Results = {name: designs.drive(name) for name in _OF_DRIVE}
    return found | {"drive_inertia": designs.drive("inertia")}


MOTION = Stage(_solve_motion, DESIGN, (*_MEASURED, *_OF_TORQUE, "motor_load"), ["summaries"])
DRIVE = Stage(_drive_figures, CASE, (*_OF_DRIVE, "drive_inertia"))
