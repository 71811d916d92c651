"""The motors of a catalogue, and those that suit a study."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cranksweep._engine.drives import build_drives
from cranksweep._engine.limits import bounds_of
from cranksweep._errors import InputError
from cranksweep._sizing.design import checked_machine, one_design
from cranksweep._sizing.output import described
from cranksweep._sizing.trials import try_flywheels
from cranksweep._study.expression import Expression
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.motors import Catalogue
from cranksweep._study.schema import ONE, Limit, Motor, Study
from cranksweep._study.source import StudySource, open_document
from cranksweep_kernels import status
from cranksweep_kernels import workspace as ws

_BREAKDOWN_MARGIN = 1.25  # torque goes as the square of the voltage, which may be 10 % low
_SPEED_TOLERANCE = 0.1  # of the nominal speed, when the study fixes the ratio
_ALLOWED_PEAK = "allowed motor torque"  # no parameter can have this name
_NO_WHEEL = "no flywheel meets the limits"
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


def motors(
    study: StudySource | None = None, *, overrides: Overrides = None, steps: int | None = None
) -> xr.Dataset:
    """The built-in catalogue, or a study's catalogue judged for that study, along `motor`.

    With a study, the `adequate` motors come first, the smallest leading, and `verdict` says what
    each of the others lacks. `flywheel_required` is the least flywheel with which a motor meets the
    study's limits, stays within its rating and keeps its breakdown margin; the metrics are those
    with that flywheel. `hand_rule_power` is the peak load torque x speed / efficiency, and
    `hand_rule_motor` the smallest motor that has it.
    """
    if study is None:
        if overrides or steps is not None:
            raise InputError("Settings and steps apply to a study. Name one, or leave them out.")
        return _ratings(list(Catalogue().motors.values()))
    loaded, candidates = _read(study, overrides, steps)
    design = one_design(checked_machine(loaded))
    found = _judge(loaded, candidates, design.cases.memory.reduced[0, ws.LOAD].max())

    peak, speed = design.summary("load_torque_peak")[0], design.summary("speed")[0]
    found["load_torque_peak"] = described(peak, "N m", "peak load torque")
    needed = peak * speed / design.drive("efficiency")[0]
    found["hand_rule_power"] = described(needed, "W", "peak load torque x speed / efficiency")
    chosen = _smallest_with(found, needed, design.drive("rated_speed")[0])
    found["hand_rule_motor"] = described(chosen, "1", "smallest motor with that power")

    keys = [~found["adequate"], found["power"], found["flywheel_required"], found["motor_load"]]
    return found.isel(motor=np.lexsort([key.values for key in reversed(keys)]))


def _read(
    source: StudySource, overrides: Overrides, steps: int | None
) -> tuple[Study, list[Motor]]:
    """The study, which need not name a motor yet, and every motor of its catalogue."""
    document, context = open_document(source)
    drive = document.get("drive", {})
    unnamed = isinstance(drive, dict) and "motor" not in drive
    stand_in = {"motor": "constant-speed"} if unnamed else {}
    study = load_study(source, stand_in | dict(overrides or {}), steps)
    return study, list(Catalogue(drive.get("catalogue"), context.folder).motors.values())


def _ratings(candidates: Sequence[Motor]) -> xr.Dataset:
    figures = {
        name: np.array([getattr(motor, name).evaluate({}) for motor in candidates])
        for name in _RATINGS
    }
    power = np.round(figures["rated_torque"] * figures["rated_speed"], 6)
    estimated = [motor.inertia_estimated for motor in candidates]
    variables = {
        "power": described(power, "W", "rated power", "motor"),
        **{name: described(figures[name], *_RATINGS[name], "motor") for name in _RATINGS},
        "inertia_estimated": described(estimated, "1", "the inertia is a rule of thumb", "motor"),
    }
    names = np.array([motor.name for motor in candidates], object)
    return xr.Dataset(variables, {"motor": described(names, "1", "motor", "motor")})


def _judge(study: Study, candidates: list[Motor], heaviest_load: float) -> xr.Dataset:
    """Every candidate with the flywheel that it needs; `heaviest_load` is that at rest."""
    found = _ratings(candidates)
    rated, breakdown = found["rated_torque"].values, found["breakdown"].values
    if study.drive.kloss and np.isinf(breakdown).any():
        name = candidates[int(np.isinf(breakdown).argmax())].name
        raise InputError(f"{study.name}, drive: Kloss's curve needs a 'breakdown' for {name}.")
    study = dataclasses.replace(
        study, drive=dataclasses.replace(study.drive, motors=tuple(candidates))
    )
    by_motor = {
        "motor": np.arange(rated.size),
        _ALLOWED_PEAK: breakdown * rated / _BREAKDOWN_MARGIN,
    }
    own = [Limit("motor_torque_peak", None, Expression(_ALLOWED_PEAK))]
    if not any(limit.metric == "motor_load" and limit.high for limit in study.limits):
        own.append(Limit("motor_load", None, ONE))

    def required(limits: Sequence[Limit]) -> xr.DataArray:
        limited, bare = dataclasses.replace(study, limits=tuple(limits)), np.zeros(rated.size)
        trials = try_flywheels(limited, bare, ["flywheel_required"], "motor", by_motor)
        return trials["flywheel_required"]

    found["flywheel_required"] = wheels = required([*study.limits, *own])
    # A motor that no wheel suits is shown with the one that lets it run at all, if there is one.
    coping = required(own).values
    tried = np.where(wheels.isnull(), np.nan_to_num(coping), wheels)
    trials = try_flywheels(study, tried, _METRICS, "motor", by_motor)
    found = found.assign({name: trials[name] for name in _METRICS}).assign_attrs(trials.attrs)

    values = study.resolve({"motor": by_motor["motor"]})
    drives = build_drives(study, values, rated.shape)
    starting = drives.starting * rated * drives.ratio * drives.records["efficiency"]
    with np.errstate(divide="ignore"):
        margins = breakdown * rated / found["motor_torque_peak"].values
        restart = starting / max(heaviest_load, 0.0)
    found["ratio"] = described(drives.ratio, "1", "motor speed over crank speed", "motor")
    found["breakdown_margin"] = described(margins, "1", "breakdown over peak torque", "motor")
    meaning = "starting torque over the largest load at rest"
    found["starting_margin"] = described(restart, "1", meaning, "motor")

    off_speed = abs(drives.rated_speed / drives.ratio / study.crank.speed.evaluate(values) - 1)
    verdicts = _verdicts(found, off_speed > _SPEED_TOLERANCE, np.isnan(coping), trials)
    for bound in bounds_of(study, values):
        if bound.metric == "flywheel_required":
            verdicts[(verdicts == "adequate") & ~bound.holds(wheels.values)] = _NO_WHEEL
    found["adequate"] = described(verdicts == "adequate", "1", "suits the study", "motor")
    found["verdict"] = described(verdicts, "1", "what the motor lacks, if anything", "motor")
    return found


def _verdicts(
    found: xr.Dataset, off_speed: NDArray[np.bool_], too_weak: NDArray[np.bool_], trials: xr.Dataset
) -> NDArray[np.object_]:
    faults = {
        "wrong speed for the ratio": off_speed,
        "stalls": too_weak & (trials["status"].values == status.STALLED),
        "overheats": too_weak & (found["motor_load"].values > 1),
        "too near breakdown": too_weak,
        "cannot start": found["start_time"].isnull().values,
        _NO_WHEEL: found["flywheel_required"].isnull().values,
    }
    return np.select(list(faults.values()), list(faults), "adequate").astype(object)


def _smallest_with(found: xr.Dataset, power: float, own_speed: float) -> str:
    """Among equals, the nearest in speed to the study's own motor, or else the fastest."""
    speeds = found["rated_speed"].values
    distance = -speeds if math.isnan(own_speed) else abs(speeds - own_speed)
    fits = (found["power"] >= power) & (found["verdict"] != "wrong speed for the ratio")
    order = np.lexsort([distance, found["power"].values])
    return next((str(found["motor"].values[n]) for n in order if fits[n]), "")
