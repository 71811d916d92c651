"""A crank of varying length that evens the cutting speed."""

import dataclasses
import math
from typing import Literal

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, suggestion, warn
from cranksweep._files import PathLike
from cranksweep._model.design import linkage
from cranksweep._model.diagnosis import checked_model
from cranksweep._model.layout import result_attributes
from cranksweep._model.model import Model, study_of_model
from cranksweep._results.files import output_path
from cranksweep._sizing.cam import Slide, fit_law, fourier_basis, measure_cut
from cranksweep._sizing.output import described, write_columns
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.study import Study

_STROKES = {"forward": 1, "backward": -1}
_MOST_HARMONICS = 24
_FITTING_STEPS, _CHECKING_STEPS = 720, 7200
_ROWS = 360  # of the table, per turn
_FIGURES = {
    "ripple": ("1", "(max - min) / mean of the speed over the evened part"),
    "cutting_speed": ("m s-1", "mean speed over the evened part"),
    "slide_acceleration_peak": ("m s-2", "peak acceleration of the output"),
    "stroke": ("m", "travel of the output"),
    "length_min": ("m", "least length of the crank"),
    "length_max": ("m", "greatest length of the crank"),
}


@shows_units
def synthesize(
    study: StudySource,
    *,
    between: tuple[float, float] = (0.3, 0.7),
    travel: float = 0.25,
    stroke: Literal["forward", "backward"] | None = None,
    harmonics: int = 8,
    output: PathLike | None = None,
    overrides: Overrides = None,
    steps: int | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Shape a cam that varies the crank's length, so as to even the output's speed.

    The law is smooth, and keeps the stroke's length. This is not linkage synthesis: to find the
    dimensions of a linkage, use `optimize`.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    between : two floats, default (0.3, 0.7)
        The part to even, as fractions of the stroke.
    travel : float, default 0.25
        The fraction by which the length may differ from the crank's.
    stroke : {"forward", "backward"}, optional
        By default that of the output's cutting load, or else the slower one.
    harmonics : int, default 8
        Of the law, which is a Fourier series. Fewer give a gentler cam.
    output : path, optional
        A CSV file for a table that `length = { table = ... }` can read.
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
        `length` along `angle`, and along `state`, `before` and `after`, the `ripple`,
        `cutting_speed`, `slide_acceleration_peak`, `stroke` and the curves `slide_velocity` and
        `slide_acceleration`. All are in SI, with the crank at its nominal speed.

    Examples
    --------
    >>> (study,) = cranksweep.init("slotter")
    >>> cranksweep.synthesize(study)["ripple"].values.round(3).tolist()  # before and after
    [0.142, 0.001]
    """
    if output is not None:
        output_path(output, [".csv"])
    loaded = load_study(study, overrides, steps)
    _check(loaded, between, travel, stroke, harmonics)
    before = checked_model(loaded)
    sign = _STROKES[stroke] if stroke else _cutting_sign(before)
    length = loaded.value(loaded.crank.length)
    cam = Model(_on_cam(loaded, np.full(_ROWS * loaded.crank.turns, length)))

    def move(change: Floats) -> Slide:
        lengths = length * (change + np.array([[1], [0], [0]]))
        return _slide(cam, sign, _FITTING_STEPS, _FITTING_STEPS, lengths)

    basis = fourier_basis(2 * math.pi * (np.arange(_FITTING_STEPS) / _FITTING_STEPS), harmonics)
    now = _figures(before, sign, between)
    law = fit_law(move, basis, between, travel, float(now["stroke"]))
    degrees = 360 / _ROWS * np.arange(_ROWS * loaded.crank.turns)
    lengths = length * (1 + fourier_basis(np.radians(degrees), harmonics)[0] @ law)

    # The figures come from the table as a study will read it, not from the series.
    after = checked_model(_on_cam(loaded, lengths))
    found = xr.concat([now, _figures(after, sign, between)], "state")
    found["length"] = described(lengths, "m", "length of the crank", "angle")
    found.coords["angle"] = described(degrees, "degree", "crank angle", "angle")
    found.coords["state"] = described(["before", "after"], "1", "without and with the law", "state")
    found.attrs = result_attributes(loaded) | {"stroke": "forward" if sign > 0 else "backward"}
    _warn_if_poor(loaded, found)
    if output is not None:
        write_columns(output, {"angle [deg]": degrees, "length [m]": lengths})
    return found


def _check(
    study: Study, between: tuple[float, float], travel: float, stroke: str | None, harmonics: int
) -> None:
    if not study.output_slides:
        cure = "Describe the mechanism" if study.reduced else "Set 'output' to a link that does"
        raise InputError(f"{study.name}, output: {study.output!r} does not slide. {cure}.")
    if len(between) != 2 or not 0 <= between[0] < between[1] <= 1:
        raise InputError("between: give two rising fractions of the stroke, such as 0.3 and 0.7.")
    if not 0 < travel < 1:
        raise InputError("travel: give a fraction of the crank's length, such as 0.25 for 25 %.")
    if stroke is not None and stroke not in _STROKES:
        raise InputError(f"stroke: {stroke!r} is not known. {suggestion(stroke, _STROKES)}")
    if not isinstance(harmonics, int) or not 1 <= harmonics <= _MOST_HARMONICS:
        raise InputError(f"harmonics: give a whole number from 1 to {_MOST_HARMONICS}.")


def _warn_if_poor(study: Study, found: xr.Dataset) -> None:
    if found["ripple"][1] > 0.99 * found["ripple"][0]:
        warn(f"{study.name}: this law is no more even than the crank as it is. Allow more travel.")
    if abs(change := float(found["stroke"][1] / found["stroke"][0] - 1)) > 0.01:
        warn(f"{study.name}: this law changes the stroke by {change:+.1%}. Allow more travel.")


def _on_cam(study: Study, lengths: Floats) -> Study:
    table = {"angle [deg]": 360 / _ROWS * np.arange(lengths.size), "length [m]": lengths}
    crank = {**study.document["crank"], "length": {"table": table}}
    return dataclasses.replace(load_study({**study.document, "crank": crank}), name=study.name)


def _slide(
    model: Model, sign: int, steps: int, count: int = 0, lengths: Floats | None = None
) -> Slide:
    """The output's motion, by default over the whole cycle."""
    poses = linkage(model, steps, count, lengths)
    motion = sign * poses.slides[study_of_model(model).output]
    return Slide(motion[0], motion[1], motion[2], poses.margins, 2 * math.pi / steps)


def _cutting_sign(model: Model) -> int:
    study = study_of_model(model)
    for load in study.loads:
        if load.kind is LoadKind.GUIDED and load.at.link == study.output:
            return int(load.values["stroke"].evaluate({}))
    return 1 if np.mean(_slide(model, 1, _CHECKING_STEPS).velocity < 0) <= 0.501 else -1


def _figures(model: Model, sign: int, between: tuple[float, float]) -> xr.Dataset:
    study, points = study_of_model(model), linkage(model, _CHECKING_STEPS).points
    speed, slide = study.value(study.crank.speed), _slide(model, sign, _CHECKING_STEPS)
    cut = measure_cut(
        _slide(model, sign, _CHECKING_STEPS, _CHECKING_STEPS), between, _CHECKING_STEPS
    )
    lengths = abs(points[study.crank.pin_name] - points[study.crank.pivot_name])
    velocity, acceleration = sign * speed * slide.velocity, sign * speed**2 * slide.acceleration
    figures = {
        "ripple": cut.ripple,
        "cutting_speed": cut.mean * speed,
        "slide_acceleration_peak": abs(acceleration).max(),
        "stroke": cut.stroke,
        "length_min": lengths.min(),
        "length_max": lengths.max(),
    }
    found = xr.Dataset({name: described(figures[name], *_FIGURES[name]) for name in _FIGURES})
    rows = slice(None, None, _CHECKING_STEPS // _ROWS)
    for name, curve in ("slide_velocity", velocity), ("slide_acceleration", acceleration):
        about = study.variables[name]
        found[name] = described(curve[rows], about.units, about.long_name, "angle")
    return found
