"""`plot`: from a result or a study, and a kind, to a picture."""

import dataclasses
import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError, suggestion, warn
from cranksweep._files import PathLike
from cranksweep._model.analyze import analyze
from cranksweep._results.best import recommended
from cranksweep._results.chosen import best_yielding, is_of_tolerances
from cranksweep._results.conditions import Where
from cranksweep._results.display import described, title_of
from cranksweep._results.document import swept_names
from cranksweep._results.files import PICTURES, ResultSource, opened, output_path
from cranksweep._results.kept import is_kept_front, warn_if_better_dropped, what_is_kept
from cranksweep._results.query import Names, Query, read_query
from cranksweep._results.reproduce import nominal, shared_study
from cranksweep._results.shortfall import find_shortfall, warn_if_unfinished
from cranksweep._results.table import Table, holds_designs, is_transient
from cranksweep._results.writing import replacing
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides
from cranksweep._study.quantities.expression import quantity
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.quantities.units import ANGLE
from cranksweep._study.sections.parameters import DRIVE_NAMES
from cranksweep._views.plots import answers, lines, maps
from cranksweep._views.plots.by_kind import draw_design
from cranksweep._views.plots.design import Design
from cranksweep._views.plots.fonts import find_fonts, warn_of_boxes
from cranksweep._views.plots.kinds import KINDS, OF_A_DESIGN, OF_A_SWEEP
from cranksweep._views.plots.style import Canvas, literal, save_picture, wrapped
from cranksweep._views.plots.view import View
from cranksweep._views.plots.yields import yields


def _yields(canvas: Canvas, view: View) -> None:
    if not is_of_tolerances(view.table):
        raise InputError("The kind `yield` needs a sweep with [sample.tolerances].")
    yields(canvas, view.table)


_OF_A_SWEEP: dict[str, Callable[[Canvas, View], None]] = {
    "line": lines.line,
    "map": maps.metric_map,
    "flywheel": lines.flywheel,
    "pareto": lines.pareto,
    "yield": _yields,
}


@shows_units
def plot(
    source: ResultSource | StudySource,
    kind: str | None = None,
    *,
    output: PathLike | None = None,
    ax: Any = None,
    x: str | None = None,
    y: str | None = None,
    minimize: Names = None,
    maximize: Names = None,
    where: Where = None,
    only: str | None = None,
    angle: str | float | None = None,
    duty: str | None = None,
    overrides: Overrides = None,
    steps: int | None = None,
    units: str | None = None,
) -> Any:
    """Draw a result or a study.

    Parameters
    ----------
    source : path, xarray.Dataset or dict
        A result or a study. Given a sweep, a kind for one design draws the best.
    kind : str, optional
        Such as `"mechanism"`, `"torque"` or `"map"`. By default, one that suits the source.
    output : path, optional
        A PNG, SVG or PDF file to write; a GIF for an animation.
    ax : Matplotlib axes, optional
        What to draw on: as many axes as the kind takes.
    x, y : str, optional
        The swept values along the axes of a line or a map.
    minimize, maximize : str or list of str, optional
        The metric to draw and to choose by, or for `pareto` several.
    where : str or list of str, optional
        Conditions that must all hold, such as `"stroke > 150 mm"`. A bare number is SI.
    only : str, optional
        The one link, slide or joint to draw.
    angle : str or float, optional
        The crank's angle in a drawing: a quantity such as `"30 deg"`, or a number in radians.
    duty : str, optional
        The duty to draw one design in; by default that which is nearest to a limit.
    overrides : dict, optional
        For a study, as in `analyze`.
    steps : int, optional
        For a study, as in `analyze`.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    Matplotlib axes, or an array of them
        What was drawn on.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> cranksweep.plot(study, "mechanism", angle="30 deg", output="sketch.png").get_xlabel()
    'x [mm]'
    """
    if kind is not None and kind not in KINDS:
        raise InputError(f"There is no kind of picture {kind!r}. {suggestion(kind, KINDS)}")
    if kind is None and output is not None and Path(output).suffix.lower() == ".gif":
        kind = "animation"
    if kind == "animation" and output is None:
        raise InputError("An animation needs a file. Give an `output` that ends in .gif.")
    formats = (".gif",) if kind == "animation" else PICTURES
    path = None if output is None else output_path(output, formats)
    if isinstance(angle, str):
        angle = quantity(angle, ANGLE)
    canvas = Canvas(ax, shown=output is None)

    with _result_of(source, overrides, steps) as result:
        title, design = title_of(result), None
        own_kind, own_picture = _own_picture(result)
        if own_kind == "wheel" and _shows_ranges(result, kind):
            kind, design = "flywheel", Design.of(xr.Dataset(attrs=result.attrs))
        elif own_picture is not None and kind in (None, own_kind):
            own_picture(canvas, result)
        elif kind == "transient":
            raise InputError("This kind needs a result of `cranksweep simulate`.")
        elif not holds_designs(result):
            if kind in OF_A_SWEEP and kind not in OF_A_DESIGN:
                raise InputError(f"The kind `{kind}` needs the result of a sweep.")
            design = Design.of(result, duty)
        else:
            view = View(
                _query(
                    Table(result), kind or ("line" if x or y else None), minimize, maximize, where
                ),
                x,
                y,
            )
            asked = x or y or minimize or maximize or where
            if is_of_tolerances(view.table) and kind in (None, "flywheel") and not asked:
                kind = "yield"
            if kind is None and view.varying and _any_runs(view.table):
                kind = _usual_kind(view)
            if kind in OF_A_SWEEP and (view.varying or kind not in OF_A_DESIGN):
                _draw_sweep(canvas, kind, view)
                title = f"{title}: {kept}" if (kept := what_is_kept(view.table)) else title
            else:
                design, place = _chosen_design(view.query, duty)
                title = f"{title}: {place}" if place else title

    if design is None and duty is not None:
        raise InputError(
            "duty goes with a picture of one design. For a sweep's, name a column"
            " such as fluctuation.idle."
        )
    if design is not None:
        if x or y:
            raise InputError(f"x and y go with a sweep, and the kinds {', '.join(OF_A_SWEEP)}.")
        if design.whole is not None and kind not in ("flywheel", "wheel"):
            title += f", duty {design.solved.attrs['duty']}"
        design = dataclasses.replace(design, only=only, angle=angle)
        if kind is None:
            drawing = not design.study.reduced and (_is_study(source) or not design.runs)
            kind = "mechanism" if drawing else "overview"
        if path and kind == "animation":
            from cranksweep._views.plots.mechanism import animation  # it needs Numba

            with replacing(path) as draft:
                animation(canvas, design, draft)
            return canvas.axes[0]
        draw_design(canvas, kind, design)
    if canvas.is_ours:
        text = wrapped(title, round(10 * canvas.figure.get_figwidth()))
        canvas.figure.suptitle(literal(text), x=0.01, ha="left", size=11, weight="bold")
    if path:
        picture = io.BytesIO()  # Matplotlib's PDF writer breaks down on a full disk
        save_picture(canvas, picture, path.suffix[1:].lower())
        with replacing(path) as draft:
            draft.write_bytes(picture.getvalue())
    else:
        drawn = [canvas.figure] if canvas.is_ours else canvas.axes
        warn_of_boxes("".join(map(find_fonts, drawn)))
    return canvas.axes[0] if len(canvas.axes) == 1 else np.array(canvas.axes)


