"""The designs of a sweep, and their division into batches.

Axes that reach the mechanism come first and those that reach only the flywheel last, so a geometry
is solved once for all its drives. A batch is a box of designs that follow each other in that order.
Batches depend on the study alone, so results do not depend on who computes them.
"""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cranksweep._engine.batch import Shape
from cranksweep._engine.drives import motor_figure
from cranksweep._glossary import Aspect
from cranksweep._study.schema import Study

Box = tuple[slice, ...]


def _level(reach: Aspect) -> int:
    """Which of a batch's three axes a swept axis joins."""
    return 0 if reach & Aspect.MECHANISM else 1 if reach & Aspect.SIZING else 2


class Space:
    def __init__(self, study: Study, batch_size: int) -> None:
        """Batches hold at most `batch_size` designs."""
        self.study = study
        reach = study.aspects(tuple(axis.name for axis in study.axes))
        self.axes = sorted(study.axes, key=lambda axis: _level(reach[axis.name]))
        self.reach = {axis.name: reach[axis.name] for axis in self.axes}
        self.shape = tuple(axis.values.size for axis in self.axes)
        self.size = math.prod(self.shape)

        chunk, room = [], batch_size
        for length in reversed(self.shape):
            pieces = -(-length // room)
            chunk.append(-(-length // pieces))
            room = room // length if pieces == 1 else 1
        self.chunk = tuple(reversed(chunk))
        self._counts = [
            -(-length // run) for length, run in zip(self.shape, self.chunk, strict=True)
        ]
        self.batches = math.prod(self._counts)

    def box(self, batch: int) -> Box:
        places = np.unravel_index(batch, self._counts) if self.axes else ()
        runs = zip(map(int, places), self.chunk, self.shape, strict=True)
        return tuple(slice(n * run, min((n + 1) * run, length)) for n, run, length in runs)

    def lengths(self, box: Box, levels: tuple[int, ...] = (0, 1, 2)) -> list[int]:
        """The box's extent along each axis, or 1 for an axis outside these levels."""
        pairs = zip(box, self.reach.values(), strict=True)
        return [run.stop - run.start if _level(reach) in levels else 1 for run, reach in pairs]

    def values(self, box: Box) -> tuple[dict[str, NDArray[Any]], Shape]:
        """The swept values of a box, on the three axes of a batch, and their lengths."""
        geometries, drives, flywheels = (math.prod(self.lengths(box, (n,))) for n in range(3))
        values = {}
        for n, (axis, run) in enumerate(zip(self.axes, box, strict=True)):
            level = _level(self.reach[axis.name])
            along = axis.values[run].reshape([-1 if k == n else 1 for k in range(len(box))])
            spread = np.broadcast_to(along, self.lengths(box, (level,)))
            values[axis.name] = spread.reshape([-1 if k == level else 1 for k in range(3)])
        return values, (geometries, drives, flywheels)

    def coordinates(self) -> dict[str, xr.Variable]:
        coordinates: dict[str, xr.Variable] = {}
        for axis in self.axes:
            if axis.name == "motor":
                coordinates |= self._motor_coordinates(axis.values)
            else:
                units = axis.dimension.symbol() if axis.dimension else ""
                coordinates[axis.name] = _coordinate(
                    axis.name, axis.values, _udunits(units), axis.name
                )
        return coordinates

    def _motor_coordinates(self, motors: NDArray[Any]) -> dict[str, xr.Variable]:
        names = np.array([motor.name for motor in self.study.drive.motors], object)
        torque, speed = (
            motor_figure(self.study, {"motor": motors}, name)
            for name in ("rated_torque", "rated_speed")
        )
        power = "motor_power_" if "motor_power" in self.reach else "motor_power"
        return {
            "motor": _coordinate("motor", names, "1", "motor"),
            power: _coordinate("motor", np.round(torque * speed, 6), "W", "rated motor power"),
        }


def _coordinate(dim: str, values: NDArray[Any], units: str, long_name: str) -> xr.Variable:
    return xr.Variable(dim, values, {"units": units, "long_name": long_name}, {"_FillValue": None})


def _udunits(symbol: str) -> str:
    return symbol.replace("^", "").replace("/s", " s-1") or "1"
