"""A metric against one swept value, and objectives against each other."""

import dataclasses
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from cranksweep._results.display import described, shown
from cranksweep._results.pareto import answering_front
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Table
from cranksweep._views.plots.envelope import find_envelope
from cranksweep._views.plots.maps import MOST_DOTS, dots
from cranksweep._views.plots.style import (
    BLUE,
    COLOUR_MAP,
    GREY,
    Canvas,
    colour,
    heading,
    legend,
    literal,
    series,
)
from cranksweep._views.plots.view import Swept, View

_MOST_MOTORS = 14  # that get lines of their own
_MOST_MARKERS = 80


def line(canvas: Canvas, view: View) -> None:
    x, ax = Swept.of(view.table, view.x or view.varying[0]), canvas.panel(4.4)
    view = view.with_metric([x])
    metric = view.query.objectives[0].name
    by_motor = _by_motor(view.table, x, metric)
    _draw_envelope(ax, view, view.query, x, by_motor)
    heading(ax, view.caption(x.name, *["motor"] * by_motor))
    legend(ax, columns=3 if canvas.is_wide else 2)


def flywheel(canvas: Canvas, view: View) -> None:
    """Fluctuation against flywheel for each motor, with the rest as in the best design."""
    table, metric = view.table, "fluctuation"
    x, ax = Swept.of(table, "flywheel"), canvas.panel(4.4)
    by_motor = _by_motor(table, x, metric)
    held = {
        d: n for d, n in view.chosen_place.items() if d != x.dim and not (by_motor and d == "motor")
    }
    query = dataclasses.replace(view.showing(metric).query, table=Table(table.result.isel(held)))
    _draw_envelope(ax, view, query, x, by_motor)
    if ax.dataLim.y0 > 0 and ax.dataLim.y1 > 4 * ax.dataLim.y0:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    fixed = [name for name in view.varying if name not in query.table.swept]
    place = described(view.chosen, fixed, raised=True)
    heading(ax, "Fluctuation against flywheel" + (f", at {place}" if place else ""))
    legend(ax, columns=3 if canvas.is_wide else 2)


def _by_motor(table: Table, x: Swept, metric: str) -> bool:
    follows = x.dim != "motor" and "motor" in table.column(metric).variable.dims
    return follows and 1 < table.result.sizes["motor"] <= _MOST_MOTORS


def _draw_envelope(ax: Axes, view: View, query: Query, x: Swept, by_motor: bool) -> None:
    metric = query.objectives[0].name
    found = find_envelope(query, ["motor", x.dim] if by_motor else [x.dim])
    (drawn, label), table = view.scale(metric), query.table
    names = ["feasible"]
    if by_motor:
        motors = table.result["motor"]
        names = [str(one.item()) for one in motors]
        if "motor_power" in motors.coords:
            powers = (shown(one["motor_power"]) for one in motors)
            names = [n if p == "-" else f"{n}, {p}" for n, p in zip(names, powers, strict=True)]
    feasible, running = (drawn(np.atleast_2d(a)) for a in (found.feasible, found.running))
    draw = _curve if x.is_grid else _cloud
    for n, name in enumerate(names):
        if np.isfinite(running[n]).any():
            draw(ax, x, feasible[n], running[n], n, literal(name))
    if (np.isfinite(running) & (running != feasible)).any():
        faint = {"linewidth": 1} if x.is_grid else {"marker": ".", "linestyle": "", "alpha": 0.4}
        ax.plot([], [], color=GREY, label="outside the limits", **faint)
    view.draw_limits(ax, metric)
    view.mark(ax, x.place_of(view.chosen), view.chosen_value(metric))
    x.dress(ax, "x")
    ax.set_ylabel(label)


def _curve(ax: Axes, x: Swept, feasible: Array, running: Array, n: int, label: str) -> None:
    """Thin where designs only run, and heavy where they are feasible."""
    order, style = np.argsort(x.places), series(n)
    if x.is_text:
        style["linestyle"] = ""
    marked: dict[str, Any] = {"marker": "o" if order.size <= _MOST_MARKERS else "", **style}
    lone = x.is_text or order.size <= _MOST_MARKERS // 4
    thin = marked | {"markerfacecolor": "white", "markersize": 4} if lone else style
    ax.plot(x.places[order], running[order], linewidth=1, alpha=0.7, **thin)
    ax.plot(x.places[order], feasible[order], linewidth=2, markersize=4, label=label, **marked)


def _cloud(ax: Axes, x: Swept, feasible: Array, running: Array, n: int, label: str) -> None:
    fits, runs = np.isfinite(feasible), np.isfinite(running)
    outside = runs & ~fits
    dots(ax, x.places[outside], running[outside], color=GREY, alpha=0.4, marker=".", linewidths=0)
    dots(ax, x.places[fits], feasible[fits], color=colour(n), label=label, zorder=3, linewidths=0)


def pareto(canvas: Canvas, view: View) -> None:
    """The front among the feasible designs. A third objective gives the colour."""
    query, ax = view.query, canvas.panel(4.4)
    indices, names = answering_front(query), [objective.name for objective in query.objectives]
    scales = [view.scale(name) for name in names]
    x, y, *more = (
        f(query.table.values_of(n, indices)) for n, (f, _) in zip(names, scales, strict=True)
    )
    others = [f(values) for (f, _), values in zip(scales, _some_candidates(query), strict=False)]
    dots(ax, *others, color="#c4c4c4", linewidths=0, label="feasible")
    if more:
        colours = ax.scatter(x, y, c=more[0], s=22, cmap=COLOUR_MAP, label="Pareto front")
        ax.figure.colorbar(colours, ax=ax, label=scales[2][1], aspect=30)
    else:
        ax.step(x, y, "o-", where="post", color=BLUE, markersize=4.5, label="Pareto front")
    ax.set(xlabel=scales[0][1], ylabel=scales[1][1])
    heading(ax, f"Pareto front of {', '.join(map(str, query.objectives))}")
    legend(ax)


def _some_candidates(query: Query) -> Array:
    """The first two objectives of a random share of the candidates."""
    random, found = np.random.default_rng(0), []
    share = MOST_DOTS / max(1, sum(chosen.size for _, chosen in query))
    for slab, chosen in query:
        some = chosen[random.random(chosen.size) < share]
        found.append([slab.values_of(goal.name, some) for goal in query.objectives[:2]])
    return np.unique(np.concatenate(found, axis=1), axis=1)
