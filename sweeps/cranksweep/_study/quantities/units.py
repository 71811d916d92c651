"""The units without their prefixes, and the dimensions that values are checked against."""

import functools
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

_SAME_EXPONENT = 1e-7  # above what rounding to nine decimals adds up to
_FINEST_FRACTION = 1000  # the greatest denominator that an exponent is taken to have


class Dimension(NamedTuple):
    """Exponents. The angle's only tells `rpm` from `1/s`; elsewhere a radian is a pure number."""

    mass: float = 0
    length: float = 0
    time: float = 0
    angle: float = 0
    # Whether a rotational speed has met a mass or a length, after which its radians may be kept, as
    # in `n * d1 / d2`, or dropped, as in `power / n`. Such a value fits either way.
    open_angle: bool = False

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return _product(self, other, power)

    def of_product(self, other: "Dimension", power: float = 1) -> "Dimension":
        """As `times`, for two values in a formula."""
        if (self.settled, other.settled, power) == (POWER, TORQUE, -1):
            return SPEED._replace(open_angle=True)
        rate = any(one.angle and one.time and not one.is_bodily for one in (self, other))
        product = self.times(other, power)
        return product._replace(open_angle=True) if rate and product.is_bodily else product

    @property
    def is_bodily(self) -> bool:
        """Whether it has a mass or a length."""
        return bool(self.mass or self.length)

    @property
    def settled(self) -> "Dimension":
        """As it is shown and stored: an open angle is kept only in a rate of turning."""
        if not self.open_angle:
            return self
        return Dimension(*self[:3], self.angle if self.time and not self.is_bodily else 0)

    def like(self, other: "Dimension") -> bool:
        """Whether a value of this dimension may stand where `other` is wanted."""
        if self == other:
            return True
        compared = 3 if other.is_bodily or self.open_angle or other.open_angle else 4
        return all(abs(self[n] - other[n]) < _SAME_EXPONENT for n in range(compared))

    def symbol(self) -> str:
        """The SI unit, as a study file spells it."""
        return _SYMBOLS.get(self.settled) or self.settled.base_units()

    def base_units(self) -> str:
        """The SI unit with no `/`, after which a parameter named `s` or `m` would win."""
        powers = zip(("kg", "m", "rad", "s"), (*self[:2], self.angle, self.time), strict=True)
        return " ".join(unit if n == 1 else f"{unit}^{exponent_text(n)}" for unit, n in powers if n)

    def udunits(self) -> str:
        """As a file spells it. UDUNITS misreads `m0.5` and `m^0.5`, but refuses `m^(0.5)`."""
        symbol = re.sub(r"\^(\S+)", lambda n: f"^({n[1]})" if "." in n[1] else n[1], self.symbol())
        return symbol.replace("/s", " s-1") or "1"

    def describe(self) -> str:
        return _DESCRIPTIONS.get(self.settled) or f"a value in {self.symbol()}"

    def cure(self, wanted: "Dimension") -> str:
        """What to tell someone who gave this dimension in place of `wanted`."""
        if wanted.settled == NUMBER:
            return "Give the ratio or the fraction itself, with no unit."
        if self.mass and self.times(ACCELERATION).like(wanted):
            return "It is taken as a mass here: for a force write kgf, tf or lbf."
        if wanted.settled == SPEED:
            return "Give it in rpm, rad/s or Hz."
        return f"Give it in {wanted.symbol()} or a like unit."


@functools.lru_cache(maxsize=1024)  # a long list of values repeats the same few
def _product(first: Dimension, second: Dimension, power: float) -> Dimension:
    mass, length, time, angle = (exponent(first[n] + power * second[n]) for n in range(4))
    return Dimension(mass, length, time, angle, first.open_angle or second.open_angle)


def exponent(value: float) -> float:
    """A simple fraction, if it is one but for rounding, so that three thirds are one."""
    if value % 1 == 0 or not math.isfinite(value):
        return value
    fraction = float(Fraction(value).limit_denominator(_FINEST_FRACTION))
    return fraction if abs(fraction - value) < _SAME_EXPONENT else round(value, 9)


