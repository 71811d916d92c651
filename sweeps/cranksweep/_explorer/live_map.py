"""A metric over two values, solved around the present design, with the borders of the limits."""

from collections.abc import Callable
from typing import Any

import contourpy
import numpy as np
from bokeh.events import RangesUpdate
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource

from cranksweep._explorer.batched_update import BatchedUpdate
from cranksweep._explorer.cells import Cells, Side
from cranksweep._explorer.parts import FONT, choice, labelled, paragraphs, text_box
from cranksweep._explorer.subject import Knob, Settings, Subject, Trial
from cranksweep._glossary import Aspect
from cranksweep._model import status
from cranksweep._model.duties import overall_status, worst
from cranksweep._model.model import solve
from cranksweep._results.table import Array
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study
from cranksweep._views.plots.style import INK

SIZE = 100  # cells along each side
_KEY = "Pale is outside a limit, and grey fails. Click to go there; drag and scroll to look round."
_NOT_MAPPED = ("error_estimate", "power_balance_error")


def mappable(subject: Subject) -> list[str]:
    """The values that may differ within one request, those that the study sweeps first."""
    study = subject.first.study
    fixed = set().union(*(value.names for _, value, _ in study.frozen))
    free = [
        n
        for n in subject.knobs
        if n not in study.set_by_duties and fixed.isdisjoint(following(study.parameters, [n]))
    ]
    return sorted(free, key=lambda name: name not in subject.swept)


