"""The mechanism to scale. The server sends its poses, and the browser moves it through them."""

from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, CustomJS, DataRange1d, Slider, Toggle

from cranksweep._errors import printable
from cranksweep._explorer.batched_update import BatchedUpdate
from cranksweep._explorer.parts import FONT, chart
from cranksweep._results.table import Array
from cranksweep._study.schema.parts import CRANK
from cranksweep._study.schema.study import Study
from cranksweep._views.plots.skeleton import STEPS, Skeleton
from cranksweep._views.plots.style import GREY, INK, VERMILION, colour

_EVERY = 2  # of the skeleton's steps, so a pose for every two degrees
_POSE = """
const count = reach.data.turns.length
const n = Math.round(angle.value / step) % Math.max(count, 1)
for (const [now, all] of layers) {
  for (const [name, values] of Object.entries(all.data)) {
    const size = values.length / Math.max(count, 1)
    now.data[name] = values.slice(n * size, n * size + size)
  }
  now.change.emit()
}
for (const cursor of cursors) cursor.location = angle.value
"""
_TURN = """
if (play.timer) return
let way = 1
play.timer = setInterval(() => {
  const turns = reach.data.turns, count = turns.length
  if (!play.active || !count) return
  const n = Math.round(angle.value / step) % count
  const after = (k) => (k + way + count) % count
  if (turns[n] && !turns[after(n)]) way = -way  // it rocks between the angles where it stops
  let next = after(n)
  for (let k = 0; k < count && !turns[next]; k++) next = after(next)
  if (turns.every(Boolean)) way = 1
  if (turns[next]) angle.value = next * step
}, 33)
"""

Layer = dict[str, Array]  # [pose, item]


class Drawing:
    def __init__(
        self, study: Study, skeleton: Skeleton | None, cursors: list[Any], update: BatchedUpdate
    ) -> None:
        """The `skeleton` tells the links and points, which are the same in every design."""
        self._plot = plot = chart("mechanism", match_aspect=True, min_height=200)
        self._update, self._paths = update, _columns(np.empty(0, complex))
        self._still = {
            name: ColumnDataSource(dict.fromkeys("xy", ()))
            for name in ("extent", "paths", "pinned", "stops")
        }
        self._reach = ColumnDataSource({"turns": []})
        self._poses: dict[str, Any] = {}
        extent = plot.scatter("x", "y", source=self._still["extent"], alpha=0)
        if skeleton is not None:  # the first ranges are set before any update is unpacked
            self._still["extent"].data = _columns(_lines(skeleton)["extent"])
        plot.x_range, plot.y_range = (
            DataRange1d(renderers=[extent], range_padding=0.22) for _ in range(2)
        )
        plot.line("x", "y", source=self._still["pinned"], color=GREY, alpha=0.45, line_width=3)
        plot.line("x", "y", source=self._still["paths"], color=GREY, line_dash="dashed")
        plot.line("x", "y", source=self._still["stops"], color=VERMILION, line_width=4)
        still = len(plot.renderers)
        layers = [] if skeleton is None else self._add_layers(skeleton)
        self._moving = plot.renderers[still:]
        for renderer in self._moving:
            renderer.level = "overlay"  # which is painted without the axes

        step = _EVERY * 360 / STEPS
        self.angle = Slider(
            name="angle",
            title="crank angle [deg]",
            start=0,
            end=360 * study.crank.turns - step,
            step=step,
            value=0,
        )
        self.angle.update(syncable=False, sizing_mode="stretch_width", margin=(0, 14))
        play = Toggle(name="play", label="Turn", active=True, syncable=False, align="end")
        shared = {"angle": self.angle, "reach": self._reach, "step": step}
        pose = CustomJS(args=shared | {"layers": layers, "cursors": cursors}, code=_POSE)
        self.angle.js_on_change("value", pose)
        self._reach.js_on_change("data", pose)
        self.starter = CustomJS(args=shared | {"play": play}, code=_TURN)
        self._count = study.crank.turns * STEPS // _EVERY
        bar = row(play, self.angle, sizing_mode="stretch_width")
        self.layout = bar if skeleton is None else column(plot, bar, sizing_mode="stretch_both")

    def _add_layers(self, skeleton: Skeleton) -> list[list[Any]]:
        plot, now = self._plot, {}
        plot.xaxis.axis_label, plot.yaxis.axis_label = (
            f"x [{skeleton.unit}]",
            f"y [{skeleton.unit}]",
        )
        for name, (moving, fixed) in _layers(skeleton).items():
            first = {key: values[0] for key, values in moving.items()}
            now[name] = ColumnDataSource(first | fixed, syncable=False)
            self._poses[name] = ColumnDataSource(dict.fromkeys(moving, ()))
        plot.segment(
            "x0",
            "y0",
            "x1",
            "y1",
            source=now["bars"],
            color="ink",
            line_width="width",
            line_cap="round",
        )
        plot.rect(
            "x",
            "y",
            "long",
            "across",
            "angle",
            source=now["blocks"],
            fill_color="ink",
            line_color=INK,
        )
        plot.scatter(
            "x",
            "y",
            source=now["points"],
            marker="shape",
            size="size",
            fill_color="fill",
            line_color=INK,
        )
        style = {
            "text_font": {"value": FONT},
            "text_font_size": "12px",
            "text_font_style": "bold",
        }
        place = {"x_offset": "right", "y_offset": "down", "anchor": "corner"}
        plot.text("x", "y", "name", source=now["points"], **place, **style)
        return [[now[name], self._poses[name]] for name in now]

    def show(self, skeleton: Skeleton | None) -> None:
        """None for a design that has no shape."""
        nothing = np.empty(0, complex)
        turns, lines = np.ones(self._count, np.uint8), {"paths": nothing, "stops": nothing}
        if skeleton is not None:
            turns, lines = skeleton.assembles[::_EVERY].astype(np.uint8), _lines(skeleton)
            for name, (moving, _) in _layers(skeleton).items():
                poses = {key: values.ravel().astype(np.float32) for key, values in moving.items()}
                self._update.fill(self._poses[name], poses)
        for name, places in lines.items():
            self._update.fill(self._still[name], _columns(places))
        for renderer in self._moving:
            self._update.put(renderer, visible=skeleton is not None)
        self._paths = _columns(lines["paths"])
        self._update.fill(self._reach, {"turns": turns})  # last, since this poses the drawing

    def pin(self, pinned: bool) -> None:
        paths = self._paths if pinned else _columns(np.empty(0, complex))
        self._update.fill(self._still["pinned"], paths)


