"""The least flywheel that meets a study's limits, what it changes, and the wheel to make."""

import math

import numpy as np
import xarray as xr

from cranksweep._engine.coupling import warn_of_resonance
from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.drives import Drives, build_drives
from cranksweep._engine.limits import limited_metrics
from cranksweep._engine.required import changes_with_flywheel
from cranksweep._engine.solve import optional_metrics
from cranksweep._engine.stability import warn_if_unstable
from cranksweep._errors import InputError, NoAnswerError, warn
from cranksweep._sizing.design import checked_machine
from cranksweep._sizing.output import described
from cranksweep._sizing.shortfall import find_shortfall
from cranksweep._sizing.trials import try_flywheels
from cranksweep._sizing.wheel import Designer, wheel_variables
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.schema import Study
from cranksweep._study.source import StudySource
from cranksweep_kernels import model, status

_SIZING = ("flywheel_required", "flywheel_estimate", "energy_swing", "inertia_mean")
_COMPARED = (
    "fluctuation",
    "speed_max",
    "speed_mean",
    "acceleration_peak",
    "motor_torque_peak",
    "motor_load",
    "coupling_torque_peak",
    "coupling_torque_range",
)
_JUST_SHORT = 0.999  # of the answer: the limit that this breaks is the one that decides
_LEAST_SAFETY = 2


def flywheel(
    study: StudySource, *, overrides: Overrides = None, steps: int | None = None
) -> xr.Dataset:
    """Find the least flywheel that meets the study's `[limits]`, and size it from `[wheel]`.

    Returns, in SI, `flywheel_required` on the study's `flywheel_shaft`, `flywheel_other_shaft`, the
    textbook's `flywheel_estimate`, and the wheel's dimensions and stresses as `wheel_*`. The
    metrics of motion lie along `state`: `before`, with no flywheel, and `after`.

    The attribute `deciding_limit` names the limit that sets the size, and `estimate_note` says why
    the estimate differs. If no flywheel will do, or `[wheel]` cannot be made to fit, what has no
    value is NaN and the attribute `problem` says why; `deciding_limit` is then the limit in the way
    and `best_possible` the nearest value of its metric.
    """
    loaded = load_study(study, overrides, steps)
    machine, designer = checked_machine(loaded), Designer(loaded)
    limited = [name for name in limited_metrics(loaded) if changes_with_flywheel(name)]
    if not (designer.is_fixed or any(changes_with_flywheel(x.metric) for x in loaded.limits)):
        raise InputError(
            f"{loaded.name}, limits: none of these depends on a flywheel."
            ' Add one, such as fluctuation = "2 %".'
        )
    drives = build_drives(loaded, loaded.resolve({}), (1,))
    bare = try_flywheels(loaded, [0], _SIZING).isel(trial=0)
    required = float(bare["flywheel_required"])

    names = list(dict.fromkeys([*_COMPARED, *limited, *optional_metrics(loaded)]))
    wheels = np.nan_to_num([0, required, _JUST_SHORT * required])
    trials = try_flywheels(loaded, wheels, names, "state")
    found = trials.isel(state=slice(1 if math.isnan(required) else 2))
    states = ["before", "after"][: found.sizes["state"]]
    found.coords["state"] = described(states, "1", "without and with the flywheel", "state")
    found = found.assign({name: bare[name] for name in _SIZING} | wheel_variables({}))
    on_motor, square = loaded.drive.flywheel_shaft == "motor", float(drives.ratio[0]) ** 2
    other = required * square if on_motor else required / square
    found["flywheel_other_shaft"] = described(other, "kg m2", "the same effect on the other shaft")
    found["ratio"] = described(drives.ratio[0], "1", "motor speed over crank speed")
    found.attrs |= {
        "flywheel_shaft": loaded.drive.flywheel_shaft,
        "wheel_shape": "rim" if loaded.wheel.rim else "disc",
        "wheel_material": loaded.wheel.material,
    }

    if int(bare["status"]) in (status.CANNOT_ASSEMBLE, status.SINGULAR):
        return found.assign_attrs(problem=diagnose(machine, int(bare["status"])))
    if loaded.solver.explicit:
        warn_if_unstable(machine, flywheel=wheels[1])
    if math.isnan(required):
        metric, best, message = find_shortfall(loaded, _scale(loaded, drives, bare))
        return found.assign_attrs(problem=message, deciding_limit=metric, best_possible=best)

    after = found.sel(state="after")
    just_short = trials.isel(state=2)
    found.attrs["deciding_limit"] = (
        _broken(loaded, just_short, by_flywheel=True) if required else ""
    )
    found.attrs["estimate_note"] = _why_the_estimate_differs(drives, after)
    warn_of_resonance(loaded.name, after)
    _warn_of_the_rest(loaded, after)
    if required or designer.is_fixed:
        try:
            found.update(make_wheel(loaded, designer, after))
        except NoAnswerError as error:
            found.attrs["problem"] = str(error)
    return found


