"""Processes and chambers over their stroke: force against travel, pressure against volume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from cranksweep._errors import InputError, suggestion
from cranksweep._model.design import load_curves
from cranksweep._results.display import quantity
from cranksweep._results.table import Array
from cranksweep._study.quantities.units import UNITS
from cranksweep._study.schema.parts import ZERO, Load
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.style import INK, Canvas, heading, legend, literal, scaled, series

_STEPS = 3600


class Diagram(NamedTuple):
    """Round the closed cycle, in SI. The travel counts from where the working stroke starts."""

    load: Load
    label: str
    travel: Array
    force: Array  # against the working stroke

    @property
    def work(self) -> float:
        return float(np.trapezoid(self.force, self.travel))

    def named(self) -> str:
        verb = "takes" if self.work >= 0 else "gives"
        return literal(f"{self.label} {verb} {quantity('', 'J', abs(self.work))}")


def diagrams_of(design: Design) -> list[Diagram]:
    """Of one throw. On an arc, the travel and the force are those along it."""
    design.curve("load_torque")  # refuses a design that has none, with the reason
    found = []
    for n, (travel, force) in enumerate(load_curves(design.model, _STEPS)):
        load = design.study.loads[n]
        if load.has_diagram:
            arm = design.value(load.radius) if load.radius else 1.0
            travel, force = np.r_[travel, travel[0]] * arm, np.r_[force, force[0]] / arm
            found.append(Diagram(load, f"load {n + 1} on {load.at.link}", travel, force))
    return found


def _chosen(design: Design, what: str, fits: Callable[[Load], bool]) -> list[Diagram]:
    links = [load.at.link for load in design.study.loads if fits(load)]
    if not links:
        raise InputError(f"This machine has no {what} to draw. Choose another kind.")
    if design.only not in (None, *links):
        raise InputError(
            f"There is no {what} on {design.only!r}. {suggestion(str(design.only), links)}"
        )
    return [
        one
        for one in diagrams_of(design)
        if fits(one.load) and design.only in (None, one.load.at.link)
    ]


def stroke(canvas: Canvas, design: Design) -> None:
    chosen = _chosen(design, "process or pressure", lambda load: load.has_diagram)
    _against_travel(canvas, design, chosen, "Load over the stroke", rows=False)


def card(canvas: Canvas, design: Design) -> None:
    chosen = _chosen(design, "card", lambda load: load.is_card)
    _against_travel(canvas, design, chosen, "The card as the machine meets it", rows=True)


def _against_travel(
    canvas: Canvas, design: Design, chosen: list[Diagram], title: str, rows: bool
) -> None:
    """Forces share a panel, and torques another."""
    kinds = sorted({one.load.by_angle for one in chosen})
    axes = canvas.panels(len(kinds), len(kinds), height=4.0)
    for ax, by_angle in zip(axes, kinds, strict=True):
        factor, label = scaled(
            "stroke", "rad" if by_angle else "m", "travel from the start of the working stroke"
        )
        y_factor, y_label = scaled("", "N m", "torque") if by_angle else scaled("", "N", "force")
        for n, one in enumerate(one for one in chosen if one.load.by_angle == by_angle):
            _loop(ax, factor * one.travel, y_factor * one.force, one, n)
            if rows:
                places, forces = _rows(design, one)
                ax.plot(factor * places, y_factor * forces, ".", color=INK, markersize=4)
        ax.set(xlabel=label, ylabel=y_label)
        legend(ax, columns=1)
    heading(axes[0], title)


def _loop(ax: Axes, x: Array, y: Array, diagram: Diagram, n: int) -> None:
    ax.plot(x, y, label=diagram.named(), **series(n))
    ax.fill(x, y, color=series(n)["color"], alpha=0.12, linewidth=0)


def _rows(design: Design, diagram: Diagram) -> tuple[Array, Array]:
    load, length = diagram.load, diagram.travel.max()
    per_share, from_end = (
        design.value(load.values.get(name, ZERO)) for name in ("per_share", "from_end")
    )
    places = np.concatenate([line.x for line in load.tables]) * (length if per_share else 1)
    scale = design.value(load.values["amount"]) / (design.value(load.radius) if load.radius else 1)
    return places + from_end * length, scale * np.concatenate([line.y for line in load.tables])


def pressure(canvas: Canvas, design: Design) -> None:
    """Only a gas has a clearance. Any other chamber is drawn by its swept volume."""
    chosen, ax = _chosen(design, "pressure", lambda load: load.area is not None), canvas.panel(4.0)
    x_factor, x_label = scaled("", "dm3", "volume")
    y_factor, y_label = scaled("", "bar", "absolute pressure")
    y_factor /= UNITS["bar"].factor
    for n, one in enumerate(chosen):
        area, ambient, clearance = map(
            design.value,
            (
                one.load.area or ZERO,
                one.load.values["ambient"],
                one.load.values.get("clearance", ZERO),
            ),
        )
        litres = 1e3 * area * ((1 + clearance) * one.travel.max() - one.travel)
        _loop(ax, x_factor * litres, y_factor * (one.force + ambient) / area, one, n)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, None), ylim=(0, None))
    heading(ax, "Pressure against volume")
    legend(ax, columns=1)
