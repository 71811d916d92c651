"""A map of cells, for the live map and for a result's: a metric's colours, borders and a mark."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from bokeh.events import Tap
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    FixedTicker,
    LinearColorMapper,
    Range1d,
)
from bokeh.palettes import Viridis256

from cranksweep._explorer.parts import FONT, chart, plain
from cranksweep._results.table import Array, Mask
from cranksweep._views.plots.style import VERMILION

_MOST_TICKS = 8
# As bytes of red, green, blue and opacity.
_FADED, _FAILS = np.array([[255, 255, 255, 190], [119, 119, 119, 255]], np.uint8).view(np.uint32)[
    :, 0
]


class Side(NamedTuple):
    """Of a map, in the units shown."""

    label: str
    low: float  # the outer edges of its cells
    high: float
    names: list[str] | None = None  # of cells that lie at 0, 1, 2 and so on


class Cells:
    def __init__(self, name: str, tapped: Callable[[float, float], None], **options: Any) -> None:
        ranges = {"x_range": Range1d(0, 1), "y_range": Range1d(0, 1)}
        self.plot = plot = chart(
            name, min_height=200, css_classes=[name.replace(" ", "-")], **ranges, **options
        )
        self._image = ColumnDataSource(
            dict.fromkeys(("values", "veil", "x", "y", "dw", "dh"), ()), name=f"{name} cells"
        )
        self.marked = ColumnDataSource(dict.fromkeys("xy", ()))
        self._colours = LinearColorMapper(
            palette=Viridis256[:230], nan_color=(0, 0, 0, 0), low=0, high=1
        )
        place = {key: key for key in ("x", "y", "dw", "dh")}
        plot.image("values", source=self._image, color_mapper=self._colours, **place)
        plot.image_rgba("veil", source=self._image, **place)
        star = {"marker": "star", "size": 17, "color": VERMILION, "line_color": "white"}
        plot.scatter("x", "y", source=self.marked, level="overlay", **star)
        self.bar = ColorBar(
            color_mapper=self._colours,
            width=10,
            padding=4,
            title_text_font_style="normal",
            title_text_font=FONT,
        )
        plot.add_layout(self.bar, "right")
        plot.grid.visible = False
        plot.on_event(Tap, lambda event: tapped(event.x, event.y))

    def show(self, x: Side, y: Side, label: str, values: Array, faded: Mask, fails: Mask) -> None:
        """Arrays are [y, x]. The colours span the values that are not faded, if there are any."""
        known = values[np.isfinite(values) & ~faded]
        known = known if known.size > 1 else values[np.isfinite(values)]
        low, high = np.percentile(known, [0, 98]) if known.size else (0.0, 1.0)
        self._colours.update(
            low=low, high=high if high - low > 1e-9 * abs(low) else low + abs(low or 1)
        )
        self.bar.title = plain(label)
        veil = np.where(fails, _FAILS, np.where(faded, _FADED, 0)).astype(np.uint32)
        self._image.data = {
            "values": [np.ascontiguousarray(values, np.float32)],
            "veil": [np.ascontiguousarray(veil)],
            "x": [x.low],
            "y": [y.low],
            "dw": [x.high - x.low],
            "dh": [y.high - y.low],
        }
        for side, axis, span in (
            (x, self.plot.xaxis[0], self.plot.x_range),
            (y, self.plot.yaxis[0], self.plot.y_range),
        ):
            span.update(start=side.low, end=side.high, reset_start=side.low, reset_end=side.high)
            _dress(axis, side)

    def clear(self) -> None:
        self._image.data = dict.fromkeys(self._image.data, ())


def _dress(axis: Any, side: Side) -> None:
    if getattr(axis.axis_label, "text", None) != side.label:  # a change lays the page out again
        axis.axis_label = plain(side.label)
    if side.names is not None:
        ticks = list(range(0, len(side.names), -(-len(side.names) // _MOST_TICKS)))
        axis.update(
            ticker=FixedTicker(ticks=ticks),
            major_label_overrides={n: plain(side.names[n]) for n in ticks},
        )
    elif axis.major_label_overrides:
        axis.update(ticker=BasicTicker(), major_label_overrides={})
