"""Motors and gearboxes, reduced to the crank shaft."""

import numpy as np

from cranksweep._engine.machine import MOTOR_FIGURES, Machine
from cranksweep._study.expression import Numbers
from cranksweep._study.schema import MOTOR, RATIO, Floats, Parameters, Study
from cranksweep_kernels import model
from cranksweep_kernels.model import Records
from cranksweep_kernels.motor import FULL_DRIVE, sample_torque


def motor_figures(machine: Machine, values: Parameters) -> dict[str, Numbers]:
    """Of each design's motor, under names such as `motor.inertia`."""
    own, choice = machine.study.drive.motors[0], values.get(MOTOR, 0)
    figures = {"motor.kind": machine.drive_kinds[choice]}
    for name in MOTOR_FIGURES:
        figure = getattr(own, name).evaluate(values)  # only this motor can follow a parameter
        if MOTOR in values:
            figure = np.where(choice == 0, figure, machine.motors[name][choice])
        figures[f"motor.{name}"] = figure
    return figures


def build_drives(study: Study, values: Parameters) -> Records:
    """With the axes of a batch along which they differ."""
    drive, kind = study.drive, values["motor.kind"]
    torque, rated, idle, breakdown, starting, rotor = (values[f"motor.{n}"] for n in MOTOR_FIGURES)
    is_motor, on_motor = kind >= model.LINE, drive.flywheel_shaft == "motor"
    with np.errstate(all="ignore"):  # an invalid design is never run
        if RATIO in values:
            ratio = np.asarray(values[RATIO])
        elif drive.ratio is not None:
            ratio = np.asarray(drive.ratio.evaluate(values))
        else:
            ratio = np.where(is_motor, np.divide(rated, study.crank.speed.evaluate(values)), 1.0)
        rated_drop = (idle - rated) / ratio
        if drive.characteristic.curved:  # at the rated point 1 = 2 breakdown / (x + 1 / x)
            drop = rated_drop * (breakdown + np.sqrt(breakdown * breakdown - 1))
            slope = 2 * breakdown * torque * ratio / drop
        else:
            drop, slope = rated_drop * breakdown, torque * ratio / rated_drop
        fields = {
            "kind": kind,
            "ratio": ratio,
            "rated_torque": torque,
            "rated_speed": rated,
            "starting": starting,
            "no_load_speed": np.where(is_motor, idle / ratio, 0.0),
            "slope": np.where(is_motor, slope, 0.0),
            "breakdown_drop": np.where(is_motor, drop, np.inf),
            "efficiency": drive.efficiency.evaluate(values),
            "inertia": rotor * ratio * ratio + drive.gearbox_inertia.evaluate(values),
            "flywheel_before": ratio * ratio if on_motor else 0.0,
            "flywheel_after": 0.0 if on_motor else 1.0,
            "per_flywheel": ratio * ratio if on_motor else 1.0,
        }
    for name, figure in vars(study.coupling).items():
        fields[name] = np.nan if figure is None else figure.evaluate(values)
    records = np.empty(np.broadcast(np.empty((1, 1, 1)), *fields.values()).shape, model.DRIVE)
    for name, figure in fields.items():
        records[name] = figure
    return records


def full_drives(drives: Records, starting: bool) -> Records:
    """When `starting`, each runs straight from its breakdown point to its starting torque. One with
    no breakdown is held to its starting torque until it is up.
    """
    full = np.zeros(drives.size, FULL_DRIVE)
    for name in "no_load_speed", "slope", "efficiency":
        full[name] = drives[name]
    idle, drop = drives["no_load_speed"], drives["breakdown_drop"]
    full["rated_drop"] = rated_drop = idle - drives["rated_speed"] / drives["ratio"]
    full["starting_torque"] = drives["starting"] * (drives["rated_torque"] * drives["ratio"])
    full["unlimited"] = np.isinf(drop)
    full["per_kloss_drop"] = np.where(drives["kind"] == model.KLOSS, 1 / drop, 0.0)
    knee = np.where(np.isinf(drop), np.maximum(drives["starting"], 1) * rated_drop, drop)
    # With a very high slip the breakdown point would lie beyond rest.
    full["knee_drop"] = np.minimum(knee, 0.9 * idle + 0.1 * rated_drop) if starting else np.inf
    return full


def crank_torque(full: Records, speeds: Floats) -> Floats:
    """What each drive supplies at its `speeds[drive, :]`, after the gearbox's losses."""
    torques = np.empty(speeds.shape)
    sample_torque(full, np.ascontiguousarray(speeds), torques)
    return torques


def motor_torque(drives: Records, at_crank: Floats) -> Floats:
    """At the motor's shaft, for the drives' torques `at_crank[drive, :]`."""
    efficiency, ratio = drives["efficiency"][:, None], drives["ratio"][:, None]
    return np.asarray(np.where(at_crank > 0, at_crank / efficiency, at_crank * efficiency) / ratio)
