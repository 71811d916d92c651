"""Which way an own metric moves when its terms do, as far as its formula proves it."""

from collections.abc import Callable
from typing import NamedTuple

from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.formulas import is_reduction


class Course(NamedTuple):
    """How a value answers to one cause. Each is +1, -1 or 0, or None if it may be any."""

    slope: int | None
    sign: int | None  # +1 and -1 admit zero


def sign_of(value: float) -> int | None:
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def course_of(expression: Expression, of_leaf: Callable[[Expression], Course]) -> Course:
    """`of_leaf` gives the course of each name and of each reduction."""
    head = expression.head
    if is_reduction(expression) or (isinstance(head, str) and not expression.operands):
        return of_leaf(expression)
    if not isinstance(head, str):
        return Course(0, sign_of(head))
    first, *others = (course_of(operand, of_leaf) for operand in expression.operands)
    second = others[0] if others else first
    match head:
        case "+" | "least" | "greatest":
            return _sum(first, second)
        case "-":
            return _sum(first, _negated(second))
        case "neg":
            return _negated(first)
        case "*":
            return _product(first, second)
        case "/":
            return _product(first, Course(_times(-1, _sided(second)), second.sign))
        case "abs":
            return Course(_times(first.slope, first.sign), 1)
        case "sqrt":
            return Course(first.slope, 1)
        case "^" if first.sign == 1 and second.slope == 0:
            return Course(_times(first.slope, second.sign), 1)
    return Course(0 if first.slope == second.slope == 0 else None, None)


def _sided(course: Course) -> int | None:
    """Its slope, if it keeps to one side of zero, as a divisor must."""
    return course.slope if course.sign or course.slope == 0 else None


def _times(first: int | None, second: int | None) -> int | None:
    if 0 in (first, second):
        return 0
    return None if first is None or second is None else first * second


def _plus(first: int | None, second: int | None) -> int | None:
    return second if first == 0 else first if second in (0, first) else None


def _negated(course: Course) -> Course:
    return Course(_times(-1, course.slope), _times(-1, course.sign))


def _sum(first: Course, second: Course) -> Course:
    return Course(_plus(first.slope, second.slope), _plus(first.sign, second.sign))


def _product(first: Course, second: Course) -> Course:
    """(u v)' = u' v + u v'"""
    slope = _plus(_times(first.slope, second.sign), _times(first.sign, second.slope))
    return Course(slope, _times(first.sign, second.sign))
