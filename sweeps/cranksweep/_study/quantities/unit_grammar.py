"""How units are joined and raised to powers."""

import math
import re
from collections.abc import Mapping

from cranksweep._errors import InputError
from cranksweep._study.quantities.unit_names import advice_on, is_listed, units_named
from cranksweep._study.quantities.units import FORCE, NO_UNIT, UNITS, Dimension, Unit

Declared = Mapping[str, Dimension | None]

NAME = r"[^\W\d]\w*|[%°]"
_MOST_DECADES = 100  # between a unit and its SI unit, so that products of them stay finite

_WEIGHTS = {UNITS["lb"]: UNITS["lbf"], UNITS["oz"]: UNITS["ozf"]}

_PER_MINUTE = re.compile(
    r"\s*(?:(1|r|u|tr|giri|strokes?|cycles?|hübe|ходов)?\s*(?:/|\bper\b)\s*(min|minute|мин)"
    r"|(?:1\s*)?(?:min|мин)\^-1)(?![\w^.])",
    re.IGNORECASE,
)
# Words that only say which degree or which pound is meant.
_OF_CRANK = re.compile(r"(?:\s*(?:CA|KW|ПКВ|crank(?: angle)?|ATDC)\b)+", re.IGNORECASE)
_OF_FORCE = re.compile(r"[- ]force\b", re.IGNORECASE)
_FIRST = re.compile(rf"\s*({NAME})")
_RECIPROCAL = re.compile(rf"\s*1\s*/\s*({NAME})")
_NEXT = re.compile(rf"(?P<joint>\s+per\s+|[-.·]|\s*[*/·]\s*|\s*)(?P<name>{NAME}|\()")
_POWER = re.compile(r"\s*\^\s*(\()?([-+]?\d+(?:\.\d+)?)(?(1)\))", re.ASCII)


def scan_unit(
    text: str, start: int, parameters: Declared, any_case: bool = False, weights: bool = False
) -> tuple[Unit, int] | None:
    """The unit that begins at `start`, straight after a number, and where it ends.

    With `weights`, pounds and ounces are forces.
    """
    if (match := _PER_MINUTE.match(text, start)) and (match[1] or match[2] not in parameters):
        return UNITS["rpm"], match.end()
    scanner = _Scanner(text, parameters, any_case, weights)
    if reciprocal := _RECIPROCAL.match(text, start):
        unit, end = scanner.factor(reciprocal[1], reciprocal.end())
        return NO_UNIT.times(unit, -1), end
    first = _FIRST.match(text, start)
    return scanner.product(first[1], first.end()) if first else None


class _Scanner:
    def __init__(self, text: str, parameters: Declared, any_case: bool, weights: bool) -> None:
        self.text, self.parameters, self.any_case = text, parameters, any_case
        self.replaced = _WEIGHTS if weights else {}

    def look_up(self, name: str) -> tuple[tuple[Unit, ...], int] | None:
        """The units run together in a name, and the power of the last: `kgm2` is kg m^2."""
        stem, power = (name[:-1], int(name[-1])) if name[-1] in "234" else (name, 1)
        units = units_named(stem, self.any_case or (len(stem) > 1 and name not in self.parameters))
        return (tuple(self.replaced.get(unit, unit) for unit in units), power) if units else None

    def factor(self, name: str, end: int) -> tuple[Unit, int]:
        """One name and its power."""
        weighed = _OF_FORCE.match(self.text, end)
        if weighed and "force" not in self.parameters and self.look_up(f"{name}_force"):
            name, end = f"{name}_force", weighed.end()
        if not (found := self.look_up(name)):
            arithmetic = name in self.parameters or name in ("pi", "sqrt", "sin", "cos")
            hint = "Write * before it." if arithmetic else advice_on(name)
            raise InputError(f"{name!r} is not a unit. {hint}")
        (*others, last), power = found[0], float(found[1])
        if last == UNITS["deg"] and (qualified := _OF_CRANK.match(self.text, end)):
            end = qualified.end()
        if raised := _POWER.match(self.text, end):
            power, end = power * float(raised[2]), raised.end()
        if self.text[end:].lstrip().startswith("^"):
            raise InputError("a unit's power must be a number, as in m^2.")
        if not abs(power * math.log10(last.factor)) < _MOST_DECADES:
            raise InputError("the unit's power is too high.")
        unit = NO_UNIT.times(last, power)
        for other in others:
            unit = unit.times(other)
        return unit, end

    def product(self, name: str, end: int, in_brackets: bool = False) -> tuple[Unit, int]:
        """All that follows a `/` is below the line, until a `*`."""
        unit, end = self.factor(name, end)
        sign = 1
        while following := _NEXT.match(self.text, end):
            joint, name = following["joint"], following["name"]
            if name == "(":
                if in_brackets or joint == "-" or not (inner := self.bracket(following.end())):
                    break
                factor, end = inner
            elif self.joins(unit, joint, name):
                factor, end = self.factor(name, following.end())
            else:
                break
            sign = {"*": 1, "/": -1, "per": -1}.get(joint.strip(), sign)
            if not 10.0**-_MOST_DECADES < factor.factor < 10.0**_MOST_DECADES:
                raise InputError("the unit's powers are too high.")
            unit = unit.times(factor, sign)
        return unit, end

    def bracket(self, start: int) -> tuple[Unit, int] | None:
        """What a bracket holds, if that is units alone."""
        first = _FIRST.match(self.text, start)
        if not first or first[1] in self.parameters or not self.look_up(first[1]):
            return None
        unit, end = self.product(first[1], first.end(), in_brackets=True)
        return (unit, end + 1) if self.text.startswith(")", end) else None

    def joins(self, unit: Unit, joint: str, name: str) -> bool:
        """Whether the unit goes on. After an operator, a parameter's name ends it."""
        if joint.strip() in ("", "per"):
            return True
        if not self.look_up(name) or (name == "g" and joint != "/" and not self.any_case):
            return False
        if name not in self.parameters:
            return True
        if not is_listed(name):
            return False
        if joint in ".·":
            return True
        if joint != "-" or unit.dimension != FORCE:
            return False
        if self.parameters[name] is None:
            raise InputError(
                f"{name!r} may be the unit or the parameter. Write a space in place of the hyphen"
                " for the unit, or spaces round it to subtract."
            )
        return self.parameters[name] != FORCE  # nothing else can be taken from a force
