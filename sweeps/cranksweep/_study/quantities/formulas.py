"""The language of `[metrics]`: that of values, with metrics, curves and reductions of those."""

import re
from collections.abc import Callable, Mapping
from typing import Protocol

from cranksweep._errors import InputError, suggestion
from cranksweep._study.quantities.expression import FUNCTIONS, Expression, Parser, operation
from cranksweep._study.quantities.numerals import NUMERAL
from cranksweep._study.quantities.units import ANGLE, NUMBER, Dimension

# A reduction's operands are its curve, and if it has a window, the two ends of that.
REDUCTIONS = ("min", "max", "range", "peak", "mean", "rms")
OVER_TIME = ("mean", "rms")
CALLED = (*REDUCTIONS, "abs")

# Marked, so that `1 kW * min(x)` is not read as minutes, and a parameter may be called `range`.
_MARK = "__call"
_CALL = re.compile(rf"\b({'|'.join(CALLED)})(?=\s*\()")
_LABEL = re.compile(r"""\.(?:(\w+)|"([^"]*)"|'([^']*)')""")
_COMMA = re.compile(r"(?<=\w),(?=\.?\d)")
_ELEMENTWISE = {"min": "least", "max": "greatest"}


class Names(Protocol):
    """What the names in a metric stand for."""

    dimensions: Mapping[str, Dimension | None]  # of all of them

    def look_up(self, name: str, label: str | None, in_reduction: bool) -> Expression: ...


def is_reduction(expression: Expression) -> bool:
    return bool(expression.operands) and expression.head in REDUCTIONS


def parse_metric(text: str, names: Names, is_curve: Callable[[Expression], bool]) -> Expression:
    return _MetricParser(text, names, is_curve).whole()


class _MetricParser(Parser):
    def __init__(self, text: str, names: Names, is_curve: Callable[[Expression], bool]) -> None:
        marked = _CALL.sub(rf"\1{_MARK}", text)
        super().__init__(_commas_apart(marked), names.dimensions, text)
        self._names, self._is_curve, self._reducing = names, is_curve, 0

    def atom(self) -> Expression:
        token = self.peek()
        if token.endswith(_MARK):
            return self._call(self.take().removesuffix(_MARK))
        if token in self.parameters:
            self.take()
            if label := _LABEL.match(self.text, self.position):
                self.position = label.end()
            if self.peek() == "(":
                raise InputError(f"{token!r} is not a function. Write * before the bracket.")
            said = label and label[label.lastindex or 0]
            return self._names.look_up(token, said, self._reducing > 0)
        return super().atom()

    def unknown(self, token: str) -> InputError:
        if self.peek() == "(":
            return InputError(
                f"{token!r} is not a function. {suggestion(token, (*CALLED, *FUNCTIONS))}"
            )
        return InputError(
            f"{token!r} is no parameter, metric or curve. {suggestion(token, self.parameters)}"
        )

    def _call(self, function: str) -> Expression:
        self.take()
        self._reducing += function in REDUCTIONS
        operands = [self.sum()]
        self._reducing -= function in REDUCTIONS and function not in _ELEMENTWISE
        while self.peek() == ",":
            self.take()
            operands.append(self.sum())
        self._reducing -= function in _ELEMENTWISE
        if self.take() != ")":
            raise InputError("a bracket is not closed.")
        first, *more = operands
        if function == "abs":
            if more:
                raise InputError("abs takes one value.")
            return operation(function, first.dimension, first)
        if function in _ELEMENTWISE and len(more) == 1:
            return operation(_ELEMENTWISE[function], self.common("compares", *operands), *operands)
        return self._reduction(function, first, more)

    def _reduction(self, function: str, curve: Expression, window: list[Expression]) -> Expression:
        if not self._is_curve(curve):
            raise InputError(f"{function} needs a curve, as in {function}(motor_torque).")
        zero_or_angle = (
            (end.dimension or NUMBER).like(ANGLE) or (end.bare and end.evaluate({}) == 0)
            for end in window
        )
        if len(window) not in (0, 2) or not all(zero_or_angle) or any(map(self._is_curve, window)):
            raise InputError(
                f"a window is two crank angles with units, as in {function}(speed, 10 deg, 90 deg)."
            )
        return Expression(function, (curve, *window), curve.dimension)


def _commas_apart(text: str) -> str:
    """In `max(x,90 deg)` the comma is no decimal mark, though in `1,5 mm` it is."""
    numerals = [found.span() for found in NUMERAL.finditer(text) if found[0][0].isdigit()]
    return _COMMA.sub(
        lambda comma: "," if any(a < comma.start() < b for a, b in numerals) else ", ", text
    )
