"""One design, solved once in all its duties, with all that its verdict rests on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cranksweep._engine.compiled.drives import DRIVE_ROWS
from cranksweep._glossary import OF_ENGINE, VERDICTS
from cranksweep._model.duties import joined
from cranksweep._model.margins import LimitCheck, check_limits
from cranksweep._model.model import Model, Results, open_batch, study_of_model
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.parts import FLYWHEEL, Parameters
from cranksweep._study.schema.study import Study


@dataclass(frozen=True)
class InDuty:
    """The design in one duty, or in the only one of a study that names none. All is in SI."""

    study: Study
    duty: str
    parameters: Parameters
    drive: Mapping[str, float]  # by `DRIVE_ROWS`, and the nominal `speed`
    flywheel: float
    found: Mapping[str, Any]  # built-in results by their keys in the engine
    limits: tuple[LimitCheck, ...]  # of the whole design

    def value(self, expression: Expression) -> float:
        return float(expression.evaluate(self.parameters))

    def figure(self, name: str) -> float:
        """NaN if it has no value, or was not asked for."""
        return float(self.found.get(name, np.nan))

    @property
    def runs(self) -> bool:
        return self.figure("speed_mean") > 0


class Evidence:
    def __init__(self, model: Model, flywheel: float | None, names: Iterable[str]) -> None:
        """`names` are as for `solve`. A `flywheel` replaces the study's."""
        self.model, self.study = model, (study := study_of_model(model))
        self.flywheel = study.value(study.drive.flywheel) if flywheel is None else flywheel
        names = dict.fromkeys([*names, *study.variables.limited])
        values = {} if flywheel is None else {FLYWHEEL: np.float64(flywheel)}
        self._batch, _ = open_batch(model, values, names)
        # Duties lie along the geometries, and the other two axes have one item.
        self._found = {key: array[:, 0, 0] for key, array in self._batch.solve().items()}

    def results(self, names: Iterable[str]) -> Results:
        """The verdicts and these variables, as `solve` gives them."""
        study = self.study
        found = {name: self._found[study.variables.key(name)] for name in (*VERDICTS, *names)}
        if study.duties:
            return {name: joined(study, name, array, 0) for name, array in found.items()}
        return {name: array[0, ...] for name, array in found.items()}

    @cached_property
    def limits(self) -> tuple[LimitCheck, ...]:
        variables = self.study.variables
        results = {name: self._found[variables.key(name)] for name in variables.limited}
        return check_limits(self.study, self._batch.bounds, results, self._found["failed_limits"])

    @cached_property
    def duties(self) -> list[InDuty]:
        return [self._in_duty(n, name) for n, name in enumerate(self.study.duties or [""])]

    def _in_duty(self, n: int, name: str) -> InDuty:
        study, batch = self.study, self._batch
        parameters = {key: np.ravel(x)[n % np.size(x)] for key, x in batch.values.items()}
        rows = batch.drives[:, n % batch.drives.shape[1], 0, 0].tolist()
        drive = dict(zip(DRIVE_ROWS, rows, strict=True))
        drive["speed"] = float(study.crank.speed.evaluate(parameters))
        found = {key: array[n % len(array)] for key, array in self._found.items()}
        return InDuty(study, name, parameters, drive, self.flywheel, found, self.limits)


def built_in(names: Iterable[str]) -> list[str]:
    """As `solve` takes them, whatever the study's own metrics are called."""
    return [f"{OF_ENGINE}{name}" for name in names]
