"""The limits that a result's designs were judged by."""

import xarray as xr

from cranksweep._results.display import quantity
from cranksweep._results.document import swept_names
from cranksweep._results.reproduce import shared_study
from cranksweep._results.table import stored_name
from cranksweep._study.quantities.expression import Numbers
from cranksweep._study.schema.parts import Parameters
from cranksweep._study.schema.study import Study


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

    def text(self, metric: str) -> str:
        units = self._study.variables[metric].units
        bounds = [f"{side} {quantity(metric, units, b)}" for side, b in self.fixed(metric).items()]
        follows = "sweep or the duty" if self._study.duties else "sweep"
        return " and ".join(bounds) or f"which follows the {follows}"
