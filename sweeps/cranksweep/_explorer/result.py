"""What the page shows of a sweep: its counts, its best designs, its map and its trade-off."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from cranksweep._errors import collected_warnings
from cranksweep._explorer.asked import Asked, asked_of, check_filter, query_of
from cranksweep._explorer.binning import Bins, best_in_cell, reduce_to_grid, spread_of
from cranksweep._explorer.chart import (
    Axis,
    Cells,
    Chart,
    Choice,
    Line,
    Marks,
    Outcome,
    around,
    colours_of,
    mark,
)
from cranksweep._explorer.knobs import labelled
from cranksweep._explorer.result_designs import index_of, opening, values_of
from cranksweep._explorer.state import Pairs, State
from cranksweep._explorer.subject import Subject
from cranksweep._glossary import DUTY
from cranksweep._results.best import answer, ranked, telling_columns
from cranksweep._results.conditions import all_hold, is_named
from cranksweep._results.counts import count_designs
from cranksweep._results.display import in_unit, shown, value_of
from cranksweep._results.kept import warn_if_better_dropped, warn_if_front_dropped, what_is_kept
from cranksweep._results.pareto import front
from cranksweep._results.query import Query
from cranksweep._results.shortfall import find_shortfall
from cranksweep._results.table import Indices, rows
from cranksweep._views.plots.style import GREY

_LISTED, _MOST_DOTS = 5, 3000
_REMEMBERED = 2  # states, as of two tabs
_NEAR = 0.02  # of the picture: a click so near a dot of the front opens that design
_MARKS = "The ring is the best design, and the star the open one."
_MAP_KEY = f"Pale is outside a limit, dark grey fails, and light grey has no value. {_MARKS}"
_LINE_KEY = f"Hollow dots are outside a limit. {_MARKS}"
_FRONT_KEY = "The red dots are the front. Click either picture to open a design."
_WORDS = ("not run, or filtered out", "feasible", "outside a limit", "fails")


@dataclass(frozen=True)
class Leader:
    values: Pairs  # that open it
    cells: list[str]
    is_open: bool = False


@dataclass(frozen=True)
class Picture:
    choices: list[Choice] = field(default_factory=list)
    chart: Chart = field(default_factory=Chart)


@dataclass(frozen=True)
class ResultView:
    summary: str
    where: str | None  # None if it takes no filter
    left: Picture
    right: Picture
    heading: str = ""
    columns: list[str] = field(default_factory=list)
    leaders: list[Leader] = field(default_factory=list)
    shortfall: str = ""
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Side:
    """One picture without the open design. A large result takes long, so these are remembered."""

    picture: Picture
    query: Query
    bins: list[Bins]
    cautions: list[str] = field(default_factory=list)
    dots: Indices = field(default_factory=lambda: np.empty(0, np.intp))


def result_view(subject: Subject, state: State) -> ResultView:
    with subject.reading() as table:
        if not table.size:
            empty = Picture([], Chart(message="This result holds no design."))
            reason = find_shortfall(Query(table)).message
            return ResultView(_summary(Query(table)), None, empty, empty, shortfall=reason)
        check_filter(table, state.where)
        view, listed = _answer(subject, _only(state, "result.way", "result.metric"))
        mapped, traded = (
            _map_side(subject, _only(state, "result.")),
            _front_side(subject, _only(state, "front.")),
        )
        left, right = mapped.picture, traded.picture
        if listed and not view.shortfall:
            left = _marked(left, "best", mapped, listed[0])
        if (index := index_of(subject, table, state.design.values)) is not None:
            left = _marked(left, "open", mapped, index)
            if traded.bins and table.values_of("feasible", np.array([index]))[0]:
                right = _marked(right, "open", traded, index)
        leaders = [
            replace(one, is_open=n == index) for one, n in zip(view.leaders, listed, strict=True)
        ]
        cautions = [*view.cautions, *traded.cautions]
        return replace(view, left=left, right=right, leaders=leaders, cautions=cautions)


def design_at(subject: Subject, state: State, left: bool, x: float, y: float) -> Pairs | None:
    """The values that open the best design at a place of either picture, if one is there."""
    with subject.reading() as table:
        index = None
        if table.size and left:
            ranking = query_of(table, state, asked_of(subject, state).ranking)
            bins = _map_side(subject, _only(state, "result.")).bins
            index = best_in_cell(ranking, bins, (x, y), only_feasible=False)
        elif table.size and (side := _front_side(subject, _only(state, "front."))).bins:
            chart = side.picture.chart
            dots, across, up = chart.marks[0], chart.x, chart.y
            apart = np.hypot(
                (dots.x - x) / (across.high - across.low), (dots.y - y) / (up.high - up.low)
            )
            index = int(side.dots[apart.argmin()])
            if apart.min() > _NEAR:
                index = best_in_cell(side.query, side.bins, (x, y), only_feasible=True)
        return None if index is None else opening(table, index)


def _only(state: State, *keys: str) -> State:
    """The filter, and the lists whose keys begin so."""
    return State(where=state.where, views=tuple(v for v in state.views if v[0].startswith(keys)))


@lru_cache(_REMEMBERED)
def _answer(subject: Subject, state: State) -> tuple[ResultView, list[int]]:
    """The view without its pictures, and the places of the designs that it lists."""
    with subject.reading() as table, collected_warnings() as warned:
        ranking = query_of(table, state, asked_of(subject, state).ranking)
        listed, shortfall = ranked(ranking, _LISTED), ""
        order = ", then the ".join(map(str, ranking.objectives or ranking.tie_breakers[:3]))
        heading = f"The best, by the {order}"
        if listed.size:
            warn_if_better_dropped(ranking, enough=listed.size == _LISTED)
        else:
            shortfall, closest, _ = find_shortfall(ranking)
            listed, heading = np.array([] if closest is None else [closest], np.intp), "The closest"
        view = ResultView(
            _summary(ranking),
            state.where,
            Picture(),
            Picture(),
            shortfall=shortfall,
            cautions=warned,
        )
        if listed.size:
            designs = answer(ranking, listed)
            columns = telling_columns(designs)
            leaders = [
                Leader(values_of(one, table), [shown(value_of(one, n)) for n in columns])
                for one in rows(designs)
            ]
            view = replace(view, heading=heading, columns=columns, leaders=leaders)
        return view, listed.tolist()


@lru_cache(_REMEMBERED)
def _map_side(subject: Subject, state: State) -> _Side:
    with subject.reading() as table:
        asked = asked_of(subject, state)
        query = query_of(table, state, [asked.colour])
        bins = [Bins.of_swept(table, name, subject.motors) for name in asked.axes]
        return _Side(Picture(asked.map_choices, _map(query, bins, not asked.ranking)), query, bins)


@lru_cache(_REMEMBERED)
def _front_side(subject: Subject, state: State) -> _Side:
    with subject.reading() as table, collected_warnings() as warned:
        asked = asked_of(subject, state)
        query = query_of(table, state, asked.traded)
        picture, bins, dots = _trade_off(asked, query)
        return _Side(picture, query, bins, warned, dots)


def _summary(query: Query) -> str:
    table, counts = query.table, count_designs(query.table)
    parts = [f"{counts.feasible:,} of {counts.designs:,} designs are feasible."]
    if missing := counts.statuses["not_run"]:
        parts.append(f"{missing:,} are not run yet.")
    if kept := what_is_kept(table):
        parts.append(f"This result holds {kept}.")
    if query.conditions:
        met = sum(
            int(all_hold(query.conditions, slab, slab["feasible"]).sum()) for slab in table.slabs()
        )
        parts.append(f"The filter leaves {met:,} of the {'kept' if kept else 'feasible'} ones.")
    return " ".join(parts)


def _map(query: Query, sides: list[Bins], by_ties: bool) -> Chart:
    """With one swept value, it is a line."""
    (goal,), (best, outcomes) = query.objectives, reduce_to_grid(query, sides)
    column, across, among = query.table.column(goal.name), sides[0], ""
    found = np.unique(best[outcomes == Outcome.FEASIBLE])
    later = [one for one in query.tie_breakers if query.table.column(one.name).variable.size > 1]
    if (
        by_ties
        and sides[1:]
        and later
        and found.size == 1
        and np.isfinite(found[0])
        and DUTY not in column.variable.dims
    ):
        # One motor serves wherever any does, so the colours go on to what `best` looks at next.
        tied, goal = is_named(goal.name, found[0]), later[0]
        best = reduce_to_grid(Query(query.table, [goal], [*query.conditions, tied]), sides)[0]
        among = f", with {column.name} {in_unit(column.shown_in, found[0])}"
    unit = query.table.column(goal.name).shown_in
    best, label = unit.from_si(best), labelled(str(goal), unit) + among
    if sides[1:]:
        cells = Cells(
            label, best, outcomes, across.words, sides[1].words, _WORDS, *colours_of(best, outcomes)
        )
        return Chart(across.axis, sides[1].axis, cells=cells, key=_MAP_KEY)
    if not (known := best[np.isfinite(best)]).size:
        return Chart(message=f"No design here has a value for {goal.name}.")
    x, y, fits = across.middles, best[0], outcomes[0] == Outcome.FEASIBLE
    marks = [Marks("feasible", x[fits], y[fits]), Marks("outside", x[~fits], y[~fits])]
    cells, up = (
        Cells(label, best, outcomes, across.words, [""], _WORDS),
        Axis(label, *around(known.min(), known.max())),
    )
    return Chart(across.axis, up, [Line(x, y, GREY, width=1)], marks, cells=cells, key=_LINE_KEY)


def _trade_off(asked: Asked, query: Query) -> tuple[Picture, list[Bins], Indices]:
    if not (dots := front(query)).size:
        names = " and ".join(goal.name for goal in query.objectives)
        empty = Chart(message=f"No design qualifies for a front of {names}.")
        return Picture(asked.front_choices, empty), [], dots
    warn_if_front_dropped(query, ties=False)
    dots, (sides, counts) = dots[:: -(-dots.size // _MOST_DOTS)], spread_of(query)
    x, y = (side.places(query.table.values_of(side.name, dots)) for side in sides)
    outcomes, words = np.where(counts, Outcome.FEASIBLE, Outcome.EMPTY), ("", "", "", "")
    cells = Cells(
        "feasible designs",
        counts,
        outcomes,
        sides[0].words,
        sides[1].words,
        words,
        *colours_of(counts, outcomes),
    )
    chart = Chart(
        sides[0].axis, sides[1].axis, marks=[Marks("front", x, y)], cells=cells, key=_FRONT_KEY
    )
    return Picture(asked.front_choices, chart), sides, dots


def _marked(picture: Picture, kind: Literal["open", "best"], side: _Side, index: int) -> Picture:
    table, at = side.query.table, np.array([index])
    place = [bins.places(table.values_of(bins.name, at))[0] for bins in side.bins]
    if len(place) == 1:
        name = side.query.objectives[0].name
        place.append(table.column(name).shown_in.from_si(table.values_of(name, at))[0])
    marks = [*picture.chart.marks, mark(kind, *place)]
    return replace(picture, chart=replace(picture.chart, marks=marks))
