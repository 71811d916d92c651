"""The periodic motion of designs, and its metrics."""

import numpy as np

from cranksweep._engine.cases import Designs, Results, scattered
from cranksweep._study.schema import Floats
from cranksweep_kernels import drive, measure, model, status
from cranksweep_kernels.lanes import LANES


def solve_motion(designs: Designs, keep: bool) -> Results:
    """The status and the metrics of motion; with `keep`, also `motions` at every node.

    Beyond the result variables it gives `overload`, the largest slip over that at breakdown,
    `coupling_torque_min`, `coupling_torque_max` and `constant_torque`.
    """
    kind, parts = designs.drive("kind"), []
    for one in np.flatnonzero(np.bincount(kind)):
        chosen = np.flatnonzero(kind == one)
        some = designs if chosen.size == kind.size else designs[chosen]
        if one == model.CONSTANT_SPEED:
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
        "speed_max": speed,
        "speed_mean": speed,
        "acceleration_peak": np.zeros(speed.size),
        "shaft_torque_peak": np.maximum(most / efficiency, -least * efficiency),
        "shaft_torque_rms": np.sqrt(driving / efficiency**2 + braking * efficiency**2),
        "coupling_torque_min": least,
        "coupling_torque_max": most,
        "constant_torque": np.zeros(speed.size),
    }
    if (failed := np.flatnonzero(verdict)).size:
        for name in found.keys() - {"status"}:
            found[name][failed] = np.nan
    if keep:
        found["motions"] = np.zeros((speed.size, 2, designs.cases.memory.nodes))
        found["motions"][:, 0] = speed[:, None]
    return found


def _marched(designs: Designs, kind: int, keep: bool) -> Results:
    cases, count = designs.cases, designs.case.size
    padded = -(-count // LANES) * LANES
    metrics = np.empty((len(measure.METRICS), padded))
    motions = np.empty((padded if keep else 0, 2, cases.memory.nodes))
    explicit, records = cases.machine.study.solver.explicit, cases.drives.records
    lanes = drive.Designs(kind, explicit, designs.geometry, designs.case, designs.flywheel, records)
    memory = cases.memory
    drive.solve_drives(
        cases.mechanisms, memory.work, cases.summaries, memory.reduced,
        lanes, memory.tile, metrics, motions,
    )  # fmt: skip
    failed = np.flatnonzero(metrics[measure.STATUS, :count] != status.OK)
    metrics[measure.STATUS + 1 :, failed] = np.nan
    found: Results = dict(zip(measure.METRICS, metrics[:, :count], strict=True))
    found["acceleration_peak"] = finite_acceleration(found["acceleration_peak"])
    if keep:
        motions[failed] = np.nan
        found["motions"] = motions[:count]
    return found
