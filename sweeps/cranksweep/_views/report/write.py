"""`report`: choosing the design to recommend, and filling in the page."""

import importlib.resources
import math
from typing import Any

import jinja2
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError, collected_warnings, printable, warn
from cranksweep._files import PathLike
from cranksweep._model.design import as_sized, flywheel_chart
from cranksweep._results.best import answer, ranked, read_ranking, telling_columns
from cranksweep._results.chosen import best_yielding, edges, is_of_tolerances
from cranksweep._results.conditions import Where
from cranksweep._results.counts import count_designs
from cranksweep._results.display import inertia_ranges, number, quantity, shown, title_of, value_of
from cranksweep._results.document import swept_names
from cranksweep._results.duties import deciding_duties, in_words
from cranksweep._results.files import ResultSource, opened, output_path
from cranksweep._results.joins import refuse_joined
from cranksweep._results.kept import warn_if_better_dropped, what_is_kept
from cranksweep._results.limits import limit_row
from cranksweep._results.query import Names, Query
from cranksweep._results.reproduce import curves, nominal
from cranksweep._results.shortfall import find_shortfall, warn_if_unfinished
from cranksweep._results.table import Indices, Table, holds_designs, is_transient, rows
from cranksweep._results.writing import replacing
from cranksweep._sizing.faster_shaft import faster_shaft
from cranksweep._study.quantities.unit_system import US, shows_units, system_in_force
from cranksweep._study.schema.space import DESIGN
from cranksweep._version import __version__
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.view import View
from cranksweep._views.plots.wheel import wheel_of
from cranksweep._views.report import facts, figures

_LISTED = 5
_LONGEST_STUDY = 1_000_000  # characters; a report must stay small enough to mail


@shows_units
def report(
    result: ResultSource,
    output: PathLike,
    *,
    minimize: Names = None,
    maximize: Names = None,
    where: Where = None,
    units: str | None = None,
) -> None:
    """Write one self-contained HTML file on a sweep, or on one design.

    It recommends the design that `best` gives for the same arguments. If none qualifies it says so,
    and shows the closest.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result file, or a dataset of one.
    output : path
        The HTML file to write.
    minimize, maximize : str, optional
        A metric, a swept value or `motor_power`. By default the study's `[objective]` decides.
    where : str or list of str, optional
        Conditions that must all hold, such as `"stroke > 150 mm"`. A bare number is SI.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> cranksweep.report(cranksweep.sweep(study), "rods.html", minimize="input_torque_peak")
    """
    path = output_path(output, [".html", ".htm"])
    with opened(result) as dataset, collected_warnings() as warned:
        judged = dataset if holds_designs(dataset) else _solved(Design.of(dataset))
        query = read_ranking(Table(judged), minimize, maximize, where)
        of_tolerances = is_of_tolerances(query.table)
        if of_tolerances and (minimize or maximize or where):
            raise InputError("A study of tolerances is judged by its yield. Leave the query out.")
        page = _tolerance_page(Query(query.table)) if of_tolerances else _page(query)
        if is_transient(dataset):
            page["figures"].insert(0, figures.of_transient(dataset))
    listed = {printable(caution.warning) for caution in page.get("cautions", ())}
    page["warnings"] = [text for text in warned if text not in listed]
    for text in warned:
        warn(text)
    source = importlib.resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    with replacing(path) as draft:
        draft.write_text(printable(template.render(page)), encoding="utf-8")


def _page(query: Query) -> dict[str, Any]:
    table, result = query.table, query.table.result
    leaders, is_sweep = ranked(query, _LISTED), table.size > 1 or bool(what_is_kept(table))
    page: dict[str, Any] = {
        "title": title_of(result),
        "attrs": result.attrs,
        "version": __version__,
        "longest_study": _LONGEST_STUDY,
        "is_sweep": is_sweep,
        "qualifies": bool(leaders.size),
        "inputs": facts.inputs(result),
        "in_us_units": system_in_force() == US,
        "figures": [],
    }
    index: int | None = int(leaders[0]) if leaders.size else 0
    if is_sweep:
        warn_if_unfinished(table)
        warn_if_better_dropped(query)
        page |= _sweep_part(query, leaders)
    if not leaders.size and (is_sweep or query.conditions):
        page["shortfall"], index, _ = find_shortfall(query)
    if index is not None:
        chosen = table.design(index)
        page |= _design_part(chosen, table, "\n".join(goal.name for goal in query.objectives))
        page["qualifies"] &= page["verdict"].feasible  # a file may come from another release
        if table.size > 1:
            page["figures"] += figures.of_sweep(View(query, marked=index))
    return page


