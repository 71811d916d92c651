"""What manufacturing tolerances do: the yield, each metric's scatter, and its causes."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.space import DESIGN, Drawn
from cranksweep._study.schema.study import Study
from cranksweep._sweep.influence import total_shares
from cranksweep._sweep.job import Job

MOST_CROSSED = 10_000  # combinations of `[sweep]`, each of which gets figures of its own
PARAMETER = "parameter"
_SLAB = 2**20  # values read at once
_ROUNDING = 1e-12  # a smaller relative scatter is none
# Influences are fitted to the first designs: more than these add little, and are all in memory.
_FEWEST_FITTED, _MOST_FITTED = 2**8, 2**12
_MOST_HELD = 2**23  # values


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
    passed = np.asarray(sum(values.sum(axis=0) for values in _slabs(feasible)))
    figures = {"yield": _like(feasible, passed / sample.size, "1", "share that is feasible")}
    metrics = {
        name: result[field.name].variable
        for name, field in job.fields.items()
        if job.study.variables[name].is_metric and DESIGN in field.dims
    }
    scatters = {name: _scatter(metric) for name, metric in metrics.items()}
    influences = dict(_influences(metrics, scatters, [result[name].variable for name in names]))
    for name, metric in metrics.items():
        units, meaning = metric.attrs["units"], metric.attrs["long_name"]
        figures[f"{name}_scatter"] = _like(
            metric, scatters[name], units, f"standard deviation of: {meaning}"
        )
        figures[f"{name}_influence"] = _like(
            metric, influences[name], "1", f"each tolerance's share of the variance of: {meaning}"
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


def _slabs(variable: xr.Variable) -> Iterator[Floats]:
    """The values of runs of designs, as [design, combination]."""
    count = variable.sizes[DESIGN]
    width = variable.size // count
    step = max(1, _SLAB // width)
    for start in range(0, count, step):
        run = slice(start, start + step)
        values = np.moveaxis(variable[{DESIGN: run}].values, variable.dims.index(DESIGN), 0)
        yield values.reshape(-1, width).astype(float)


@np.errstate(over="ignore", invalid="ignore")  # a scatter too large to square is NaN
def _scatter(metric: xr.Variable) -> Floats:
    """Its standard deviation in each combination, over the designs for which it has a value."""
    width = metric.size // metric.sizes[DESIGN]
    # Sums are taken about a value from the data, or a small scatter would be lost in rounding.
    origin, sums = np.full(width, np.nan), np.zeros((3, width))
    for y in _slabs(metric):
        known = np.isfinite(y)
        origin = np.where(np.isfinite(origin), origin, y[known.argmax(axis=0), np.arange(width)])
        y = np.where(known, np.where(known, y, np.nan) - origin, 0)
        sums += known.sum(axis=0), y.sum(axis=0), (y * y).sum(axis=0)
    mean, square = sums[1:] / np.maximum(sums[0], 1)
    scatter = np.sqrt(np.maximum(square - mean**2, 0)) + 0 * square
    noise = max(_ROUNDING, float(np.finfo(metric.dtype).eps)) * abs(origin)
    return np.where(sums[0] > 1, scatter * (scatter > noise), np.nan)


def _influences(
    metrics: dict[str, xr.Variable], scatters: dict[str, Floats], varied: list[xr.Variable]
) -> Iterator[tuple[str, Floats]]:
    """Each metric's, as [combination, parameter]. Metrics that fit in memory share their fits."""
    widest = max(map(len, scatters.values()), default=1)
    first = {DESIGN: slice(max(_FEWEST_FITTED, min(_MOST_FITTED, _MOST_HELD // widest)))}
    parameters = np.transpose([one[first].values for one in varied])
    names, together = list(metrics), max(1, _MOST_HELD // (widest * len(parameters)))
    for some in (names[n : n + together] for n in range(0, len(names), together)):
        y = np.hstack([np.vstack(list(_slabs(metrics[name][first]))) for name in some])
        scatter = np.concatenate([scatters[name] for name in some])
        shares = np.outer(0 * scatter, np.ones(len(varied)))
        shares[scatter > 0] = total_shares(parameters, y[:, scatter > 0])
        ends = np.cumsum([scatters[name].size for name in some])
        yield from zip(some, np.split(shares, ends[:-1]), strict=True)
