"""The least flywheel that meets a study's limits, what it changes, and the wheel to make."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError, warn
from cranksweep._glossary import DUTY, IS_LEAST, Needs
from cranksweep._model import status
from cranksweep._model.analyze import analyze_along, record
from cranksweep._model.cautions import give_warnings, warn_of_model
from cranksweep._model.cautions.drive import cannot_start
from cranksweep._model.cautions.rule import Caution
from cranksweep._model.design import as_sized, flywheel_chart
from cranksweep._model.diagnosis import CANNOT_TURN, checked_model, diagnose
from cranksweep._model.model import Model, figures, study_of_model
from cranksweep._model.verdict import Verdict, judge
from cranksweep._results.display import plain, worst_of
from cranksweep._sizing.faster_shaft import faster_shaft, shafts_are_alike
from cranksweep._sizing.output import described, least_wheel
from cranksweep._sizing.shortfall import find_shortfall
from cranksweep._sizing.wheel import LEAST_SAFETY, Designer, loading, wheel_variables
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.rounding import stated_at_least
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
# What the answer holds under names that a study may also give to its own metrics.
_OWN_NAMES = ("flywheel_other_shaft", "flywheel_ranges", "end")
_UNDER_TORQUE = (
    "The study names no motor, so this is under a constant torque."
    ' To analyze it so, set motor = "constant-torque" in [drive].'
)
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

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        In SI, `flywheel_required` on the study's `flywheel_shaft`, `flywheel_other_shaft`, the
        textbook's `flywheel_estimate`, and the wheel's dimensions and stresses as `wheel_*`. The
        metrics of motion lie along `state`: `before`, with no flywheel, and `after`. A larger wheel
        may break a limit, so `flywheel_ranges` has the `min` and `max` of each `range` that will
        do.

        The attribute `deciding_limit` names the limit that sets the size, and `estimate_note` says
        why the estimate differs. If no flywheel will do, or `[wheel]` cannot be made to fit, what
        has no value is NaN and the attribute `problem` says why; `deciding_limit` is then the limit
        in the way and `best_possible` the nearest value of its metric. `shaft_note` is there if a
        far lighter wheel on the motor's shaft would do. `cautions` are those of the design with its
        wheel, and `wheel_note` has the verdict with one whose sizes are all given.

    Examples
    --------
    >>> (study,) = cranksweep.init("slotter")
    >>> round(cranksweep.flywheel(study)["flywheel_required"].item())  # kg m2
    31
    """
    return size_flywheel(checked_model(load_study(study, overrides, steps), turning=False))


def _try(model: Model, wheels: Collection[float], names: Collection[str]) -> xr.Dataset:
    found = analyze_along(model, "state", {FLYWHEEL: np.array(wheels, float)}, names)
    about = "flywheel, on its own shaft"
    return found.assign(flywheel=described(np.array(wheels, float), "kg m2", about, "state"))


def size_flywheel(given: Model) -> xr.Dataset:
    loaded = study_of_model(model := as_sized(given))
    variables, designer = loaded.variables, Designer(loaded)
    limited = list(filter(variables.changes_with_flywheel, variables.limited))
    bare, (ratio, square) = (
        _try(model, [0], _SIZING).isel(state=0),
        figures(model, "ratio", "per_flywheel"),
    )
    required = float(bare["flywheel_required"])
    asked = designer.is_fixed or any(limit.metric in limited for limit in loaded.limits)
    if not (asked or (required != 0 and not loaded.drive.kind().ideal)):  # as a motor may need one
        raise InputError(
            f"{loaded.name}, limits: none of these depends on a flywheel."
            ' Add one, such as fluctuation = "2 %".'
        )

    optional = [name for name in variables.analyzed if variables[name].needs in _OF_DRIVE]
    own = [name for name in loaded.metrics if variables.changes_with_flywheel(name)]
    names = list(dict.fromkeys([*_COMPARED, *limited, *optional, *own]))
    wheels = np.nan_to_num([0, required, _JUST_SHORT * required])
    trials = _try(model, wheels, names)
    found = trials.isel(state=slice(1 if math.isnan(required) else 2))
    for name in filter(found.__contains__, _OWN_NAMES):
        warn(f"{loaded.name}, metrics.{name}: `flywheel` uses this name. Rename it to see it here.")
        found = found.drop_vars(name)
    states = ["before", "after"][: found.sizes["state"]]
    found.coords["state"] = described(states, "1", "without and with the flywheel", "state")
    found = found.assign({name: bare[name] for name in _SIZING} | wheel_variables({}))
    other = required / ratio**2 if loaded.drive.flywheel_shaft == "crank" else required * square
    other = other if shafts_are_alike(loaded) else math.nan
    found["flywheel_other_shaft"] = least_wheel(other, "the same effect on the other shaft")
    found["ratio"] = described(ratio, "1", "motor speed over crank speed")
    found["flywheel_ranges"] = _as_variable(flywheel_chart(model, least=required).ranges)
    found.attrs |= {
        "flywheel_shaft": loaded.drive.flywheel_shaft,
        "wheel_shape": "rim" if loaded.wheel.rim else "disc",
        "wheel_material": loaded.wheel.material,
        "cautions": "",
    }
    if model is not given:
        found.attrs["drive_note"] = _UNDER_TORQUE

    for code in set(bare["status"].values.flat).intersection(CANNOT_TURN):
        return found.assign_attrs(problem=diagnose(model, int(code)))
    if math.isnan(required):
        warn_of_model(model)
        metric, best, message, duty = find_shortfall(model)
        found.attrs |= {"deciding_duty": duty} if loaded.duties else {}
        return found.assign_attrs(problem=message, deciding_limit=metric, best_possible=best)

    after = found.sel(state="after")
    just_short = trials.isel(state=2)
    found.attrs["deciding_limit"] = _broken(loaded, just_short) if required else ""
    if loaded.duties:
        breaking = (d for d in loaded.duties if _broken(loaded, just_short.sel({DUTY: d})))
        found.attrs["deciding_duty"] = next(breaking, "") if required else ""
    found.attrs["estimate_note"] = _why_the_estimate_differs(loaded, after)
    verdict = _as_warned(loaded, judge(model, required))
    if not verdict.feasible:
        broken = ", ".join(verdict.broken) or verdict.status
        warn(
            f"{loaded.name}: with this flywheel the design is still outside its limit on {broken}."
        )
    if required or designer.is_fixed:
        try:
            sizes, cautions = make_wheel(model, designer, after)
            found.update(sizes)
            if designer.is_fixed:
                verdict = _as_warned(loaded, judge(model, float(found["wheel_inertia"])))
                found.attrs["wheel_note"] = f"With this wheel as dimensioned: {verdict.headline}"
            verdict = verdict.with_cautions(cautions)
        except NoAnswerError as error:
            found.attrs["problem"] = str(error)
        wheel = float(found["wheel_inertia"]), float(found["wheel_mass"])
        if note := faster_shaft(model, *wheel):
            found.attrs["shaft_note"] = note
    give_warnings(verdict.cautions)
    record(verdict, found)
    return found