def _tolerance_page(query: Query) -> dict[str, Any]:
    """Nobody can build the luckiest sample. The page is of the nominal design that yields most."""
    result, samples = query.table.result, query.table.result.sizes[DESIGN]
    refuse_joined(result)
    shares = result["feasible"].mean(DESIGN)
    chosen = best_yielding(query.table)
    page = _page(Query(Table(nominal(chosen))))
    counts = count_designs(Table(chosen))
    warn_if_unfinished(query.table)
    grid = [(name, shown(chosen[name])) for name in map(str, shares.dims)]
    return page | {
        "attrs": result.attrs,
        "figures": [figures.of_tolerances(query.table), *page["figures"]],
        "settings": list((dict(grid) | dict(page["settings"])).items()),
        "tally": counts.tally(),
        "ranges": list(facts.ranges(query.table)),
        "scatter": f"{counts.feasible:,} of {samples:,}",
        "share": f"{number(100 * counts.feasible / samples, 3)} %",
        "among": shares.size,
    }


def _sweep_part(query: Query, leaders: Indices) -> dict[str, Any]:
    table, counts, listed = query.table, count_designs(query.table), answer(query, leaders)
    columns = telling_columns(listed)
    return {
        "designs": counts.designs,
        "kept": what_is_kept(table),
        "feasible": counts.feasible,
        "order": ", then the ".join(map(str, query.objectives or query.tie_breakers[:3])),
        "conditions": " and ".join(condition.text for condition in query.conditions),
        "tally": counts.tally(),
        "leaders": [(name, [shown(value_of(d, name)) for d in rows(listed)]) for name in columns],
        "ranges": list(facts.ranges(table)),
    }


def _solved(design: Design) -> xr.Dataset:
    return design.solved if design.whole is None else design.whole


def _design_part(chosen: xr.Dataset, table: Table, asked: str) -> dict[str, Any]:
    solved = curves(chosen)
    design, verdict = Design.of(solved), solved.encoding["verdict"].at_edges(edges(table, chosen))
    least = math.nan if verdict.least_flywheel is None else verdict.least_flywheel
    has_wheel = design.runs and least != 0 if verdict.flywheel > 0 else least > 0
    wheel, problems = _wheel(design) if has_wheel else (None, [])
    ranges = (
        inertia_ranges(flywheel_chart(design.whole_model, least=least).ranges) if least >= 0 else ""
    )
    settings = {name: shown(chosen[name]) for name in swept_names(chosen)}
    settings |= facts.drive(design)
    if least > 0:
        settings["least flywheel"] = quantity("flywheel_required", "kg m2", least)
    if ranges:
        settings["inertias within the limits"] = ranges
    return {
        "settings": list(settings.items()),
        "inputs": facts.inputs(chosen, design.study.drive.motors[0].name),
        "verdict": verdict,
        "cautions": verdict.cautions,
        "limits": list(map(limit_row, verdict.limits)) if design.runs else [],
        "wheel": [] if wheel is None else list(facts.wheel(wheel)),
        "problems": list(filter(None, [verdict.problem, *problems])),
        "deciding": in_words(deciding_duties(solved.assign_attrs(asked_for=asked))),
        "duty": design.solved.attrs.get("duty", ""),
        "metrics": list(facts.metrics(solved)),
        "shaft_note": "" if wheel is None else _shaft_note(design, wheel),
        "assumptions": list(facts.assumptions(design, wheel is not None)),
        "figures": list(figures.of_design(design, wheel, ranges)),
    }


def _wheel(design: Design) -> tuple[xr.Dataset | None, list[str]]:
    """The wheel, or why `[wheel]` allows none."""
    try:
        wheel = wheel_of(design)
    except NoAnswerError as error:
        return None, [str(error)]
    return (None, [wheel.attrs["problem"]]) if "problem" in wheel.attrs else (wheel, [])


def _shaft_note(design: Design, wheel: xr.Dataset) -> str:
    inertia, mass = float(wheel["wheel_inertia"]), float(wheel["wheel_mass"])
    return faster_shaft(as_sized(design.whole_model), inertia, mass)
