"""What is gathered while a study is read: its mistakes, doubts and rules, each with its place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from cranksweep._errors import InputError, warn
from cranksweep._study.document.size_limits import MOST_MISTAKES
from cranksweep._study.quantities.units import Dimension
from cranksweep._study.schema.parts import Rule
from cranksweep._study.schema.space import Frozen
from cranksweep._study.tables import Table


class _Stopped(InputError):
    """Ends the reading, with the mistakes found so far."""


@dataclass
class Context:
    """What the sections of one study share."""

    name: str
    folder: Path
    dimensions: dict[str, Dimension | None] = field(default_factory=dict)  # of the parameters
    nominal: dict[str, float] = field(default_factory=dict)
    taken_as: dict[str, Dimension] = field(default_factory=dict)  # where a bare one is a value
    problems: list[str] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    frozen: list[Frozen] = field(default_factory=list)
    lengths: dict[str, float] = field(default_factory=dict)  # that shape the linkage, by place
    last_checks: list[Callable[[], object]] = field(default_factory=list)  # one for each section
    doubts: dict[str, str] = field(default_factory=dict)  # each remark, and its first place
    overridden: bool = False  # whether a parameter was replaced from outside the file
    cycle_known: bool = True  # after a mistake in it, no table can be held against it
    tables: list[tuple[str, Table]] = field(default_factory=list)  # each with its place
    rows: int = 0  # of the load and crank tables read so far

    def report(self, place: str, message: str) -> None:
        self.problems.append(
            f"{self.name}, {place}: {message}" if place else f"{self.name}: {message}"
        )
        if len(self.problems) >= MOST_MISTAKES:
            stop = f"Reading stopped after {MOST_MISTAKES} mistakes."
            raise _Stopped("\n".join([*dict.fromkeys(self.problems), stop]))

    def stop(self, place: str, message: str) -> NoReturn:
        """For a mistake that leaves part of the study unread, so that the rest would seem wrong."""
        self.report(place, message)
        raise _Stopped("\n".join(dict.fromkeys(self.problems)))

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record an input error from the block, and carry on after it."""
        try:
            yield
        except _Stopped:
            raise
        except InputError as error:
            for message in str(error).split("\n"):
                self.report(place, message)

    def finish(self) -> None:
        """Refuse the keys that nobody asked for, and raise all that was found."""
        found = len(self.problems)
        for check in self.last_checks:
            check()
        if self.problems:  # a misspelt or missing key comes first, since others may follow from it
            ordered = self.problems[found:] + self.problems[:found]
            raise InputError("\n".join(dict.fromkeys(ordered)))
        for remark, place in self.doubts.items():
            warn(f"{self.name}, {place}: {remark}")
