"""Quantities, and arithmetic on them and on parameters. Text is parsed here and never run."""

import contextlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cranksweep._errors import InputError, shown, suggestion, warn
from cranksweep._study.quantities.gauge_pressure import ATMOSPHERE, absolute_unit, as_absolute
from cranksweep._study.quantities.mains import mains_of
from cranksweep._study.quantities.numerals import NUMERAL, both_readings, read_numeral
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.unit_grammar import NAME, scan_unit
from cranksweep._study.quantities.unit_labels import from_label
from cranksweep._study.quantities.unit_names import SYMBOLS
from cranksweep._study.quantities.units import ANGLE, NO_UNIT, NUMBER, SPEED, Dimension, Unit

Numbers = Any  # a float, or an array with one value per design

OPERATIONS: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "mains": mains_of,
    "abs": np.abs,
    "least": np.minimum,
    "greatest": np.maximum,
}
FUNCTIONS = ("sqrt", "sin", "cos")
MOST_CHARACTERS, MOST_OPERANDS, MOST_NESTING, MOST_POWER = 2000, 100, 32, 100

_TOKEN = re.compile(rf"\s*({NAME}|\S)")
_NAME_NEXT = re.compile(rf"\s*(?:{NAME})")
_FRACTION_NEXT = re.compile(r"\s+\d+/\d")
_JOINED_NAME = re.compile(rf"(?!\*[ght]\b)[*/]({NAME})")  # nobody multiplies by a gram or an hour
_HYPHENATED = re.compile(rf"(?<=[^\W\d])-({NAME})")
_PERSIAN_FRACTION = re.compile("[\u06f0-\u06f9]/[\u06f0-\u06f9]")
_LAST_SIGNED_POWER = re.compile(r"(\d ?min|[^\W\d] (?:s|m(?=-3)))(?=-[123]$)")  # 5 rad s-1


