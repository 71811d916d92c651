"""Colours, labels and panels that all pictures share. Matplotlib's own settings are left alone."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from cranksweep._errors import InputError, printable
from cranksweep._results.display import shown_unit, typeset
from cranksweep._views.plots.fonts import find_fonts, warn_of_boxes, without_glyph_warnings

# Okabe and Ito's colours, which stay distinct in every common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#888888"
COLOUR_MAP = "viridis"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 15,
    "color": VERMILION,
    "markeredgecolor": "white",
    "linestyle": "",
    "zorder": 5,
    "clip_on": False,
}
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)
_DASHES = ("-", "--", "-.", ":")


def colour(n: int) -> str:
    return _COLOURS[n % len(_COLOURS)]


def series(n: int) -> dict[str, Any]:
    """Dashes too, so that lines can be told apart in grey print."""
    return {"color": colour(n), "linestyle": _DASHES[n % len(_DASHES)]}


def literal(text: object) -> str:
    """A user's words, which Matplotlib must not take for mathematics or for a hidden label."""
    escaped = printable(str(text)).replace("\t", " ").replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def scaled(name: str, units: str, words: str = "") -> tuple[float, str]:
    """What to multiply SI values by, and the axis label that then goes with them."""
    unit, factor = shown_unit(name, units)
    return factor, axis_label(words or name, unit)


def axis_label(words: str, unit: str) -> str:
    return literal(f"{words} [{typeset(unit)}]" if unit else words)


def as_drawn(variable: xr.DataArray) -> float:
    """One value, in the unit of its axis."""
    return float(variable) * shown_unit(str(variable.name), variable.attrs["units"])[1]


def wrapped(text: str, width: int) -> str:
    return "\n".join(part for line in text.splitlines() for part in textwrap.wrap(line, width))


def heading(ax: Axes, text: str) -> None:
    """Wrapped to the room that the panel has."""
    width = round(15.5 * ax.get_position().width * _figure(ax).get_figwidth())
    ax.set_title(literal(wrapped(text, max(width, 16))), loc="left", fontsize=9.5)


def legend(ax: Axes, handles: Sequence[Any] | None = None, columns: int = 3) -> None:
    """Below the panel, where it can hide nothing."""
    drop = 34 if ax.get_xlabel() else 4
    ax.legend(
        handles=handles or ax.get_legend_handles_labels()[0],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, _figure(ax), y=-drop, units="points"),
        ncols=columns,
        fontsize=8.5,
        frameon=False,
        columnspacing=1.2,
    )


def _figure(ax: Axes) -> Figure:
    figure: Any = ax.figure
    return figure.figure  # type: ignore[no-any-return]  # the whole one, for a subfigure too


class Canvas:
    """Hands a picture its panels: the user's own axes, or those of a new figure."""

    def __init__(self, given: Any = None, shown: bool = False, width: float = 7.0) -> None:
        """Only a figure that is to be `shown` goes through pyplot, which keeps it alive."""
        self.axes: list[Axes] = [] if given is None else list(np.ravel(given))
        if not all(isinstance(one, Axes) for one in self.axes):
            raise InputError(
                f"ax is a {type(given).__name__}. Give Matplotlib axes, as from `plt.subplots`."
            )
        self.is_ours, self._shown, self._width = given is None, shown, width

    @property
    def figure(self) -> Figure:
        return _figure(self.axes[0])

    @property
    def is_wide(self) -> bool:
        return self.axes[0].get_position().width * self.figure.get_figwidth() > 4.2

    def panel(self, height: float = 4.6) -> Axes:
        return self.panels(1, height=height)[0]

    def panels(
        self,
        count: int,
        columns: int = 1,
        height: float = 2.3,
        widen: float = 1.0,
        share_x: bool = True,
    ) -> list[Axes]:
        """`height` is that of a row, in inches. Panels in one column may share their x axis."""
        if not self.axes:
            rows = math.ceil(count / columns)
            figure = self._new_figure((self._width * widen, 0.6 + height * rows))
            grid = figure.subplots(
                rows, columns, squeeze=False, sharex=share_x and columns == 1
            ).ravel()
            for spare in grid[count:]:
                spare.remove()
            self.axes = list(grid[:count])
        if len(self.axes) != count:
            raise InputError(f"This picture needs {count} axes, but `ax` has {len(self.axes)}.")
        for ax in self.axes:
            ax.grid(True, color="#e4e4e4", linewidth=0.6)
            ax.set_axisbelow(True)
            ax.spines[["top", "right"]].set_visible(False)
        return self.axes

    def _new_figure(self, size: tuple[float, float]) -> Figure:
        if not self._shown:
            return Figure(size, layout="constrained")
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")


def save_picture(canvas: Canvas, file: Path | IO[bytes], form: str) -> None:
    """With no date and no random names, so that the same picture gives the same file."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    settings: dict[Any, Any] = {"svg.hashsalt": "cranksweep"}
    if (lost := find_fonts(canvas.figure)) and form == "svg":
        settings["svg.fonttype"] = "none"  # text, for the fonts of whoever views it
    else:
        warn_of_boxes(lost)
    with matplotlib.rc_context(settings), without_glyph_warnings():
        canvas.figure.savefig(file, format=form, dpi=150, metadata=undated)
