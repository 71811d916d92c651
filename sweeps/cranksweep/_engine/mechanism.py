"""The first stage: each geometry assembled, and reduced to its crank."""

import numpy as np

from cranksweep._engine.cases import Designs, Results, Stage
from cranksweep._engine.plan import GEOMETRY
from cranksweep_kernels import status
from cranksweep_kernels.geometry import SUMMARY, reduce_geometries

_FIELDS = [name for name in SUMMARY.names or () if SUMMARY[name].kind == "f"]
_FIGURES = (*(name for name in _FIELDS if name != "speed"), "failed_group")

BLANK = np.zeros(1, SUMMARY)
BLANK[_FIELDS] = np.nan


def _reduce(designs: Designs) -> Results:
    cases = designs.cases
    reduce_geometries(cases.mechanisms, cases.machine.memory.work, cases.summaries, cases.reduced)
    return _figures(designs)


def _defer(designs: Designs) -> Results:
    designs.cases.summaries["status"] = status.NOT_RUN
    return _figures(designs)


def _figures(designs: Designs) -> Results:
    """As views, which a deferred geometry fills later."""
    return {name: designs.cases.summaries[name] for name in _FIGURES if name in designs.wanted}


MECHANISM = Stage(_reduce, GEOMETRY, (*_FIGURES, "summaries", "reduced"))
DEFERRED = MECHANISM._replace(run=_defer)
