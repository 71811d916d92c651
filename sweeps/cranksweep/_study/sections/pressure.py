"""`pressure` loads: a chamber of gas or liquid on a sliding link, or an indicator's diagram."""

import math
import re

from cranksweep._errors import warn
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.gauge_pressure import ATMOSPHERE, absolute_unit
from cranksweep._study.quantities.units import AREA, LENGTH, NUMBER, PRESSURE
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import ONE, Anchor, Load, Range
from cranksweep._study.sections.linkage import Linkage
from cranksweep._study.sections.process import read_stroke
from cranksweep._study.sections.table_keys import has_table, read_cycle, scale_of
from cranksweep._study.tables import Column

_LOAD = Aspect.LOAD
_PRESSURE = Column(
    "pressure",
    PRESSURE,
    keywords=("pressure", "druck", "давление"),
    patterns=(r"^p ?(?:cyl|zyl)|cyl\w* press", r"press|druck|^p\b"),
    unlike=r"intake|inlet|exhaust|manifold|\boil\b|fuel|rail|ambient",
)
_SAYS_GAUGE = re.compile(r"gauge|gage|überdruck|избыточ", re.IGNORECASE)


def _of(operation: str, *operands: Expression) -> Expression:
    return Expression(operation, operands)


def read_pressure(section: Section, linkage: Linkage, at: Anchor) -> Load:
    if linkage.links[at.link].carrier is None:
        section.report("link", f"{at.link!r} does not slide. A pressure needs a sliding link.")
    values, area = read_stroke(section), _area(section)
    ambient = section.of_any_size("ambient").value(
        "ambient", PRESSURE, _LOAD, Range.NOT_NEGATIVE, ATMOSPHERE
    )
    values["ambient"] = _of("*", ambient, area)
    if has_table(section, "suction"):
        tables = read_cycle(section, [_PRESSURE], linkage.crank.turns, linkage.crank.speed)
        if tables:
            _warn_if_gauge(section, float(tables["pressure"].y.min()))
        amount = _of("*", scale_of(section), area)
        return Load(
            LoadKind.INDICATED, at, values | {"amount": amount}, tuple(tables.values()), area=area
        )

    is_gas = "clearance" in section or "exponent" in section
    least = Range.POSITIVE if is_gas else Range.NOT_NEGATIVE
    suction = section.value("suction", PRESSURE, _LOAD, least)
    discharge = section.value("discharge", PRESSURE, _LOAD)
    complaint = "must not be below the suction pressure. Both are absolute, unless in barg or psig."
    section.require("discharge", _of("-", discharge, suction), _LOAD, Range.NOT_NEGATIVE, complaint)
    for name, pressure in ("amount", discharge), ("returning", suction):
        values[name] = _of("*", _of("-", pressure, ambient), area)
    if not is_gas:
        return Load(LoadKind.GUIDED, at, values, area=area)
    exponent = section.value("exponent", NUMBER, _LOAD)
    complaint = (
        "must be 1 or more: 1 at a constant temperature, and 1.4 for air that is not cooled."
    )
    section.require("exponent", _of("-", exponent, ONE), _LOAD, Range.NOT_NEGATIVE, complaint)
    clearance = section.value("clearance", NUMBER, _LOAD, Range.NOT_NEGATIVE)
    if clearance.bare and (share := clearance.evaluate({})) >= 3:
        section.remark("clearance", f'{share:g} is {share:.0%}. For per cent, write "{share:g} %".')
    gas = {"trapped": _of("*", suction, area), "clearance": clearance, "exponent": exponent}
    gas["expansion"] = _of("^", _of("/", discharge, suction), _of("/", ONE, exponent))
    return Load(LoadKind.GAS, at, values | gas, area=area)


def _area(section: Section) -> Expression:
    if "area" in section:
        if [key for key in ("bore", "rod") if key in section]:
            section.report("", "give either 'area', or 'bore' and any 'rod', not both.")
        return section.value("area", AREA, _LOAD, Range.POSITIVE)
    bore = section.value("bore", LENGTH, _LOAD, Range.POSITIVE)
    rod = section.value("rod", LENGTH, _LOAD, Range.NOT_NEGATIVE, 0)
    if "rod" in section:
        complaint = "must be less than the bore. Both are diameters."
        section.require("rod", _of("-", bore, rod), _LOAD, Range.POSITIVE, complaint)
    return _of("*", Expression(math.pi / 4), _of("-", _of("*", bore, bore), _of("*", rod, rod)))


def _warn_if_gauge(section: Section, lowest: float) -> None:
    table = section.context.tables[-1][1]
    source = table.sources["pressure"]
    if lowest < 0 or (_SAYS_GAUGE.search(source) and not absolute_unit(source.split(", in ")[-1])):
        why = "falls below zero" if lowest < 0 else "sounds like a gauge pressure"
        warn(
            f"{table.name}: its pressure {why}, but is taken as absolute. If it counts from the"
            " atmosphere, give its unit as barg, psig or kPag."
        )
