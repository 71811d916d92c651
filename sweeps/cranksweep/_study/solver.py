"""`[solver]`."""

from dataclasses import dataclass

from cranksweep._study.section import Section

FEWEST_STEPS, MOST_STEPS = 12, 200_000


@dataclass(frozen=True)
class Solver:
    steps: int  # per turn
    explicit: bool


def read_solver(section: Section) -> Solver:
    steps = section.integer("steps", FEWEST_STEPS, MOST_STEPS, 360)
    method = section.choice("method", ("implicit", "explicit"), "implicit")
    return Solver(steps, method == "explicit")
