"""Whether text and pictures are in SI or in US units, for the length of one call.

A call goes by the units that it was asked for, or else by those of the first study or result
that it reads. The choice lives in a context variable, so threads and tasks each have their own.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

from cranksweep._errors import InputError, shown

SI, US = SYSTEMS = "SI", "US"

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


@dataclass
class _Call:
    asked: str | None
    inherited: str
    read: str | None = None


_current: ContextVar[_Call | None] = ContextVar("units", default=None)


def system_in_force() -> str:
    call = _current.get()
    return SI if call is None else call.asked or call.read or call.inherited


def system_asked_for() -> str | None:
    """By the caller, over that of the study."""
    return call.asked if (call := _current.get()) else None


def follow_study(system: str | None) -> None:
    """Tell the call under way, if there is one, the `units` of a study that it has read."""
    if (call := _current.get()) and not call.read:
        call.read = system


@contextmanager
def showing(units: object = None) -> Iterator[None]:
    """An inner call keeps what its caller was asked for, and tells it what it has read."""
    if units is not None and str(units).strip().upper() not in SYSTEMS:
        raise InputError(f"units: {shown(units)} is not known. Give {SI!r} or {US!r}.")
    outer = _current.get()
    asked = (outer.asked if outer else None) if units is None else str(units).strip().upper()
    call = _Call(asked, system_in_force())
    token = _current.set(call)
    try:
        yield
    finally:
        _current.reset(token)
        follow_study(call.read)


def apart(callback: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """For a user's function, whose own calls are no part of the one that runs it."""

    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Answer:
        context = copy_context()
        context.run(_current.set, None)
        return context.run(callback, *arguments, **options)

    return call


def shows_units(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Runs a function or a command `showing` its keyword argument `units`, if it has one."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Answer:
        with showing(options.get("units")):
            return function(*arguments, **options)

    return call
