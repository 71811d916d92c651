"""The first stage assembles each geometry, and reduces it to its crank."""

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.geometries import SUMMARY_ROWS
from cranksweep._engine.compiled.plan import GEOMETRY
from cranksweep._engine.stages.motion import is_marched

_FIGURES = SUMMARY_ROWS.keys() - {"status", "speed", "error"}


def _reduce(designs: Designs) -> Results:
    geometries = designs.cases.geometries
    marched = any(is_marched(geometries.machine, kind) for kind in designs.cases.kinds)
    geometries.reduce(marched)
    return {name: geometries.figure(name) for name in _FIGURES.intersection(designs.wanted)}


MECHANISM = Stage(_reduce, GEOMETRY, (*_FIGURES, "reduced"))
