"""One design, with every metric and curve."""

import xarray as xr

from cranksweep._engine.batch import evaluate, plain_metrics
from cranksweep._engine.coupling import warn_of_resonance
from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.forces import FORCE_CURVES
from cranksweep._engine.machine import Machine
from cranksweep._engine.solve import optional_metrics
from cranksweep._engine.stability import warn_if_unstable
from cranksweep._glossary import CURVES, FORCE_PEAKS, METRICS
from cranksweep._results.layout import Layout
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.schema import Study
from cranksweep._study.source import StudySource


def analyze(
    study: StudySource, *, overrides: Overrides = None, steps: int | None = None
) -> xr.Dataset:
    """Solve the one design that a study describes, ignoring its `[sweep]`.

    `study` is a path or a dict. `overrides` replaces parameters, `motor`, `ratio` or `flywheel`
    with quantities such as `"120 mm"` or with SI numbers. `steps` is per turn of the crank.

    Returns every metric and curve, in SI. A design that cannot run has its `status`, NaN for what
    has no value, and the reason in the attribute `problem`.
    """
    loaded = load_study(study, overrides, steps)
    design = analyze_study(loaded)
    warn_of_resonance(loaded.name, design)
    return design


def analyze_study(study: Study, names: list[str] | None = None) -> xr.Dataset:
    """As `analyze`, or with only the named variables."""
    machine = Machine(study)
    if names is None:
        forces = [] if study.reduced else [*FORCE_PEAKS, "power_balance_error"]
        wanted = {*plain_metrics(study), *optional_metrics(study), *forces}
        names = [name for name in METRICS if name in wanted] + available_curves(machine)
    results = evaluate(machine, {}, (1, 1, 1), names)
    dataset = Layout(machine, list(results)).dataset({n: v[0, 0, 0] for n, v in results.items()})
    if problem := diagnose(machine, int(dataset["status"])):
        dataset.attrs["problem"] = problem
    if study.solver.explicit:
        warn_if_unstable(machine)
    return dataset


def available_curves(machine: Machine) -> list[str]:
    """The curves that mean something for this machine."""
    return [
        name
        for name, curve in CURVES.items()
        if all(map(machine.labels, curve.by))
        and not (machine.study.reduced and name in FORCE_CURVES)
    ]
