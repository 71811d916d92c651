"""Whether a design needs the motor's lag or the coupling's twist, which its study leaves out.

Linear theory tells: each harmonic of the load meets the impedances of the two inertias, the motor
and the coupling.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cranksweep._model.cautions.coupling import coupling_inertia, resonance
from cranksweep._model.cautions.rule import Finding, rule, within_reach
from cranksweep._model.evidence import InDuty
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.study import Study

_NOTABLE = 0.1  # change in a metric
_SLIGHT = 0.02  # a change that is not worth a caution even at a limit
_SLACK = 2  # times the change in one metric, by which linear theory or another metric may differ
_STRONG = 0.1  # of the largest harmonic
_USUAL_MAINS, _USUAL_BREAKDOWN = 100 * math.pi, 2.5
_HELD = 1e30  # the slope of a drive that holds its speed
_READS = ("input_torque", "inertia_mean")


class _Drive(NamedTuple):
    behind: float  # the coupling; the inertia there
    ahead: float
    slope: float
    lag: float
    stiffness: float  # infinite if rigid
    damping: float


def _may_lag(study: Study) -> tuple[str, ...]:
    return () if study.drive.kind().ideal or study.drive.kind().lags else _READS


def _may_twist(study: Study) -> tuple[str, ...]:
    return () if study.coupling.stiffness is None or study.coupling.elastic else _READS


@rule("motor_lag", 'Set characteristic = "dynamic" in [drive].', _may_lag)
def motor_lag(design: InDuty) -> Finding | None:
    if not (design.runs and _may_lag(design.study)):
        return None
    lag, load = _likely_lag(design), np.fft.rfft(design.found["input_torque"])
    cause = f"The motor's torque lags by about {1000 * lag:.2g} ms, which"
    return _finding(design, cause, _changes(design, load, "motor_torque_peak", lag=lag))


@rule("coupling_twist", "Set elastic = true in [coupling].", _may_twist)
def coupling_twist(design: InDuty) -> Finding | None:
    if not (design.runs and _may_twist(design.study)):
        return None
    if resonance.test(design) or coupling_inertia.test(design):
        return None
    load, stiffness = np.fft.rfft(design.found["input_torque"]), design.drive["stiffness"]
    strong = np.where(abs(load) >= _STRONG * abs(load[1:]).max(), load, 0)
    changes = _changes(design, strong, "coupling_torque_range", stiffness=stiffness)
    return _finding(design, "The coupling's twist", changes)


def _finding(design: InDuty, cause: str, changes: dict[str, float]) -> Finding | None:
    """A notable change could decide if some limit is near, or if the study sets none to go by. A
    smaller one could if it takes its own metric over its limit.
    """
    if not changes:
        return None
    study = design.study
    limits = [x for x in design.limits if study.variables.changes_with_flywheel(x.metric)]
    held = (check for check in limits if check.holds)
    breaking = [x.metric for x in held if changes.get(x.metric, 0) > max(x.margin, _SLIGHT)]
    largest = max(changes, key=lambda name: abs(changes[name]))
    notable = abs(changes[largest]) >= _NOTABLE
    if not (notable or breaking):
        return None
    size = abs(changes[largest if notable else breaking[0]])
    unlimited = all(check.implied for check in limits)
    decisive = bool(breaking or unlimited or within_reach(limits, _SLACK * size))
    # What harms a limit leads, or a larger change for the better would reassure.
    harmed = [x.metric for x in limits if changes.get(x.metric, 0) > _SLIGHT]
    names = dict.fromkeys([*breaking, *harmed, *[largest] * notable])
    text = f"{cause} would {', and '.join(_change(name, changes[name]) for name in names)}."
    if breaking:
        text += f" That would break the limit on {' and '.join(breaking)}."
    return Finding(text, size, decisive, notable)


def _change(name: str, share: float) -> str:
    amount = "by over 100 %" if share > 1 else f"by about {100 * abs(share):.0f} %"
    return f"{'raise' if share > 0 else 'lower'} {name} {amount}"


def _likely_lag(design: InDuty) -> float:
    """1 / (frequency x slip at breakdown), with usual figures for those that are not given."""
    motor = design.study.drive.motors[0]
    if (given := design.value(motor.time_constant)) > 0:
        return given
    frequency, breakdown = design.value(motor.frequency), design.value(motor.breakdown)
    breakdown = breakdown if math.isfinite(breakdown) else _USUAL_BREAKDOWN
    slip = 1 - design.value(motor.rated_speed) / design.value(motor.no_load_speed)
    critical = slip * (breakdown + math.sqrt(breakdown * breakdown - 1))
    return 1 / (critical * (frequency if frequency > 0 else _USUAL_MAINS))


@np.errstate(all="ignore")
def _response(load: Any, rate: float, drive: _Drive) -> dict[str, Floats]:
    """To the harmonics of a load that repeats at this rate, in any one scale."""
    s = 1j * rate * np.arange(1, load.size)
    motor = drive.slope / (1 + s * drive.lag)
    gives = s / (drive.stiffness + s * drive.damping) if math.isfinite(drive.stiffness) else 0
    behind = motor + s * drive.behind
    seen = behind / (1 + behind * gives)
    speed = load[1:] / (seen + s * drive.ahead)
    return {
        "fluctuation": np.ptp(np.fft.irfft(np.r_[0, speed])),
        "motor_torque_peak": abs(np.fft.irfft(np.r_[load[0], speed * seen * motor / behind])).max(),
        "coupling_torque_range": np.ptp(np.fft.irfft(np.r_[0, speed * seen])),
    }


def _changes(design: InDuty, load: Any, torque: str, **fuller: float) -> dict[str, float]:
    """The shares by which the `fuller` figures of the drive change the fluctuation and a torque."""
    if not abs(load[1:]).max() > 1e-6 * abs(load[0]):
        return {}
    study, figures = design.study, design.drive
    own = _Drive(
        figures["inertia"] + figures["flywheel_before"] * design.flywheel,
        design.figure("inertia_mean") + figures["flywheel_after"] * design.flywheel,
        _HELD if study.drive.kind().holds_speed else figures["slope"] * figures["efficiency"],
        figures["lag"],
        figures["stiffness"] if study.coupling.elastic else math.inf,
        figures["damping"],
    )
    rate = design.figure("speed_mean") / study.crank.turns
    before, after = (_response(load, rate, drive) for drive in (own, own._replace(**fuller)))
    return {
        name: float(after[name] / before[name] - 1)
        for name in ("fluctuation", torque)
        if before[name] > 1e-20 * after[name] and after[name] > 0
    }