def _scale(study: Study, drives: Drives, bare: xr.Dataset) -> float:
    """A flywheel that would make a difference to this machine."""
    drive, speed = drives.records[0], study.crank.speed.evaluate(study.resolve({}))
    inertia = float(bare["inertia_mean"] + bare["energy_swing"] / speed**2) + drive["inertia"]
    return float(inertia / drives.per_flywheel[0])


def _broken(study: Study, design: xr.Dataset, *, by_flywheel: bool = False) -> str:
    """The design's status if it is not ok, or else the limits that it breaks."""
    if code := int(design["status"]):
        return status.NAMES[code]
    failed, written = int(design["failed_limits"]), {limit.metric for limit in study.limits}
    broken = [name for n, name in enumerate(limited_metrics(study)) if failed & 1 << n]
    if by_flywheel:
        broken = [name for name in broken if name in written and changes_with_flywheel(name)]
    return ", ".join(broken)


def _warn_of_the_rest(study: Study, after: xr.Dataset) -> None:
    """What is still wrong with the design, though the flywheel meets the limits that it can."""
    if broken := _broken(study, after):
        warn(f"{study.name}: with this flywheel the design is still outside its limit on {broken}.")
    if "start_time" in after and after["start_time"].isnull():
        warn(
            f"{study.name}, drive: the motor cannot start the loaded machine from crank angle 0."
            " Start it unloaded, or see `cranksweep motors` for a larger one."
        )


def _why_the_estimate_differs(drives: Drives, after: xr.Dataset) -> str:
    estimate, required = float(after["flywheel_estimate"]), float(after["flywheel_required"])
    deciding = after.attrs["deciding_limit"]
    if math.isnan(estimate):
        return "The textbook's estimate needs a limit on fluctuation."
    if drives.kind[0] == model.CONSTANT_SPEED:
        return "At constant speed a flywheel does nothing. Name a motor, or 'constant-torque'."
    if required and "fluctuation" not in deciding:
        return f"The estimate looks only at the fluctuation, and here {deciding} decides."
    if abs(estimate - required) <= 0.01 * required:
        return "The estimate agrees within 1 %."
    if drives.kind[0] == model.CONSTANT_TORQUE:
        return (
            "The estimate takes the inertia at its mean and the loads at the nominal speed;"
            " both vary through the cycle."
        )
    return (
        "The estimate assumes a constant driving torque at the nominal speed. The motor pulls"
        " harder as the crank slows, and sets a mean speed of its own."
    )


def make_wheel(study: Study, designer: Designer, after: xr.Dataset) -> dict[str, xr.Variable]:
    required = float(after["flywheel_required"])
    speed, torque = _duty(study, after, float(after["ratio"]))
    shape = designer.solve(required, torque)
    if designer.is_fixed:  # it has an inertia, and so a motion, of its own
        own = try_flywheels(study, [designer.inertia(shape)], _COMPARED).isel(trial=0)
        speed, torque = _duty(study, own, float(after["ratio"]))
        if broken := _broken(study, own, by_flywheel=True):
            warn(
                f"{designer.place}: as dimensioned it has {designer.inertia(shape):.4g} kg m2,"
                f" where {required:.4g} kg m2 is called for, and fails on: {broken}. Leave a size"
                " out to have it solved for."
            )
    if shape.width > shape.outer_diameter:
        warn(
            f"{designer.place}: the wheel is wider than its diameter, and its stresses are those"
            " of a thin one. Allow a larger diameter, or put it on the motor's shaft."
        )
    variables = designer.describe(shape, speed, torque)
    if (safety := float(variables["wheel_safety_factor"])) < _LEAST_SAFETY:
        warn(
            f"{designer.place}: the safety factor is only {safety:.3g}. Choose a stronger material,"
            " or a smaller and wider wheel."
        )
    return variables


def _duty(study: Study, design: xr.Dataset, ratio: float) -> tuple[float, float]:
    """The highest speed of the wheel's shaft, and the larger of its torque and the wheel's own."""
    on_motor = study.drive.flywheel_shaft == "motor"
    gearing = ratio if on_motor else 1.0
    shaft = float(design["motor_torque_peak" if on_motor else "coupling_torque_peak"])
    own = gearing * float(design["flywheel"] * design["acceleration_peak"])
    return gearing * float(design["speed_max"]), float(np.fmax(shaft, own))