@dataclass(frozen=True)
class Expression:
    """A number, a parameter's name, or an operation on other expressions.

    Metrics that use each other share their operands. So what depends on the whole tree is worked
    out once, from the operands' own, and never by walking it.
    """

    head: float | str
    operands: tuple["Expression", ...] = ()
    dimension: Dimension | None = NUMBER  # None once a bare-number parameter is involved
    bare: bool = False  # written with no unit at all
    names: frozenset[str] = field(init=False, repr=False, compare=False)  # that it mentions
    operations: frozenset[str] = field(init=False, repr=False, compare=False)  # that it applies
    depth: int = field(init=False, repr=False, compare=False)  # of its operations in each other
    _hash: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        own = frozenset([self.head] if isinstance(self.head, str) else [])
        names, operations = (frozenset[str](), own) if self.operands else (own, frozenset[str]())
        for operand in self.operands:
            names, operations = names | operand.names, operations | operand.operations
        depth = max((operand.depth + 1 for operand in self.operands), default=0)
        vars(self).update(names=names, operations=operations, depth=depth, _hash=hash(self._given))

    @property
    def _given(self) -> tuple[object, ...]:
        return self.head, self.operands, self.dimension, self.bare

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process hashes a name differently, so it must build its own."""
        return Expression, self._given

    def evaluate(self, parameters: Mapping[str, Numbers]) -> Numbers:
        if not self.operands:
            return parameters[self.head] if isinstance(self.head, str) else self.head
        with np.errstate(all="ignore"):
            return OPERATIONS[str(self.head)](
                *(item.evaluate(parameters) for item in self.operands)
            )


def parse(raw: object, parameters: Mapping[str, Dimension | None]) -> Expression:
    """Read a number or a text, given the dimension of each parameter that it may use."""
    if isinstance(raw, str):
        parser = Parser(raw, parameters)
        expression = parser.whole()
        for name in parser.shadowed:
            warn(
                f"in {shown(raw)}, {name!r} is the parameter, not the unit. Rename the parameter,"
                " or if you mean it, put a space before it."
            )
    elif isinstance(raw, int | float | np.integer | np.floating) and not isinstance(raw, bool):
        expression = Expression(
            math.inf if isinstance(raw, int) and abs(raw) > 1e308 else float(raw), bare=True
        )
    else:
        raise InputError(
            f'{shown(raw)} is not a value. Write a number or a quantity such as "120 mm".'
        )
    if not expression.names and not math.isfinite(expression.evaluate({})):
        raise InputError(f"{shown(raw)} is not a finite number.")
    return expression


def parse_as(
    raw: object, wanted: Dimension, parameters: Mapping[str, Dimension | None] | None = None
) -> Expression:
    """Read a value that must have this dimension. A pound is a force if only that fits."""
    expression = parse(raw, parameters or {})
    if expression.bare:
        if wanted.settled in (ANGLE, SPEED) and (number := expression.evaluate({})) != 0:
            units = ("deg", "rad") if wanted.settled == ANGLE else ("rpm", "rad/s")
            choices = " or ".join(f'"{number:g} {unit}"' for unit in units)
            raise InputError(f"{wanted.describe()} needs its unit. Write {choices}.")
    elif expression.dimension is not None and not expression.dimension.like(wanted):
        with contextlib.suppress(InputError):
            weighed = Parser(str(raw), parameters or {}, weights=True).whole()
            if weighed.dimension is not None and weighed.dimension.like(wanted):
                return weighed
        found, cure = expression.dimension.describe(), _cure(raw, expression.dimension, wanted)
        raise InputError(f"{shown(raw)} is {found}, but {wanted.describe()} is needed. {cure}")
    return expression


def _cure(raw: object, found: Dimension, wanted: Dimension) -> str:
    if re.match(r"[-+\s\d]*\d/\d+\s*[^\W\d]", str(raw)):
        return "A unit binds to the number before it, so write the fraction as a decimal."
    return found.cure(wanted)


def quantity(raw: object, wanted: Dimension) -> float:
    """The SI value of a quantity that uses no parameters."""
    return float(parse_as(raw, wanted).evaluate({}))


def read_argument(name: str, raw: object, dimension: Dimension) -> float:
    """A quantity written as in a study, or a Python number, which is SI."""
    try:
        expression = parse_as(raw, dimension, {}) if isinstance(raw, str) else parse(raw, {})
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return float(expression.evaluate({}))


def parse_unit(text: str, wanted: Dimension | None = None) -> Unit:
    """A unit on its own, as in a table's header.

    A pound is a force if only that gives the `wanted` dimension.
    """
    spelt, multiplier = from_label(text, wanted)
    if absolute := absolute_unit(spelt):
        return parse_unit(absolute).times(Unit(multiplier, NUMBER))._replace(zero=ATMOSPHERE)
    if spelt == "1":
        return Unit(multiplier, NUMBER)
    try:
        _refuse_long(spelt)
        unit, end = scan_unit(spelt, 0, {}, any_case=True) or (NO_UNIT, 0)
        if not end or end < len(spelt) or not 0 < unit.factor < math.inf:
            raise InputError("it is not made of known units.")
    except InputError as error:
        raise InputError(f"cannot read the unit {shown(text)}: {error}") from None
    if wanted is not None and not unit.dimension.like(wanted):
        weighed, _ = scan_unit(spelt, 0, {}, any_case=True, weights=True) or (unit, 0)
        unit = weighed if weighed.dimension.like(wanted) else unit
    return unit.times(Unit(multiplier, NUMBER))


def mentioned(raw: object, declared: Mapping[str, None]) -> frozenset[str]:
    """The declared parameters that a value may use, before their dimensions are known."""
    if not isinstance(raw, str):
        return frozenset()
    apart = _HYPHENATED.sub(lambda m: f" - {m[1]}" if m[1] in declared else m[0], plain(raw))
    return Parser(apart, declared, raw).whole().names


def _refuse_long(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"it has over {MOST_CHARACTERS:,} characters. Split it into parameters.")


class Parser:
    """Recursive descent: sum, product, sign, power, atom."""

    def __init__(
        self,
        text: str,
        parameters: Mapping[str, Dimension | None],
        written: str | None = None,
        weights: bool = False,
    ) -> None:
        self.written, self.parameters, self.weights = written or text, parameters, weights
        self.text = _LAST_SIGNED_POWER.sub(
            r"\1^", as_absolute(plain(text)).replace("**", "^").strip()
        )
        self.position = self.depth = self.operands = 0
        self.shadowed: list[str] = []  # parameters that stand where a unit may have been meant

    def whole(self) -> Expression:
        try:
            _refuse_long(self.text)
            if _PERSIAN_FRACTION.search(self.written):
                raise InputError("/ may be a decimal mark here. Write a point, or spaces round it.")
            expression = self.sum()
            if left_over := self.peek():
                cure = " Write * before it." if left_over.isidentifier() or left_over == "(" else ""
                raise InputError(f"{left_over!r} is out of place.{cure}")
        except InputError as error:
            raise InputError(f"cannot read {shown(self.written)}: {error}") from None
        return expression

    def peek(self) -> str:
        token = _TOKEN.match(self.text, self.position)
        return token[1] if token else ""

    def take(self) -> str:
        token = _TOKEN.match(self.text, self.position)
        if not token:
            return ""
        self.position = token.end()
        return token[1]

    def sum(self) -> Expression:
        left = self.product()
        while self.peek() in ("+", "-"):
            symbol, right = self.take(), self.product()
            left = operation(symbol, self.common("adds", left, right), left, right)
        return left

    def common(self, verb: str, left: Expression, right: Expression) -> Dimension | None:
        first, second = left.dimension, right.dimension
        if first is not None and second is not None and not second.like(first):
            if not any(side.bare and side.evaluate({}) == 0 for side in (left, right)):
                raise InputError(f"it {verb} {first.describe()} and {second.describe()}.")
            first = second if left.bare else first
        return None if second is None else first

    def product(self) -> Expression:
        left = self.signed()
        while self.peek() in ("*", "·", "/"):
            symbol = "/" if self.take() == "/" else "*"
            right, dimension = self.signed(), None
            if left.dimension is not None and right.dimension is not None:
                dimension = left.dimension.of_product(right.dimension, 1 if symbol == "*" else -1)
            left = operation(symbol, dimension, left, right)
        return left

    def signed(self) -> Expression:
        self.depth, self.operands = self.depth + 1, self.operands + 1
        if self.depth > MOST_NESTING:
            raise InputError(f"it is nested over {MOST_NESTING} deep. Split it into parameters.")
        if self.operands > MOST_OPERANDS:
            raise InputError(f"it has over {MOST_OPERANDS} terms. Split it into parameters.")
        if self.peek() in ("+", "-"):
            symbol, operand = self.take(), self.signed()
            result = operand if symbol == "+" else operation("neg", operand.dimension, operand)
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
        if exponent.dimension is not None and not exponent.dimension.like(NUMBER):
            raise InputError("an exponent must be a pure number.")
        if not exponent.names and not abs(exponent.evaluate({})) <= MOST_POWER:
            raise InputError(f"an exponent must be from -{MOST_POWER} to {MOST_POWER}.")
        dimension = base.dimension if exponent.dimension is not None else None
        if dimension is not None and dimension.settled != NUMBER:
            if exponent.names:
                raise InputError("the power of a quantity must be a fixed number.")
            dimension = NUMBER.times(dimension, float(exponent.evaluate({})))
        return operation("^", dimension, base, exponent)

    def atom(self) -> Expression:
        before, token = self.text[: self.position].rstrip(), self.take()
        if token == "(":
            inner = self.sum()
            if self.take() != ")":
                raise InputError("a bracket is not closed.")
            return inner
        if numeral := NUMERAL.match(self.text, self.position - len(token)):
            self.position = numeral.end()
            return self.quantity(numeral[0], is_exponent=before.rstrip("+- ").endswith("^"))
        if token in FUNCTIONS and self.peek() == "(":
            return self.call(token, self.atom())
        if token in self.parameters:
            return Expression(token, dimension=self.parameters[token])
        if token == "pi":
            return Expression(math.pi, bare=True)
        if token == "g":  # `mass * g` never means a gram
            raise InputError('g is not a parameter. Declare g = "9.81 m/s^2".')
        if token in SYMBOLS and before.rstrip("( ").endswith(("*", "·", "/")):
            return Expression(SYMBOLS[token].factor, dimension=SYMBOLS[token].dimension)
        if token.casefold() in ("nan", "inf", "infinity"):
            raise InputError("it is not a finite number.")
        if token.isidentifier():
            raise self.unknown(token)
        raise InputError(f"{token!r} is out of place." if token else "a value is missing.")

    def unknown(self, token: str) -> InputError:
        known = FUNCTIONS if self.peek() == "(" else self.parameters
        kind = "function" if self.peek() == "(" else "parameter"
        return InputError(f"{token!r} is not a {kind}. {suggestion(token, known)}")

    def quantity(self, digits: str, is_exponent: bool) -> Expression:
        numeral = read_numeral(digits)
        if numeral.doubtful and numeral.decimal == ",":
            thousands, fraction = both_readings(digits)
            raise InputError(f"{digits} is ambiguous. Write {thousands} or {fraction}.")
        if is_exponent and _NAME_NEXT.match(self.text, self.position):
            raise InputError("a unit cannot follow an exponent. Write 1e3 N, or 10^3 * N.")
        found = scan_unit(self.text, self.position, self.parameters, weights=self.weights)
        if found is None:
            if _FRACTION_NEXT.match(self.text, self.position):
                raise InputError("fractions are not read. Write a decimal, such as 1.5 in.")
            return Expression(numeral.value, bare=True)
        unit, self.position = found
        joined = _JOINED_NAME.match(self.text, self.position)
        if joined and joined[1] in SYMBOLS and joined[1] in self.parameters:
            self.shadowed.append(joined[1])
        return Expression(unit.to_si(numeral.value), dimension=unit.dimension)

    def call(self, function: str, operand: Expression) -> Expression:
        dimension = operand.dimension
        if dimension is None:
            return operation(function, None, operand)
        if function == "sqrt":
            return operation(function, NUMBER.times(dimension, 0.5), operand)
        if not dimension.like(ANGLE) and not (operand.bare and operand.evaluate({}) == 0):
            raise InputError(f'{function} needs an angle with its unit, such as "30 deg".')
        return operation(function, NUMBER, operand)


def operation(name: str, dimension: Dimension | None, *operands: Expression) -> Expression:
    return Expression(name, operands, dimension, all(operand.bare for operand in operands))
