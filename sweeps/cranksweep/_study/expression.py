"""Quantities, and arithmetic on them and on parameters. Text is parsed here and never run."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cranksweep._errors import InputError, suggestion
from cranksweep._study.units import ANGLE, NUMBER, SPEED, UNITS, Dimension, Unit

Numbers = Any  # a float, or an array with one value per design

_OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
}
FUNCTIONS = ("sqrt", "sin", "cos")
_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*|\*\*|\S)")
_DEEPEST = 50


@dataclass(frozen=True)
class Expression:
    """A number, a parameter's name, or an operation on other expressions."""

    head: float | str
    operands: tuple["Expression", ...] = ()
    dimension: Dimension | None = NUMBER  # None once a bare-number parameter is involved
    bare: bool = False  # written with no unit at all

    def evaluate(self, parameters: Mapping[str, Numbers]) -> Numbers:
        if not self.operands:
            return parameters[self.head] if isinstance(self.head, str) else self.head
        with np.errstate(all="ignore"):
            return _OPERATIONS[str(self.head)](
                *(item.evaluate(parameters) for item in self.operands)
            )

    @property
    def names(self) -> frozenset[str]:
        """The parameters that it mentions."""
        if self.operands:
            return frozenset().union(*(operand.names for operand in self.operands))
        return frozenset([self.head] if isinstance(self.head, str) else [])


def parse(raw: object, parameters: Mapping[str, Dimension | None]) -> Expression:
    """Read a number or a text, given the dimension of each parameter that it may use."""
    if isinstance(raw, str):
        expression = _Parser(raw, parameters).whole()
    elif isinstance(raw, int | float | np.number) and not isinstance(raw, bool):
        expression = Expression(
            math.inf if isinstance(raw, int) and abs(raw) > 1e308 else float(raw), bare=True
        )
    else:
        raise InputError(f'{raw!r} is not a value. Write a number or a quantity such as "120 mm".')
    if not expression.names and not math.isfinite(expression.evaluate({})):
        raise InputError(f"{raw!r} is not a finite number.")
    return expression


def parse_as(
    raw: object, wanted: Dimension, parameters: Mapping[str, Dimension | None] | None = None
) -> Expression:
    """Read a value that must have this dimension."""
    expression = parse(raw, parameters or {})
    if expression.bare:
        if wanted in (ANGLE, SPEED) and (number := expression.evaluate({})) != 0:
            units = ("deg", "rad") if wanted == ANGLE else ("rpm", "rad/s")
            choices = " or ".join(f'"{number:g} {unit}"' for unit in units)
            raise InputError(f"{wanted.describe()} needs its unit. Write {choices}.")
    elif expression.dimension is not None and not expression.dimension.like(wanted):
        found = expression.dimension.describe()
        cure = (
            f"Give it in {wanted.symbol()} or a like unit."
            if wanted != NUMBER
            else "Drop the unit."
        )
        raise InputError(f"{raw!r} is {found}, but {wanted.describe()} is needed. {cure}")
    return expression


def quantity(raw: object, wanted: Dimension) -> float:
    """The SI value of a quantity that uses no parameters."""
    return float(parse_as(raw, wanted).evaluate({}))


def parse_unit(text: str) -> Unit:
    """A unit on its own, as in a table's header. UDUNITS' `rad s-1` and `kg m2` are understood."""
    spelt = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text)
    expression = parse(f"1 {spelt}" if text.strip() != "1" else "1", {})
    assert expression.dimension is not None
    return Unit(float(expression.evaluate({})), expression.dimension)


def mentioned(raw: object, declared: Mapping[str, object]) -> frozenset[str]:
    """The declared parameters that a value uses, before their dimensions are known."""
    return parse(raw, dict.fromkeys(declared)).names


