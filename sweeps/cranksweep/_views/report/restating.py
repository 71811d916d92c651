"""A study's own values in the units of the report. What is not metric stays as it was written."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from cranksweep._errors import InputError
from cranksweep._study.quantities.gauge_pressure import as_absolute, zero_of
from cranksweep._study.quantities.numerals import NUMERAL, read_numeral
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.unit_grammar import scan_unit
from cranksweep._study.quantities.unit_system import US, system_in_force
from cranksweep._study.quantities.us_units import converted, is_customary, stated

_DIGITS = 6
_NAMES = ("motor", "name")  # keys whose values, such as IE3-4P-15kW, only look like quantities
_CALLED = re.compile(r"(\w+)\s*\(")
_HEADER = re.compile(r"(.*) \[(.*)\]")
_START = re.compile(rf"(?<![^\W\d])(?<![\d.^])(?:{NUMERAL.pattern})", NUMERAL.flags)


def restated(key: str, raw: Any, parameters: Iterable[str]) -> tuple[str, Any]:
    """One entry: a text, a table's column under its header, or a list of texts."""
    if system_in_force() != US or key in _NAMES:
        return key, raw
    if (header := _HEADER.fullmatch(key)) and np.asarray(raw).dtype.kind in "fi":
        unit, factor = converted(header[2])
        if factor != 1:
            return f"{header[1]} [{unit}]", np.multiply(factor, raw).tolist()
    if isinstance(raw, list):
        return key, [restated(key, item, parameters)[1] for item in raw]
    if isinstance(raw, str):
        with contextlib.suppress(InputError):  # a name that begins with a digit
            return key, _each_quantity(raw, dict.fromkeys(parameters))
    return key, raw


def _each_quantity(written: str, parameters: dict[str, None]) -> str:
    text = as_absolute(plain(written)).replace("**", "^")
    parameters |= dict.fromkeys(_CALLED.findall(text))  # min( is no minute
    parts, done, position = [], 0, 0
    while numeral := _START.search(text, position):
        unit, position = scan_unit(text, numeral.end(), parameters) or (None, numeral.end())
        spelt = text[numeral.end() : position]
        # Only its place tells whether a pound is a mass or a force, so it must not be converted.
        if unit and any(unit.dimension[:2]) and not is_customary(spelt):
            value = unit.to_si(read_numeral(numeral[0]).value)
            parts += [text[done : numeral.start()], stated(value, unit.dimension.symbol(), _DIGITS)]
            done = position
        if zero_of(plain(written)):  # the atmosphere that follows is in the unit's name
            return f"{''.join(parts)}g" if parts else written
    return "".join([*parts, text[done:]]) if parts else written
