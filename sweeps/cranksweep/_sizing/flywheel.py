"""The least flywheel that meets a study's limits, what it changes, and the wheel to make."""

import math
from collections.abc import Collection

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError, warn
from cranksweep._glossary import DUTY, Needs
from cranksweep._model import status
from cranksweep._model.advice import advise
from cranksweep._model.analyze import analyze_along
from cranksweep._model.cautions import warn_of_doubts
from cranksweep._model.design import flywheel_chart
from cranksweep._model.diagnosis import CANNOT_TURN, checked_model, diagnose
from cranksweep._model.model import Model, figures, study_of_model
from cranksweep._results.display import worst_of
from cranksweep._sizing.faster_shaft import faster_shaft
from cranksweep._sizing.output import described
from cranksweep._sizing.shortfall import find_shortfall
from cranksweep._sizing.wheel import LEAST_SAFETY, Designer, loading, wheel_variables
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import FLYWHEEL, Floats
from cranksweep._study.schema.study import Study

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
_OF_DRIVE = (Needs.MOTOR, Needs.RATINGS, Needs.STIFFNESS)
_JUST_SHORT = 0.999  # of the answer: the limit that this breaks is the one that decides


@shows_units
def flywheel(
    study: StudySource,
    *,
    overrides: Overrides = None,
    steps: int | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Find the least flywheel that meets the study's `[limits]`, and size it from `[wheel]`.

    Returns, in SI, `flywheel_required` on the study's `flywheel_shaft`, `flywheel_other_shaft`, the
    textbook's `flywheel_estimate`, and the wheel's dimensions and stresses as `wheel_*`. The
    metrics of motion lie along `state`: `before`, with no flywheel, and `after`. A larger wheel may
    break a limit, so `flywheel_ranges` has the `min` and `max` of each `range` that will do.

    The attribute `deciding_limit` names the limit that sets the size, and `estimate_note` says why
    the estimate differs. If no flywheel will do, or `[wheel]` cannot be made to fit, what has no
    value is NaN and the attribute `problem` says why; `deciding_limit` is then the limit in the way
    and `best_possible` the nearest value of its metric. `shaft_note` is there if a far lighter
    wheel on the motor's shaft would do.
    """
    return size_flywheel(checked_model(load_study(study, overrides, steps), turning=False))


def _try(model: Model, wheels: Collection[float], names: Collection[str]) -> xr.Dataset:
    found = analyze_along(model, "state", {FLYWHEEL: np.array(wheels, float)}, names)
    about = "flywheel, on its own shaft"
    return found.assign(flywheel=described(np.array(wheels, float), "kg m2", about, "state"))


def size_flywheel(model: Model) -> xr.Dataset:
    loaded = study_of_model(model)
    variables, designer = loaded.variables, Designer(loaded)
    limited = list(filter(variables.changes_with_flywheel, variables.limited))
    if not (designer.is_fixed or any(limit.metric in limited for limit in loaded.limits)):
        raise InputError(
            f"{loaded.name}, limits: none of these depends on a flywheel."
            ' Add one, such as fluctuation = "2 %".'
        )
    bare, (ratio, square) = (
        _try(model, [0], _SIZING).isel(state=0),
        figures(model, "ratio", "per_flywheel"),
    )
    required = float(bare["flywheel_required"])

    optional = [name for name in variables.analyzed if variables[name].needs in _OF_DRIVE]
    own = [name for name in loaded.metrics if variables.changes_with_flywheel(name)]
    names = list(dict.fromkeys([*_COMPARED, *limited, *optional, *own]))
    wheels = np.nan_to_num([0, required, _JUST_SHORT * required])
    trials = _try(model, wheels, names)
    found = trials.isel(state=slice(1 if math.isnan(required) else 2))
    states = ["before", "after"][: found.sizes["state"]]
    found.coords["state"] = described(states, "1", "without and with the flywheel", "state")
    found = found.assign({name: bare[name] for name in _SIZING} | wheel_variables({}))
    other = required / ratio**2 if loaded.drive.flywheel_shaft == "crank" else required * square
    other = math.nan if loaded.coupling.elastic else other  # there no wheel has the same effect
    found["flywheel_other_shaft"] = described(other, "kg m2", "the same effect on the other shaft")
    found["ratio"] = described(ratio, "1", "motor speed over crank speed")
    found["flywheel_ranges"] = _as_variable(flywheel_chart(model, least=required).ranges)
    found.attrs |= {
        "flywheel_shaft": loaded.drive.flywheel_shaft,
        "wheel_shape": "rim" if loaded.wheel.rim else "disc",
        "wheel_material": loaded.wheel.material,
    }

    for code in set(bare["status"].values.flat).intersection(CANNOT_TURN):
        return found.assign_attrs(problem=diagnose(model, int(code)))
    warn_of_doubts(model, {FLYWHEEL: wheels[1]})
    if math.isnan(required):
        metric, best, message, duty = find_shortfall(model)
        found.attrs |= {"deciding_duty": duty} if loaded.duties else {}
        return found.assign_attrs(problem=message, deciding_limit=metric, best_possible=best)

    after = found.sel(state="after")
    just_short = trials.isel(state=2)
    found.attrs["deciding_limit"] = (
        _broken(loaded, just_short, by_flywheel=True) if required else ""
    )
    if loaded.duties:
        breaking = (
            d for d in loaded.duties if _broken(loaded, just_short.sel({DUTY: d}), by_flywheel=True)
        )
        found.attrs["deciding_duty"] = next(breaking, "") if required else ""
    found.attrs["estimate_note"] = _why_the_estimate_differs(loaded, after)
    advise(model, after, required)
    found.attrs |= after.attrs
    _warn_of_the_rest(loaded, after)
    if required or designer.is_fixed:
        try:
            found.update(make_wheel(model, designer, after))
        except NoAnswerError as error:
            found.attrs["problem"] = str(error)
        wheel = float(found["wheel_inertia"]), float(found["wheel_mass"])
        if note := faster_shaft(model, *wheel):
            found.attrs["shaft_note"] = note
    return found


def _as_variable(ranges: Floats) -> xr.DataArray:
    ends = described(["min", "max"], "1", "the least and the largest wheel of a range", "end")
    about = "the flywheels that meet the limits"
    return xr.DataArray(described(ranges, "kg m2", about, ("range", "end")), {"end": ends})


def _broken(study: Study, design: xr.Dataset, *, by_flywheel: bool = False) -> str:
    """The design's status if it is not ok, or else the limits that it breaks."""
    if code := int(worst_of(design["status"])):
        return status.NAMES[code]
    failed, written = (
        int(worst_of(design["failed_limits"])),
        {limit.metric for limit in study.limits},
    )
    broken = [name for n, name in enumerate(study.variables.limited) if failed & 1 << n]
    if by_flywheel:
        broken = [
            name
            for name in broken
            if name in written and study.variables.changes_with_flywheel(name)
        ]
    return ", ".join(broken)


def _warn_of_the_rest(study: Study, after: xr.Dataset) -> None:
    """What is still wrong with the design, though the flywheel meets the limits that it can."""
    if broken := _broken(study, after):
        warn(f"{study.name}: with this flywheel the design is still outside its limit on {broken}.")
    if "start_time" in after and after["start_time"].isnull().any():
        warn(
            f"{study.name}, drive: the motor cannot start the machine. Unload it with set in"
            " [start], give another angle there, or see `cranksweep motors` for a larger one."
        )


def _why_the_estimate_differs(study: Study, after: xr.Dataset) -> str:
    estimate, required = (
        float(worst_of(after["flywheel_estimate"])),
        float(after["flywheel_required"]),
    )
    deciding = after.attrs["deciding_limit"]
    if math.isnan(estimate):
        return "The textbook's estimate needs a limit on fluctuation."
    if study.holds_speed and not required:
        return "At constant speed a flywheel does nothing. Name a motor, or 'constant-torque'."
    if required and "fluctuation" not in deciding:
        return f"The estimate looks only at the fluctuation, and here {deciding} decides."
    if abs(estimate - required) <= 0.01 * required:
        return "The estimate agrees within 1 %."
    if study.vibrates:
        return "The estimate assumes a rigid drive with a constant torque, which cannot resonate."
    if study.drive.kind().ideal:
        return (
            "The estimate takes the inertia at its mean and the loads at the nominal speed;"
            " both vary through the cycle."
        )
    return (
        "The estimate assumes a constant driving torque at the nominal speed. The motor pulls"
        " harder as the crank slows, and sets a mean speed of its own."
    )


def make_wheel(model: Model, designer: Designer, after: xr.Dataset) -> dict[str, xr.Variable]:
    study, required = study_of_model(model), float(after["flywheel_required"])
    speed, torque = loading(study, after, float(after["ratio"]))
    shape = designer.solve(required, torque)
    if designer.is_fixed:  # it has an inertia, and so a motion, of its own
        own = _try(model, [designer.inertia(shape)], _COMPARED).isel(state=0)
        speed, torque = loading(study, own, float(after["ratio"]))
        if broken := _broken(study, own, by_flywheel=True):
            warn(
                f"{designer.place}: as dimensioned it has"
                f" {stated(designer.inertia(shape), 'kg m2')}, where {stated(required, 'kg m2')} is"
                f" called for, and fails on: {broken}. Leave a size out to have it solved for."
            )
    if shape.width > shape.outer_diameter:
        warn(
            f"{designer.place}: the wheel is wider than its diameter, and its stresses are those"
            " of a thin one. Allow a larger diameter, or put it on the motor's shaft."
        )
    variables = designer.describe(shape, speed, torque)
    if (safety := float(variables["wheel_safety_factor"])) < LEAST_SAFETY:
        warn(
            f"{designer.place}: the safety factor is only {safety:.3g}. Choose a stronger material,"
            " or a smaller and wider wheel."
        )
    return variables
