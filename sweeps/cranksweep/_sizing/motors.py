"""The motors of a catalogue, and those that suit a study."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cranksweep._errors import InputError, warn
from cranksweep._glossary import DUTY, Aspect
from cranksweep._model import status
from cranksweep._model.analyze import analyze_along, record
from cranksweep._model.cautions.drive import BREAKDOWN_MARGIN, OFF_SPEED
from cranksweep._model.diagnosis import checked_model
from cranksweep._model.model import Model, figures, of_engine, study_of_model
from cranksweep._model.verdict import judge
from cranksweep._results.display import worst_of
from cranksweep._sizing.output import described, least_wheel
from cranksweep._study.catalogue.motors import FAMILIES, family, family_named
from cranksweep._study.document.source import StudySource, open_document
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import FLYWHEEL, MOTOR, Limit, Motor
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.drive import require_figures

_BREAKDOWN = Expression("*", (Expression("motor.breakdown"), Expression("motor.rated_torque")))
_MARGIN = Limit(
    "motor_torque_peak", None, Expression("/", (_BREAKDOWN, Expression(BREAKDOWN_MARGIN)))
)
_NO_WHEEL = "no flywheel meets the limits"
_NO_START = "cannot start"
_RATINGS = {
    "rated_speed": ("rad s-1", "rated speed"),
    "no_load_speed": ("rad s-1", "no-load speed"),
    "rated_torque": ("N m", "rated torque"),
    "breakdown": ("1", "breakdown over rated torque"),
    "starting": ("1", "starting over rated torque"),
    "inertia": ("kg m2", "inertia of the rotor"),
}
_METRICS = (
    "speed_mean",
    "fluctuation",
    "motor_torque_peak",
    "motor_torque_rms",
    "motor_load",
    "coupling_torque_peak",
    "coupling_torque_range",
    "start_time",
)


@shows_units
def motors(
    study: StudySource | None = None,
    *,
    overrides: Overrides = None,
    steps: int | None = None,
    catalogue: str | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """List a built-in family of motors, or judge a study's catalogue for that study.

    Parameters
    ----------
    study : path or dict, optional
        The study file, or a dict with the same keys.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.
    catalogue : {"4A", "IE3"}, optional
        The family to list when there is no study; by default 4A.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The ratings along `motor`, in SI. With a study, the `adequate` motors come first, the
        smallest leading, and `verdict` says what each of the others lacks. `flywheel_required` is
        what `flywheel` gives for that motor. `flywheel_with_margin` also keeps its margin on
        breakdown, and the metrics are those with that wheel. The attribute `cautions` is for the
        first motor. `hand_rule_power` is the peak load torque x speed / efficiency, and
        `hand_rule_motor` the smallest motor that has it.

    Examples
    --------
    >>> (study,) = cranksweep.init("slotter")
    >>> cranksweep.motors(study)["motor"].values.tolist()[0]
    '4A63B2'
    """
    if study is None:
        if overrides or steps is not None:
            raise InputError("Settings and steps apply to a study. Name one, or leave them out.")
        if not (named := family_named(catalogue or FAMILIES[0], Path(os.devnull))):
            raise InputError(f"catalogue: give {' or '.join(map(repr, FAMILIES))}.")
        return _ratings(list(family(named).motors.values()))
    if catalogue is not None:
        raise InputError("A study has its own catalogue. Name it there, in [drive].")
    loaded = _read(study, overrides, steps)
    drive, speed = loaded.drive, loaded.value(loaded.crank.speed)
    for motor in drive.catalogue:
        require_figures(drive, motor, f"{loaded.name}, drive: ")
    model = checked_model(replace(loaded, drive=replace(drive, motors=drive.catalogue)))
    found = _judge(model)

    peak, efficiency = figures(model, "load_torque_peak", "efficiency")
    found["load_torque_peak"] = described(peak, "N m", "peak load torque")
    gears = 1.0 if drive.gear_efficiency is None else loaded.value(drive.gear_efficiency)
    needed = peak * speed / (efficiency * gears)
    found["hand_rule_power"] = described(needed, "W", "peak load torque x speed / efficiency")
    chosen = _smallest_with(found, needed, loaded.value(drive.motors[0].rated_speed))
    found["hand_rule_motor"] = described(chosen, "1", "smallest motor with that power")

    keys = [
        ~found["adequate"],
        found["power"],
        found["flywheel_with_margin"],
        worst_of(found["motor_load"]),
    ]
    order = np.lexsort([key.values for key in reversed(keys)])
    found = found.isel(motor=order).assign_attrs(cautions="")
    if found["adequate"][0]:
        first = replace(loaded, drive=replace(drive, motors=(drive.catalogue[order[0]],)))
        record(judge(Model(first), float(found["flywheel_with_margin"][0])), found)
    return found


def _read(source: StudySource, overrides: Overrides, steps: int | None) -> Study:
    """The study need not name a motor yet."""
    document, _ = open_document(source)
    drive = document.get("drive", {})
    unnamed = isinstance(drive, dict) and "motor" not in drive
    stand_in = {"motor": DriveKind.CONSTANT_SPEED.key} if unnamed else {}
    return load_study(source, stand_in | dict(overrides or {}), steps)


def _ratings(candidates: Sequence[Motor]) -> xr.Dataset:
    given = {
        name: np.array([getattr(motor, name).evaluate({}) for motor in candidates])
        for name in _RATINGS
    }
    power = np.round(given["rated_torque"] * given["rated_speed"], 6)
    estimated = [motor.inertia_estimated for motor in candidates]
    variables = {
        "power": described(power, "W", "rated power", "motor"),
        **{name: described(given[name], *_RATINGS[name], "motor") for name in _RATINGS},
        "inertia_estimated": described(estimated, "1", "the inertia is a rule of thumb", "motor"),
    }
    names = np.array([motor.name for motor in candidates], object)
    return xr.Dataset(variables, {"motor": described(names, "1", "motor", "motor")})


def _judge(model: Model) -> xr.Dataset:
    """Every motor of the drive, with the flywheel that it needs."""
    study = study_of_model(model)
    found = _ratings(study.drive.motors)
    rated, breakdown = found["rated_torque"].values, found["breakdown"].values
    by_motor = {MOTOR: np.arange(rated.size)}
    sized = analyze_along(model, "motor", by_motor, ["flywheel_required"])
    found["flywheel_required"] = sized["flywheel_required"]
    kept = of_engine(
        model, by_motor, "flywheel_required", limits=[*study.variables.limits, _MARGIN]
    )
    # Where the margin needs no more, the two searches differ only by their precision.
    least, ample = sized["flywheel_required"].values, kept["flywheel_required"]
    ample = np.where(np.isclose(ample, least, study.solver.tolerance, 0), least, ample)
    about = "least flywheel that also keeps the margin on breakdown"
    found["flywheel_with_margin"] = least_wheel(ample, about, "motor")
    wheels = found["flywheel_with_margin"]
    own = [_MARGIN, *(limit for limit in study.variables.limits if limit.implied)]
    # A motor that no wheel suits is shown with the one that lets it run at all, if there is one.
    drives = of_engine(
        model, by_motor, "flywheel_required", "ratio", "starting_margin", "off_speed", limits=own
    )
    coping, ratio = drives["flywheel_required"], drives["ratio"]
    tried = np.where(wheels.isnull(), np.nan_to_num(coping), wheels)
    trials = analyze_along(model, "motor", by_motor | {FLYWHEEL: tried}, _METRICS)
    found = found.assign({name: trials[name] for name in _METRICS}).assign_attrs(trials.attrs)

    margins = breakdown * rated / worst_of(found["motor_torque_peak"]).values
    found["ratio"] = described(ratio, "1", "motor speed over crank speed", "motor")
    found["breakdown_margin"] = described(margins, "1", "breakdown over peak torque", "motor")
    meaning = "starting torque over the largest load at rest"
    found["starting_margin"] = described(drives["starting_margin"], "1", meaning, "motor")

    verdicts = _verdicts(found, drives["off_speed"] > OFF_SPEED, np.isnan(coping), trials)
    for bound in study.variables.bounds(study.resolve({}), study.limits):
        if bound.metric == "flywheel_required":
            verdicts[(verdicts == "adequate") & ~bound.holds(wheels.values)] = _NO_WHEEL
    of_motor = [
        1 << bit
        for bit, name in enumerate(study.variables.limited)
        if Aspect.DRIVE in study.variables[name].depends
    ]
    outside = worst_of(trials["failed_limits"]).values & sum(of_motor) > 0
    verdicts[(verdicts == "adequate") & outside] = "outside a limit"
    found["adequate"] = described(verdicts == "adequate", "1", "suits the study", "motor")
    found["verdict"] = described(verdicts, "1", "what the motor lacks, if anything", "motor")
    if study.duties:
        about = "the duty that the motor fails in, or else that loads it most"
        found["deciding_duty"] = described(_deciding_duties(found, trials), "1", about, "motor")
    if not study.start.angle_given:
        _warn_of_other_angles(model, found, tried)
    return found


def _deciding_duties(found: xr.Dataset, trials: xr.Dataset) -> NDArray[np.object_]:
    by_verdict = {
        "stalls": trials["status"] != status.OK,
        "hunts": trials["status"] != status.OK,
        "too near breakdown": trials["motor_torque_peak"].fillna(np.inf),
        _NO_START: trials["start_time"].isnull(),
        _NO_WHEEL: trials["failed_limits"] != 0,
    }
    places = trials["motor_load"].fillna(np.inf).values.argmax(1)
    for verdict, badness in by_verdict.items():
        places = np.where(found["verdict"] == verdict, badness.values.argmax(1), places)
    return np.asarray(trials[DUTY].values[places])


def _warn_of_other_angles(model: Model, found: xr.Dataset, wheels: NDArray[np.float64]) -> None:
    """Where the crank's zero happens to lie says nothing of where it stops."""
    unstarted = (found["verdict"] == _NO_START).values & found[
        "flywheel_with_margin"
    ].notnull().values
    (asked,) = (found["adequate"].values | unstarted).nonzero()
    if not asked.size:
        return
    share = of_engine(model, {MOTOR: asked, FLYWHEEL: wheels[asked]}, "start_share")["start_share"]
    findings = []
    for changed, finding in (
        (~unstarted[asked] & (share < 1), "can start from crank angle 0, but not from every angle"),
        (unstarted[asked] & (share > 0), "cannot start from crank angle 0, but can from others"),
    ):
        if changed.any():
            first, *more = found.isel(motor=asked[changed]).sortby("power")["motor"].values
            findings.append(f"{first}{f' and {len(more)} more' * bool(more)} {finding}.")
    if findings:
        warn(
            f"{study_of_model(model).name}, start: starting depends on the angle."
            f" {' '.join(findings)}"
            ' In [start], give angle = "worst" or the angle at which the machine is left, or'
            " start it unloaded with set."
        )


