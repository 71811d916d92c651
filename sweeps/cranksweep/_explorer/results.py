"""A result: its map, the trade-off of two metrics, and a filter. A click opens a design."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, TextInput

from cranksweep._errors import CranksweepError
from cranksweep._explorer.binning import Bins, best_in_cell, reduce_to_grid, spread_of
from cranksweep._explorer.cells import Cells, Side
from cranksweep._explorer.parts import choice, labelled, paragraphs, text_box
from cranksweep._explorer.subject import Settings
from cranksweep._results.counts import count_designs
from cranksweep._results.display import number
from cranksweep._results.document import swept_names
from cranksweep._results.kept import what_is_kept
from cranksweep._results.pareto import front
from cranksweep._results.query import Query, own_objectives, read_query
from cranksweep._results.reproduce import study_of
from cranksweep._results.table import Table, is_rank
from cranksweep._study.schema.options import Objective
from cranksweep._study.sections.parameters import DRIVE_NAMES
from cranksweep._views.plots.style import VERMILION

_USUAL = ("flywheel_required", "input_torque_peak", "fluctuation")
_MOST_DOTS = 3000
_NEAR = 0.015  # of the picture: a click so near a dot of the front opens that design
_LEAST, _GREATEST = "least", "greatest"
_KEY = (
    "Pale cells are outside the limits, grey ones fail, and red dots are the front. "
    "Click to open a design."
)


class Results:
    def __init__(
        self,
        result: xr.Dataset,
        opened: Callable[[Settings], None],
        guard: Callable[..., Callable[..., None]],
    ) -> None:
        self._result, self._opened, table = result, opened, Table(result)
        swept = sorted(
            (name for name in swept_names(result) if name in table), key=DRIVE_NAMES.__contains__
        )
        numbers = [
            n
            for n in table.names
            if table.column(n).is_number and not is_rank(table.column(n).variable)
        ]
        goals = own_objectives(table, several=True)
        usual = list(
            dict.fromkeys(
                n for n in (*(goal.name for goal in goals), *_USUAL, *numbers) if n in numbers
            )
        )
        ways = [_GREATEST if Objective(name, True) in goals else _LEAST for name in (*usual, "")]

        def shown_here(*steps: Callable[..., None]) -> Callable[..., None]:
            return guard(lambda *given: self._answer(steps, given))

        map_anew, trade_anew = shown_here(self._draw_map), shown_here(self._draw_trade_off)
        self._x = choice("result across", "across", swept, swept[0], map_anew)
        self._y = choice("result up", "up", swept, swept[min(1, len(swept) - 1)], map_anew)
        self._goals = [
            (
                choice(f"{name} way", title, [_LEAST, _GREATEST], ways[n], anew),
                choice(f"{name} metric", "of", numbers, usual[min(n, len(usual) - 1)], anew),
            )
            for name, title, n, anew in (
                ("colour", "colour", 0, map_anew),
                ("first", "across", 0, trade_anew),
                ("second", "up", 1, trade_anew),
            )
        ]
        self._where = TextInput(
            name="where", title="Only where", sizing_mode="stretch_width", css_classes=["where"]
        )
        self._where.placeholder = "a condition, such as: fluctuation < 2 % and stroke > 150 mm"
        both = shown_here(self._draw_map, self._draw_trade_off)
        self._where.on_change("value", lambda attr, old, new: both())
        self._message, self._holds = text_box("result message"), _what_it_holds(table)
        self._map, self._trade = (
            Cells("result map", shown_here(self._tap_map)),
            Cells("trade off", shown_here(self._tap_trade_off)),
        )
        self._dots = ColumnDataSource({"x": [], "y": []}, name="front")
        self._trade.plot.scatter("x", "y", source=self._dots, color=VERMILION, size=6)
        self._front = np.empty(0, np.intp)
        self._bins: dict[Cells, tuple[Query, Bins, Bins, Side, Side]] = {}
        self.layout = self._laid_out()
        both()

    def _laid_out(self) -> Any:
        colour, *traded = self._goals
        halves = [
            column(
                row(*choices, sizing_mode="stretch_width"),
                cells.plot,
                sizing_mode="stretch_both",
                styles={"flex": "1 1 0", "min-width": "0"},
            )
            for choices, cells in (
                ((self._x, self._y, *colour), self._map),
                ((*traded[0], *traded[1]), self._trade),
            )
        ]
        return column(
            self._message,
            self._where,
            row(*halves, sizing_mode="stretch_both"),
            sizing_mode="stretch_both",
        )

    def _answer(self, steps: tuple[Callable[..., None], ...], given: tuple[Any, ...]) -> None:
        self._message.text = paragraphs([self._holds]) + paragraphs([_KEY], "aside")
        try:
            for step in steps:
                step(*given)
        except CranksweepError as error:
            self._message.text = paragraphs([self._holds]) + paragraphs([str(error)], "bad")

    def _query(self, goals: list[tuple[Any, Any]]) -> Query:
        """With its objectives in the order given."""
        names = {
            way: [metric.value for own, metric in goals if own.value == way]
            for way in (_LEAST, _GREATEST)
        }
        query = read_query(
            Table(self._result), names[_LEAST], names[_GREATEST], self._where.value.strip() or None
        )
        return Query(
            query.table,
            [Objective(m.value, way.value == _GREATEST) for way, m in goals],
            query.conditions,
        )

    def _draw_map(self) -> None:
        query = self._query(self._goals[:1])
        x, y = (Bins.of_swept(query.table, select.value) for select in (self._x, self._y))
        grid, (label, factor) = (
            reduce_to_grid(query, x, y),
            _labelled(query.table, query.objectives[0].name),
        )
        self._bins[self._map] = (
            query,
            x,
            y,
            *(sides := (_side(query.table, x), _side(query.table, y))),
        )
        self._map.show(
            *sides, f"{self._goals[0][0].value} {label}", factor * grid.best, ~grid.fits, grid.fails
        )

    def _draw_trade_off(self) -> None:
        self._bins.pop(self._trade, None)
        self._trade.clear()
        self._dots.data = {"x": [], "y": []}
        query = self._query(self._goals[1:])
        self._front = front(query)  # which says why, if no design qualifies
        self._front = self._front[:: -(-self._front.size // _MOST_DOTS)]
        spread = spread_of(query)
        assert spread is not None
        x, y, counts = spread
        self._bins[self._trade] = (
            query,
            x,
            y,
            *(sides := (_side(query.table, x), _side(query.table, y))),
        )
        self._trade.show(
            *sides, "feasible designs", np.where(counts, counts, np.nan), counts < 0, counts < 0
        )
        self._dots.data = {
            key: query.table.values_of(bins.name, self._front)
            * _labelled(query.table, bins.name)[1]
            for key, bins in zip("xy", (x, y), strict=True)
        }

    def _tap_map(self, x: float, y: float) -> None:
        self._open(self._map, x, y)

    def _tap_trade_off(self, x: float, y: float) -> None:
        if self._trade in self._bins:
            *_, across, up = self._bins[self._trade]
            dots = self._dots.data
            apart = np.hypot(
                (dots["x"] - x) / (across.high - across.low), (dots["y"] - y) / (up.high - up.low)
            )
            self._open(
                self._trade, x, y, int(self._front[apart.argmin()]) if apart.min() < _NEAR else None
            )

    def _open(self, cells: Cells, x: float, y: float, index: int | None = None) -> None:
        query, across, up, first, second = self._bins[cells]
        if index is None:
            cell = _cell(across, first, x), _cell(up, second, y)
            index = best_in_cell(query, across, up, cell, only_feasible=cells is self._trade)
        if index is not None:
            design = query.table.design(index)
            study_of(design)  # which refuses a design that the stored study cannot describe
            cells.marked.data = {"x": [x], "y": [y]}
            self._opened({name: design[name].item() for name in swept_names(design)})


def _what_it_holds(table: Table) -> str:
    counts = count_designs(table)
    text = f"{counts.feasible:,} of {sum(counts.statuses.values()):,} designs are feasible."
    if missing := counts.statuses["not_run"]:
        text += f" {missing:,} are not run yet."
    return f"{text} This result holds {kept}." if (kept := what_is_kept(table)) else text


def _labelled(table: Table, name: str) -> tuple[str, float]:
    return labelled(name, table.column(name).units)


def _side(table: Table, bins: Bins) -> Side:
    """Cells that are not evenly spaced are named."""
    (label, factor), values = _labelled(table, bins.name), bins.values
    if values is None:
        return Side(label, bins.low * factor, bins.high * factor)
    if values.dtype.kind in "OU":
        return Side(label, -0.5, values.size - 0.5, list(map(str, values)))
    gaps = np.diff(values := values * factor)
    if gaps.size and np.allclose(gaps, gaps[0], 1e-6, 0):
        return Side(label, values[0] - gaps[0] / 2, values[-1] + gaps[0] / 2)
    return Side(label, -0.5, values.size - 0.5, list(map(number, values)))


def _cell(bins: Bins, side: Side, place: float) -> int:
    return int(np.floor((place - side.low) / (side.high - side.low) * bins.size))
