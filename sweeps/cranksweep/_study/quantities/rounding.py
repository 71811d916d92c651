"""Rounding to the safe side, for a figure that must still do when it is typed back."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from cranksweep._study.quantities.us_units import converted, stated

_RELIABLE = 12  # digits, so that 16 is not taken for more because of a conversion's last bit


def rounded(value: float, digits: int, up: bool) -> float:
    """To so many significant digits, but at most to a whole number below 1e9, as text has it."""
    if not (value and math.isfinite(value)):
        return value
    exact = Decimal(f"{value:.{_RELIABLE}g}")
    place = exact.adjusted() + 1 - digits
    step = Decimal(1).scaleb(place if abs(value) >= 1e9 else min(place, 0))
    return float(exact.quantize(step, ROUND_CEILING if up else ROUND_FLOOR))


def stated_at_least(value: float, unit: str, digits: int = 4) -> str:
    """As `stated`, but never less than the value."""
    factor = converted(unit)[1]
    safe = rounded(value * factor, digits, up=True)
    if factor == 1 and 10**digits <= safe < 1e9:  # which `stated` would round again
        return f"{safe:.0f} {unit}"
    return stated(safe / factor, unit, digits)
