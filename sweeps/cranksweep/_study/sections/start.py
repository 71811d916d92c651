"""`[start]`: the angle from which the machine starts, and what differs until it has run up."""

from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.units import ANGLE
from cranksweep._study.schema.parts import Start
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.changes import read_changes


def read_start(section: Section, study: Study) -> Start:
    """The `study` has all the rules of the machine and its drive."""
    worst = section.is_word("angle", "worst")
    angle = None if worst else section.value("angle", ANGLE, Aspect.START, default=0)
    changes = read_changes(section.section("set"), study, Aspect.MOTION, Aspect.START)
    return Start(angle, changes, "angle" in section)
