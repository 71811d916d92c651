"""What is explored: a study or a result, the values that can be changed, and one design of it."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._errors import CranksweepWarning
from cranksweep._model.analyze import analyze_quietly
from cranksweep._model.model import Model
from cranksweep._results.display import shown_unit
from cranksweep._results.document import document_of
from cranksweep._results.files import opened
from cranksweep._study.document.source import open_document
from cranksweep._study.load import load_study
from cranksweep._study.quantities.unit_system import system_in_force
from cranksweep._study.quantities.units import ANGLE, INERTIA, LENGTH, NUMBER, Dimension
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.study import Study

Settings = Mapping[str, float | str]  # in SI, and a motor by its name

WHEEL = "flywheel"
_NARROW = 0.05  # of a value: a smaller span, such as a tolerance, is too little to explore
_ABOUT_ZERO = {LENGTH: (-0.1, 0.1), ANGLE: (-np.pi / 2, np.pi / 2)}


@dataclass(frozen=True)
class Knob:
    """A parameter or the flywheel."""

    name: str
    dimension: Dimension | None
    low: float  # of its slider at first, in SI
    high: float

    @property
    def units(self) -> str:
        return (self.dimension or NUMBER).udunits()

    @property
    def factor(self) -> float:
        return shown_unit("", self.units)[1]

    @property
    def label(self) -> str:
        unit = shown_unit("", self.units)[0]
        return f"{self.name} [{unit}]" if unit else self.name

    def in_si(self, shown: float) -> float:
        return float(f"{shown / self.factor:.14g}")

    def value_in(self, study: Study) -> float:
        own = self.name not in study.parameters
        return study.value(study.drive.flywheel) if own else float(study.resolve({})[self.name])


@dataclass(frozen=True)
class Trial:
    """One design, solved."""

    study: Study
    model: Model
    solved: xr.Dataset  # as `analyze` gives it
    cautions: list[str]


class Subject:
    def __init__(self, name: str, document: Mapping[str, Any], result: xr.Dataset | None) -> None:
        """The `document` has its tables inline."""
        self.name, self.document, self.result = name, document, result
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CranksweepWarning)
            space = load_study(document, sweeping=True)
        self.title, self.system = space.title or name, system_in_force()
        self.swept = {name for axis in space.axes for name in axis.dimensions}
        drive = space.drive
        named = MOTOR in document.get("drive", {})
        self.settings: Settings = {} if named else {MOTOR: drive.motors[0].name}
        self.first = self.solve(self.settings)  # which also compiles what the page will need
        offered = *drive.choices, self.first.study.drive.motors[0]
        self.motors = list(dict.fromkeys(motor.name for motor in offered))
        self.knobs = _knobs(space, self.first)

    def solve(self, settings: Settings) -> Trial:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", CranksweepWarning)
            study = replace(load_study(self.document, settings), name=self.name)
            solved, verdict = analyze_quietly(model := Model(study))
        cautions = [str(one.message) for one in caught if one.category is CranksweepWarning]
        cautions += [caution.text for caution in verdict.cautions]
        return Trial(study, model, solved, list(dict.fromkeys(cautions)))


@contextmanager
def opened_subject(file: Path) -> Iterator[Subject]:
    if file.suffix.lower() == ".toml":
        study = load_study(file, sweeping=True)
        document = dict(study.document)
        # The document holds only the built-in motors that it uses, and the page offers them all.
        if study.drive.others and "drive" in document:
            written = open_document(file)[0].get("drive", {})
            own = {key: value for key, value in document["drive"].items() if key != "catalogue"}
            document["drive"] = own | {key: written[key] for key in written.keys() & {"catalogue"}}
        yield Subject(study.name, document, None)
    else:
        with opened(file) as result:
            yield Subject(result.attrs.get("study_name", file.name), document_of(result), result)


def _knobs(space: Study, first: Trial) -> dict[str, Knob]:
    """A slider spans what the study sweeps, or else half the value to either side."""
    dimensions = {
        name: None if value.bare else value.dimension for name, value in space.parameters.items()
    }
    dimensions = {name: dimensions[name] for name in space.document.get("parameters", ())}
    if space.drive.flywheel.head not in dimensions:
        dimensions.setdefault(WHEEL, INERTIA)
    spans: dict[str, Any] = {}
    for axis in space.axes:
        ends = [axis.take(slice(n, n + 1000)) for n in (0, max(axis.size - 1000, 0))]
        for name in axis.dimensions.keys() & dimensions.keys():
            dimensions[name] = axis.dimensions[name] or dimensions[name]
            span = getattr(axis, "span", None)
            spans[name] = [span.first, span.last] if span else np.r_[ends[0][name], ends[1][name]]
    knobs = {}
    for name, dimension in dimensions.items():
        value = Knob(name, dimension, 0, 0).value_in(first.study)
        reached = np.r_[spans.get(name, []), value]
        if np.ptp(reached) > _NARROW * abs(value):
            low, high = reached.min(), reached.max()
        elif name in (WHEEL, space.drive.flywheel.head):
            low, high = 0, _ample_wheel(first.solved, value)
        elif value:
            low, high = sorted([0.5 * value, 1.5 * value])
        else:
            low, high = _ABOUT_ZERO.get(dimension or NUMBER, (0, 1))
        knobs[name] = Knob(name, dimension, float(low), float(high))
    return knobs


def _ample_wheel(solved: xr.Dataset, fitted: float) -> float:
    """Twice what is fitted or needed, or else far more than the mechanism's own inertia."""
    needed = np.nan_to_num(float(solved.get("flywheel_required", 0)), posinf=0)
    return float(2 * max(fitted, needed) or 20 * solved["inertia_mean"].fillna(1).max() or 1)
