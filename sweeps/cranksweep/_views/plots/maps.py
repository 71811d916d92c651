"""A metric over two swept values, with the regions where no design will do."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from cranksweep._errors import InputError
from cranksweep._results.cells import Cells
from cranksweep._results.counts import KEPT
from cranksweep._results.table import Array, Mask
from cranksweep._study.schema.options import Objective
from cranksweep._views.plots.envelope import find_envelope
from cranksweep._views.plots.style import COLOUR_MAP, GREY, INK, Canvas, heading, legend
from cranksweep._views.plots.view import Swept, View

MOST_DOTS = 20_000
_HATCHES = ("////", "\\\\\\\\", "....", "----", "||||", "oo")


def metric_map(canvas: Canvas, view: View) -> None:
    spare = [name for name in view.varying if name not in (view.x, view.y)]
    if len(spare) < [view.x, view.y].count(None) or (view.x is not None and view.x == view.y):
        raise InputError("A map needs two different swept values. For one, use the kind `line`.")
    x, y = (Swept.of(view.table, name or spare.pop(0)) for name in (view.x, view.y))
    view, ax = view.with_metric([x, y]), canvas.panel(4.9)
    metric, dims = view.query.objectives[0].name, list(dict.fromkeys([y.dim, x.dim]))
    found, (drawn, label) = find_envelope(view.query, dims), view.scale(metric)
    # With nothing feasible, the values of the designs that run still show which way to go.
    values = drawn(found.feasible if found.fits.any() else found.running)
    ax.grid(False)
    if x.is_grid and y.is_grid:
        colours, handles = _cells(ax, x, y, values, found, view)
    else:
        colours, handles = _dots(ax, x, y, values, found, view.query.objectives[0]), []
    if np.isfinite(values).any():
        ax.figure.colorbar(colours, ax=ax, label=label, aspect=30)
    x.dress(ax, "x")
    y.dress(ax, "y")
    view.mark(ax, x.place_of(view.chosen), y.place_of(view.chosen), metric)
    heading(ax, view.caption(x.name, y.name))
    legend(ax, [*ax.get_legend_handles_labels()[0], *handles], columns=2 if canvas.is_wide else 1)


def _cells(
    ax: Axes, x: Swept, y: Swept, values: Array, found: Cells, view: View
) -> tuple[Any, list[Patch]]:
    order, edges = np.ix_(np.argsort(y.places), np.argsort(x.places)), (_edges(x), _edges(y))
    mesh = ax.pcolormesh(*edges, values[order], cmap=COLOUR_MAP, rasterized=True)
    handles = []
    for label, region, style in _regions(found, view):
        if region.any():
            ax.add_patch(PathPatch(_outline(region[order], *edges), linewidth=0, **style))
            handles.append(Patch(label=label, linewidth=0.5, **style))
    return mesh, handles


def _regions(found: Cells, view: View) -> Iterator[tuple[str, Mask, dict[str, Any]]]:
    """A cell is hatched for each limit that all its designs break, so hatches may cross."""
    outside = found.runs & ~found.fits
    limits = view.table.column(view.table.failed_limits).flags
    for n, name in enumerate(limits):
        style = {"hatch": _HATCHES[n % len(_HATCHES)], "facecolor": "none", "edgecolor": "#a0a0a0"}
        yield f"outside the limit on {name}", outside & (found.broken & 1 << n != 0), style
    pale = {"facecolor": "#e2e2e2", "edgecolor": GREY, "zorder": 0.5}
    yield "no design meets all limits at once", outside & (found.broken == 0), pale
    yield (
        "every design fails",
        found.fails & ~found.runs,
        {"facecolor": "#777777", "edgecolor": GREY},
    )


def _edges(axis: Swept) -> Array:
    """Halfway between neighbours."""
    places = np.sort(np.log(axis.places) if axis.is_logarithmic else axis.places)
    gaps = np.diff(places) if places.size > 1 else np.ones(1)
    edges = np.r_[
        places[0] - gaps[0] / 2, (places[:-1] + places[1:]) / 2, places[-1] + gaps[-1] / 2
    ]
    return np.asarray(np.exp(edges) if axis.is_logarithmic else edges)


def _outline(region: Mask, x: Array, y: Array) -> Path:
    """One rectangle for each run of cells in a row."""
    rows, columns = np.nonzero(np.diff(region, axis=1, prepend=False, append=False))
    left, right, low, high = x[columns[::2]], x[columns[1::2]], y[rows[::2]], y[rows[::2] + 1]
    corners = np.array([[left, low], [right, low], [right, high], [left, high]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def _dots(ax: Axes, x: Swept, y: Swept, values: Array, found: Cells, goal: Objective) -> Any:
    xs, ys = (x.places, y.places) if x.dim == y.dim else np.meshgrid(x.places, y.places)
    valued = np.isfinite(values)
    for label, among, marker, ink in (
        ("outside the limits", found.runs & ~found.fits & ~valued, ".", "#c4c4c4"),
        ("fails", found.fails & ~found.runs, "x", INK),
    ):
        dots(ax, xs[among], ys[among], marker=marker, color=ink, linewidths=0.6, label=label)
    some = np.arange(valued.sum())[thinned(int(valued.sum()))]
    if x.dim == KEPT:  # designs of a grid share their places, so the best must lie on top
        some = some[np.argsort(-goal.cost(values[valued][some]), kind="stable")]
    return dots(ax, xs[valued][some], ys[valued][some], c=values[valued][some], cmap=COLOUR_MAP)


def thinned(count: int) -> Any:
    """An index that keeps no more dots than a picture can show, and always the same ones."""
    if count <= MOST_DOTS:
        return slice(None)
    return np.random.default_rng(0).choice(count, MOST_DOTS, replace=False)


def dots(ax: Axes, x: Array, y: Array, **style: Any) -> Any:
    some, many = thinned(x.size), x.size > 1000
    if not x.size:
        style.pop("label", None)
    return ax.scatter(x[some], y[some], s=7 if many else 18, rasterized=many, **style)
