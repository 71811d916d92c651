"""What the page shows of a study of tolerances: the yields, and the scatter against a limit.

Nobody can build the luckiest sample, so only nominal designs are listed and opened.
"""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from cranksweep._explorer.chart import (
    Axis,
    Bars,
    Cells,
    Chart,
    Choice,
    Label,
    Line,
    Outcome,
    around,
    choice,
    distinct_numbers,
    mark,
)
from cranksweep._explorer.knobs import labelled
from cranksweep._explorer.result import Leader, Picture, ResultView
from cranksweep._explorer.result_designs import equals, swept_values, values_of, yields
from cranksweep._explorer.state import Pairs, State
from cranksweep._explorer.subject import Subject
from cranksweep._results.best import ranked_by_yield
from cranksweep._results.chosen import best_yielding
from cranksweep._results.counts import count_designs
from cranksweep._results.display import described, in_unit, number, shown
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Table, stored_name
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.space import DESIGN, following
from cranksweep._views.plots.style import BLUE, GREY, INK

_LISTED, _MOST_BARS, _CLASSES = 5, 24, 48
_Place = dict[Hashable, int]


def tolerance_view(subject: Subject, state: State) -> ResultView:
    with subject.reading() as table:
        shares, counts = yields(table), count_designs(table)
        places, names = _ranked(table, shares), list(map(str, shares.dims))
        opened = _open_place(subject, state, shares)
        leaders = [
            Leader(
                values_of(one, table),
                [*(shown(one[n]) for n in names), _percent(float(one))],
                place == opened,
            )
            for place, one in ((place, shares.isel(place)) for place in places[:_LISTED])
        ]
        summary = f"{table.result.sizes[DESIGN]:,} samples of the tolerances"
        summary += f", with each of {shares.size:,} combinations." if names else "."
        summary += f" The {'best ' * bool(names)}yield is {leaders[0].cells[-1]}."
        if missing := counts.statuses["not_run"]:
            summary += f" {missing:,} designs are not run yet, and count for no yield."
        metric = scatter_choice(subject, state)
        scatter = _scatter(
            subject, table, places[0] if opened is None else opened, shares, metric.value
        )
        left, right = Picture([], _yield_chart(shares, places, opened)), Picture([metric], scatter)
        return ResultView(
            summary,
            None,
            left,
            right,
            "The best, by the greatest yield",
            [*names, "yield"],
            leaders,
        )


def combination_at(subject: Subject, x: float) -> Pairs | None:
    """The values of the nominal design whose bar is there."""
    with subject.reading() as table:
        bars = _in_order(_ranked(table, shares := yields(table)))
        return values_of(shares.isel(bars[round(x)]), table) if 0 <= round(x) < len(bars) else None


def scatter_choice(subject: Subject, state: State) -> Choice:
    """It opens on the limit that most samples of the best combination break."""
    variables = subject.study(()).variables
    with subject.reading() as table:
        metrics = [
            n
            for n in (*variables.limited, *variables)
            if variables[n].is_metric and stored_name(table.result, n) in table
        ]
        broken = count_designs(Table(best_yielding(table))).broken_limits
    usual = max(metrics, key=lambda name: broken.get(name, -1))
    return choice(state, "scatter", "scatter of", metrics, usual)


def _ranked(table: Table, shares: xr.DataArray) -> list[_Place]:
    return ranked_by_yield(Query(table), shares.fillna(-1), _MOST_BARS)


def _in_order(places: list[_Place]) -> list[_Place]:
    return sorted(places, key=lambda place: tuple(place.values()))


def _open_place(subject: Subject, state: State, shares: xr.DataArray) -> _Place | None:
    wanted = swept_values(subject, state.design.values, list(map(str, shares.dims)))
    same = {name: equals(shares[name].values, value) for name, value in (wanted or {}).items()}
    if wanted is None or not all(one.any() for one in same.values()):
        return None
    return {name: int(one.argmax()) for name, one in same.items()}


def _percent(share: float) -> str:
    return "unknown" if np.isnan(share) else f"{100 * share:.2f} %"


