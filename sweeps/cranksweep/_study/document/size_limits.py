"""Limits on the size of a study, far above real use, that keep time and memory bounded."""

from cranksweep._errors import InputError
from cranksweep._study.schema.parts import GROUND
from cranksweep._study.schema.study import Study

MOST_STUDY_TEXT = 8_000_000  # characters, apart from the numbers of long tables
MOST_STUDY_BYTES = 400_000_000  # with room for the most rows that a study may write inline
MOST_DEPTH = 32  # of tables and lists within each other
MOST_NAMES = 1000  # parameters, or points in one table
MOST_SECTIONS = 100  # groups, loads or shafts
MOST_TURNS = MOST_THROWS = 64
MOST_ROWS_IN_ALL = 2_000_000
MOST_MISTAKES = 100
MOST_SAMPLES = 3_000_000  # angles in a cycle, times the parts that are kept at each

_FIXED_PARTS = 8  # the reduced machine and its motion take about the room of so many links


def refuse_huge_grid(study: Study) -> None:
    moving = sum(at.link != GROUND for at in study.points.values())
    parts = 0 if study.reduced else len(study.links) + moving + len(study.loads)
    steps, turns = study.solver.steps, study.crank.turns
    most = MOST_SAMPLES // ((parts + _FIXED_PARTS) * turns)
    if steps > most:
        cure = f"Use at most {most:,} steps" if most >= 360 else "Simplify it"
        raise InputError(
            f"{steps:,} steps in each of {turns} turn(s), for {parts} links, points and loads,"
            f" would take too much memory. {cure}, or shorten the cycle."
        )
