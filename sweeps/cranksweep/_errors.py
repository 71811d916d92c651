"""The errors and the warning that users see."""

import difflib
import re
import reprlib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# What a terminal would obey, and what XML forbids. Tabs and line ends are harmless.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class CranksweepError(Exception):
    """The base of the errors that cranksweep raises on purpose."""


class InputError(CranksweepError, ValueError):
    """A mistake in a study, a table, an argument or a result file."""


class NoAnswerError(CranksweepError):
    """The input is sound, but the design cannot run or the search finds nothing."""


class CranksweepWarning(UserWarning):
    """Something that deserves a look, though the work goes on."""


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(printable(message), CranksweepWarning, stacklevel=3)
    elif printable(message) not in collected:
        collected.append(printable(message))


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """This thread's go into the list, each once. `catch_warnings` would take all threads'."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)


def printable(text: str) -> str:
    """With control characters spelt out, in the one form that TOML, JSON and Python all read."""
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def shown(value: object) -> str:
    """A user's value for a message: its `repr`, cut short if it is long."""
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 100
    brief.maxlevel = 2
    try:
        return brief.repr(value)
    except ValueError:  # Python will not print an integer of thousands of digits
        return "a huge number"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one may be a misspelling of."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or failing that the choices."""
    choices = list({choice.casefold(): choice for choice in known}.values())
    if (close := nearest(name, choices)) is not None:
        return f"Did you mean {close!r}?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