class _Parser:
    """Recursive descent: sum, product, sign, power, atom."""

    def __init__(self, text: str, parameters: Mapping[str, Dimension | None]) -> None:
        self.text, self.parameters = text, parameters
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)]
        self.position = self.depth = 0

    def whole(self) -> Expression:
        if len(self.tokens) > 500:
            raise self.error("it is too long. Split it into parameters")
        expression = self.sum()
        if self.peek():
            raise self.error(f"{self.peek()!r} is out of place")
        return expression

    def error(self, cause: str) -> InputError:
        return InputError(
            f"cannot read {self.text[:80]!r}: {cause}{'' if cause[-1] in '.?' else '.'}"
        )

    def peek(self, ahead: int = 0) -> str:
        position = self.position + ahead
        return self.tokens[position] if position < len(self.tokens) else ""

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def sum(self) -> Expression:
        left = self.product()
        while self.peek() in ("+", "-"):
            symbol, right = self.take(), self.product()
            first, second = left.dimension, right.dimension
            if first is not None and second is not None and not second.like(first):
                if not any(side.bare and side.evaluate({}) == 0 for side in (left, right)):
                    raise self.error(f"it adds {first.describe()} and {second.describe()}")
                first = second if left.bare else first
            left = _operation(symbol, None if second is None else first, left, right)
        return left

    def product(self) -> Expression:
        left = self.signed()
        while self.peek() in ("*", "/"):
            symbol, right = self.take(), self.signed()
            dimension = None
            if left.dimension is not None and right.dimension is not None:
                dimension = left.dimension.times(right.dimension, 1 if symbol == "*" else -1)
            left = _operation(symbol, dimension, left, right)
        return left

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise self.error("it is nested too deeply. Split it into parameters")
        if self.peek() in ("+", "-"):
            symbol, operand = self.take(), self.signed()
            result = operand if symbol == "+" else _operation("neg", operand.dimension, operand)
        else:
            result = self.power()
        self.depth -= 1
        return result

    def power(self) -> Expression:
        base = self.atom()
        if self.peek() != "^":
            return base
        self.take()
        exponent = self.signed()
        if exponent.dimension not in (NUMBER, None):
            raise self.error("an exponent must be a pure number")
        dimension = base.dimension if exponent.dimension is not None else None
        if dimension not in (NUMBER, None):
            if exponent.names:
                raise self.error("the power of a quantity must be a fixed number")
            dimension = NUMBER.times(dimension, float(exponent.evaluate({})))
        return _operation("^", dimension, base, exponent)

    def atom(self) -> Expression:
        token = self.take()
        if token == "(":
            inner = self.sum()
            if self.take() != ")":
                raise self.error("a bracket is not closed")
            return inner
        if _is_number(token):
            if not _is_name(self.peek()):
                return Expression(float(token), bare=True)
            unit = self.unit()
            return Expression(_scaled(float(token), unit.factor), dimension=unit.dimension)
        if token in FUNCTIONS and self.peek() == "(":
            return self.call(token, self.atom())
        if token in self.parameters:
            return Expression(token, dimension=self.parameters[token])
        if token == "pi":
            return Expression(math.pi, bare=True)
        if token in UNITS and self.position > 1:
            return Expression(float(UNITS[token].factor), dimension=UNITS[token].dimension)
        if _is_name(token):
            raise self.error(f"{token!r} is not a parameter. {suggestion(token, self.parameters)}")
        raise self.error(f"{token!r} is out of place" if token else "a value is missing")

    def call(self, function: str, operand: Expression) -> Expression:
        dimension = operand.dimension
        if dimension is None:
            return _operation(function, None, operand)
        if function == "sqrt":
            return _operation(function, NUMBER.times(dimension, 0.5), operand)
        if dimension != ANGLE and not (operand.bare and operand.evaluate({}) == 0):
            raise self.error(f'{function} needs an angle with its unit, such as "30 deg"')
        return _operation(function, NUMBER, operand)

    def unit(self) -> Unit:
        """The units after a number. After `*` or `/`, a parameter's name ends them."""
        factor, dimension, sign = 1.0, NUMBER, 1.0
        while True:
            name = self.take()
            if name not in UNITS:
                hint = "Write * before it." if name in self.parameters else suggestion(name, UNITS)
                raise self.error(f"{name!r} is not a unit. {hint}")
            power = sign * self.unit_power()
            factor *= UNITS[name].factor ** power
            dimension = dimension.times(UNITS[name].dimension, power)
            following = self.peek(1)
            if (
                self.peek() in ("*", "/")
                and following in UNITS
                and following not in self.parameters
            ):
                sign = 1.0 if self.take() == "*" else -1.0
            elif not _is_name(self.peek()):
                return Unit(factor, dimension)

    def unit_power(self) -> float:
        if self.peek() != "^":
            return 1.0
        self.take()
        sign = -1.0 if self.peek() == "-" and self.take() else 1.0
        if not _is_number(self.peek()) or float(self.peek()) > 12:
            raise self.error("a unit's power must be a small number, as in m^2")
        return sign * float(self.take())


def _scaled(number: float, factor: float) -> float:
    """Dividing keeps `350 mm` the very float that `0.35` is."""
    divisor = round(1 / factor) if 1e-15 < factor < 1 else 0
    return number / divisor if math.isclose(divisor * factor, 1, rel_tol=1e-14) else number * factor


def _operation(name: str, dimension: Dimension | None, *operands: Expression) -> Expression:
    return Expression(name, operands, dimension, all(operand.bare for operand in operands))


def _is_number(token: str) -> bool:
    return token.lstrip(".")[:1].isdecimal()


def _is_name(token: str) -> bool:
    return token == "%" or token.isidentifier()
