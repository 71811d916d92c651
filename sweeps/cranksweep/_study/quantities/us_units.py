"""The US unit of any dimension, spelt so that a study reads it back."""

import functools
import re

from cranksweep._errors import InputError
from cranksweep._study.quantities.unit_system import US, system_in_force
from cranksweep._study.quantities.units import (
    INERTIA,
    NUMBER,
    POWER,
    PRESSURE,
    Dimension,
    Unit,
    exponent,
    exponent_text,
)

_STORED_POWER = re.compile(r"\b(kg|m|rad|s)(-?\d[\d.]*)")  # as UDUNITS spells it
_NAMED = {INERTIA: "lb ft2", POWER: "hp", PRESSURE: "psi"}
_EVERYDAY = {"m": "mm", "rad": "deg", "rad/s": "rpm"}
_ENERGY = "ft lbf"  # which only the order of its words tells from a torque
_CUSTOMARY = re.compile(r"lb|oz|pound|ounce|slug|kip|[pk]si|\bb?hp|horse|\bin|ft|f[oe]{2}t", re.I)


def stored_unit(units: str) -> Unit:
    from cranksweep._study.quantities.expression import (
        parse_unit,  # `--help` does not wait for NumPy
    )

    return parse_unit(_STORED_POWER.sub(r"\1^\2", units))


def is_customary(unit: str) -> bool:
    """Whether a unit, as someone spelt it, has a part that is not metric."""
    return bool(_CUSTOMARY.search(unit))


def converted(unit: str) -> tuple[str, float]:
    """What stands for this unit in the system in force, and what to multiply its values by."""
    return _customary(unit) if system_in_force() == US else (unit, 1.0)


def stated(value: float, unit: str, digits: int = 4) -> str:
    """A value that is in `unit`, for a message."""
    unit, factor = converted(unit)
    whole = 10**digits - 1 <= abs(value * factor) < 1e9
    return f"{value * factor:{'.0f' if whole else f'.{digits}g'}} {unit}"


def stated_or_bare(value: float, dimension: Dimension | None) -> str:
    """An SI value of a study, with a unit unless it has no dimension or an unknown one."""
    if dimension is None or dimension == NUMBER:
        return f"{value:g}"
    unit = dimension.symbol()
    if unit in _EVERYDAY:
        value, unit = value / stored_unit(_EVERYDAY[unit]).factor, _EVERYDAY[unit]
    return stated(value, unit, 6)


@functools.lru_cache(maxsize=256)
def _customary(unit: str) -> tuple[str, float]:
    try:
        metric = stored_unit(unit)
    except InputError:  # of a variable that the user has added, such as a cost
        return unit, 1.0
    dimension = metric.dimension
    if metric.zero or not (dimension.mass or dimension.length or "-" in unit):
        return unit, 1.0
    spelt = _ENERGY if re.fullmatch("[kM]?J", unit) else _NAMED.get(dimension) or _spelt(dimension)
    return spelt, metric.factor / stored_unit(spelt).factor


def _spelt(dimension: Dimension) -> str:
    """Mass beside time is a force. Arms of torques and velocities are in feet, the rest inches."""
    mass, length, time, angle = dimension[:4]
    pound, foot = "lb", bool(time)
    if mass and time:
        pound, length, time = "lbf", exponent(length - mass), exponent(time + 2 * mass)
        foot = length * mass > 0
    powers = {pound: mass, "ft" if foot else "in": length, "rad": angle, "s": time}
    above = [_raised(name, n) for name, n in powers.items() if n > 0]
    below = [_raised(name, -n if above else n) for name, n in powers.items() if n < 0]
    return "/".join(" ".join(names) for names in (above, below) if names)


def _raised(name: str, power: float) -> str:
    return (
        name if power == 1 else f"{name}{'' if power in (2, 3, 4) else '^'}{exponent_text(power)}"
    )