def _yield_chart(shares: xr.DataArray, ranked: list[_Place], opened: _Place | None) -> Chart:
    places, dims = _in_order(ranked), list(map(str, shares.dims))
    names = [", ".join(shown(shares.isel(one)[n]) for n in dims) or "the design" for one in places]
    x, tops = np.arange(len(places)), 100 * np.array([float(shares.isel(one)) for one in places])
    marks = [mark("best", n := places.index(ranked[0]), tops[n])]
    if opened is not None and opened in places:
        marks.append(mark("open", n := places.index(opened), tops[n]))
    cells = Cells(
        "yield [%]", tops[None], np.full((1, x.size), Outcome.FEASIBLE), names, [""], [""] * 4
    )
    key = "The share of the samples that is feasible. Click a bar to open its nominal design."
    key += f" These are the best {len(places)}." * (len(places) < shares.size)
    bars = Bars(x - 0.35, x + 0.35, tops, [BLUE] * x.size)
    return Chart(
        Axis(", ".join(dims), -0.5, x.size - 0.5, names),
        Axis("yield [%]", 0, 105),
        marks=marks,
        bars=bars,
        cells=cells,
        key=key,
    )


def _scatter(
    subject: Subject, table: Table, place: _Place, shares: xr.DataArray, metric: str
) -> Chart:
    """Of one combination's samples, each in the duty that is worst for its limit."""
    nominal, samples = shares.isel(place), Table(table.result.isel(place))
    bounds, name = (
        _bounds(subject, values_of(nominal, table), metric),
        stored_name(table.result, metric),
    )
    if bounds:
        samples.rank_by(name, maximize=not any(bound.upper for bound in bounds))
    unit = samples.column(name).shown_in
    parts = [slab.spread(slab[name])[~slab.not_run] for slab in samples.slabs()]
    run = unit.from_si(np.concatenate(parts).astype(float))
    if not (values := run[np.isfinite(run)]).size:
        return Chart(message=f"No sample has a value for {metric}.")
    limits = [float(unit.from_si(bound.value)) for bound in bounds]
    low, high = around(
        min(values.min(), *limits, np.inf), max(values.max(), *limits, -np.inf), 0.08
    )
    counts, edges = np.histogram(values, _CLASSES, (low, high))
    tops: Array = 100 * counts / run.size
    middles, top = (edges[1:] + edges[:-1]) / 2, 1.15 * float(tops.max())
    inside = np.all(
        [np.ones(_CLASSES, bool), *(b.admits(unit.to_si(middles)) for b in bounds)], axis=0
    )
    lines = [Line(np.array([at, at]), np.array([0, top]), INK, width=1.5) for at in limits]
    labels = [
        Label(
            f"{'at most' if b.upper else 'at least'} {in_unit(unit, float(b.value))}",
            at,
            0.95 * top,
        )
        for b, at in zip(bounds, limits, strict=True)
    ]
    words = [f"{metric} about {text} {unit.unit}" for text in distinct_numbers(middles)]
    cells = Cells(
        "samples [%]", tops[None], np.full((1, _CLASSES), Outcome.FEASIBLE), words, [""], [""] * 4
    )
    whose = described(nominal.to_dataset(name="yield"), map(str, shares.dims))
    figures = {"mean": number(values.mean(), 5), "standard deviation": number(values.std(), 3)}
    key = ", and ".join(f"the {what} is {x} {unit.unit}".rstrip() for what, x in figures.items())
    key = f"With {whose}, {key}" if whose else f"Of the samples, {key}"
    bars = Bars(edges[:-1], edges[1:], tops, [BLUE if one else GREY for one in inside])
    return Chart(
        Axis(labelled(metric, unit), low, high),
        Axis("samples [%]", 0, top),
        lines,
        (),
        labels,
        bars,
        cells,
        key=f"{key}.",
    )


def _bounds(subject: Subject, values: Pairs, metric: str) -> list[Bound]:
    """Those that are the same for every sample and in every duty."""
    study = subject.study(values)
    varied = following(
        study.parameters, [*(subject.swept - dict(values).keys()), *study.set_by_duties]
    )
    bounds = study.variables.bounds(study.resolve(dict.fromkeys(varied, np.nan)))
    return [bound for bound in bounds if bound.metric == metric and np.isfinite(bound.value)]
