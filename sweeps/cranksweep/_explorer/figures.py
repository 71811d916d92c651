"""The empty Bokeh figures that the page fills with any `Chart`."""

from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import BasicTicker, ColumnDataSource, CustomJS, CustomJSTickFormatter, Range1d
from bokeh.plotting import figure
from bokeh.resources import Resources

from cranksweep._explorer.chart import MOST_CELLS

_CURVES, _MAPS = ("curve0", "curve1", "curve2"), ("map", "left", "right")
_FONT, _INK, _FAINT = "system-ui, sans-serif", "#55606e", "#e9ecf0"
_EVENTS = ("tap", "mousemove", "mouseleave", "rangesupdate")
_TELL = "document.dispatchEvent(new CustomEvent(`chart ${name}`, {detail: cb_obj}))"
# Words go through a formatter, since Bokeh would read some of them as mathematics elsewhere.
_TICK = """
const words = names.data.name
if (words.length) return words[tick] ?? ""
const isZero = Math.abs(tick) < 1e-9 * Math.abs(ticks.at(-1) - ticks[0])
return isZero ? "0" : String(+tick.toPrecision(12))
"""


def library() -> str:
    """BokehJS itself, whatever the user's environment says of where to fetch it."""
    return "\n".join(Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw)


def figures() -> dict[str, Any]:
    """By name, for `Bokeh.embed.embed_item`."""
    return {name: json_item(_figure(name)) for name in (*_CURVES, *_MAPS)}


def _source(name: str, *columns: str) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _figure(name: str) -> Any:
    tools = (
        {"tools": "pan,wheel_zoom", "active_scroll": "wheel_zoom"}
        if name == "map"
        else {"tools": ""}
    )
    plot = figure(
        name=name,
        x_range=Range1d(0, 1),
        y_range=Range1d(0, 1),
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border_left=56,
        min_border_right=14,
        min_border_top=6,
        min_border_bottom=0,
        outline_line_color=_FAINT,
        **tools,
    )
    for side, axis in ("x", plot.xaxis[0]), ("y", plot.yaxis[0]):
        names = _source(f"{side} names", "name")
        axis.update(
            name=f"{side} axis", formatter=CustomJSTickFormatter(args={"names": names}, code=_TICK)
        )
        axis.update(
            major_label_text_font=_FONT,
            major_label_text_color=_INK,
            major_tick_in=0,
            major_tick_out=4,
        )
        axis.update(
            axis_line_color=None, minor_tick_line_color=None, major_tick_line_color="#aab2bd"
        )
    plot.grid.grid_line_color = _FAINT
    heard = CustomJS(args={"name": name}, code=_TELL)
    if name in _CURVES:
        plot.js_on_change("inner_width", heard)
        plot.xaxis.ticker = BasicTicker(base=2, mantissas=[45 / 32])  # 45, 90, 180 degrees
        plot.xgrid.ticker = plot.xaxis[0].ticker
    else:
        _add_map_layers(plot)
        for event in _EVENTS:
            plot.js_on_event(event, heard)
    for dash in "dashed", "solid":
        lines = _source(dash, "x", "y", "colour", "width")
        plot.multi_line("x", "y", source=lines, color="colour", line_width="width", line_dash=dash)
    if name in _MAPS:
        _add_marks(plot)
    return plot


def _add_map_layers(plot: Any) -> None:
    """The image has room for the largest map, and a smaller one leaves the rest of it clear."""
    place = {key: [0] for key in ("x", "y")} | {key: [1] for key in ("dw", "dh")}
    image = ColumnDataSource(
        {"image": [np.zeros((MOST_CELLS,) * 2, np.uint32)], **place}, name="image"
    )
    plot.image_rgba("image", source=image, **{key: key for key in place})
    plot.grid.level = "image"
    bars = _source("bars", "left", "right", "top", "colours")
    plot.quad("left", "right", "top", 0, source=bars, fill_color="colours", line_color="white")


def _add_marks(plot: Any) -> None:
    style = {
        "text_font": {"value": _FONT},
        "text_font_size": "11px",
        "padding": 2,
        "border_radius": 3,
    }
    style |= {"background_fill_color": "white", "background_fill_alpha": 0.85, "anchor": "center"}
    plot.text("x", "y", "text", source=_source("labels", "x", "y", "text"), **style)
    marks = _source("marks", "x", "y", "marker", "size", "fill", "line", "width")
    look = {
        "marker": "marker",
        "size": "size",
        "fill_color": "fill",
        "line_color": "line",
        "line_width": "width",
    }
    plot.scatter("x", "y", source=marks, level="overlay", **look)
