"""`Model`, and the one way in which designs get solved."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cranksweep._engine.batch import Batch
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.plan import Plan
from cranksweep._errors import InputError, shown
from cranksweep._glossary import OF_ENGINE, VARIABLES, VERDICTS
from cranksweep._model.duties import joined, overall_status
from cranksweep._model.folding import Folding
from cranksweep._model.inputs import common_shape, key_of, read_names, read_values, refuse_too_many
from cranksweep._model.layout import labels_of
from cranksweep._study.document.source import StudySource
from cranksweep._study.load import Overrides, load_study
from cranksweep._study.schema.parts import Limit, Parameters
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.duties import in_duty, in_every_duty

Results = dict[str, NDArray[Any]]

_PLANS = 64  # kinds of request that a model remembers


class Model:
    """A study, checked and compiled once, that solves any designs of it.

    A model never changes, may be pickled, and may be used from several threads at once.

    Parameters
    ----------
    study : path or dict
        The study file, or a dict with the same keys.
    overrides : dict, optional
        Replaces parameters, `motor`, `ratio` or `flywheel`, with quantities such as `"120 mm"` or
        with SI numbers.
    steps : int, optional
        Steps per turn of the crank on which curves are given. By default the study's, or 360.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> model = cranksweep.Model(study)
    >>> model.dims["joint_force_peak"], model.coords["joint"].tolist()
    (('joint',), ['O', 'A', 'B'])
    """

    __slots__ = ("_key", "_machine", "_plan")

    def __init__(
        self, study: StudySource | Study, *, overrides: Overrides = None, steps: int | None = None
    ) -> None:
        loaded = study if isinstance(study, Study) else load_study(study, overrides, steps)
        self._machine = Machine(loaded)
        self._plan = functools.lru_cache(_PLANS)(functools.partial(Plan, self._machine))
        self._key = functools.cache(functools.partial(key_of, loaded))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._machine.study,)

    @property
    def dims(self) -> Mapping[str, tuple[str, ...]]:
        """For each variable, the dimensions that follow those of the designs."""
        variables = self._machine.study.variables
        return MappingProxyType({name: variable.by for name, variable in variables.items()})

    @property
    def coords(self) -> Mapping[str, NDArray[Any]]:
        """The labels along each of those dimensions. Angles are in degrees."""
        study = self._machine.study
        return MappingProxyType({dim: labels_of(study, dim) for dim in study.variables.labels})

    def evaluate(
        self,
        values: Mapping[str, ArrayLike] | None = None,
        metrics: str | Iterable[str] | None = None,
    ) -> Results:
        """Solve many designs at once, without a file.

        Parameters
        ----------
        values : dict, optional
            Parameters, `ratio` or `flywheel` as SI numbers or arrays, and `motor` as names. All are
            broadcast together.
        metrics : str or list of str, optional
            Any metrics or curves. By default, those that a sweep stores.

        Returns
        -------
        dict of numpy.ndarray
            An array of the broadcast shape for each name, in SI, and for `status` and `feasible`. A
            design that fails has its status, and NaN for what has no value.

        Examples
        --------
        >>> (study,) = cranksweep.init("slider-crank")
        >>> found = cranksweep.Model(study).evaluate({"rod": [0.04, 0.2]}, "stroke")
        >>> found["stroke"].round(6).tolist()  # the first rod is shorter than the crank
        [nan, 0.1]
        """
        study = self._machine.study
        if not isinstance(values, Mapping | None):
            raise InputError(f"values is {shown(values)}. Give a dict of values by name.")
        names = read_names(study, metrics)
        given = {self._key(n): read_values(study, n, raw) for n, raw in (values or {}).items()}
        shape = common_shape(given, values or {})
        refuse_too_many(study, shape, names)
        found, answer = solve(self, {} if 0 in shape else given, names), {}
        for name in (*names, "status", "feasible"):
            array, own = found[name], len(study.variables[name].by)
            whole = shape + array.shape[array.ndim - own :]
            answer[name] = array if array.shape == whole else np.broadcast_to(array, whole).copy()
        return answer


def study_of_model(model: Model) -> Study:
    return model._machine.study


def bytes_per_thread(model: Model) -> int:
    """About what solving takes, whatever the number of designs."""
    return model._machine.bytes


def open_batch(
    model: Model, values: Parameters, names: Iterable[str], limits: Sequence[Limit] | None = None
) -> tuple[Batch, Folding]:
    """With duties, each design is solved in all of them, along a further last axis."""
    limits, study = None if limits is None else tuple(limits), model._machine.study
    values = in_every_duty(study, values) if study.duties else values
    plan = model._plan(tuple(values), tuple(map(study.variables.key, names)), limits)
    folding = Folding(values, plan.levels)
    return Batch(plan, folding.values, folding.shape), folding


def solve(
    model: Model, values: Parameters, names: Iterable[str], limits: Sequence[Limit] | None = None
) -> Results:
    """As `evaluate`, unchecked, by `Study.key`, and with motors by index.

    Beside variables, `names` may be any other results of a stage, marked with `OF_ENGINE`. `limits`
    replace the study's. A result has length 1 along the axes that it is known not to depend on.
    """
    study, names = model._machine.study, tuple(names)
    batch, folding = open_batch(model, values, names, limits)
    found = batch.solve()
    results = {n: folding.unfold(found[study.variables.key(n)]) for n in (*VERDICTS, *names)}
    if not study.duties:
        return results
    axis = max(map(np.ndim, values.values()), default=0)
    return {name: joined(study, name, array, axis) for name, array in results.items()}


def figures(model: Model, *names: str) -> list[float]:
    """Of the study's own design. With duties, the greatest, and the first status that is not ok."""
    found = of_engine(model, {}, "status", *names)
    found["status"] = overall_status(study_of_model(model), found["status"])
    return [float(found[name].max()) for name in names]


def of_engine(
    model: Model, values: Parameters, *names: str, limits: Sequence[Limit] | None = None
) -> Results:
    """As `solve`, for built-in results, whatever the study's own metrics are called."""
    marked = {name: name if name in VARIABLES else f"{OF_ENGINE}{name}" for name in names}
    found = solve(model, values, marked.values(), limits)
    return {name: found[key] for name, key in marked.items()}


def each_duty(model: Model) -> dict[str, Model]:
    """The study's own design in each of its duties, or with none under an empty name."""
    study = study_of_model(model)
    return {name: Model(in_duty(study, name)) for name in study.duties} or {"": model}
