"""The transient: one design's motion from a given speed, or from rest."""

import dataclasses
import math
from typing import Literal

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, suggestion, warn
from cranksweep._glossary import Aspect, Variable
from cranksweep._model.cautions import warn_of_model
from cranksweep._model.design import transient
from cranksweep._model.diagnosis import TOO_QUICK, checked_model
from cranksweep._model.layout import result_attributes
from cranksweep._model.model import Model, Results, figures, study_of_model
from cranksweep._results.display import quantity
from cranksweep._sizing.output import described
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.expression import read_argument
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.quantities.units import SPEED
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_duty

_METHODS = ("implicit", "explicit")
_MOST_STEPS = 20_000_000
_TWIST = Variable("twist", "rad", "twist of the coupling", Aspect.MOTION)


@shows_units
def simulate(
    study: StudySource,
    *,
    start_speed: str | float = 0.0,
    turns: int = 10,
    method: Literal["implicit", "explicit"] | None = None,
    duty: str | None = None,
    overrides: Overrides = None,
    steps: int | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Follow the crank in time, from rest or from a given speed.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    start_speed : str or float, default 0
        A quantity such as `"60 rpm"`, or a number in rad/s, at crank angle 0. From rest the motor
        follows its starting curve, and `[start]` applies.
    turns : int, default 10
        How many turns of the crank to follow.
    method : {"implicit", "explicit"}, optional
        Replaces that of the study's `[solver]`.
    duty : str, optional
        The duty to follow; by default the first.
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
        `angle` (degrees) and, in SI, `time`, `speed`, `acceleration`, `motor_torque` and
        `coupling_torque` along `step`, with an elastic coupling's `twist`, and from rest
        `start_time` and `start_torque_peak`. Under `angle = "worst"` it follows the slowest start,
        and that peak is the greatest from any angle. If the crank stops, the steps end there,
        `stop_angle` (degrees) says where, and the attribute `problem` says why.

    Examples
    --------
    >>> (study,) = cranksweep.init("slotter")
    >>> start = cranksweep.simulate(study, turns=6, overrides={"flywheel": "31 kg m^2"})
    >>> round(start["start_time"].item(), 1)  # s
    2.1
    """
    loaded = _with_method(load_study(study, overrides, steps), method)
    if loaded.duties or duty is not None:
        loaded = in_duty(loaded, next(iter(loaded.duties)) if duty is None else duty)
    speed = read_argument("start speed", start_speed, SPEED)
    _check(loaded, speed, turns)
    model = checked_model(loaded)
    warn_of_model(model, speed)
    curves, first, start_time, stop = transient(model, speed, turns * loaded.solver.steps)
    found = _dataset(loaded, curves, math.degrees(first))
    stop_angle = math.degrees(stop)
    found["stop_angle"] = described(stop_angle, "degree", "where the crank comes to rest")
    if speed == 0:
        start_time = start_time if math.isnan(stop) else math.nan
        peak = figures(model, "start_torque_peak")[0] if math.isnan(stop) else math.nan
        for name, value in ("start_time", start_time), ("start_torque_peak", peak):
            found[name] = described(
                value, loaded.variables[name].units, loaded.variables[name].long_name
            )
    if not math.isnan(stop):
        found.attrs["problem"] = _why_it_stops(loaded, speed, stop_angle, math.degrees(first))
    elif found.sizes["step"] <= turns * loaded.solver.steps:
        found.attrs["problem"] = f"{loaded.name}, {TOO_QUICK}"
    elif speed > 0:
        _warn_past_breakdown(model, float(found["speed"].min()))
    elif math.isnan(start_time):
        _finish_run_up(model, found)
    return found


def _with_method(study: Study, method: str | None) -> Study:
    if method is None:
        return study
    if method not in _METHODS:
        raise InputError(f"method: {method!r} is not known. {suggestion(str(method), _METHODS)}")
    document = {**study.document, "solver": {**study.document.get("solver", {}), "method": method}}
    solver = dataclasses.replace(study.solver, explicit=method == "explicit")
    return dataclasses.replace(study, solver=solver, document=document)


def _check(study: Study, speed: float, turns: int) -> None:
    kind, most = study.drive.kind(), _MOST_STEPS // study.solver.steps
    if speed < 0:
        raise InputError("start speed: it counts in the crank's own direction. Give zero or more.")
    if isinstance(turns, bool) or not isinstance(turns, int | np.integer) or not 0 < turns <= most:
        raise InputError(f"turns: {turns!r} should be a whole number from 1 to {most:,}.")
    if kind.holds_speed:
        raise InputError(
            f"{study.name}, drive: at constant speed there is no transient."
            " Name a motor, or 'constant-torque'."
        )
    if speed == 0 and kind.ideal:
        raise InputError(
            f"{study.name}, drive: a constant torque only meets the mean load, and never runs up."
            " Name a motor, or give a start speed."
        )
    if speed == 0 and study.solver.explicit:
        raise InputError(
            "method: the explicit step divides by the speed, and cannot start from rest."
            " Use the implicit method, or give a start speed."
        )


def _dataset(study: Study, curves: Results, first: float) -> xr.Dataset:
    step = np.arange(curves["time"].size)
    angle = first + 360 * step / study.solver.steps
    variables = {"angle": described(angle, "degree", "crank angle, counting on", "step")}
    for name, values in curves.items():
        variable = study.variables.get(name, _TWIST)
        variables[name] = described(values, variable.units, variable.long_name, "step")
    coordinates = {"step": described(step, "1", "steps of the angle grid", "step")}
    return xr.Dataset(variables, coordinates, result_attributes(study))


def _why_it_stops(study: Study, speed: float, angle: float, first: float) -> str:
    turn, within = divmod(angle, 360)
    where = f"at crank angle {within:.1f} deg" + (f" of turn {turn + 1:.0f}" if turn else "")
    if study.solver.explicit:
        return (
            f"{study.name}, solver: the explicit step gives no positive speed after the step"
            f" {where}. Use more steps, or the implicit method, to see whether it really stalls."
        )
    if speed > 0:
        return (
            f"{study.name}, drive: the crank comes to rest {where}."
            " Start faster, or choose a larger motor or flywheel."
        )
    what = "the load holds it" if angle - first < 1e-3 else "it comes to rest again"
    return (
        f"{study.name}, drive: the machine cannot start: {what} {where}."
        " Choose a motor with more starting torque or a higher ratio,"
        " or unload it with set in [start]."
    )


def _finish_run_up(model: Model, found: xr.Dataset) -> None:
    """For a crank that is still turning, but not yet up to speed, when its turns are over."""
    place = f"{study_of_model(model).name}, drive"
    reached = quantity("speed", "rad s-1", float(found["speed"][-1]))
    found["start_time"].values = np.array(figures(model, "start_time")[0])
    if found["start_time"].isnull():
        found.attrs["problem"] = (
            f"{place}: the machine cannot start: it turns at {reached}, and never comes up to a"
            " steady running speed. Choose a larger motor or a higher ratio."
        )
    else:
        warn(f"{place}: the crank is at {reached}, and still running up. Give it more turns.")


def _warn_past_breakdown(model: Model, lowest: float) -> None:
    idle, drop = figures(model, "no_load_speed", "breakdown_drop")
    if idle - lowest > drop and not study_of_model(model).drive.kind().curved:
        warn(
            f"{study_of_model(model).name}, drive: the motor is past its breakdown point,"
            " where the straight line gives too much torque. Start faster or from rest, or use"
            ' characteristic = "kloss".'
        )
