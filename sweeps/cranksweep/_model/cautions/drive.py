"""Cautions on the motor, and on its start."""

import math

from cranksweep._glossary import Trend
from cranksweep._model.cautions.rule import Finding, in_percent, rule
from cranksweep._model.evidence import InDuty
from cranksweep._study.quantities.rounding import stated_at_least
from cranksweep._study.schema.study import Study

BREAKDOWN_MARGIN = 1.25  # torque goes as the square of the voltage, which may be 10 % low
OFF_SPEED = 0.1  # of the nominal speed
_DEEPEST_DIP = 0.77  # of the starting torque, among nine published curves
_LONG_START = 10.0  # s, about what a standard overload relay allows
# Against two makers' figures, a real rotor has from so little to so much of the estimate.
_LIGHTEST_ROTOR, _HEAVIEST_ROTOR = 1 / 2.2, 4.0
_NEGLIGIBLE = 0.02  # of an inertia


@rule(
    "constant_speed",
    "Name a motor in [drive], or 'constant-torque'.",
    warns_at="limits",
)
def constant_speed(design: InDuty) -> Finding | None:
    if not (names := design.study.variables.idle_limits):
        return None
    text = f"The limit on {' and '.join(names)} means nothing at constant speed."
    if (least := design.figure("flywheel_required")) > 0:
        wheel = stated_at_least(least, "kg m2")
        text += f" Under a constant torque, the machine needs a flywheel of {wheel}."
    return Finding(text)


@rule(
    "off_speed",
    'Change the ratio or leave it out, or set supply = "inverter".',
    warns_at="drive",
)
def off_speed(design: InDuty) -> Finding | None:
    """Behind a fixed ratio, a motor runs near its rated speed, whatever is nominal."""
    drive, idle, nominal = design.study.drive, design.drive["no_load_speed"], design.drive["speed"]
    rated = idle - design.drive["rated_drop"]
    if drive.supply is not None or drive.inverter or not (rated > 0 and nominal > 0 and idle > 0):
        return None
    if not 1 + OFF_SPEED < (off := max(rated / nominal, nominal / idle)) < math.inf:
        return None
    runs, wanted = (30 / math.pi * speed for speed in (rated, nominal))
    return Finding(
        f"Behind its fixed ratio the motor turns the crank at about {runs:.4g} rpm, where the"
        f" nominal speed is {wanted:.4g} rpm.",
        off,
    )


@rule(
    "near_breakdown",
    "A supply that is 10 % low takes a fifth of that torque. Choose a larger flywheel or motor.",
    ["motor_torque_peak"],
)
def near_breakdown(design: InDuty) -> Finding | None:
    motor = design.study.drive.motors[0]
    breakdown = design.value(motor.breakdown) * design.value(motor.rated_torque)
    share = design.figure("motor_torque_peak") / breakdown
    if design.found["status"] == 0 and share > 1 / BREAKDOWN_MARGIN:
        return Finding(f"The motor reaches {in_percent(share)} of its breakdown torque.", share)
    return None


def _start(study: Study) -> list[str]:
    return [] if study.drive.kind().ideal else ["start_time", "input_torque_mean"]


@rule(
    "cannot_start",
    "Unload it with set in [start], give another angle there, or see `cranksweep motors` for a"
    " larger one.",
    _start,
)
def cannot_start(design: InDuty) -> Finding | None:
    runs = design.found["status"] == 0 and not design.study.drive.kind().ideal
    if runs and math.isnan(design.figure("start_time")):
        return Finding("The motor cannot start the machine.")
    return None


def _run_up_model(study: Study) -> list[str]:
    return ["start_time", "start_simplified"] if study.vibrates and _start(study) else []


@rule(
    "simplified_start",
    "Check it with `cranksweep simulate`, over the first turns at least.",
    _run_up_model,
)
def simplified_start(design: InDuty) -> Finding | None:
    if design.figure("start_simplified") > 0 and design.figure("start_time") > 0:
        return Finding(
            "The run-up is too long to follow with the drive's lag and twist, so start_time is that"
            " of a rigid drive and a steady motor. error_estimate does not cover that change."
        )
    return None


@rule(
    "pull_up",
    "Give pull_up with the data sheet's other figures, in motor = { ... } or in your catalogue.",
    _start,
)
def pull_up(design: InDuty) -> Finding | None:
    """With the deepest dip all the way up, the run-up would be `stretch` times as long."""
    study, time = design.study, design.figure("start_time")
    if not (time > 0 and math.isnan(design.value(study.drive.motors[0].pull_up))):
        return None
    drive = design.drive
    torque = drive["starting_torque"] * drive["efficiency"] * drive["gear_efficiency"]
    load = 0.0 if study.start.changes else max(design.figure("input_torque_mean"), 0.0)
    dips = "Most motors dip below their starting torque on the way up"
    if _DEEPEST_DIP * torque <= load:
        return Finding(f"{dips}, and this one could then stay at a low speed.", math.inf)
    stretch = (torque - load) / (_DEEPEST_DIP * torque - load)
    for check in design.limits:
        timed = check.variable.needs_run_up and check.variable.trend is Trend.RISES
        if timed and check.high is not None and check.value <= check.high < stretch * check.value:
            return Finding(f"{dips}, which could break the limit on {check.metric}.", time)
    if time > _LONG_START:
        return Finding(f"{dips}, and the run-up takes {time:.3g} s even without that.", time)
    return None


@rule("rotor_inertia", "Enter the data sheet's figure.", ["inertia_mean"])
def rotor_inertia(design: InDuty) -> Finding | None:
    """A metric that a wheel changes goes about as the whole inertia, or as its inverse."""
    study, drive = design.study, design.drive
    if not (design.runs and (motor := study.drive.motors[0]).inertia_estimated):
        return None
    whole = drive["inertia"] + design.figure("inertia_mean")
    whole += drive["per_flywheel"] * design.flywheel
    share = design.value(motor.inertia) * drive["ratio"] ** 2 / whole
    lighter, heavier = (1 - _LIGHTEST_ROTOR) * share, (_HEAVIEST_ROTOR - 1) * share
    doubtful = []
    for check in design.limits:
        eased = check.variable.trend is not Trend.ERRATIC and not check.variable.needs_run_up
        doubt = lighter if eased and check.holds else heavier
        changes = study.variables.changes_with_flywheel(check.metric)
        if changes and max(abs(check.margin), _NEGLIGIBLE) < doubt:
            doubtful.append(check.metric)
    if not doubtful:
        return None
    return Finding(
        f"The rotor inertia of {motor.name} is an estimate that can be four times off, which could"
        f" decide the limit on {' and '.join(doubtful)}."
    )
