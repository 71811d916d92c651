"""A sample of tolerances: each swept design's yield, and the scatter against the limits."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from cranksweep._results.best import ranked_by_yield
from cranksweep._results.chosen import best_yielding
from cranksweep._results.display import described, number, unit_of, value_of
from cranksweep._results.limits import Limits
from cranksweep._results.query import Query
from cranksweep._results.table import Table
from cranksweep._study.schema.space import DESIGN
from cranksweep._views.plots.style import (
    BLUE,
    GREY,
    VERMILION,
    Canvas,
    axis_label,
    heading,
    legend,
    literal,
)

_MOST_BARS = 12
_BINS = 40
_ROUNDING = 1e-6  # of a metric: a smaller spread is that of a file in single precision
_IN_VIEW = 10  # times the spread: a limit that is further off is named, and not drawn


def yields(canvas: Canvas, table: Table) -> None:
    shares, samples = table.result["feasible"].mean(DESIGN), best_yielding(table)
    limits = Limits(table.result)
    limited = samples[limits.column("failed_limits")].attrs["flag_meanings"].split()
    scattered = [name for name in limited if _spread(samples, limits.column(name))]
    if canvas.axes:  # the user's own, of which there may be fewer
        scattered = scattered[: len(canvas.axes) - 1]
    first, *others = canvas.panels(1 + len(scattered), height=2.3, share_x=False)
    _draw_yields(first, table, shares)
    whose = f", at {described(samples, map(str, shares.dims), raised=True)}" if shares.dims else ""
    for ax, name in zip(others, scattered, strict=True):
        _draw_scatter(ax, value_of(samples, limits.column(name)), limits.fixed(name))
        heading(ax, f"Scatter of {name}{whose}; its limit is {limits.text(name)}")


def _spread(samples: xr.Dataset, column: str) -> bool:
    if column not in samples:
        return False
    values = value_of(samples, column).values
    values = values[np.isfinite(values)]
    return bool(values.size and np.ptp(values) > _ROUNDING * abs(values).max())


def _draw_yields(ax: Axes, table: Table, shares: xr.DataArray) -> None:
    """The designs that yield most, in the sweep's own order."""
    ranked = ranked_by_yield(Query(table), shares, _MOST_BARS)
    best, places = ranked[0], sorted(ranked, key=lambda place: list(place.values()))
    designs = [shares.isel(place) for place in places]
    dims, percent = list(map(str, shares.dims)), [100 * float(one) for one in designs]
    names = [described(one.to_dataset(), dims, raised=True) or "as drawn" for one in designs]
    bars = ax.barh(
        range(len(places)),
        percent,
        color=[BLUE if place == best else GREY for place in places],
        tick_label=list(map(literal, names)),
    )
    ax.bar_label(bars, [f"{number(one)} %" for one in percent], padding=3, size=8.5)
    ax.invert_yaxis()
    ax.tick_params(axis="y", labelsize=8.5 if len(places) < _MOST_BARS / 2 else 7)
    ax.set(xlim=(0, 115), xticks=range(0, 101, 20), xlabel="feasible samples [%]")
    among = f", for the best {_MOST_BARS} of {shares.size:,}" if shares.size > _MOST_BARS else ""
    heading(ax, f"Yield of {table.result.sizes[DESIGN]:,} samples{among}")


def _draw_scatter(ax: Axes, metric: xr.DataArray, bounds: dict[str, float]) -> None:
    unit = unit_of(str(metric.name), metric.attrs)
    values = unit.from_si(metric.values[np.isfinite(metric.values)].astype(float))
    ax.hist(values, _BINS, color=BLUE)
    places = (unit.from_si(bound) for bound in bounds.values())
    near = [x for x in places if abs(x - values.mean()) < _IN_VIEW * np.ptp(values)]
    for n, place in enumerate(near):
        ax.axvline(place, color=VERMILION, linewidth=3, alpha=0.6, label=None if n else "limit")
    ax.set(xlabel=axis_label(str(metric.name), unit.unit), ylabel="samples")
    ax.ticklabel_format(axis="x", useOffset=False)
    if near:
        legend(ax)
