"""Which duty decides, for one design of a study that has several."""

import numpy as np
import xarray as xr

from cranksweep._glossary import DUTY
from cranksweep._model.margins import tightest_first
from cranksweep._results.display import has_duties
from cranksweep._results.limits import Limits


def deciding_duties(design: xr.Dataset) -> dict[str, str]:
    """For its status if that is not ok, and each metric that is limited or ranked by: the worst.

    The tightest comes first.
    """
    if not has_duties(design):
        return {}
    names, limits, found = design[DUTY].values.tolist(), Limits(design), {}
    if (statuses := design["status"].values).any():
        found["status"] = names[np.argmax(statuses != 0)]
    found |= {check.metric: check.duty for check in tightest_first(limits.checks()) if check.duty}
    for metric in design.attrs.get("asked_for", "").splitlines():
        column = limits.column(metric)
        if column in design and DUTY in design[column].dims and design[column].notnull().any():
            variable = design[column]
            badness = -variable if variable.attrs.get("worst") == "min" else variable
            badness = badness.max("joint") if "joint" in variable.dims else badness
            found.setdefault(metric, names[badness.fillna(np.inf).values.argmax()])
    return found


def in_words(deciding: dict[str, str]) -> str:
    """Such as `idle decides fluctuation, and rated decides motor_load`."""
    by_duty: dict[str, list[str]] = {}
    for metric, duty in deciding.items():
        by_duty.setdefault(duty, []).append(metric)
    parts = [f"{duty} decides {' and '.join(metrics)}" for duty, metrics in by_duty.items()]
    return ", and ".join(parts)
