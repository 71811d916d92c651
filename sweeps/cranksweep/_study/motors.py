"""Motor catalogues: the built-in one and the user's own."""

import fnmatch
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cranksweep._errors import InputError, suggestion
from cranksweep._study.expression import Expression
from cranksweep._study.schema import IDEAL_DRIVES, Motor
from cranksweep._study.tables import Column, Table, read_table
from cranksweep._study.units import INERTIA, NUMBER, POWER, SPEED

_COLUMNS = (
    Column("name", None),
    Column("power", POWER),
    Column("rated_speed", SPEED),
    Column("no_load_speed", SPEED),
    Column("breakdown", NUMBER, required=False, gaps=True),
    Column("starting", NUMBER, required=False, gaps=True),
    Column("inertia", INERTIA, required=False, gaps=True),
)


def estimated_inertia(power: float, speed: float) -> float:
    """A rule of thumb for the rotor, 118 (kW / rpm)^1.48 kg m^2, which tends to run high."""
    return float(118 * (power / 1000 / (speed * 30 / math.pi)) ** 1.48)


class Catalogue:
    def __init__(self, source: object = None, folder: Path = Path()) -> None:
        """The user's table, or the built-in one if there is no `source`."""
        if source is None:
            source, folder = "motors.csv", Path(__file__).parent
        self.table = read_table(source, folder, _COLUMNS)
        self.motors: dict[str, Motor] = {}
        for row, line in enumerate(self.table.lines):
            motor = self._motor(row, f"{self.table.name}, line {line}")
            if _key(motor.name) in self.motors or _key(motor.name) in ("", *IDEAL_DRIVES):
                raise InputError(
                    f"{self.table.name}, line {line}: give this motor a name of its own."
                )
            self.motors[_key(motor.name)] = motor

    def _motor(self, row: int, place: str) -> Motor:
        given = {name: values[row] for name, values in self.table.columns.items()}
        name = given.pop("name")
        figures = {key: float(value) for key, value in given.items() if not math.isnan(value)}
        power, speed = figures.pop("power"), figures["rated_speed"]
        if not (power > 0 and 0 < speed < figures["no_load_speed"]):
            raise InputError(
                f"{place}: {name} needs a power, and a rated speed below its no-load speed."
            )
        if figures.get("breakdown", 2) <= 1 or min(figures.values()) < 0:
            raise InputError(f"{place}: {name} needs a breakdown above 1, and no negative figure.")
        estimated = "inertia" not in figures
        figures = {
            "inertia": estimated_inertia(power, speed),
            "rated_torque": power / speed,
        } | figures
        values: dict[str, Any] = {key: Expression(value) for key, value in figures.items()}
        return Motor(name, inertia_estimated=estimated, **values)

    def find(self, name: str) -> Motor:
        if _key(name) in IDEAL_DRIVES:
            return Motor(_key(name), ideal=True)
        if _key(name) not in self.motors:
            known = [motor.name for motor in self.motors.values()]
            raise InputError(
                f"there is no motor {name!r}. {suggestion(name, [*IDEAL_DRIVES, *known])}"
            )
        return self.motors[_key(name)]

    def match(self, pattern: str) -> list[Motor]:
        """The motor of this name, or those that fit a glob pattern."""
        if _key(pattern) in self.motors or not set(pattern) & set("*?["):
            return [self.find(pattern)]
        found = [m for key, m in self.motors.items() if fnmatch.fnmatchcase(key, _key(pattern))]
        if not found:
            raise InputError(f"no motor fits {pattern!r}. `cranksweep motors` lists them.")
        return found

    def inline(self, motors: Iterable[Motor]) -> dict[str, list[Any]]:
        """These motors' rows, as a study can hold them."""
        names, table = {motor.name for motor in motors}, self.table
        rows = np.flatnonzero([name in names for name in table.columns["name"]])
        columns = {
            key: [values[row] for row in rows] if key == "name" else values[rows]
            for key, values in table.columns.items()
        }
        return Table(table.name, columns, rows.tolist(), table.dimensions).inline()


def _key(name: str) -> str:
    return name.strip().casefold()
