"""The picture of error against time."""

from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

STYLES = [("#0b5cad", "o"), ("#c2570c", "s"), ("#1b7f4b", "^"), ("#7a4fa3", "D")]
SMALL_AND_REPEATABLE = {"svg.fonttype": "none", "svg.hashsalt": "cranksweep"}


class Point(NamedTuple):
    label: str  # of the setting
    seconds: float
    error: float


def draw(curves: dict[str, list[Point]], wanted_error: float, path: Path) -> None:
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    for (name, points), (color, marker) in zip(curves.items(), STYLES, strict=True):
        places = [(point.seconds * 1e6, point.error) for point in points]
        axes.loglog(*zip(*places, strict=True), color=color, marker=marker, ms=5, label=name)
        for point, place in zip(points, places, strict=True):
            axes.annotate(
                point.label, place, (5, 3), textcoords="offset points", color=color, size=8
            )
    axes.axhline(wanted_error, color="0.4", linestyle="--", linewidth=0.8)
    axes.set_title("The slotter with flywheels of 0 to 200 kg m²: lower left is better")
    axes.set_xlabel("Time for a design on one thread, µs")
    axes.set_ylabel("Worst relative error of the fluctuation")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.margins(x=0.08)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    path.parent.mkdir(exist_ok=True)
    with matplotlib.rc_context(SMALL_AND_REPEATABLE):
        figure.savefig(path, metadata={"Date": None})
