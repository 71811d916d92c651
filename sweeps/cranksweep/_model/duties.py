"""One design's results in its several duties, as one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._glossary import DUTY, WORST_WHEN_LEAST
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.study import Study

Array = NDArray[Any]


def joined(study: Study, name: str, values: Array, axis: int) -> Array:
    """A result with its duties along this axis, which it keeps only if it is a variable by duty."""
    if name in study.variables and DUTY in study.variables[name].by:
        return np.repeat(values, len(study.duties) // values.shape[axis], axis)
    if name == "feasible":
        return np.asarray(values.all(axis))
    return np.asarray(values.min(axis) if name in WORST_WHEN_LEAST else values.max(axis))


def overall_status(study: Study, statuses: Array) -> Array:
    """The first that is not ok, along the last axis if there are duties."""
    if not study.duties:
        return statuses
    return np.take_along_axis(statuses, (statuses != 0).argmax(-1)[..., None], -1)[..., 0]


def worst(study: Study, bound: Bound, values: Array) -> Array:
    """Of a limited metric, in any duty and at any joint."""
    values = np.asarray(bound.worst(values))
    if DUTY in study.variables[bound.metric].by:
        return np.asarray(values.max(-1) if bound.upper else values.min(-1))
    return values
