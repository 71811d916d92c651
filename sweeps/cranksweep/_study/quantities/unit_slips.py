"""Values that are possible, but far likelier to be a slip of units."""

import math

from cranksweep._study.quantities.units import (
    ACCELERATION,
    ANGLE,
    DENSITY,
    INERTIA,
    LENGTH,
    MASS,
    POWER,
    PRESSURE,
    SPEED,
    UNITS,
    Dimension,
)
from cranksweep._study.quantities.us_units import stated

# The least and greatest size that passes without remark, in SI. Zero always passes.
_USUAL: dict[Dimension, tuple[float, float]] = {
    LENGTH: (0, 25),
    MASS: (0, 1e6),
    INERTIA: (0, 1e8),
    ANGLE: (0, 4 * math.pi),
    SPEED: (0.01 * UNITS["rpm"].factor, 50_000 * UNITS["rpm"].factor),
    ACCELERATION: (0, 200),
    POWER: (5, 50e6),
    PRESSURE: (1e4, math.inf),
    DENSITY: (100, 25_000),
}
_SHOWN_IN = {ANGLE: "deg", SPEED: "rpm"}


def per_cent_slip(value: float) -> str:
    """A remark on a share that is never as much as the whole, or nothing."""
    return f'{value:g} is {value:.0%}. If you meant per cent, write "{value:g} %".' * (value >= 1)


def slip(value: float, dimension: Dimension) -> str:
    """A remark on an unusual value, or nothing."""
    dimension = dimension.settled
    low, high = _USUAL.get(dimension, (0, math.inf))
    if value == 0 or not math.isfinite(value):
        return ""
    if low <= abs(value) <= high:
        return ""
    unit = _SHOWN_IN.get(dimension, dimension.symbol())
    number = value / UNITS[unit].factor if dimension in _SHOWN_IN else value
    return (
        f"{stated(number, unit, 6)} is unusually {'small' if abs(value) < low else 'large'}."
        " Check its unit: a bare number is SI."
    )