def exponent_text(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


NUMBER = Dimension()
MASS = Dimension(mass=1)
LENGTH = Dimension(length=1)
AREA = Dimension(length=2)
TIME = Dimension(time=1)
ANGLE = Dimension(angle=1)
SPEED = Dimension(time=-1, angle=1)
ACCELERATION = Dimension(length=1, time=-2)
FORCE = Dimension(1, 1, -2)
TORQUE = Dimension(1, 2, -2)
POWER = Dimension(1, 2, -3)
INERTIA = Dimension(1, 2)
STIFFNESS = Dimension(1, 0, -2)
PRESSURE = Dimension(1, -1, -2)
DENSITY = Dimension(1, -3)

_SYMBOLS = {FORCE: "N", TORQUE: "N m", POWER: "W", PRESSURE: "Pa", SPEED: "rad/s"}
_DESCRIPTIONS = {
    NUMBER: "a pure number",
    MASS: "a mass",
    LENGTH: "a length",
    TIME: "a time",
    ANGLE: "an angle",
    SPEED: "a rotational speed",
    ACCELERATION: "an acceleration",
    FORCE: "a force",
    TORQUE: "a torque",
    POWER: "a power",
    INERTIA: "a moment of inertia",
    STIFFNESS: "a stiffness",
    PRESSURE: "a pressure or a stress",
    DENSITY: "a density",
}

_TURN, GRAVITY, _POUND, _INCH = 2 * math.pi, 9.80665, 0.45359237, 0.0254
_POUND_FORCE = _POUND * GRAVITY

# A new unit is one entry here. `unit_names.py` gives it prefixes and other spellings.
_FACTORS: dict[Dimension, dict[str, float]] = {
    NUMBER: {"%": 0.01},
    LENGTH: {"m": 1, "in": _INCH, "ft": 12 * _INCH},
    MASS: {
        "g": 1e-3,
        "t": 1e3,
        "lb": _POUND,
        "oz": _POUND / 16,
        "slug": _POUND_FORCE / (12 * _INCH),
    },
    TIME: {"s": 1, "min": 60, "h": 3600},
    ANGLE: {"rad": 1, "deg": _TURN / 360, "rev": _TURN},
    SPEED: {"rpm": _TURN / 60, "Hz": _TURN},
    FORCE: {
        "N": 1,
        "gf": 1e-3 * GRAVITY,
        "kgf": GRAVITY,
        "tf": 1e3 * GRAVITY,
        "ozf": _POUND_FORCE / 16,
        "lbf": _POUND_FORCE,
        "kip": 1e3 * _POUND_FORCE,
    },
    TORQUE: {"J": 1},
    POWER: {"W": 1, "hp": 550 * 12 * _INCH * _POUND_FORCE, "PS": 75 * GRAVITY},
    PRESSURE: {
        "Pa": 1,
        "bar": 1e5,
        "atm": 101_325,
        "psi": _POUND_FORCE / _INCH**2,
        "ksi": 1e3 * _POUND_FORCE / _INCH**2,
    },
}


class Unit(NamedTuple):
    factor: float  # to SI
    dimension: Dimension
    zero: float = 0.0  # in SI, of a gauge pressure

    def times(self, other: "Unit", power: float = 1) -> "Unit":
        return Unit(self.factor * other.factor**power, self.dimension.times(other.dimension, power))

    def to_si(self, number: Any) -> Any:
        """Of a float or an array. Dividing keeps `350 mm` the very float that `0.35` is."""
        divisor = round(1 / self.factor) if 1e-15 < self.factor < 1 else 0
        exact = math.isclose(divisor * self.factor, 1, rel_tol=1e-14)
        scaled = number / divisor if exact else number * self.factor
        return scaled + self.zero if self.zero else scaled


NO_UNIT = Unit(1.0, NUMBER)
UNITS = {
    name: Unit(float(factor), dimension)
    for dimension, factors in _FACTORS.items()
    for name, factor in factors.items()
}
