"""What manufacturing tolerances do: the yield, each metric's scatter, and its causes."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.space import DESIGN, Drawn
from cranksweep._study.schema.study import Study
from cranksweep._sweep.job import Job

MOST_CROSSED = 10_000  # combinations of `[sweep]`, each of which gets figures of its own
PARAMETER = "parameter"
_SLAB = 2**20  # values read at once


def tolerances_of(study: Study) -> Drawn | None:
    """The study's sample, if it is one of tolerances."""
    for axis in study.axes:
        if isinstance(axis, Drawn) and axis.of_tolerances:
            if study.store.keep:
                raise InputError(
                    f"{study.name}, store.keep: the yield and the scatter of tolerances need every"
                    " design. Remove keep."
                )
            crossed = math.prod(other.size for other in study.axes if other is not axis)
            if crossed > MOST_CROSSED:
                raise InputError(
                    f"{study.name}, sweep: tolerances are crossed with {crossed:,} combinations,"
                    f" and the most is {MOST_CROSSED:,}. Remove keys, or fix them with --set."
                )
            if any(other.name in (PARAMETER, "yield") for other in study.axes):
                raise InputError(
                    f"{study.name}, sweep: tolerances need the names {PARAMETER!r} and 'yield'."
                    " Rename the parameter."
                )
            return axis
    return None


def tolerance_figures(result: xr.Dataset, job: Job, sample: Drawn) -> xr.Dataset:
    """`yield`, and each metric's `NAME_scatter` and `NAME_influence`, along any swept axes."""
    feasible, names = result["feasible"].variable, list(sample.laws)
    passed = np.asarray(sum(values.sum(axis=0) for _, values in _slabs(feasible, 1)))
    figures = {"yield": _like(feasible, passed / sample.size, "1", "share that is feasible")}
    for name, field in job.fields.items():
        if job.study.variables[name].is_metric and DESIGN in field.dims:
            metric, about = result[field.name].variable, field.attrs["long_name"]
            scatter, influence = _regress(metric, [result[name].variable for name in names])
            figures[f"{name}_scatter"] = _like(
                metric, scatter, field.attrs["units"], f"standard deviation of: {about}"
            )
            figures[f"{name}_influence"] = _like(
                metric, influence, "1", f"each tolerance's share of the variance of: {about}"
            )
    about = {"units": "1", "long_name": "parameter with a tolerance"}
    return xr.Dataset(figures, {PARAMETER: (PARAMETER, names, about)})


def _like(source: xr.Variable, values: Floats, units: str, long_name: str) -> xr.Variable:
    """From [combination] or [combination, parameter]."""
    sizes = {dim: size for dim, size in source.sizes.items() if dim != DESIGN}
    if values.ndim == 2:
        sizes[PARAMETER] = values.shape[1]
    attrs = {"units": units, "long_name": long_name}
    return xr.Variable(tuple(sizes), values.reshape(tuple(sizes.values())), attrs)


def _slabs(variable: xr.Variable, least_width: int) -> Iterator[tuple[slice, Floats]]:
    """Runs of designs, and their values as [design, combination]."""
    count = variable.sizes[DESIGN]
    width = variable.size // count
    step = max(1, _SLAB // max(width, least_width))
    for start in range(0, count, step):
        run = slice(start, start + step)
        values = np.moveaxis(variable[{DESIGN: run}].values, variable.dims.index(DESIGN), 0)
        yield run, values.reshape(-1, width).astype(float)


def _regress(metric: xr.Variable, parameters: list[xr.Variable]) -> tuple[Floats, Floats]:
    """The metric's standard deviation, and the squares of its standardised regression coefficients.

    Designs for which the metric has no value are left out.
    """
    terms, width = len(parameters) + 1, metric.size // metric.sizes[DESIGN]
    # Sums are taken about a value from the data, or a small scatter would be lost in rounding.
    origin = np.full(width, np.nan)
    early = np.array([parameter[:1024].values for parameter in parameters])
    centre, scale = early.mean(axis=1), np.where(early.std(axis=1) > 0, early.std(axis=1), 1)
    xx, xy, yy = np.zeros((width, terms * terms)), np.zeros((width, terms)), np.zeros(width)
    for run, y in _slabs(metric, terms * terms):
        known = np.isfinite(y)
        origin = np.where(np.isfinite(origin), origin, y[known.argmax(axis=0), np.arange(width)])
        y = np.where(known, y, np.nan) - origin
        y[~known] = 0
        x = (np.transpose([parameter[run].values for parameter in parameters]) - centre) / scale
        x = np.c_[np.ones(len(x)), x]
        xx += known.T @ (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        xy += y.T @ x
        yy += (y * y).sum(axis=0)

    count = np.maximum(xx[:, :1], 1)
    moments, xy = (xx / count).reshape(width, terms, terms), xy / count
    means = moments[:, 0, 1:]
    covariance = moments[:, 1:, 1:] - means[:, :, None] * means[:, None, :]
    with_metric = xy[:, 1:] - means * xy[:, :1]
    variance = np.maximum(yy / count[:, 0] - xy[:, 0] ** 2, 0)
    slopes = (np.linalg.pinv(covariance, hermitian=True) @ with_metric[:, :, None])[:, :, 0]
    explained = slopes**2 * np.diagonal(covariance, axis1=1, axis2=2)

    noise = max(1e-12, float(np.finfo(metric.dtype).eps)) * abs(origin)
    varies = np.sqrt(variance) > noise
    influence = explained / np.where(varies, variance, np.inf)[:, None]
    influence[count[:, 0] <= terms] = np.nan
    return np.where(count[:, 0] > 1, np.sqrt(variance) * varies, np.nan), influence
