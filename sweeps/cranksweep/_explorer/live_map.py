"""A metric over two values, solved around the present design, with the borders of the limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np

from cranksweep._explorer.chart import (
    Axis,
    Cells,
    Chart,
    Choice,
    Label,
    Line,
    Outcome,
    choice,
    colours_of,
    distinct_numbers,
    mark,
    two_of,
)
from cranksweep._explorer.knobs import Knob, labelled
from cranksweep._explorer.state import State
from cranksweep._explorer.subject import Subject
from cranksweep._glossary import DUTY, Aspect
from cranksweep._model import status
from cranksweep._model.duties import overall_status, worst
from cranksweep._model.model import Results, solve
from cranksweep._results.display import unit_as_written
from cranksweep._results.table import Array
from cranksweep._study.schema.bounds import Bound, excess
from cranksweep._study.schema.parts import Parameters
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_every_duty
from cranksweep._views.plots.style import INK

SIZE = 100  # cells along each side
_KEY = "Pale is outside a limit, and grey fails. Click to go there; drag and scroll to look round."
_NO_MAP = "A map needs two values that no duty sets. Add some to [parameters]."
_NOT_MAPPED = ("error_estimate", "power_balance_error")
_WORDS = ("", "feasible", "outside a limit", "fails")


@dataclass(frozen=True)
class MapView:
    choices: list[Choice]
    chart: Chart
    moved: bool = False


def map_choices(subject: Subject, state: State) -> list[Choice]:
    """Across, up and the colour; or none, if the study has too few values for a map."""
    study = subject.study(())
    if len(names := _mappable(subject, subject.study(state.design.values))) < 2:
        return []
    metrics = [
        n for n in study.variables.analyzed if study.variables[n].is_metric and n not in _NOT_MAPPED
    ]
    wanted = [*study.document.get("objective", {}).values(), *(one.metric for one in study.limits)]
    wanted.append("input_torque_peak" if study.holds_speed else "fluctuation")
    usual = next((name for name in wanted if name in metrics), "")
    axes = two_of(state, "map", names, _usual_axes(study, names, subject.swept))
    return [*axes, choice(state, "map.colour", "colour", metrics, usual)]


def map_sides(subject: Subject, state: State) -> list[tuple[Knob, float, float]]:
    """Each axis with its ends in SI: as the user left them, or else those of its slider."""
    study, sides = subject.study(state.design.values), []
    for n, chosen in enumerate(map_choices(subject, state)[:2]):
        knob = subject.knobs[chosen.value]
        low, high, value = knob.low, knob.high, knob.value_in(study)
        if state.window:
            low, high = state.window[2 * n : 2 * n + 2]
        elif math.isfinite(value) and not low <= value <= high:
            spare = 0.1 * (max(high, value) - min(low, value))
            floor = 0.0 if value >= 0 else -math.inf  # most values mean nothing below zero
            low, high = (max(value - spare, floor), high) if value < low else (low, value + spare)
        sides.append((knob, low, high))
    return sides


def map_view(subject: Subject, state: State) -> MapView:
    if not (choices := map_choices(subject, state)):
        return MapView([], Chart(message=_NO_MAP))
    trial, sides, name = (
        subject.solve(state.design.values),
        map_sides(subject, state),
        choices[2].value,
    )
    study, (across, up) = trial.study, (knob for knob, _, _ in sides)
    x, y = (low + (high - low) * (np.arange(SIZE) + 0.5) / SIZE for _, low, high in sides)
    values = {study.key(up.name): y[:, None], study.key(across.name): x[None, :]}
    found = solve(trial.model, values, dict.fromkeys([name, *study.variables.limited]))

    variable, fails = study.variables[name], overall_status(study, found["status"]) != status.OK
    bounds = study.variables.bounds(study.resolve({}))
    own = next((bound for bound in bounds if bound.metric == name), Bound(variable, True, 0))
    unit = unit_as_written(name, variable.units)
    shown = _filled(unit.from_si(worst(study, own, found[name])))
    outcomes = _filled(
        np.select([fails, found["feasible"]], [Outcome.FAILS, Outcome.FEASIBLE], Outcome.OUTSIDE)
    )
    x, y = across.unit.from_si(x), up.unit.from_si(y)
    places = [
        [f"{k.name} {n} {k.unit.unit}" for n in distinct_numbers(at)]
        for k, at in ((across, x), (up, y))
    ]
    cells = Cells(
        labelled(name, unit),
        shown,
        outcomes,
        places[0],
        places[1],
        _WORDS,
        *colours_of(shown, outcomes),
    )
    star = [knob.unit.from_si(knob.value_in(study)) for knob in (across, up)]
    rooms = [(n, np.where(fails, np.nan, _filled(x))) for n, x in _rooms(study, values, found)]
    lines, labels = _borders(x, y, rooms, np.array(star))
    axes = [Axis(k.label, k.unit.from_si(low), k.unit.from_si(high)) for k, low, high in sides]
    chart = Chart(axes[0], axes[1], lines, [mark("open", *star)], labels, cells=cells, key=_KEY)
    return MapView(choices, chart, bool(state.window))


def _mappable(subject: Subject, study: Study) -> list[str]:
    """The values that may differ within one request, those that the study sweeps first."""
    fixed = set().union(*(value.names for _, value, _ in study.frozen))
    free = [
        name
        for name in subject.knobs
        if name not in study.set_by_duties and fixed.isdisjoint(following(study.parameters, [name]))
    ]
    return sorted(free, key=lambda name: name not in subject.swept)


def _usual_axes(study: Study, names: list[str], swept: set[str]) -> list[str]:
    """The flywheel goes up, unless it changes nothing or the study sweeps two others instead."""
    reach = study.aspects(map(study.key, names))
    wheels = [n for n in names if Aspect.FLYWHEEL in reach[study.key(n)] and not study.holds_speed]
    if not wheels or (wheels[0] not in swept and swept.issuperset(names[:2])):
        return names[:2]
    return [next(name for name in names if name != wheels[0]), wheels[0]]


def _rooms(study: Study, values: Parameters, found: Results) -> Iterator[tuple[str, Array]]:
    """For each bound, how far its metric is past it, in the duty where that is most."""
    values = in_every_duty(study, values) if study.duties else values
    for bound in study.variables.bounds(study.resolve(values)):
        metric = bound.worst(found[bound.metric])
        metric = metric if DUTY in bound.variable.by else metric[..., None]
        limit = np.asarray(bound.value) if study.duties else np.asarray(bound.value)[..., None]
        yield bound.metric, excess(metric, limit, bound.upper).max(-1)


def _borders(
    x: Array, y: Array, rooms: list[tuple[str, Array]], star: Array
) -> tuple[list[Line], list[Label]]:
    lines, labels = list[Line](), list[Label]()
    corner, size = np.array([x[0], y[0]]), np.array([x[-1] - x[0], y[-1] - y[0]])
    taken = [complex(*np.nan_to_num((star - corner) / size))]  # as shares of the map
    for metric, room in rooms:
        borders = contourpy.contour_generator(
            x, y, np.ma.masked_invalid(room), line_type="Separate"
        )
        own: Any = borders.lines(0.0)
        lines += [Line(line[:, 0], line[:, 1], INK, width=1.5) for line in own]
        if own and metric not in [label.text for label in labels]:
            taken.append(place := _clearest((np.concatenate(own) - corner) / size, taken))
            labels.append(Label(metric, *(corner + size * [place.real, place.imag]).tolist()))
    return lines, labels


def _clearest(line: Array, taken: list[complex]) -> complex:
    """The point of a line that lies farthest from those taken, with room for a name."""
    places = np.clip(line[:, 0], 0.16, 0.84) + 1j * np.clip(line[:, 1], 0.06, 0.94)
    moved = abs(places - line[:, 0] - 1j * line[:, 1])
    return complex(places[np.argmax(abs(places[:, None] - taken).min(axis=1) - 9 * moved)])


def _filled(values: Array) -> Array:
    return np.broadcast_to(values, (SIZE, SIZE))
