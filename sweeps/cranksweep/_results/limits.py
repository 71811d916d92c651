"""The limits that a result's designs were judged by."""

import xarray as xr

from cranksweep._glossary import METRICS
from cranksweep._results.display import quantity
from cranksweep._results.reproduce import shared_study, swept_names
from cranksweep._results.table import stored_name
from cranksweep._study.expression import Numbers
from cranksweep._study.schema import Parameters


class Limits:
    def __init__(self, result: xr.Dataset) -> None:
        self._result, self._study = result, shared_study(result)

    def column(self, metric: str) -> str:
        return stored_name(self._result, metric)

    def bounds(self, metric: str, swept: Parameters) -> dict[str, Numbers]:
        """Under `at least` and `at most`, for the designs that have these swept values."""
        values = self._study.resolve(swept)
        bounds = {
            side: bound.evaluate(values)
            for limit in self._study.limits
            for side, bound in (("at least", limit.low), ("at most", limit.high))
            if limit.metric == metric and bound is not None
        }
        if metric == "motor_load":
            bounds.setdefault("at most", 1.0)
        return bounds

    def fixed(self, metric: str) -> dict[str, float]:
        """The bounds that are the same for all designs."""
        swept = {
            name: float("nan") if self._result[name].ndim else self._result[name].item()
            for name in swept_names(self._result)
        }
        return {side: float(b) for side, b in self.bounds(metric, swept).items() if b == b}

    def text(self, metric: str) -> str:
        rocks = metric == "stroke" and not self._study.output_slides
        units = "rad" if rocks else METRICS[metric].units
        bounds = [f"{side} {quantity(metric, units, b)}" for side, b in self.fixed(metric).items()]
        return " and ".join(bounds) or "which follows the sweep"