class LiveMap:
    def __init__(
        self,
        subject: Subject,
        update: BatchedUpdate,
        move: Callable[[Settings], None],
        guard: Callable[..., Callable[..., None]],
    ) -> None:
        """`move` takes the design to a place. `guard` wraps what answers the user."""
        self._knobs, self._move, self._trial = subject.knobs, move, subject.first
        self._update = update
        study, names = subject.first.study, mappable(subject)
        metrics = [
            n
            for n in map(str, subject.first.solved)
            if study.variables[n].is_metric and n not in _NOT_MAPPED
        ]
        first, anew = _usual_axes(study, names, subject.swept), guard(self._choose)
        self._x, self._y = (
            choice(f"map {side}", side, names, name, anew)
            for side, name in zip(("across", "up"), first, strict=True)
        )
        self._metric = choice(
            "map metric", "colour", metrics, _usual_metric(study, metrics), guard(self.draw)
        )
        self._cells = Cells(
            "map", guard(self._tap), tools="pan,wheel_zoom", active_scroll="wheel_zoom"
        )
        self._borders, self._names = (
            ColumnDataSource({"x": [], "y": []}),
            ColumnDataSource({"x": [], "y": [], "name": []}),
        )
        self._cells.plot.multi_line("x", "y", source=self._borders, color=INK, line_width=1.5)
        style = {
            "text_font": {"value": FONT},
            "text_font_size": "11px",
            "background_fill_color": "white",
            "background_fill_alpha": 0.8,
        }
        self._cells.plot.text(
            "x",
            "y",
            "name",
            source=self._names,
            text_align="center",
            text_baseline="middle",
            **style,
        )
        self._cells.plot.on_event(RangesUpdate, lambda event: guard(self._zoom)(event))
        self._window: list[tuple[float, float]] = []  # in SI
        key = text_box("map key", text=paragraphs([_KEY], "aside"), margin=(0, 8))
        choices = row(self._x, self._y, self._metric, sizing_mode="stretch_width")
        self.layout = column(choices, self._cells.plot, key, sizing_mode="stretch_both")

    @property
    def _axes(self) -> list[Knob]:
        return [self._knobs[select.value] for select in (self._x, self._y)]

    def follow(self, trial: Trial) -> None:
        self._trial = trial
        x, y = (np.array([knob.value_in(trial.study) * knob.factor]) for knob in self._axes)
        self._update.fill(self._cells.marked, {"x": x, "y": y})

    def _choose(self) -> None:
        self._window = []
        self.draw()

    def _zoom(self, event: RangesUpdate) -> None:
        ends = (event.x0, event.x1), (event.y0, event.y1)
        window = [
            (low / knob.factor, high / knob.factor)
            for knob, (low, high) in zip(self._axes, ends, strict=True)
        ]
        if not np.allclose(window, self._window, 1e-9, 0):
            self._window = window
            self._solve()

    def _tap(self, x: float, y: float) -> None:
        settings = {}
        for knob, place, (low, high) in zip(self._axes, (x, y), self._window, strict=True):
            digits = 3 - int(np.floor(np.log10((high - low) * knob.factor)))
            settings[knob.name] = knob.in_si(round(place, digits))
        self._move(settings)

    def draw(self) -> None:
        """Over the sliders' spans, moved where the design has left them."""
        window = []
        for n, knob in enumerate(self._axes):
            (low, high), value = (
                self._window[n] if self._window else (knob.low, knob.high),
                knob.value_in(self._trial.study),
            )
            half = 0.5 * (high - low)
            window.append((low, high) if low <= value <= high else (value - half, value + half))
        self._window = window
        self._solve()

    def _solve(self) -> None:
        (across, up), study, name = self._axes, self._trial.study, self._metric.value
        x, y = (low + (high - low) * (np.arange(SIZE) + 0.5) / SIZE for low, high in self._window)
        values = {study.key(up.name): y[:, None], study.key(across.name): x[None, :]}
        found = solve(self._trial.model, values, dict.fromkeys([name, *study.variables.limited]))
        bounds = study.variables.bounds(study.resolve(values))
        own = next(
            (bound for bound in bounds if bound.metric == name),
            Bound(study.variables[name], True, 0),
        )
        label, factor = labelled(name, study.variables[name].units)
        sides = [
            Side(knob.label, low * knob.factor, high * knob.factor)
            for knob, (low, high) in zip(self._axes, self._window, strict=True)
        ]
        fails = _filled(overall_status(study, found["status"]) != status.OK)
        colours = _filled(factor * worst(study, own, found[name]))
        self._cells.show(
            sides[0],
            sides[1],
            label,
            colours,
            ~_filled(found["feasible"]),
            fails,
        )
        rooms = [
            (b.metric, np.where(fails, np.nan, worst(study, b, found[b.metric]) - b.value))
            for b in bounds
        ]
        self._draw_borders(x * across.factor, y * up.factor, rooms)
        self.follow(self._trial)

    def _draw_borders(self, x: Array, y: Array, rooms: list[tuple[str, Array]]) -> None:
        lines: list[Any] = []
        named: dict[str, complex] = {}  # each name's place, as a share of the map
        corner, size = np.array([x[0], y[0]]), np.array([x[-1] - x[0], y[-1] - y[0]])
        star = [knob.value_in(self._trial.study) * knob.factor for knob in self._axes]
        for metric, room in rooms:
            borders = contourpy.contour_generator(
                x, y, np.ma.masked_invalid(room), line_type="Separate"
            )
            own: Any = borders.lines(0.0)
            lines += own
            if own:
                taken = [complex(*(star - corner) / size), *named.values()]
                named[metric] = _clearest((np.concatenate(own) - corner) / size, taken)
        self._borders.data = {key: [line[:, n] for line in lines] for n, key in enumerate("xy")}
        places = np.array(list(named.values()), complex)
        self._names.data = {
            "x": corner[0] + size[0] * places.real,
            "y": corner[1] + size[1] * places.imag,
            "name": list(named),
        }


def _clearest(line: Array, taken: list[complex]) -> complex:
    """The point of a line that lies farthest from those taken, with room for a name."""
    places = np.clip(line[:, 0], 0.16, 0.84) + 1j * np.clip(line[:, 1], 0.06, 0.94)
    moved = abs(places - line[:, 0] - 1j * line[:, 1])
    return complex(places[np.argmax(abs(places[:, None] - taken).min(axis=1) - 9 * moved)])


def _filled(values: Array) -> Array:
    return np.broadcast_to(values, (SIZE, SIZE))


def _usual_axes(study: Study, names: list[str], swept: set[str]) -> list[str]:
    """The flywheel goes up, unless it changes nothing or the study sweeps two others instead."""
    reach = study.aspects(map(study.key, names))
    wheels = [n for n in names if Aspect.FLYWHEEL in reach[study.key(n)] and not study.holds_speed]
    if not wheels or (wheels[0] not in swept and swept.issuperset(names[:2])):
        return names[:2]
    return [next(name for name in names if name != wheels[0]), wheels[0]]


def _usual_metric(study: Study, metrics: list[str]) -> str:
    wanted = [
        *study.document.get("objective", {}).values(),
        *(limit.metric for limit in study.limits),
    ]
    usual = "input_torque_peak" if study.holds_speed else "fluctuation"
    return next(name for name in (*wanted, usual) if name in metrics)
