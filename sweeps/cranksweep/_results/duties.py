"""Which duty decides, for one design of a study that has several."""

import numpy as np
import xarray as xr

from cranksweep._glossary import DUTY
from cranksweep._results.display import has_duties
from cranksweep._results.limits import Limits
from cranksweep._results.table import stored_name
from cranksweep._study.schema.bounds import excess


def deciding_duties(design: xr.Dataset) -> dict[str, str]:
    """For its status if that is not ok, and each metric that is limited or ranked by: the worst.

    The tightest comes first.
    """
    if not has_duties(design):
        return {}
    names, limits, found = design[DUTY].values.tolist(), Limits(design), []
    if (statuses := design["status"].values).any():
        found.append((np.inf, "status", names[np.argmax(statuses != 0)]))
    failed = design[stored_name(design, "failed_limits")]
    limited = failed.attrs["flag_meanings"].split()
    for metric in dict.fromkeys([*limited, *design.attrs.get("asked_for", "").splitlines()]):
        column = limits.column(metric)
        if column in design and DUTY in design[column].dims and design[column].notnull().any():
            variable = (
                design[column].max("joint", keep_attrs=True)
                if "joint" in design[column].dims
                else design[column]
            )
            bounds = limits.fixed(metric)
            misses = _misses(variable, bounds)
            if metric in limited:  # a bound may differ by duty
                misses = misses + 1e6 * (failed.values & 1 << limited.index(metric) > 0)
            found.append((misses.max() if bounds else -np.inf, metric, names[misses.argmax()]))
    return {metric: duty for _, metric, duty in sorted(found, key=lambda one: -one[0])}


def _misses(variable: xr.DataArray, bounds: dict[str, float]) -> np.ndarray:
    """By duty, how far beyond its nearer bound it is, as a share of that."""
    values = np.asarray(variable.values, float)
    if not bounds:
        values = -values if variable.attrs.get("worst") == "min" else values
        return np.asarray(np.nan_to_num(values, nan=1e30))
    beyond = [excess(values, bound, side == "at most") for side, bound in bounds.items()]
    return np.asarray(np.nan_to_num(np.max(beyond, axis=0), nan=1e30))


def in_words(deciding: dict[str, str]) -> str:
    """Such as `idle decides fluctuation, and rated decides motor_load`."""
    by_duty: dict[str, list[str]] = {}
    for metric, duty in deciding.items():
        by_duty.setdefault(duty, []).append(metric)
    parts = [f"{duty} decides {' and '.join(metrics)}" for duty, metrics in by_duty.items()]
    return ", and ".join(parts)
