"""Rows against crank angle, brought to exactly one cycle from angle 0."""

import math

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError
from cranksweep._study.schema.parts import Floats, Polyline

# In radians.
NOISE = 2e-6  # a few units in the last place of 360 degrees in single precision
_ROUNDED = 3e-4  # a closing row at 6.283
COARSE = 5e-3  # a closing row at 6.28, known by its repeating the first row's values
_SAME_ANGLE = 1e-9


def last_cycle_from(angles: Floats, cycle: float) -> int:
    """The last row that is clearly before the last cycle, or else the first row."""
    return max(int(np.searchsorted(angles, angles[-1] - cycle - 2 * COARSE)) - 1, 0)


def one_cycle(name: str, angles: Floats, columns: list[Floats], cycle: float) -> list[Polyline]:
    """The last cycle's worth of rising rows, closed, and rolled to run from 0 to `cycle`."""
    angles = _closed(_denoised(angles), columns, cycle)
    _refuse_part_of_a_cycle(name, angles, cycle)
    kept = angles >= angles[-1] - cycle - _SAME_ANGLE
    if np.unique(angles[kept]).size < 3 and not kept.all():
        raise InputError(
            f"{name} has hardly a row in its last cycle. Check the unit of its angle or time."
        )
    angles = angles[kept] - cycle * math.floor(angles[kept][0] / cycle)

    x = _merged(np.concatenate([angles + n * cycle for n in (-2, -1, 0, 1)]), _SAME_ANGLE)
    for end in 0.0, cycle:
        x[abs(x - end) < _SAME_ANGLE] = end
    within_a_step = np.r_[False, x[2:] == x[:-2], False]
    inside = (x > 0) & (x < cycle) & ~within_a_step
    lines = []
    for values in columns:
        y = np.tile(values[kept], 4)
        first, last = sample(Polyline(x, y), np.array([0.0, cycle]), np.array([True, False]))
        lines.append(Polyline(np.r_[0.0, x[inside], cycle], np.r_[first, y[inside], last]))
    return lines


def _merged(angles: Floats, tolerance: float) -> Floats:
    """With each angle that all but repeats the one before made equal to it."""
    angles = np.maximum.accumulate(angles)
    repeated = np.r_[False, np.diff(angles) < tolerance]
    return np.maximum.accumulate(np.where(repeated, -np.inf, angles))


def _denoised(angles: Floats) -> Floats:
    """A step at 90.0000001 degrees must fall on the grid's 90, and be a step."""
    tolerance = min(NOISE, 1e-3 * (angles[-1] - angles[0]) / angles.size)
    whole = np.radians(np.rint(np.degrees(angles)))
    return _merged(np.where(abs(angles - whole) < tolerance, whole, angles), tolerance)


def _closed(angles: Floats, columns: list[Floats], cycle: float) -> Floats:
    """With the last row exactly a cycle after an earlier one, if rounding alone parts them."""
    start = int(abs(angles - (angles[-1] - cycle)).argmin())
    steps = np.diff(np.unique(angles[start:]))
    if not steps.size:
        return angles
    repeats = all(values[start] == values[-1] for values in columns)
    tolerance = min(COARSE if repeats else _ROUNDED, 0.1 * steps[0], 0.1 * steps[-1])
    if abs(angles[-1] - angles[start] - cycle) > tolerance:
        return angles
    return np.where(angles == angles[-1], angles[start] + cycle, angles)


def _refuse_part_of_a_cycle(name: str, angles: Floats, cycle: float) -> None:
    """Only the closing row may be missing, so the gap must be like the table's own steps."""
    steps = np.diff(np.unique(angles))
    gap = cycle - (angles[-1] - angles[0])
    if steps.size:
        even = steps.size > 1 and np.allclose(steps, gap, 0.01, 0)
        if even or gap <= min(1.5 * steps.max(), cycle / 4) + _SAME_ANGLE:
            return
    first, last, whole = np.degrees([angles[0], angles[-1], cycle])
    raise InputError(
        f"{name} covers only {last - first:.6g} of the cycle's {whole:g} deg, from {first:.6g} to"
        f" {last:.6g} deg. Add the other rows, up to {first + whole:.6g} deg."
    )


def largest_step(line: Polyline) -> float:
    """The greatest jump in a cycle, that from its end to its start included."""
    return float(abs(np.r_[np.diff(line.y)[np.diff(line.x) == 0], line.y[-1] - line.y[0]]).max())


def sample(line: Polyline, x: Floats, after: NDArray[np.bool_]) -> Floats:
    """Linear interpolation that takes, at a step, the value `after` it or else the one before."""
    row = np.where(after, np.searchsorted(line.x, x, "right"), np.searchsorted(line.x, x, "left"))
    row = np.clip(row, 1, line.x.size - 1)
    share = (x - line.x[row - 1]) / (line.x[row] - line.x[row - 1])
    return np.asarray(line.y[row - 1] + share * (line.y[row] - line.y[row - 1]))
