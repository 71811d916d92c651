"""One version of the file that is explored, and any design of it."""

import functools
import math
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from cranksweep._errors import InputError, collected_warnings
from cranksweep._explorer.knobs import Knob, find_knobs
from cranksweep._explorer.state import Pairs, pairs
from cranksweep._model.analyze import analyze_quietly
from cranksweep._model.model import Model
from cranksweep._model.verdict import Verdict
from cranksweep._results.chosen import is_of_tolerances
from cranksweep._results.display import quantity
from cranksweep._results.table import Table
from cranksweep._study.load import load_study
from cranksweep._study.quantities.unit_system import follow_study, showing
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.study import Study

READING = threading.RLock()  # the NetCDF library crashes if two threads use it

_REMEMBERED = 16  # designs: the file's own, and each tab's present and pinned one
_NAMELESS = re.compile(r"^study[,:] ", re.MULTILINE)  # as a study that is a dict calls itself


@dataclass(frozen=True)
class Trial:
    """One design, solved."""

    study: Study
    model: Model
    solved: xr.Dataset  # as `analyze` gives it
    verdict: Verdict
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Contents:
    file: str
    name: str  # of its study
    version: str
    text: str  # of the study, as it is to be saved
    document: Mapping[str, Any]  # with its tables inline
    warnings: tuple[str, ...] = ()
    result: xr.Dataset | None = None  # only if it has designs to choose from
    answer: Pairs = ()  # the swept values of the design that the result recommends


class Subject:
    """It never changes, apart from being closed, and several threads may use it at once."""

    def __init__(self, contents: Contents, units: str | None) -> None:
        self.contents, self._units, self.closed = contents, units, False
        with collected_warnings():
            self.space = space = load_study(contents.document, sweeping=True)
        self.title = space.title or contents.name
        self.swept = {name for axis in space.axes for name in axis.dimensions}
        self.of_tolerances = contents.result is not None and is_of_tolerances(
            Table(contents.result)
        )
        named = MOTOR in contents.document.get("drive", {})
        self.base = ({} if named else {MOTOR: space.drive.motors[0].name}) | dict(contents.answer)
        self._load = functools.lru_cache(_REMEMBERED)(self._read)
        self._solve = functools.lru_cache(_REMEMBERED)(self._analyze)

    @contextmanager
    def showing(self) -> Iterator[None]:
        """In the user's units. What is warned of meanwhile reaches neither terminal nor tab."""
        with showing(self._units), collected_warnings():
            follow_study(self.contents.document.get("units"))
            yield

    @contextmanager
    def reading(self) -> Iterator[Table]:
        with READING:
            if self.closed or self.contents.result is None:
                raise InputError("This result is no longer open. Reload the page.")
            yield Table(self.contents.result)

    def settings(self, values: Pairs) -> dict[str, str]:
        return self.base | dict(values)

    def study(self, values: Pairs) -> Study:
        return self._load(pairs(self.settings(values)))[0]

    def solve(self, values: Pairs) -> Trial:
        return self._solve(pairs(self.settings(values)))

    def _read(self, settings: Pairs) -> tuple[Study, list[str]]:
        try:
            with self.showing(), collected_warnings() as warned:
                study = load_study(self.contents.document, dict(settings))
        except InputError as error:
            raise InputError(_NAMELESS.sub("", str(error))) from None
        name = self.contents.name
        return replace(study, name=name), [_NAMELESS.sub(lambda _: f"{name}, ", w) for w in warned]

    def _analyze(self, settings: Pairs) -> Trial:
        study, read = self._load(settings)
        with self.showing(), collected_warnings() as warned:
            solved, verdict = analyze_quietly(model := Model(study))
        warnings = dict.fromkeys([*self.contents.warnings, *read, *warned])
        return Trial(study, model, solved, verdict, tuple(warnings))

    @functools.cached_property
    def knobs(self) -> dict[str, Knob]:
        with self.showing():
            return find_knobs(self.space, self.study(()), lambda: self.solve(()).solved)

    @functools.cached_property
    def motors(self) -> dict[str, str]:
        """Each one's name with its power, by rising power. The ideal drives come last."""
        study, powers = self.study(()), {}
        for motor in (*self.space.drive.choices, study.drive.motors[0]):
            power = study.value(motor.rated_torque) * study.value(motor.rated_speed)
            powers[motor.name] = math.inf if motor.ideal else float(f"{power:.6g}")
        with self.showing():
            return {
                name: f"{name}, {quantity('', 'W', power)}" if power < math.inf else name
                for name, power in sorted(powers.items(), key=lambda item: item[1])
            }
