"""SI values in the units that engineers read."""

import math

from cranksweep._glossary import VARIABLES
from cranksweep._study.expression import parse_unit

# For values that the glossary does not know, such as swept parameters.
_USUAL = {"m": "mm", "rad": "deg", "rad s-1": "rpm", "W": "kW", "Pa": "MPa"}
_SPELT = {"1": "", "rad s-1": "rad/s", "rad s-2": "rad/s2", "m s-1": "m/s", "m s-2": "m/s2"}


def shown_unit(name: str, units: str) -> tuple[str, float]:
    """The unit to show a variable in, and what to multiply its SI value by."""
    variable = VARIABLES.get(name)
    if variable is not None and variable.units == units:
        unit = variable.shown_in or units
    else:
        unit = _USUAL.get(units, units)
    return _SPELT.get(unit, unit), 1.0 if unit == units else 1 / parse_unit(unit).factor


def number(value: float, digits: int = 4) -> str:
    """So many significant digits, with no exponent at everyday sizes, and a dash for NaN."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10**digits - 1 <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def quantity(name: str, units: str, value: float, digits: int = 4) -> str:
    unit, factor = shown_unit(name, units)
    return "-" if math.isnan(value) else f"{number(value * factor, digits)} {unit}".rstrip()
