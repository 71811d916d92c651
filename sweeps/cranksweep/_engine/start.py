"""Motors over their whole range of speed, and the run-up from rest."""

import numpy as np

from cranksweep._engine.cases import Designs
from cranksweep._engine.drives import Drives
from cranksweep._study.schema import Floats
from cranksweep_kernels import model
from cranksweep_kernels.model import Records
from cranksweep_kernels.startup import find_start_times
from cranksweep_kernels.stepping import FULL_DRIVE

RUN_UP = 0.95  # of the mean speed in the periodic state
_LEAST_INERTIA = 1e-18  # kg m^2: gives even a massless machine a motion to follow


def full_drives(drives: Drives) -> Records:
    """Each motor's own characteristic up to its breakdown point, and from there a straight line
    to its starting torque. One with no breakdown is held to its starting torque until it is up.
    """
    given, full = drives.records, np.zeros(drives.kind.size, FULL_DRIVE)
    for name in "no_load_speed", "slope", "efficiency":
        full[name] = given[name]
    idle, rated_torque = given["no_load_speed"], drives.rated_torque * drives.ratio
    full["rated_drop"] = rated_drop = idle - drives.rated_speed / drives.ratio
    full["starting_torque"] = drives.starting * rated_torque
    full["unlimited"] = unlimited = np.isinf(given["breakdown_drop"])
    full["per_kloss_drop"] = np.where(drives.kind == model.KLOSS, 1 / given["breakdown_drop"], 0.0)
    knee = np.where(unlimited, np.maximum(drives.starting, 1) * rated_drop, given["breakdown_drop"])
    # With a very high slip the breakdown point would lie beyond rest.
    full["knee_drop"] = knee = np.minimum(knee, 0.9 * idle + 0.1 * rated_drop)
    full["knee_torque"] = given["slope"] * knee / (1 + (knee * full["per_kloss_drop"]) ** 2)
    return full


def loaded_drives(designs: Designs, speed_mean: Floats) -> Records:
    """By design, with its inertia and the speed at which it has run up."""
    first, last = designs.case[0], designs.case[-1]
    full: Records = full_drives(designs.cases.drives[first : last + 1])[designs.case - first]
    full["inertia"] = designs.added_inertia + _LEAST_INERTIA
    full["target"] = np.where(designs.drive("kind") >= model.LINE, RUN_UP * speed_mean, np.nan)
    return full


def start_times(designs: Designs, speed_mean: Floats) -> Floats:
    """From rest at angle 0, under full load. NaN for an ideal drive, or one that cannot start."""
    cases, drives = designs.cases, loaded_drives(designs, speed_mean)
    times = np.full(drives.size, np.nan)
    if not np.isnan(drives["target"]).all():
        find_start_times(cases.memory.reduced, cases.summaries, designs.geometry, drives, times)
    return times
