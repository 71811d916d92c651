"""Whether a design needs the motor's lag or the coupling's twist, which its study leaves out.

Linear theory tells: each harmonic of the load meets the impedances of the two inertias, the motor
and the coupling.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from cranksweep._errors import warn
from cranksweep._glossary import DUTY
from cranksweep._model.design import drive_figures
from cranksweep._model.model import Model, each_duty, solve, study_of_model
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.study import Study

_NOTABLE = 0.1  # change in a metric
_NEAR = 0.2  # a margin at which the harmonic is already magnified about three times
_STRONG = 0.1  # of the largest harmonic
_USUAL_MAINS, _USUAL_BREAKDOWN = 100 * math.pi, 2.5


class _Drive(NamedTuple):
    behind: float  # the coupling; the inertia there
    ahead: float
    slope: float
    lag: float
    stiffness: float  # infinite if rigid
    damping: float


def advise(model: Model, design: xr.Dataset, flywheel: float) -> None:
    """Say so in the attribute `advice` of the study's own `design`, which has this flywheel."""
    lines: dict[str, str] = {}  # the first about each key
    for duty, one in each_duty(model).items():
        for key, line in _advice(one, design.sel({DUTY: duty}) if duty else design, flywheel):
            said = f"In the duty {duty}, {line[0].lower()}{line[1:]}" if duty else line
            lines.setdefault(key, said)
    if lines:
        design.attrs["advice"] = "\n".join(lines.values())


def _advice(model: Model, design: xr.Dataset, flywheel: float) -> Iterator[tuple[str, str]]:
    study = study_of_model(model)
    if not (speed := float(design["speed_mean"])) > 0:
        return
    own = {name: values.item() for name, values in drive_figures(model, {}).items()}
    found, elastic = solve(model, {}, ["input_torque", "inertia_mean"]), study.coupling.elastic
    drive = _Drive(
        own["inertia"] + own["flywheel_before"] * flywheel,
        found["inertia_mean"] + own["flywheel_after"] * flywheel,
        1e30 if study.drive.kind().holds_speed else own["slope"] * own["efficiency"],
        own["lag"],
        own["stiffness"] if elastic else math.inf,
        own["damping"],
    )
    load, rate = np.fft.rfft(found["input_torque"]), speed / study.crank.turns
    if not (study.drive.kind().ideal or study.drive.kind().lags):
        lag = _likely_lag(study)
        if change := _change(load, rate, drive, drive._replace(lag=lag), "motor_torque_peak"):
            yield (
                "characteristic",
                (
                    f"The motor's torque lags by about {1000 * lag:.2g} ms, which would {change}."
                    ' Set characteristic = "dynamic" in [drive].'
                ),
            )
    if study.coupling.stiffness is not None and not elastic and not _warned_of_resonance(design):
        strong = np.where(abs(load) >= _STRONG * abs(load[1:]).max(), load, 0)
        if change := _change(
            strong, rate, drive, drive._replace(stiffness=own["stiffness"]), "coupling_torque_range"
        ):
            yield (
                "elastic",
                f"The coupling's twist would {change}. Set elastic = true in [coupling].",
            )


def _likely_lag(study: Study) -> float:
    """1 / (frequency x slip at breakdown), with usual figures for those that are not given."""
    motor = study.drive.motors[0]
    if (given := study.value(motor.time_constant)) > 0:
        return given
    frequency, breakdown = study.value(motor.frequency), study.value(motor.breakdown)
    breakdown = breakdown if math.isfinite(breakdown) else _USUAL_BREAKDOWN
    slip = 1 - study.value(motor.rated_speed) / study.value(motor.no_load_speed)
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


def _change(load: Any, rate: float, own: _Drive, fuller: _Drive, torque: str) -> str:
    """The larger that the fuller model makes to the fluctuation or to this torque, if notable."""
    if not abs(load[1:]).max() > 1e-6 * abs(load[0]):
        return ""
    before, after = (_response(load, rate, drive) for drive in (own, fuller))
    names = [
        name
        for name in ("fluctuation", torque)
        if before[name] > 1e-20 * after[name] and after[name] > 0
    ]
    changes = {name: float(after[name] / before[name] - 1) for name in names}
    name = max(changes, key=lambda name: abs(changes[name]), default="")
    if not name or abs(changes[name]) < _NOTABLE:
        return ""
    amount = "by over 100 %" if changes[name] > 1 else f"by about {100 * abs(changes[name]):.0f} %"
    return f"{'raise' if changes[name] > 0 else 'lower'} {name} {amount}"


def _warned_of_resonance(design: xr.Dataset) -> bool:
    frequency, order, margin = (
        float(design[name])
        for name in ("coupling_frequency", "resonance_order", "resonance_margin")
    )
    study_name = design.attrs["study_name"]
    if math.isnan(frequency):
        warn(
            f"{study_name}, coupling: the natural frequency needs an inertia on both sides of the"
            " coupling. Give the motor's 'inertia' or a 'gearbox_inertia', and the links' own."
        )
    elif margin < _NEAR:
        warn(
            f"{study_name}, coupling: its natural frequency, {frequency / (2 * math.pi):.4g} Hz, is"
            f" within {100 * margin:.2g} % of harmonic {order:g} of the load. The rigid model does"
            " not hold near this resonance, and the real torque is higher. Set elastic = true, or"
            ' add resonance_margin = { min = "20 %" } to [limits].'
        )
    return math.isnan(frequency) or margin < _NEAR
