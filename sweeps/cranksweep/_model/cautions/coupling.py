"""Cautions on what lies between the motor and the crank: the gears and the coupling."""

import math

from cranksweep._model.cautions.rule import Finding, in_percent, rule
from cranksweep._model.evidence import InDuty
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import ZERO
from cranksweep._study.schema.study import Study

_REVERSAL = 0.02  # of the peak torque. Tuned: a smaller one hardly outweighs the gears' own drag.
_DIRECT = 0.05  # a ratio this near to 1 is a motor's slip, and no gears
_OVERSHOOT = 2  # of a torque that is put suddenly on an undamped spring
_NEAR = 0.2  # a margin at which a harmonic is already magnified about three times
_RESONANCE = ("coupling_frequency", "resonance_order", "resonance_margin")


def _peaks(study: Study) -> list[str]:
    rated = study.coupling.ultimate_torque is not None
    return ["coupling_torque_peak", "start_torque_peak"][: rated * (2 - study.drive.kind().ideal)]


@rule(
    "coupling_strength",
    "Choose a stronger coupling, or lower that torque, as with a soft starter for a start.",
    _peaks,
)
def coupling_strength(design: InDuty) -> Finding | None:
    strength = design.drive["ultimate_torque"]
    peaks = {"The running machine": "coupling_torque_peak", "The start": "start_torque_peak"}
    for cause, name in peaks.items():
        if (peak := design.figure(name)) > strength:
            return Finding(
                f"{cause} puts {stated(peak, 'N m')} through the coupling, which breaks at its"
                f" ultimate_torque of {stated(strength, 'N m')}.",
                peak / strength,
            )
    peak = design.figure("start_torque_peak")
    if not design.study.coupling.elastic and _OVERSHOOT * peak > strength:
        return Finding(
            f"The start puts {stated(peak, 'N m')} through a rigid coupling. A real one twists,"
            f" which can double that and pass its ultimate_torque of {stated(strength, 'N m')};"
            " elastic = true would tell.",
            peak / strength,
        )
    return None


def _fatigue(study: Study) -> list[str]:
    return ["coupling_safety_factor"] * (study.coupling.endurance_torque is not None)


@rule(
    "coupling_fatigue",
    "Choose a stronger coupling, or put a wheel on the crank, and limit coupling_safety_factor.",
    _fatigue,
)
def coupling_fatigue(design: InDuty) -> Finding | None:
    limited = any(check.metric == "coupling_safety_factor" for check in design.limits)
    if (safety := design.figure("coupling_safety_factor")) < 1 and not limited:
        return Finding(f"The coupling fails in fatigue: its safety is {safety:.3g}.", -safety)
    return None


@rule(
    "backlash",
    "Gears then knock across their backlash, which the model leaves out. Balance the mechanism,"
    " put a wheel on the crank, or rate the gearbox for reversing loads.",
    ("coupling_torque_min", "coupling_torque_max"),
)
def backlash(design: InDuty) -> Finding | None:
    least, most = design.figure("coupling_torque_min"), design.figure("coupling_torque_max")
    geared = abs(design.drive["ratio"] - 1) > _DIRECT or _wheel_is_behind_gears(design)
    if not (geared and min(-least, most) > _REVERSAL * max(-least, most) > 0):
        return None
    if any(check.metric == "coupling_torque_min" and check.holds for check in design.limits):
        return None  # the study says how far it may reverse
    return Finding(
        f"The torque through the gears reverses, from {stated(most, 'N m')} to"
        f" {stated(least, 'N m')}.",
        min(-least, most),
    )


def _wheel_is_behind_gears(design: InDuty) -> bool:
    gearing = math.sqrt(design.drive["per_flywheel"])
    return design.study.drive.flywheel_shaft != "crank" and abs(gearing - 1) > _DIRECT


@rule(
    "gear_efficiency",
    "Real gears call for a larger wheel, sometimes by over half. Give gear_efficiency in [drive].",
)
def gear_efficiency(design: InDuty) -> Finding | None:
    study = design.study
    least, fitted = design.figure("flywheel_required"), design.flywheel > 0
    has_wheel = least > 0 or (fitted and design.found["feasible"])
    lossless = study.drive.gear_efficiency is None and not study.holds_speed
    if has_wheel and lossless and _wheel_is_behind_gears(design):
        return Finding("The wheel's energy reaches the crank through gears that lose nothing here.")
    return None


def _resonance(study: Study) -> tuple[str, ...]:
    return _RESONANCE if study.coupling.stiffness is not None and not study.coupling.elastic else ()


@rule(
    "coupling_inertia",
    "Give the motor's 'inertia' or a 'gearbox_inertia', and the links' own.",
    _resonance,
    warns_at="coupling",
)
def coupling_inertia(design: InDuty) -> Finding | None:
    if design.runs and _resonance(design.study) and math.isnan(design.figure("coupling_frequency")):
        return Finding("The natural frequency needs an inertia on both sides of the coupling.")
    return None


@rule(
    "resonance",
    'Set elastic = true, or add resonance_margin = { min = "20 %" } to [limits].',
    _resonance,
    warns_at="coupling",
)
def resonance(design: InDuty) -> Finding | None:
    frequency, order, margin = map(design.figure, _RESONANCE)
    if not (_resonance(design.study) and margin < _NEAR):
        return None
    return Finding(
        f"The coupling's natural frequency, {frequency / (2 * math.pi):.4g} Hz, is within"
        f" {in_percent(margin)} of harmonic {order:g} of the load. The rigid model does not hold"
        " near this resonance, and the real torque is higher.",
        -margin,
    )


@rule("undamped", "Give its 'damping'.", warns_at="coupling")
def undamped(design: InDuty) -> Finding | None:
    study = design.study
    drags = (x.values.get(key, ZERO) for x in study.loads for key in ("linear", "quadratic"))
    damped = study.friction or any(map(design.value, drags)) or design.drive["damping"]
    if study.coupling.elastic and study.drive.kind().ideal and not damped:
        return Finding(
            "Nothing damps the coupling, so the periodic state is neutral, and any ringing from"
            " the start would stay on top of it."
        )
    return None
