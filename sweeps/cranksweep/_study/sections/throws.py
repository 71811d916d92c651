"""`throws` and `planes`: copies of the whole mechanism round and along one shaft."""

import math

from cranksweep._errors import shown
from cranksweep._glossary import Aspect
from cranksweep._study.document.section import Section
from cranksweep._study.document.size_limits import MOST_THROWS
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, LENGTH
from cranksweep._study.schema.parts import Range


def read_throws(section: Section, turns: int) -> tuple[float, ...]:
    """Each from 0 up to the cycle. Empty after a mistake."""
    written, lags = section.get("throws", [0]), []
    if not (isinstance(written, list) and 0 < len(written) <= MOST_THROWS):
        wanted = f'a list of 1 to {MOST_THROWS} angles, such as ["0 deg", "180 deg"]'
        section.report("throws", f"{shown(written)} should be {wanted}.")
        return ()
    for n, raw in enumerate(written, 1):
        lag = section.read(raw, f"throws[{n}]", ANGLE, Aspect.SHAPE, Range.ANY)
        lags.append(section.fixed(f"throws[{n}]", lag) % (2 * math.pi * turns))
    return tuple(lags)


def read_planes(section: Section, throws: int) -> tuple[Expression, ...]:
    written = section.get("planes", None)
    if written is None or not throws:
        return ()
    if not isinstance(written, list) or len(written) != throws:
        wanted = f"a list of {throws}, with one place along the shaft for each of 'throws'"
        section.report("planes", f"{shown(written)} should be {wanted}.")
        return ()
    return tuple(
        section.read(raw, f"planes[{n}]", LENGTH, Aspect.LOAD, Range.ANY)
        for n, raw in enumerate(written, 1)
    )
