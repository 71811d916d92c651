"""Naming the argument of the wrong type, where Python would name only the line that it broke."""

import functools
import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from cranksweep._errors import CranksweepError, InputError, shown

_WORDS = {
    str: "a text",
    int: "a whole number",
    float: "a number",
    os.PathLike: "a Path",
    Mapping: "a dict",
    Sequence: "a list",
    tuple: "a pair",
}
_ALIKE = {int: numbers.Integral, float: numbers.Real, Sequence: Iterable, tuple: Iterable}


def explaining(function: Callable[..., Any]) -> Callable[..., Any]:
    """Types are looked at only after a failure, so whatever does the job of one is still taken."""

    @functools.wraps(function)
    def explained(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except (TypeError, AttributeError, ValueError) as error:
            if isinstance(error, CranksweepError):
                raise
            if mistake := _mistake(function, arguments, options):
                raise InputError(mistake) from error
            raise

    explained.__module__ = "cranksweep"  # where pickle finds it
    return explained


def _mistake(function: Callable[..., Any], arguments: Any, options: Any) -> str:
    signature = inspect.signature(function)
    try:
        given = signature.bind(*arguments, **options).arguments
    except TypeError:  # Python's own message names the argument
        return ""
    for name, value in given.items():
        wanted = signature.parameters[name].annotation
        if not _fits(value, wanted):
            long = type(value).__module__.startswith(("xarray", "pandas"))
            what = f"a {type(value).__name__}" if long else shown(value)
            return f"{function.__name__}: {name} is {what}. Give {_in_words(wanted)}."
    return ""


def _choices(wanted: Any) -> tuple[Any, ...]:
    return get_args(wanted) if get_origin(wanted) in (Union, UnionType) else (wanted,)


def _fits(value: object, wanted: Any) -> bool:
    if len(choices := _choices(wanted)) > 1:
        return any(_fits(value, choice) for choice in choices)
    kind, inner = get_origin(wanted) or wanted, get_args(wanted)
    if kind is Literal:
        return isinstance(value, str)
    if kind in (Any, bool) or not isinstance(kind, type):
        return True
    if not isinstance(value, _ALIKE.get(kind, kind)):
        return False
    if kind in (Sequence, tuple):
        listed: Any = value
        return getattr(value, "ndim", 1) == 1 and all(_fits(one, inner[0]) for one in listed)
    return True


def _in_words(wanted: Any) -> str:
    words: list[str] = []
    for choice in _choices(wanted):
        kind, inner = get_origin(choice) or choice, get_args(choice)
        if kind is Literal:
            words += map(repr, inner)
        elif kind is Sequence and inner == (str,):
            words.append("a list of texts")
        elif kind is not NoneType and kind.__name__ != "Study":  # which is private
            words.append(_WORDS.get(kind, f"a {kind.__name__}"))
    return " or ".join(words)
