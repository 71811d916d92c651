"""`[solver]`."""

import math

from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.units import NUMBER
from cranksweep._study.schema.options import Solver

FEWEST_STEPS, MOST_STEPS = 12, 200_000
_TIGHTEST, USUAL_TOLERANCE, _LOOSEST = 1e-10, 1e-4, 1e-2
RIGID_ONLY = (
    "the explicit step knows neither a lagging motor nor an elastic coupling."
    " Use the implicit method."
)


def read_solver(section: Section) -> Solver:
    steps = section.integer("steps", FEWEST_STEPS, MOST_STEPS, 360)
    method = section.choice("method", ("implicit", "explicit"), "implicit")
    return Solver(
        steps, method == "explicit", _tolerance(section), steps if "steps" in section else 0
    )


def _tolerance(section: Section) -> float:
    tolerance = section.fixed(
        "tolerance", section.value("tolerance", NUMBER, Aspect(0), default=USUAL_TOLERANCE)
    )
    if _TIGHTEST <= tolerance <= _LOOSEST:
        return tolerance
    if not math.isnan(tolerance):
        section.report(
            "tolerance",
            f"{tolerance:g} is out of range. Give a value from {_TIGHTEST:g} to {_LOOSEST:g}.",
        )
    return USUAL_TOLERANCE
