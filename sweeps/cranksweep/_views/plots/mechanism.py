"""The mechanism, drawn with its names, still or moving."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from cranksweep._errors import InputError, NoAnswerError
from cranksweep._results.display import shown
from cranksweep._results.table import Array
from cranksweep._study.schema.parts import CRANK, GROUND
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.fonts import find_fonts, warn_of_boxes, without_glyph_warnings
from cranksweep._views.plots.labels import Labels
from cranksweep._views.plots.skeleton import BEARING, BLOCK, STEPS, Skeleton
from cranksweep._views.plots.style import GREY, INK, VERMILION, Canvas, colour, heading, literal

_FRAMES_PER_TURN, _MOST_FRAMES, _FRAMES_PER_SECOND = 36, 144, 15


def mechanism(canvas: Canvas, design: Design) -> None:
    drawing = _Drawing(canvas, design)
    drawing.pose(drawing.start)


def animation(canvas: Canvas, design: Design, path: Path) -> None:
    """A GIF of one cycle, at even steps of the crank."""
    drawing = _Drawing(canvas, design)
    count = min(_MOST_FRAMES, _FRAMES_PER_TURN * design.study.crank.turns)
    steps, moving = drawing.skeleton.assembles.size, drawing.pose(drawing.start)
    warn_of_boxes(find_fonts(drawing.ax))
    with without_glyph_warnings():
        canvas.figure.draw_without_rendering()
    if canvas.is_ours:
        canvas.figure.set_layout_engine("none")  # or the axes would shake with the labels
    drawing.ax.set_autoscale_on(False)
    drawing.labels.keeps_sides = True
    writer = PillowWriter(fps=_FRAMES_PER_SECOND)
    with writer.saving(canvas.figure, path, dpi=80), without_glyph_warnings():
        for frame in range(count):
            for artist in moving:
                artist.remove()
            moving = drawing.pose((drawing.start + frame * steps // count) % steps)
            find_fonts(drawing.ax)
            writer.grab_frame()


class _Drawing:
    def __init__(self, canvas: Canvas, design: Design) -> None:
        if design.study.reduced:
            raise InputError("A [reduced] machine has no mechanism to draw. Choose another kind.")
        if shown(design.solved["status"]) == "invalid":
            raise NoAnswerError(design.solved.attrs["problem"])
        self.skeleton = skeleton = Skeleton(design.model)
        self.ax: Axes = canvas.panel(5.2)
        self.start = skeleton.clearest()
        if design.angle is not None:
            self.start = round(design.angle * STEPS / (2 * math.pi)) % skeleton.assembles.size
        self._colours = {name: colour(n) for n, name in enumerate(skeleton.origins)}
        self.labels = Labels(self.ax)
        jams = shown(design.solved["status"]) in ("cannot_assemble", "singular")
        self._problem = design.solved.attrs["problem"] if jams else ""
        self._draw_still_parts()
        self._still_ink = list(self.labels.ink)

    def _line(self, places: Any, **style: Any) -> None:
        places = np.asarray(places)
        self.ax.plot(places.real, places.imag, **style)

    def _bar(self, places: Any, **style: Any) -> None:
        self._line(places, solid_capstyle="round", **style)
        self._ink_along(places)

    def _plate(self, places: Array, **style: Any) -> None:
        self.ax.fill(places.real, places.imag, **style)
        self._ink_along(np.append(places, places[0]))

    def _ink_along(self, places: Array) -> None:
        self.labels.ink.append(np.linspace(places[:-1], places[1:], 80).ravel())

    def _draw_still_parts(self) -> None:
        ax, skeleton = self.ax, self.skeleton
        for name, path in skeleton.points.items():
            if name in skeleton.fixed:
                self._plate(path[0] + skeleton.size * BEARING, color=GREY, linewidth=0, zorder=2)
            else:
                self._line(np.append(path, path[0]), color=GREY, linewidth=0.7, linestyle="--")
        for slide in skeleton.slides:
            ends = skeleton.guide(slide)[:2, ::5].T
            if (ends := ends[np.isfinite(ends).all(axis=1)]).size:
                ax.update_datalim(np.c_[ends.real.ravel(), ends.imag.ravel()])
                if slide.carrier == GROUND:
                    self._bar(ends[0], color=GREY, linewidth=2, zorder=1.5)
        crank = skeleton.study.crank
        pin, pivot = skeleton.points[crank.pin_name], skeleton.points[crank.pivot_name][0]
        self._line(np.where(skeleton.assembles, np.nan * pin, pin), color=VERMILION, linewidth=3.5)
        tail, tip = (
            pin[(self.start + ahead) % pin.size] * 0.75 + 0.25 * pivot for ahead in (25, 70)
        )
        arrow = {
            "arrowstyle": "-|>",
            "color": INK,
            "connectionstyle": f"arc3,rad={crank.sense / 5}",
        }
        ax.annotate("", (tip.real, tip.imag), (tail.real, tail.imag), arrowprops=arrow)
        self._ink_along(np.array([tail, tip]))
        ax.set(xlabel=f"x [{skeleton.unit}]", ylabel=f"y [{skeleton.unit}]")
        ax.set_aspect("equal", "datalim")
        ax.margins(0.1)

    def pose(self, n: int) -> list[Artist]:
        """Draw the parts that move, at one angle, and return them."""
        skeleton, before = self.skeleton, set(self.ax.get_children())
        self.labels.ink, self.labels.names = list(self._still_ink), {}
        named = {link: self._link(link, n) for link in skeleton.origins}
        for link, reach in skeleton.out_of_reach(n):
            self._line(reach, color=self._colours[link], linestyle=":", linewidth=1.5)
            named[link] = reach[reach.size // 4]
        points = {name: path[n] for name, path in skeleton.points.items()}
        dot = {"marker": "o", "markerfacecolor": "white", "color": INK, "linestyle": ""}
        self._line(list(points.values()), zorder=6, **dot)
        self.labels.ink.append(np.array(list(points.values())))
        for name, place in points.items():
            if np.isfinite(place):
                self.labels.add(literal(name).strip(), place, True, color=INK, fontweight="bold")
        for name, place in named.items():
            if np.isfinite(place):
                self.labels.add(literal(name).strip(), place, False, color=self._colours[name])
        notes = [f"The mechanism at crank angle {360 * n / STEPS:g} deg", self._problem]
        if skeleton.assembles.any() and not skeleton.assembles.all():
            notes.append("The crank's pin cannot enter the heavy arc.")
        heading(self.ax, "\n".join(notes))
        return [artist for artist in self.ax.get_children() if artist not in before]

    def _link(self, link: str, n: int) -> complex:
        """Draw it, and return the place for its name."""
        skeleton, ink = self.skeleton, self._colours[link]
        origin, axis = skeleton.origins[link][n], skeleton.axes[link][n]
        if not np.isfinite(origin + axis):
            return complex(np.nan)
        corners = [skeleton.points[name][n] for name in skeleton.pins_of(link)]
        slides = skeleton.study.links[link].carrier is not None
        places = np.unique(np.round([origin, *corners], 9))
        places = places[np.argsort(np.angle(places - places.mean()))]
        style: dict[str, Any] = {"color": ink, "linewidth": 3.5, "zorder": 3 + (link == CRANK)}
        bars = [np.append(places, places[0])]
        if places.size > 2:
            self._plate(places, color=ink, alpha=0.15, linewidth=0)
        for slide in skeleton.slides:
            if slide.carrier == link and np.isfinite(guide := skeleton.guide(slide)[:, n]).all():
                bars.append(np.array([origin, guide[2], *guide[:2]]))
        for bar in bars:
            self._bar(bar, **style)
        if slides:
            block = origin + axis * skeleton.size * BLOCK
            self._plate(block, facecolor=ink, edgecolor=INK, linewidth=0.8, zorder=5)
            return complex(origin)
        pieces = np.concatenate([np.c_[bar[:-1], bar[1:]] for bar in bars])
        return complex(pieces[abs(np.diff(pieces)).argmax()].mean())
