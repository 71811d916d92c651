"""The limits that a result's designs were judged by."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from cranksweep._glossary import DUTY
from cranksweep._model.margins import LimitCheck, check_limits
from cranksweep._results.display import number, quantity
from cranksweep._results.document import swept_names
from cranksweep._results.reproduce import shared_study
from cranksweep._results.table import stored_name
from cranksweep._study.quantities.expression import Numbers
from cranksweep._study.schema.parts import Parameters
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_every_duty

_PLACES = 6  # of a margin in per cent. What lies beyond them is rounding.


class LimitRow(NamedTuple):
    """A `LimitCheck` in words."""

    metric: str
    value: str
    limit: str
    margin: str  # empty if it has none
    duty: str
    holds: bool

    @property
    def remark(self) -> str:
        parts = "" if self.holds else "broken", self.duty and f"in the duty {self.duty}"
        return " ".join(filter(None, parts))


def limit_row(check: LimitCheck) -> LimitRow:
    name, units = check.metric, check.variable.units
    sides = {"at least": check.low, "at most": check.high}
    limit = (f"{side} {quantity(name, units, x)}" for side, x in sides.items() if x is not None)
    percent = round(100 * check.margin, _PLACES)
    margin = f"{number(percent, 3)} %" if math.isfinite(percent) else ""
    value = quantity(name, units, check.value)
    return LimitRow(name, value, " and ".join(limit), margin, check.duty, check.holds)


class Limits:
    def __init__(self, result: xr.Dataset, study: Study | None = None) -> None:
        """Give its `study` if that is at hand."""
        self._result, self._study = result, study or shared_study(result)

    def column(self, metric: str) -> str:
        return stored_name(self._result, metric)

    def bounds(self, metric: str, swept: Parameters) -> dict[str, Numbers]:
        """Under `at least` and `at most`, for the designs that have these swept values."""
        bounds = self._study.variables.bounds(self._study.resolve(swept))
        return {"at most" if b.upper else "at least": b.value for b in bounds if b.metric == metric}

    def fixed(self, metric: str) -> dict[str, float]:
        """The bounds that are the same for all designs."""
        swept = {
            name: float("nan") if self._result[name].ndim else self._result[name].item()
            for name in swept_names(self._result)
        }
        swept |= dict.fromkeys(self._study.set_by_duties, float("nan"))
        return {side: float(b) for side, b in self.bounds(metric, swept).items() if b == b}

    def checks(self) -> tuple[LimitCheck, ...]:
        """For a result of one design, as its verdict has them, but from the stored metrics."""
        design, study = self._result, self._study
        swept: Parameters = {
            n: design[n].item() for n in swept_names(design) if n in study.parameters
        }
        values = study.resolve(in_every_duty(study, swept) if study.duties else swept)
        stored = {n: design[c] for n in study.variables.limited if (c := self.column(n)) in design}
        results = {
            n: np.asarray(x.transpose(DUTY, ..., missing_dims="ignore")) for n, x in stored.items()
        }
        failed = design[self.column("failed_limits")].values
        return check_limits(study, study.variables.bounds(values), results, failed)

    def text(self, metric: str) -> str:
        units = self._study.variables[metric].units
        bounds = [f"{side} {quantity(metric, units, b)}" for side, b in self.fixed(metric).items()]
        follows = "sweep or the duty" if self._study.duties else "sweep"
        return " and ".join(bounds) or f"which follows the {follows}"