def _as_warned(study: Study, verdict: Verdict) -> Verdict:
    """The wheel may be the very reason why the motor cannot start, so here that is a warning."""
    place = f"{study.name}, drive"
    own = (replace(x, place=place) if x.name == cannot_start.name else x for x in verdict.cautions)
    return replace(verdict, cautions=tuple(own))


def _as_variable(ranges: Floats) -> xr.DataArray:
    ends = described(["min", "max"], "1", "the least and the largest wheel of a range", "end")
    about = "the flywheels that meet the limits"
    return xr.DataArray(described(ranges, "kg m2", about, ("range", "end")), {"end": ends})


def _broken(study: Study, design: xr.Dataset) -> str:
    """The design's status if it is not ok, or else the broken limits that a wheel changes."""
    if code := int(worst_of(design["status"])):
        return status.NAMES[code]
    broken = plain(worst_of(design["failed_limits"]))
    return ", ".join(filter(study.variables.changes_with_flywheel, broken))


def _why_the_estimate_differs(study: Study, after: xr.Dataset) -> str:
    estimate, required = (
        float(worst_of(after["flywheel_estimate"])),
        float(after["flywheel_required"]),
    )
    deciding = after.attrs["deciding_limit"]
    if math.isnan(estimate):
        return "The textbook's estimate needs a limit on fluctuation."
    if study.holds_speed and not required:
        return "At constant speed a flywheel does nothing."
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


def make_wheel(
    model: Model, designer: Designer, after: xr.Dataset
) -> tuple[dict[str, xr.Variable], list[Caution]]:
    """The `wheel_*` variables, and the cautions on that wheel."""
    study, required = study_of_model(model), float(after["flywheel_required"])
    speed, torque = loading(study, after, float(after["ratio"]))
    shape, cautions = designer.solve(required, torque), []
    if designer.is_fixed:  # it has an inertia, and so a motion, of its own
        own = _try(model, [designer.inertia(shape)], _COMPARED).isel(state=0)
        speed, torque = loading(study, own, float(after["ratio"]))
        if broken := _broken(study, own):
            text = (
                f"As dimensioned the wheel has {stated(designer.inertia(shape), 'kg m2')}, where"
                f" {stated_at_least(required, 'kg m2')} is called for, and fails on: {broken}."
                " Leave a size out to have it solved for."
            )
            cautions.append(Caution("wheel_size", text, designer.place))
    variables = designer.describe(shape, speed, torque)
    for key in () if designer.is_fixed else ("inertia", "outer_diameter", "width"):
        variables[f"wheel_{key}"].attrs[IS_LEAST] = 1
    return variables, [*cautions, *_of_wheel(variables, designer.place)]


def _of_wheel(wheel: dict[str, xr.Variable], place: str) -> Iterator[Caution]:
    if wheel["wheel_width"] > wheel["wheel_outer_diameter"]:
        text = (
            "The wheel is wider than its diameter, and its stresses are those of a thin one."
            " Allow a larger diameter, or put it on the motor's shaft."
        )
        yield Caution("wheel_width", text, place)
    if (safety := float(wheel["wheel_safety_factor"])) < LEAST_SAFETY:
        text = (
            f"The safety factor is only {safety:.3g} in the wheel. Choose a stronger material, or a"
            " smaller and wider wheel."
        )
        yield Caution("wheel_strength", text, place)
