"""`[solver]`."""

import math
from dataclasses import dataclass

from cranksweep._glossary import Aspect
from cranksweep._study.section import Section
from cranksweep._study.units import NUMBER

FEWEST_STEPS, MOST_STEPS = 12, 200_000
_TIGHTEST, _USUAL, _LOOSEST = 1e-10, 1e-4, 1e-2
RIGID_ONLY = (
    "the explicit step knows neither a lagging motor nor an elastic coupling."
    " Use the implicit method."
)


@dataclass(frozen=True)
class Solver:
    steps: int  # per turn, of the grid that is reported
    explicit: bool
    tolerance: float  # relative
    coarsest: int  # the fewest nodes in a turn


def read_solver(section: Section) -> Solver:
    steps = section.integer("steps", FEWEST_STEPS, MOST_STEPS, 360)
    method = section.choice("method", ("implicit", "explicit"), "implicit")
    return Solver(
        steps, method == "explicit", _tolerance(section), steps if "steps" in section else 0
    )


def _tolerance(section: Section) -> float:
    tolerance = section.fixed(
        "tolerance", section.value("tolerance", NUMBER, Aspect(0), default=_USUAL)
    )
    if _TIGHTEST <= tolerance <= _LOOSEST:
        return tolerance
    if not math.isnan(tolerance):
        section.report(
            "tolerance",
            f"{tolerance:g} is out of range. Give a value from {_TIGHTEST:g} to {_LOOSEST:g}.",
        )
    return _USUAL