def _columns(places: Array) -> dict[str, Array]:
    return {"x": places.real.astype(np.float32), "y": places.imag.astype(np.float32)}


def _lines(skeleton: Skeleton) -> dict[str, Array]:
    """The points' paths, where the crank's pin cannot go, and the corners of all that is drawn."""
    paths = [
        np.r_[path[::_EVERY], path[0], complex(np.nan, np.nan)] for path in skeleton.points.values()
    ]
    every = np.concatenate([*paths, *(ends.ravel() for _, _, ends in _bars(skeleton))])
    every, pin = every[np.isfinite(every)], skeleton.points[skeleton.study.crank.pin_name]
    corners = np.array([complex(end(every.real), end(every.imag)) for end in (np.min, np.max)])
    stops = np.where(skeleton.assembles, complex(np.nan, np.nan), pin)
    return {"paths": np.concatenate(paths), "stops": stops, "extent": corners}


def _bars(skeleton: Skeleton) -> list[tuple[str, float, Array]]:
    """Each one's colour, its width, and its two ends [end, angle]."""
    inks, bars = {name: colour(n) for n, name in enumerate(skeleton.origins)}, []
    for slide in skeleton.slides:
        low, high, foot = skeleton.guide(slide)
        ink = inks.get(slide.carrier, GREY)
        bars.append((ink, 4.0 if slide.carrier in inks else 2.0, np.array([low, high])))
        if slide.carrier in inks:
            own = skeleton.origins[slide.carrier]
            bars += [(ink, 4.0, np.array([own, foot])), (ink, 4.0, np.array([foot, low]))]
    for link in sorted(inks, key=CRANK.__eq__):
        corners = [
            skeleton.origins[link],
            *(skeleton.points[name] for name in skeleton.pins_of(link)),
        ]
        placed = 0 * skeleton.axes[link]
        bars += [
            (inks[link], 4.0, np.array([a, b]) + placed)
            for n, a in enumerate(corners)
            for b in corners[:n]
        ]
    return bars


def _layers(skeleton: Skeleton) -> dict[str, tuple[Layer, dict[str, Any]]]:
    """Of each kind of thing that moves, its columns by pose, and those that never change."""

    def by_pose(items: Any) -> Array:
        return np.array(items).reshape(-1, skeleton.assembles.size)[:, ::_EVERY].T

    inks, widths, ends = zip(*_bars(skeleton), strict=True)
    first, second = (by_pose([pair[n] for pair in ends]) for n in range(2))
    sliding, links = [slide.link for slide in skeleton.slides], list(skeleton.origins)
    blocks, axes = (
        by_pose([of[link] for link in sliding]) for of in (skeleton.origins, skeleton.axes)
    )
    points, size = by_pose(list(skeleton.points.values())), np.full(blocks.shape, skeleton.size)
    fixed = [name in skeleton.fixed for name in skeleton.points]
    return {
        "bars": (
            {"x0": first.real, "y0": first.imag, "x1": second.real, "y1": second.imag},
            {"ink": list(inks), "width": list(widths)},
        ),
        "blocks": (
            {
                "x": blocks.real,
                "y": blocks.imag,
                "angle": np.angle(axes),
                "long": 0.09 * size,
                "across": 0.054 * size,
            },
            {"ink": [colour(links.index(link)) for link in sliding]},
        ),
        "points": (
            {"x": points.real, "y": points.imag},
            {
                "name": list(map(printable, skeleton.points)),
                "shape": ["triangle" if one else "circle" for one in fixed],
                # Names go below and left of fixed points, clear of a pin that circles close by.
                "right": [-8 if one else 8 for one in fixed],
                "down": [3 if one else -7 for one in fixed],
                "corner": ["top_right" if one else "bottom_left" for one in fixed],
                "size": [13 if one else 8 for one in fixed],
                "fill": [GREY if one else "white" for one in fixed],
            },
        ),
    }
