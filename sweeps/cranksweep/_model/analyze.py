"""One design as a dataset, with every metric and curve, and its verdict."""

from collections.abc import Iterable, Sequence

import xarray as xr

from cranksweep._glossary import Aspect
from cranksweep._model.cautions import give_warnings
from cranksweep._model.diagnosis import diagnose
from cranksweep._model.duties import overall_status
from cranksweep._model.layout import Layout
from cranksweep._model.model import Model, solve, study_of_model
from cranksweep._model.verdict import Verdict, gather, verdict_of
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides
from cranksweep._study.quantities.unit_system import shows_units
from cranksweep._study.schema.parts import Limit, Parameters
from cranksweep._study.schema.study import Study


@shows_units
def analyze(
    study: StudySource | Study,
    *,
    overrides: Overrides = None,
    steps: int | None = None,
    units: str | None = None,
) -> xr.Dataset:
    """Solve the one design that a study describes, ignoring its `[sweep]`.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.
    units : {"SI", "US"}, optional
        Replaces the study's units in text and pictures. Numbers that are returned stay SI.

    Returns
    -------
    xarray.Dataset
        Every metric and curve, in SI, except that `angle` is in degrees. A design that cannot run
        has its `status`, NaN for what has no value, and the reason in the attribute `problem`. The
        attribute `cautions` has a line for each thing to know before building it, and `advice` says
        if the motor's lag or the coupling's twist would matter.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> design = cranksweep.analyze(study, overrides={"rod": "250 mm"})
    >>> round(design["stroke"].item(), 6)
    0.1
    """
    return analyze_model(Model(study, overrides=overrides, steps=steps))


def analyze_model(model: Model) -> xr.Dataset:
    """As `analyze`."""
    design, verdict = analyze_quietly(model)
    give_warnings(verdict.cautions)
    return design


def analyze_quietly(model: Model, flywheel: float | None = None) -> tuple[xr.Dataset, Verdict]:
    """As `analyze` and `judge` from one solution, with no warnings."""
    study = study_of_model(model)
    evidence = gather(model, flywheel, study.variables.analyzed)
    results, verdict = evidence.results(study.variables.analyzed), verdict_of(evidence)
    design = Layout(study, list(results)).dataset(results)
    if verdict.problem:
        design.attrs["problem"] = verdict.problem
    record(verdict, design)
    return design, verdict


def record(verdict: Verdict, result: xr.Dataset) -> None:
    """Put the cautions and the advice in a result's attributes.

    The verdict itself goes in its `encoding`, which no file holds, for the command line to show.
    """
    result.encoding["verdict"] = verdict
    result.attrs["cautions"] = "\n".join(caution.text for caution in verdict.cautions)
    if verdict.advice:
        result.attrs["advice"] = "\n".join(verdict.advice)


def solve_design(
    model: Model, names: Iterable[str], values: Parameters | None = None
) -> xr.Dataset:
    """Only the named variables, perhaps with another flywheel in `values`, and no cautions."""
    study, results = study_of_model(model), solve(model, values or {}, names)
    dataset = Layout(study, list(results)).dataset(results)
    if problem := diagnose(model, int(overall_status(study, results["status"]))):
        dataset.attrs["problem"] = problem
    return dataset


def analyze_along(
    model: Model,
    dim: str,
    values: Parameters,
    names: Iterable[str],
    limits: Sequence[Limit] | None = None,
) -> xr.Dataset:
    """The verdicts and the named metrics of several designs, whose `values` run along `dim`."""
    results = solve(model, values, names, limits)
    count, layout = (
        len(results["status"]),
        Layout(study_of_model(model), [*results], {dim: Aspect.DESIGN}),
    )
    return layout.dataset({n: v.repeat(count // len(v), 0) for n, v in results.items()})