def _is_study(source: object) -> bool:
    if isinstance(source, xr.Dataset):
        return False
    return isinstance(source, Mapping) or str(source).lower().endswith(".toml")


@contextmanager
def _result_of(source: Any, overrides: Overrides, steps: int | None) -> Iterator[xr.Dataset]:
    if _is_study(source):
        yield analyze(source, overrides=overrides, steps=steps)
    elif overrides or steps is not None:
        raise InputError("Only a study takes --set or --steps. Choose from a result with --where.")
    else:
        with opened(source) as result:
            yield result


def _own_picture(result: xr.Dataset) -> tuple[str, Callable[[Canvas, xr.Dataset], None] | None]:
    """For the answer of a sizing function, the kind that it stands for and how to draw it."""
    if is_transient(result):
        return "transient", answers.transient
    if "wheel_mass" in result.data_vars:
        from cranksweep._views.plots.wheel import section  # it needs Numba

        return "wheel", section
    if "ripple" in result.data_vars:
        return "crank", answers.law
    return "", answers.motors if "adequate" in result.data_vars else None


def _shows_ranges(sized: xr.Dataset, kind: str | None) -> bool:
    """Where the drive can resonate, that matters more than the wheel's section."""
    return kind == "flywheel" or (kind is None and shared_study(sized).vibrates)


def _query(table: Table, kind: str | None, minimize: Names, maximize: Names, where: Where) -> Query:
    """A result that was kept as a front is drawn as one, unless another picture is asked for."""
    several = kind == "pareto" or (kind is None and table.size > 1 and is_kept_front(table))
    query = read_query(table, minimize, maximize, where, several)
    if not table.size:
        raise NoAnswerError(find_shortfall(query).message)
    return query


def _usual_kind(view: View) -> str:
    if len(view.query.objectives) > 1:
        return "pareto"
    if view.x or view.y:
        return "map" if view.y else "line"
    shape = [name for name in view.varying if name not in DRIVE_NAMES]
    usual = "flywheel" in view.varying and "fluctuation" in view.table and not view.query.objectives
    if usual and not shape:
        return "flywheel"
    return "map" if len(set(view.varying) - {"motor"}) > 1 else "line"


def _draw_sweep(canvas: Canvas, kind: str, view: View) -> None:
    if not view.varying:
        raise InputError(f"The kind `{kind}` needs the result of a sweep, and this is one design.")
    if view.y is not None and kind != "map":
        raise InputError("y goes with a map. Name the metric with minimize or maximize.")
    _OF_A_SWEEP[kind](canvas, view)
    warn_if_unfinished(view.table)


def _any_runs(table: Table) -> bool:
    return any(slab.ok.any() for slab in table.slabs())


def _chosen_design(query: Query, duty: str | None) -> tuple[Design, str]:
    """The result's only design or its best, and that design's swept values in words.

    Of tolerances it is the nominal design that yields most.
    """
    table = query.table
    if len(query.objectives) > 1:
        raise InputError("One design is chosen by one name to minimize or maximize. Give one.")
    chosen = table.result
    if is_of_tolerances(table):
        samples = best_yielding(table)
        grid = [name for name in swept_names(samples) if not samples[name].ndim]
        place = filter(None, ["nominal", described(samples, grid, raised=True)])
        return Design.of(nominal(samples), duty), ", ".join(place)
    if table.size > 1 and not _any_runs(table):
        warn(f"{find_shortfall(query).message}\nThe picture is of the first.")
        chosen = table.design(0)
    elif table.dims:
        index, shortfall = recommended(query) if table.size > 1 else (0, "")
        if shortfall:
            warn(f"{shortfall}\nThe picture is of the closest.")
        warn_if_better_dropped(query)
        chosen = table.design(index)
    return Design.of(chosen, duty), described(chosen, swept_names(chosen), raised=True)
