"""One design, with every metric and curve."""

from collections.abc import Iterable, Sequence

import xarray as xr

from cranksweep._glossary import Aspect
from cranksweep._model.advice import advise
from cranksweep._model.cautions import warn_of_doubts
from cranksweep._model.diagnosis import diagnose
from cranksweep._model.duties import overall_status
from cranksweep._model.layout import Layout
from cranksweep._model.model import Model, solve, study_of_model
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

    `study` is a path or a dict. `overrides` replaces parameters, `motor`, `ratio` or `flywheel`
    with quantities such as `"120 mm"` or with SI numbers. `steps` is per turn of the crank.
    `units`, `"SI"` or `"US"`, replaces the study's in messages.

    Returns every metric and curve, in SI. A design that cannot run has its `status`, NaN for what
    has no value, and the reason in the attribute `problem`. The attribute `advice` says if the
    motor's lag or the coupling's twist would matter.
    """
    return analyze_with_advice(Model(study, overrides=overrides, steps=steps))


def analyze_with_advice(model: Model) -> xr.Dataset:
    design, loaded = analyze_model(model), study_of_model(model)
    advise(model, design, loaded.value(loaded.drive.flywheel))
    return design


def analyze_model(
    model: Model, names: Iterable[str] | None = None, values: Parameters | None = None
) -> xr.Dataset:
    """As `analyze`, or with only the named variables, or with another flywheel in `values`."""
    study = study_of_model(model)
    results = solve(model, values or {}, study.variables.analyzed if names is None else names)
    dataset = Layout(study, list(results)).dataset(results)
    if problem := diagnose(model, int(overall_status(study, results["status"]))):
        dataset.attrs["problem"] = problem
    warn_of_doubts(model, values or {})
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
