"""Gauge pressures, such as `6 barg`, which count from one atmosphere."""

import re

from cranksweep._study.quantities.units import UNITS

ATMOSPHERE = UNITS["atm"].factor

_UNIT = r"(m?bar|psi|[hkM]?Pa)[ _]?(?:g|\(g\)|gauge|ü)"
_ALONE = re.compile(_UNIT, re.IGNORECASE)
_PLAIN = re.compile(rf"\s*([-+]?\s*[\d.][\d.,' ]*(?:e[-+]?\d+)?)\s*{_UNIT}\s*", re.IGNORECASE)


def absolute_unit(unit: str) -> str:
    """Such as `bar` for `barg`. Empty for one that is no gauge pressure."""
    return found[1] if (found := _ALONE.fullmatch(unit)) else ""


def as_absolute(text: str) -> str:
    """A plain gauge pressure as a sum, and any other text as it is."""
    return f"{found[1]} {found[2]} + 1 atm" if (found := _PLAIN.fullmatch(text)) else text


def zero_of(raw: object) -> float:
    """What to take from this value where it is a difference."""
    return ATMOSPHERE if isinstance(raw, str) and _PLAIN.fullmatch(raw) else 0.0
