"""Torque, speed and forces against crank angle, beside those of a pinned design."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, FixedTicker, Legend, LegendItem, Range1d, Span

from cranksweep._errors import printable
from cranksweep._explorer.batched_update import BatchedUpdate
from cranksweep._explorer.parts import FONT, chart
from cranksweep._results.display import shown_unit
from cranksweep._results.table import Array
from cranksweep._study.schema.study import Study
from cranksweep._views.plots.style import INK, colour

_MOST_POINTS, _MOST_JOINTS = 1440, 7
_TORQUES = {"input_torque": "at constant speed", "coupling_torque": "in the coupling"}


class Curves:
    def __init__(self, study: Study, update: BatchedUpdate) -> None:
        self._update = update
        self._ranges: list[tuple[Any, list[str]]] = []
        self._cycle, self._joints = (
            360 * study.crank.turns,
            list(study.variables.joints)[:_MOST_JOINTS],
        )
        panels = {("torque", "N m"): _TORQUES, ("speed", "rad s-1"): {"speed": ""}}
        if self._joints:
            panels["pin force", "N"] = {f"force {n}": name for n, name in enumerate(self._joints)}
        self._units = {key: units for (_, units), lines in panels.items() for key in lines}
        self._now, self._pinned = (ColumnDataSource(self._nothing()) for _ in range(2))
        self._now_data = self._pinned_data = self._nothing()
        self.cursors, plots, angles = [], [], Range1d(0, self._cycle)
        for (what, units), lines in panels.items():
            plot = chart(
                what, x_range=angles, min_height=110, min_border_left=66, min_border_right=16
            )
            plot.y_range = Range1d(0, 1)
            self._ranges.append((plot.y_range, list(lines)))
            plot.yaxis.axis_label = f"{what} [{shown_unit('', units)[0]}]"
            plot.yaxis.ticker.desired_num_ticks = 4
            plot.xaxis.ticker = FixedTicker(ticks=np.linspace(0, self._cycle, 5).tolist())
            items = []
            for n, (key, label) in enumerate(lines.items()):
                plot.line(
                    "angle",
                    key,
                    source=self._pinned,
                    color=colour(n),
                    alpha=0.55,
                    line_dash="dashed",
                )
                drawn = plot.line("angle", key, source=self._now, color=colour(n), line_width=2)
                items += (
                    [LegendItem(label={"value": printable(label)}, renderers=[drawn])]
                    if label
                    else []
                )
            if items:
                style: dict[str, Any] = {
                    "label_text_font": FONT,
                    "label_text_font_size": "11px",
                    "border_line_color": None,
                }
                style |= {
                    "orientation": "horizontal",
                    "location": "left",
                    "label_height": 12,
                    "glyph_height": 12,
                }
                plot.add_layout(
                    Legend(items=items, padding=0, margin=2, spacing=10, **style), "above"
                )
            self.cursors.append(
                Span(
                    dimension="height", location=0, line_color=INK, level="overlay", syncable=False
                )
            )
            plot.add_layout(self.cursors[-1])
            plots.append(plot)
        plots[-1].xaxis.axis_label = "crank angle [deg]"
        self.layout = column(*plots, sizing_mode="stretch_both")

    def _nothing(self) -> dict[str, Array]:
        return dict.fromkeys(["angle", *self._units], np.empty(0))

    def show(self, design: xr.Dataset) -> None:
        """In one duty."""
        found = {name: design[name].values for name in (*_TORQUES, "speed")}
        if self._joints:
            forces = np.hypot(design["joint_force_x"].values, design["joint_force_y"].values)
            found |= {f"force {n}": forces[n] for n in range(len(self._joints))}
        every = -(-design.sizes["angle"] // _MOST_POINTS)
        data = {"angle": np.r_[design["angle"].values[::every], self._cycle]}
        for key, values in found.items():
            data[key] = np.r_[values[::every], values[0]] * shown_unit("", self._units[key])[1]
        self._now_data = data
        self._update.fill(self._now, data)
        self._fit()

    def pin(self, pinned: bool) -> None:
        self._pinned_data = self._now_data if pinned else self._nothing()
        self._update.fill(self._pinned, self._pinned_data)
        self._fit()

    def _fit(self) -> None:
        """A design without curves leaves the axes as they are."""
        for span, keys in self._ranges:
            every = np.r_[*(d[key] for d in (self._now_data, self._pinned_data) for key in keys)]
            if (every := every[np.isfinite(every)]).size:
                spare = max(0.06 * np.ptp(every), 1e-4 * abs(every).max()) or 1
                self._update.put(span, start=every.min() - spare, end=every.max() + spare)
