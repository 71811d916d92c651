"""Torque, speed and forces against crank angle, beside those of a pinned design."""

import numpy as np
import xarray as xr

from cranksweep._explorer.chart import Axis, Chart, Line, around
from cranksweep._explorer.knobs import labelled
from cranksweep._explorer.subject import Trial
from cranksweep._glossary import DUTY
from cranksweep._results.display import unit_as_written
from cranksweep._results.table import Array
from cranksweep._views.plots.style import colour

_MOST_POINTS, _MOST_JOINTS = 1440, 7
_TORQUES = {"input_torque": "at constant speed", "coupling_torque": "in the coupling"}
_UNITS = {"torque": "N m", "speed": "rad s-1", "pin force": "N"}

Curves = dict[str, dict[str, Array]]  # in SI, by picture and by label


def curves_of(trial: Trial, duty: str) -> Curves:
    design: xr.Dataset = trial.solved.sel({DUTY: duty}) if duty else trial.solved
    found = {
        "torque": {label: design[name].values for name, label in _TORQUES.items()},
        "speed": {"": design["speed"].values},
    }
    if joints := list(trial.study.variables.joints)[:_MOST_JOINTS]:
        forces = np.hypot(design["joint_force_x"].values, design["joint_force_y"].values)
        found["pin force"] = dict(zip(joints, forces, strict=False))
    return found


def least_speed_span(first: Trial, duty: str) -> float:
    """The swing of the file's own design, or all that its limit allows if that is more.

    The speed's axis is never shorter, so that a heavier wheel is seen to flatten the curve.
    """
    swing = np.ptp(curves_of(first, duty)["speed"][""])
    study = first.study
    limits = (one.high for one in study.limits if one.metric == "fluctuation" and one.high)
    allowed = [study.value(limit) * study.value(study.crank.speed) for limit in limits]
    return float(np.nan_to_num([swing, *allowed], posinf=0).max())


def curve_charts(now: Curves, pinned: Curves, turns: int, speed_span: float) -> list[Chart]:
    angles, charts = Axis("crank angle [deg]", 0, 360 * turns), []
    for what, own in now.items():
        unit, lines = unit_as_written("", _UNITS[what]), []
        for dashed, curves in (True, pinned.get(what, {})), (False, own):
            for n, (label, values) in enumerate(curves.items()):
                if np.isfinite(values).any():
                    places = np.r_[: values.size : -(-values.size // _MOST_POINTS), values.size]
                    x, y = angles.high * places / values.size, values[places % values.size]
                    label, width = ("", 1.2) if dashed else (label, 2.0)
                    lines.append(Line(x, unit.from_si(y), colour(n), label, dashed, width))
        if not lines:
            missing = f"This design has no {what} to show."
            charts.append(Chart(angles, Axis(labelled(what, unit)), message=missing))
            continue
        every = np.concatenate([line.y for line in lines])
        low, high = every[np.isfinite(every)].min(), every[np.isfinite(every)].max()
        short = max(0, speed_span * unit.factor - (high - low)) / 2 if what == "speed" else 0
        charts.append(
            Chart(angles, Axis(labelled(what, unit), *around(low - short, high + short)), lines)
        )
    return charts
