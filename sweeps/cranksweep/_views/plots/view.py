"""What a picture of a sweep shows: its metric, its axes and the design to mark."""

import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from cranksweep._errors import InputError, suggestion
from cranksweep._results.best import recommended
from cranksweep._results.chosen import is_of_tolerances
from cranksweep._results.conditions import held_fixed
from cranksweep._results.display import described, value_of
from cranksweep._results.document import swept_names
from cranksweep._results.limits import Limits
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Table, is_rank
from cranksweep._study.schema.options import Objective
from cranksweep._study.sections.parameters import DRIVE_NAMES
from cranksweep._views.plots.style import STAR, VERMILION, axis_label, literal

_USUAL_METRICS = ("flywheel_required", "fluctuation", "input_torque_peak")


@dataclass(frozen=True)
class Swept:
    """A swept value as an axis of a picture. Motors are placed at 0, 1, 2 and so on."""

    name: str
    dim: Hashable
    stored: Array
    places: Array
    label: str

    @classmethod
    def of(cls, table: Table, name: str) -> "Swept":
        axes = [swept for swept in table.swept if not is_rank(table.column(swept).variable)]
        if name not in axes:
            hint = suggestion(name, axes)
            raise InputError(f"{name!r} does not vary in this result, so it is no axis. {hint}")
        column = table.column(name)
        stored, unit = column.variable.values, column.shown_in
        places = (
            unit.from_si(stored) if column.is_number else np.unique(stored, return_inverse=True)[1]
        )
        if name == "motor" and column.variable.dims == (name,):
            places = np.arange(stored.size)
        return cls(name, column.variable.dims[0], stored, places, axis_label(name, unit.unit))

    @property
    def is_grid(self) -> bool:
        """Otherwise it is sampled, or follows another axis."""
        return self.name == self.dim

    @property
    def is_text(self) -> bool:
        return self.stored.dtype.kind in "OU"

    @property
    def is_logarithmic(self) -> bool:
        places = np.sort(self.places)
        if not self.is_grid or places.size < 4 or places[0] <= 0 or places[-1] < 10 * places[0]:
            return False
        return bool(np.allclose(places[1:] / places[:-1], places[1] / places[0]))

    def place_of(self, design: xr.Dataset) -> float:
        return float(self.places[np.argmax(self.stored == design[self.name].values)])

    def dress(self, ax: Axes, which: Literal["x", "y"]) -> None:
        axis = ax.xaxis if which == "x" else ax.yaxis
        axis.set_label_text(self.label)
        if self.is_text:
            places, first = np.unique(self.places, return_index=True)
            turn = 90 if which == "x" and places.size > 7 else 0
            axis.set_ticks(places, list(map(literal, self.stored[first])), rotation=turn, size=8)
        elif self.is_logarithmic:
            ax.set(**{f"{which}scale": "log"})


@dataclass(frozen=True)
class View:
    query: Query
    x: str | None = None
    y: str | None = None
    marked: int | None = None  # a design to mark in place of the best

    @property
    def table(self) -> Table:
        return self.query.table

    @cached_property
    def varying(self) -> list[str]:
        """The swept names, with the mechanism's first and the motor last."""
        result = self.table.result
        names = [name for name in swept_names(result) if result[name].size > 1]
        return sorted(names, key=lambda name: (name in DRIVE_NAMES, name == "motor"))

    @cached_property
    def _choice(self) -> tuple[int, str]:
        return recommended(self.query) if self.marked is None else (self.marked, "")

    @cached_property
    def chosen(self) -> xr.Dataset:
        return self.table.design(self._choice[0])

    @property
    def chosen_place(self) -> dict[Hashable, int]:
        place = np.unravel_index(self._choice[0], self.table.shape)
        return dict(zip(self.table.dims, map(int, place), strict=True))

    @property
    def chosen_words(self) -> str:
        if self._choice[1] or not self.chosen["feasible"]:
            return "closest"
        return "best" if self.marked is None else "recommended"

    @property
    def metrics(self) -> list[str]:
        table = self.table
        names = [name for name in (*_USUAL_METRICS, *table.names) if name in table]
        return [n for n in names if table.column(n).is_number and n not in table.result.coords]

    def with_metric(self, axes: list[Swept]) -> "View":
        """If none was asked for, the first usual metric that varies along these axes."""
        if len(self.query.objectives) > 1:
            raise InputError("This picture shows one metric. For several, use the kind `pareto`.")
        if self.query.objectives:
            return self
        table, dims = self.table, {axis.dim for axis in axes}
        spare = [goal.name for goal in self.query.tie_breakers]  # if no metric is stored
        if not (names := self.metrics or [n for n in spare if all(n != a.name for a in axes)]):
            raise InputError("This result holds no metric to draw. Add one to [store] metrics.")
        best = max(
            names,
            key=lambda name: (
                dims <= set(table.column(name).variable.dims),
                float(value_of(self.chosen, name)) > 0,
            ),
        )
        return self.showing(best)

    def showing(self, metric: str) -> "View":
        query = dataclasses.replace(self.query, objectives=[Objective(metric)])
        return dataclasses.replace(self, query=query)

    def scale(self, name: str) -> tuple[Callable[[Any], Any], str]:
        """What turns a column's SI values into those of its axis, and that axis's label."""
        unit = self.table.column(name).shown_in
        return unit.from_si, axis_label(name, unit.unit)

    def chosen_value(self, name: str) -> float:
        return float(self.scale(name)[0](float(value_of(self.chosen, name))))

    def mark(self, ax: Axes, x: float, y: float, *told: str) -> None:
        if is_of_tolerances(self.table):
            return  # nobody can build the luckiest sample
        values = described(self.chosen, told, raised=True)
        label = f"{self.chosen_words}: {values}" if told else self.chosen_words
        ax.plot(x, y, label=literal(label), **STAR)

    def draw_limits(self, ax: Axes, metric: str) -> None:
        for n, bound in enumerate(Limits(self.table.result).fixed(metric).values()):
            height, label = self.scale(metric)[0](bound), None if n else "limit"
            ax.axhline(height, color=VERMILION, linewidth=3, alpha=0.4, label=label)

    def caption(self, *shown: str) -> str:
        """What each point of an envelope stands for."""
        (goal,), result = self.query.objectives, self.table.result
        held = held_fixed(self.query.conditions)
        free = set(self.table.column(goal.name).variable.dims)
        free -= {
            dim for name in (*shown, *held) if name in self.varying for dim in result[name].dims
        }
        hidden = [name for name in self.varying if free & set(result[name].dims)]
        if goal.name in result.coords:  # it is least where the other values let it be
            hidden = [name for name in self.varying if name not in (*shown, *held, goal.name)]
        text = f"The {goal} over {', '.join(hidden)}" if hidden else goal.name
        asked = " and ".join(condition.text for condition in self.query.conditions)
        return f"{text}, where {asked}" if asked else text
