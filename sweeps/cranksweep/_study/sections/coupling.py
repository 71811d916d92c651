"""`[coupling]`: the ratings, stiffness and damping of the coupling between gearbox and crank."""

from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, SPEED, TORQUE
from cranksweep._study.schema.parts import Coupling, Range

_RATINGS = ("endurance_torque", "ultimate_torque")


def read_coupling(section: Section) -> Coupling:
    elastic, figures = section.flag("elastic"), {}
    aspect = Aspect.DRIVE if elastic else Aspect.COUPLING
    if "stiffness" in section:
        per_angle = TORQUE.times(ANGLE, -1)
        figures["stiffness"] = section.value("stiffness", per_angle, aspect, Range.POSITIVE)
    elif elastic:
        section.report("", """an elastic one needs its 'stiffness'. Add it, as "12 kN m/rad".""")
    if "damping" in section:
        per_speed = TORQUE.times(SPEED, -1)
        figures["damping"] = section.value("damping", per_speed, aspect, Range.NOT_NEGATIVE)
    if [key for key in _RATINGS if key in section]:
        for key in _RATINGS:
            figures[key] = section.value(key, TORQUE, Aspect.COUPLING, Range.POSITIVE)
        room = Expression("-", (figures["ultimate_torque"], figures["endurance_torque"]))
        complaint = "must not be above ultimate_torque. Swap them."
        section.require("endurance_torque", room, Aspect.COUPLING, Range.NOT_NEGATIVE, complaint)
    return Coupling(**figures, elastic=elastic)
