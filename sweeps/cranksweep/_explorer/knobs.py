"""The values that a user can change, each with its unit and the span of its slider."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._model.design import drive_figures
from cranksweep._model.model import Model
from cranksweep._results.display import ShownUnit, unit_as_written
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, INERTIA, LENGTH, NUMBER, Dimension
from cranksweep._study.quantities.written_units import written_unit
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study

WHEEL, GEARING = "flywheel", "ratio"
_NARROW = 0.05  # of a value: a smaller span, such as a tolerance, is too little to explore
_ABOUT_ZERO = {LENGTH: (-0.1, 0.1), ANGLE: (-np.pi / 2, np.pi / 2)}
_ENDS = 1000  # values at each end of a list, which give its span


@dataclass(frozen=True)
class Knob:
    """A parameter, the flywheel or the drive's ratio."""

    name: str
    unit: ShownUnit
    low: float = 0.0  # of its slider, in SI
    high: float = 1.0

    @property
    def label(self) -> str:
        return labelled(self.name, self.unit)

    def written(self, shown: float) -> str:
        """A number in the unit shown, as a study would hold it."""
        return f"{shown:.12g} {self.unit.unit}".rstrip()

    def value_in(self, study: Study) -> float:
        if (expression := expression_of(study, self.name)) is None:
            return float(drive_figures(Model(study), {})[GEARING][0])
        return study.value(expression)


def labelled(name: str, unit: ShownUnit) -> str:
    return f"{name} [{unit.unit}]" if unit.unit else name


def expression_of(study: Study, name: str) -> Expression | None:
    """None for a ratio that follows from the motor's speed."""
    if name in study.parameters:
        return study.parameters[name]
    return study.drive.flywheel if name == WHEEL else study.drive.ratio


def is_left_to_duties(study: Study, name: str) -> bool:
    """Whether every duty replaces it, and nothing reads its own value."""
    changes = list(study.duties.values())
    readers = [study.crank.speed, *(value for duty in changes for value in duty.values())]
    reached = following(study.parameters, [name])
    unread = all(reached.isdisjoint(reader.names) for reader in readers)
    return bool(changes) and all(name in duty for duty in changes) and unread


def find_knobs(space: Study, first: Study, solved: Callable[[], xr.Dataset]) -> dict[str, Knob]:
    """A slider spans what the `space` sweeps, or else half the `first` value to either side."""
    dimensions, spans = _dimensions(space), dict[str, Any]()
    for axis in space.axes:
        ends = [axis.take(slice(n, n + _ENDS)) for n in (0, max(axis.size - _ENDS, 0))]
        for name in axis.dimensions.keys() & dimensions.keys():
            dimensions[name] = axis.dimensions[name] or dimensions[name]
            span = getattr(axis, "span", None)
            spans[name] = [span.first, span.last] if span else np.r_[ends[0][name], ends[1][name]]
    knobs = {}
    for name, dimension in dimensions.items():
        units = (dimension or NUMBER).udunits()
        knob = Knob(name, unit_as_written("", units, written_unit(space.document, name)))
        value = value if math.isfinite(value := knob.value_in(first)) else 0.0
        reached = np.r_[spans.get(name, []), value]
        if np.ptp(reached) > _NARROW * abs(value):
            low, high = reached.min(), reached.max()
        elif name in (WHEEL, space.drive.flywheel.head):
            low, high = 0, _ample_wheel(solved(), value)
        elif value:
            low, high = sorted([0.5 * value, 1.5 * value])
        else:
            low, high = _ABOUT_ZERO.get(dimension or NUMBER, (0, 1))
        knobs[name] = replace(knob, low=float(low), high=float(high))
    return knobs


def _dimensions(space: Study) -> dict[str, Dimension | None]:
    """In the file's order. A key of the drive that is just a parameter needs no second slider."""
    values = {name: space.parameters[name] for name in space.document.get("parameters", ())}
    dimensions = {name: None if value.bare else value.dimension for name, value in values.items()}
    swept, ratio = any(GEARING in axis.dimensions for axis in space.axes), space.drive.ratio
    if swept or (ratio is not None and ratio.head not in values):
        dimensions.setdefault(GEARING, None)
    if space.drive.flywheel.head not in values:
        dimensions.setdefault(WHEEL, INERTIA)
    return dimensions


def _ample_wheel(solved: xr.Dataset, fitted: float) -> float:
    """Twice what is fitted or needed, or else far more than the mechanism's own inertia."""
    needed = np.nan_to_num(float(solved.get("flywheel_required", 0)), posinf=0)
    return float(2 * max(fitted, needed) or 20 * solved["inertia_mean"].fillna(1).max() or 1)
