"""A motor's torque against its speed, from rest to no load."""

import numpy as np
import xarray as xr

from cranksweep._engine.drives import build_drives
from cranksweep._engine.start import full_drives
from cranksweep._errors import InputError
from cranksweep._sizing.output import described
from cranksweep._study.schema import Study
from cranksweep_kernels.stepping import sample_torque


def starting_curve(study: Study) -> xr.Dataset:
    """At the motor's shaft: `motor_torque` along `motor_speed`, with the points that fix it.

    These are `starting_torque`, `breakdown_speed` and `breakdown_torque` (NaN for a motor that has
    none), `rated_speed`, `rated_torque` and `no_load_speed`.
    """
    if study.drive.motors[0].ideal:
        raise InputError(f"{study.name}, drive: an ideal drive has no such curve. Name a motor.")
    drives = build_drives(study, study.resolve({}), (1,))
    full, ratio = full_drives(drives), drives.ratio[0]
    full["efficiency"] = 1
    idle, knee, rated = (full[name][0] for name in ("no_load_speed", "knee_drop", "rated_drop"))
    speeds = np.unique(np.r_[0, idle - np.linspace(0, knee, 60), idle - rated])
    torques = np.empty(speeds.size)
    sample_torque(full, speeds, torques)
    limited = np.nan if full["unlimited"][0] else 1.0
    points = {
        "starting_torque": torques[0] / ratio,
        "breakdown_speed": limited * (idle - knee) * ratio,
        "breakdown_torque": limited * full["knee_torque"][0] / ratio,
        "rated_speed": drives.rated_speed[0],
        "rated_torque": drives.rated_torque[0],
        "no_load_speed": idle * ratio,
    }
    variables = {
        name: described(value, "N m" if "torque" in name else "rad s-1", name.replace("_", " "))
        for name, value in points.items()
    }
    variables["motor_torque"] = described(torques / ratio, "N m", "motor torque", "motor_speed")
    speed = described(speeds * ratio, "rad s-1", "motor speed", "motor_speed")
    return xr.Dataset(variables, {"motor_speed": speed}, {"motor": study.drive.motors[0].name})
