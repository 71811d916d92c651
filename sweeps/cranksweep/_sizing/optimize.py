"""The best design within the ranges of `[sweep]`, found by search in place of a grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._errors import InputError, NoAnswerError, suggestion
from cranksweep._files import PathLike, refuse_replacing
from cranksweep._glossary import METRICS, VERDICTS
from cranksweep._model.analyze import analyze_quietly, record, solve_design
from cranksweep._model.cautions import give_warnings
from cranksweep._model.layout import (
    motor_powers,
    name_in_result,
    result_attributes,
    varied_coordinates,
)
from cranksweep._model.model import Model, solve, study_of_model
from cranksweep._results.display import described, plain, worst_of
from cranksweep._results.reproduce import study_path, write_study
from cranksweep._sizing.search import DIGITS, Evolution, Objective, is_feasible
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.quantities.rounding import rounded
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.space import Columns, Listed, Ranged
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.parameters import with_unit

_ROUGH, _FINE = 1e-3, 1e-6  # how closely a population's objectives agree when it stops
_FINALISTS = 3  # motors whose search goes on from rough to fine


@shows_units
def optimize(
    study: StudySource,
    output: PathLike | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    overrides: Overrides = None,
    steps: int | None = None,
    seed: int = 0,
    units: str | None = None,
) -> xr.Dataset:
    """Find the feasible design with the least, or the most, of one metric or swept value.

    A range of `[sweep]` is searched as continuous; a list, and the motors, are choices. `[sample]`
    is ignored. Raises `NoAnswerError` if no design that it tries is feasible.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    output : path, optional
        A TOML file for the design's study.
    minimize, maximize : str, optional
        A metric, a swept value or `motor_power`. By default the study's `[objective]` decides.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.
    seed : int, default 0
        The same seed gives the same answer.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        The design as `analyze` gives it, with the values found as coordinates, in SI. Its attribute
        `study` is the design's study, and `designs_tried` counts the work.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> round(cranksweep.optimize(study, maximize="transmission_angle_min")["rod"].item(), 3)
    0.3
    """
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")
    if output is not None:
        refuse_replacing(study, output)
        study_path(output)
    space = _without_sample(load_study(study, overrides, steps, sweeping=True))
    objective = _objective(space, minimize, maximize)
    searches = _search(Model(space), objective, int(seed))
    design = _confirm(searches, objective)
    give_warnings(design.encoding["verdict"].cautions)
    design.attrs["designs_tried"] = sum(search.designs for search in searches)
    design.attrs["ranked_by"] = f"{'least' if objective.sign > 0 else 'most'} {objective.name}"
    if output is not None:
        write_study(design.assign_attrs(result_attributes(space)), output)
    return design


def _without_sample(study: Study) -> Study:
    if "sample" in study.document:
        document = {key: value for key, value in study.document.items() if key != "sample"}
        study = replace(load_study(document, sweeping=True), name=study.name)
    if not study.axes:
        raise InputError(
            f"{study.name} has nothing to search. Give [sweep] a range, such as"
            ' rod = { from = "100 mm", to = "300 mm" }.'
        )
    return study


def _objective(study: Study, minimize: str | None, maximize: str | None) -> Objective:
    if minimize is None and maximize is None and (own := study.objective):
        minimize, maximize = (None, own.name) if own.maximize else (own.name, None)
    if (minimize is None) == (maximize is None):
        raise InputError(
            "Name one thing to minimize, or one to maximize, here or in the study's [objective]."
        )
    name = str(maximize if minimize is None else minimize)
    swept = ["motor_power" if axis.name == "motor" else axis.name for axis in study.axes]
    if name not in swept:
        if name not in METRICS and name not in study.metrics:
            hint = suggestion(name, [*METRICS, *study.metrics, *swept])
            raise InputError(f"{name!r} is no metric, and is not swept. {hint}")
        study.variables.require(name, study.name)
    return Objective(name, -1 if minimize is None else 1)


def _search(model: Model, objective: Objective, seed: int) -> list[Evolution]:
    """One for each motor, best first. Motors have no order in which a search could step."""
    study = study_of_model(model)
    axes = [a for a in study.axes if isinstance(a, Listed | Ranged) and a.name != "motor"]
    if len(axes) == len(study.axes):
        searches = [Evolution(model, axes, objective, None, seed)]
    elif objective.name == "motor_power" and all(axis.name != "motor_power" for axis in axes):
        searches = []
        for motor in np.argsort(objective.sign * motor_powers(study), kind="stable"):
            searches.insert(0, Evolution(model, axes, None, int(motor), seed))
            searches[0].evolve(_ROUGH)
            if is_feasible(searches[0].best):
                break
        return sorted(searches, key=lambda search: search.best)
    else:
        motors = range(len(study.drive.motors))
        searches = [Evolution(model, axes, objective, motor, seed) for motor in motors]
    for tolerance, count in (_ROUGH, len(searches)), (_FINE, _FINALISTS):
        for search in searches[:count]:
            search.evolve(tolerance)
        searches.sort(key=lambda search: search.best)
    return searches


def _confirm(searches: list[Evolution], objective: Objective) -> xr.Dataset:
    """The best member that is feasible when it is solved alone, from its own study.

    An optimum often lies on a limit, where the last digits decide.
    """
    search = searches[0]
    for member, score in enumerate(search.scores):
        found = search.values(search.points[member][:, None])
        for columns in _lightest_first(search, found, objective) if is_feasible(score) else ():
            if (design := _solve_alone(search, columns, objective))["feasible"]:
                return design
    nearest = _solve_alone(search, search.values(search.points[0][:, None]), objective)
    study, tried = study_of_model(search.model), sum(search.designs for search in searches)
    broken = plain(worst_of(nearest[name_in_result(study, "failed_limits")]))
    if "problem" in nearest.attrs:
        why = f"One of the nearest fails thus:\n{nearest.attrs['problem']}"
    elif broken:
        figures = described(nearest, [name_in_result(study, name) for name in broken])
        why = f"The nearest has {figures}. Ease [limits], or widen [sweep]."
    else:
        why = f"Those within the limits have no {objective.name}. Choose another objective."
    raise NoAnswerError(f"{study.name}: none of the {tried:,} designs tried will do. {why}")


def _lightest_first(search: Evolution, columns: Columns, objective: Objective) -> list[Columns]:
    """Where the objective ignores the wheel, the design with the least that was offered leads."""
    study = study_of_model(search.model)
    axis = next((axis for axis in search.axes if axis.name == "flywheel"), None)
    is_metric = objective.name in study.variables
    counts = is_metric and study.variables.changes_with_flywheel(objective.name)
    if axis is None or counts or objective.name == "flywheel":
        return [columns]
    others = {study.key(name): column for name, column in columns.items() if name != "flywheel"}
    least = solve(search.model, others, ["flywheel_required"])["flywheel_required"].max()
    if not least < columns["flywheel"][0]:
        return [columns]
    if isinstance(axis, Ranged):
        wheel = max(rounded(float(least), DIGITS, up=True), min(axis.span.first, axis.span.last))
    else:
        wheel = min(wheel for wheel in axis.columns["flywheel"] if wheel >= least)
    return [columns | {"flywheel": np.array([wheel])}, columns]


def _edges(search: Evolution, columns: Columns) -> list[str]:
    """The ranges on an end of which the design lies, unless that end is zero."""
    ranged = (axis for axis in search.axes if isinstance(axis, Ranged))
    return [
        axis.name
        for axis in ranged
        if columns[axis.name][0] in {axis.span.first, axis.span.last} - {0}
    ]


def _solve_alone(search: Evolution, columns: Columns, objective: Objective) -> xr.Dataset:
    space = study_of_model(search.model)
    dimensions = {axis.name: axis.dimensions[axis.name] for axis in space.axes}
    overrides: dict[str, Any] = {
        name: space.drive.motors[value].name
        if name == "motor"
        else with_unit(float(value), dimensions[name])
        for name, (value,) in columns.items()
    }
    study = replace(load_study(space.document, overrides), name=space.name)
    wanted = {*study.variables.plain, objective.name}
    names = [
        n for n, v in study.variables.items() if "angle" in v.by or (n in wanted and v.is_metric)
    ]
    design, verdict = analyze_quietly(model := Model(study))
    if more := [name for name in names if name not in design]:
        design = design.assign(solve_design(model, more)[more])
    design = design[[*VERDICTS, *names]]
    record(verdict.at_edges(_edges(search, columns)), design)
    design = design.rename({name: name_in_result(space, str(name)) for name in design})
    found = varied_coordinates(space, "", columns, dimensions)
    return design.assign_coords({field.name: ((), value, field.attrs) for field, (value,) in found})