def _verdicts(
    found: xr.Dataset, off_speed: NDArray[np.bool_], too_weak: NDArray[np.bool_], trials: xr.Dataset
) -> NDArray[np.object_]:
    codes, load, start = (
        worst_of(x).values for x in (trials["status"], found["motor_load"], found["start_time"])
    )
    faults = {
        "wrong speed for the ratio": off_speed,
        "stalls": too_weak & (codes == status.STALLED),
        "hunts": too_weak & (codes == status.UNSTABLE),
        "overheats": too_weak & (load > 1),
        "too near breakdown": too_weak,
        _NO_START: np.isnan(start),
        _NO_WHEEL: found["flywheel_with_margin"].isnull().values,
    }
    return np.select(list(faults.values()), list(faults), "adequate").astype(object)


def _smallest_with(found: xr.Dataset, power: float, own_speed: float) -> str:
    """Among equals, the nearest in speed to the study's own motor, or else the fastest."""
    speeds = found["rated_speed"].values
    distance = -speeds if math.isnan(own_speed) else abs(speeds - own_speed)
    fits = (found["power"] >= power) & (found["verdict"] != "wrong speed for the ratio")
    order = np.lexsort([distance, found["power"].values])
    return next((str(found["motor"].values[n]) for n in order if fits[n]), "")
