"""Motor catalogues: the two built-in families and the user's own."""

import fnmatch
import functools
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._study.catalogue.checks import check_ratings
from cranksweep._study.catalogue.ratings import ELECTRICAL, estimated_inertia, read_ratings
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.text import plain
from cranksweep._study.schema.kinds import IDEAL_DRIVES
from cranksweep._study.schema.parts import Motor
from cranksweep._study.tables import Table

_SUMMARIES = ("total", "totals", "sum", "mean", "average", "итого")
# The Cyrillic letters whose capitals look like Latin ones.
_LATIN = str.maketrans("авекмнорстух", "abekmhopctyx")


FAMILIES = ("4A", "IE3")  # the first is the default


class Listing:
    """The motors of one table, by `motor_key`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.motors: dict[str, Motor] = {}
        problems = []
        for row, name in enumerate(self.table.columns["name"]):
            try:
                if motor_key(name) in self.motors or motor_key(name) in IDEAL_DRIVES:
                    raise InputError(f"there is already a motor {name!r}. Rename this one.")
                self.motors[motor_key(name)] = self._motor(row)
            except InputError as error:
                problems.append(f"{self.table.place(row)}: {error}")
        if problems:
            raise InputError("\n".join(problems))

    def _motor(self, row: int) -> Motor:
        given = {name: values[row] for name, values in self.table.columns.items()}
        if not (name := given.pop("name")):
            raise InputError("the motor has no name. Give it one.")
        if motor_key(name) in map(motor_key, _SUMMARIES):
            raise InputError(f"{name!r} is a summary of the rows, not a motor. Remove the row.")
        figures = {key: float(value) for key, value in given.items() if not math.isnan(value)}
        power, speed = figures.pop("power"), figures["rated_speed"]
        if not (power > 0 and 0 < speed < figures["no_load_speed"]):
            raise InputError(f"{name} needs a power, and a rated speed below its no-load speed.")
        if figures.get("breakdown", 2) <= 1 or min(figures.values()) < 0:
            raise InputError(f"{name} needs a breakdown above 1, and no negative figure.")
        if any(figures.get(key) == 0 for key in ELECTRICAL):
            raise InputError(f"{name} has a frequency or time constant of zero. Leave it empty.")
        if not 1e-9 < power / speed < 1e12:
            raise InputError(f"{name} has an absurd torque. Check its power and speed.")
        estimated = "inertia" not in figures
        figures = {
            "inertia": estimated_inertia(power, speed),
            "rated_torque": power / speed,
        } | figures
        values: dict[str, Any] = {key: Expression(value) for key, value in figures.items()}
        values.setdefault("frequency", Expression("mains", (values["no_load_speed"],)))
        return Motor(name, inertia_estimated=estimated, **values)


@functools.cache
def family(name: str) -> Listing:
    return Listing(read_ratings(f"motors-{name.lower()}.csv", Path(__file__).parent))


def family_named(source: object, folder: Path) -> str:
    """Empty for a table of the user's own."""
    named = (
        name
        for name in FAMILIES
        if isinstance(source, str) and motor_key(source) == motor_key(name)
    )
    return "" if isinstance(source, str) and os.path.isfile(folder / source) else next(named, "")


class Catalogue:
    """A name is found in any of its listings. Patterns keep to the first."""

    def __init__(self, source: object, folder: Path, own: object, electrical: bool = False) -> None:
        """The user's table, or else the family that `source` names, or that of the `own` motor."""
        first = family_named(source, folder)
        self.table = None if source is None or first else read_ratings(source, folder, electrical)
        if self.table is None:
            holders = (name for name in FAMILIES if motor_key(str(own)) in family(name).motors)
            first = first or next(holders, FAMILIES[0])
            self._listings = [family(name) for name in sorted(FAMILIES, key=first.__ne__)]
        else:
            self._listings = [Listing(self.table)]
            check_ratings(self.table)
        self.listed = self._listings[0].motors
        self.others = {k: motor for one in self._listings[1:] for k, motor in one.motors.items()}
        self.motors = self.listed | self.others

    def find(self, name: str) -> Motor:
        key = motor_key(name)
        if key in IDEAL_DRIVES:
            return Motor(key, ideal=True)
        if key not in self.motors:
            known = [*IDEAL_DRIVES, *(motor.name for motor in self.motors.values())]
            raise InputError(f"there is no motor {shown(name)}. {suggestion(key, known)}")
        return self.motors[key]

    def match(self, pattern: str) -> list[Motor]:
        """The motor of this name, or those that fit a glob pattern."""
        wanted = motor_key(pattern)
        if wanted in self.motors or not set(pattern) & set("*?["):
            return [self.find(pattern)]
        found = [motor for key, motor in self.listed.items() if fnmatch.fnmatchcase(key, wanted)]
        if not found and any(fnmatch.fnmatchcase(key, wanted) for key in self.others):
            other = next(name for name in FAMILIES if family(name) is self._listings[1])
            raise InputError(
                f'{shown(pattern)} is of another family. Add catalogue = "{other}" to [drive].'
            )
        if not found:
            raise InputError(f"no motor fits {shown(pattern)}. `cranksweep motors` lists them.")
        return found

    def inline(self, motors: Iterable[Motor]) -> dict[str, list[Any]]:
        """These motors' rows, as a study can hold them."""
        names = {motor.name for motor in motors}
        held: dict[str, list[Any]] = {}
        for table in (listing.table for listing in self._listings):
            rows = [row for row, name in enumerate(table.columns["name"]) if name in names]
            part = table.take(rows).inline() if rows else {}
            gaps = [math.nan] * len(held.get("name", ())), [math.nan] * len(rows)
            held = {key: held.get(key, gaps[0]) + part.get(key, gaps[1]) for key in held | part}
        return held


@functools.lru_cache(maxsize=1024)
def motor_key(name: str) -> str:
    """The same for all the ways of typing one name."""
    return " ".join(plain(name).casefold().translate(_LATIN).split())
