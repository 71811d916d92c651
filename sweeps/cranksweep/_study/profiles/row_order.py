"""The order of a table's rows: rising or falling, jitter, a restarting angle, and mixed runs."""

import itertools
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError, shown, warn
from cranksweep._study.profiles.one_cycle import NOISE
from cranksweep._study.schema.parts import Floats
from cranksweep._study.tables import Table

ANGLE_JITTER = math.radians(0.5)
_TURN = 2 * math.pi
_MOST_RUNS = 100
_CLOCK = re.compile(r"time|zeit|время|^t\b|\[[mu]?s\]", re.IGNORECASE)
_COUNTER = re.compile(r"cycle|\brev|turn|stroke|zyklus|umdrehung|цикл|оборот", re.IGNORECASE)
_ONE_RUN = "Keep the rows of one run, or give each run a column and choose one in `columns`."

Rows = NDArray[np.intp]


def rising(table: Table, x: Floats, noise: float, jitter: float = 0) -> Rows:
    """The rows in the order of rising `x`, which may be written falling.

    A sensor's reading may step back by `jitter`. The caller holds `x` where it does.
    """
    slack = max(noise, jitter)
    falling, back = _setbacks(x, slack)
    if back.max() > slack:
        raise out_of_order(table, x, int((back > slack).argmax()))
    if back.max() > noise:
        said = "steps back a little, which is taken for jitter: it is held at its farthest"
        table.notes.append(f"Its {table.across} {said}.")
        if back.max() > jitter / 5:
            warn(f"{table.place(int(back.argmax()))}: the {table.across} {said}.")
    return np.arange(x.size)[:: -1 if falling else 1]


def _setbacks(x: Floats, slack: float) -> tuple[bool, Floats]:
    """Whether `x` falls, and how far each row lies behind the farthest so far."""
    forward, backward = np.maximum.accumulate(x) - x, x - np.minimum.accumulate(x)
    if min(forward.max(), backward.max()) <= slack:
        falling = x[-1] < x[0]
    else:
        falling = np.sign(np.diff(x)).sum() < 0
    return bool(falling), backward if falling else forward


def out_of_order(table: Table, x: Floats, row: int) -> InputError:
    """Advice to sort the rows would turn several runs into one wrong table."""
    steps = np.diff(x) * np.sign(x[row] - x[row - 1])
    if label := _label_of_passes(table, np.flatnonzero(steps > np.ptp(x) / 2) + 1):
        cure = f"The column {shown(label)} tells several runs apart. {_ONE_RUN}"
    else:
        cure = (
            "If another run or a return stroke begins here, keep only one. After a restart, remove"
            " the earlier rows that it repeats. Otherwise correct the row."
        )
    return InputError(f"{table.place(row)}: this row is out of order. {cure}")


def _label_of_passes(table: Table, starts: Rows) -> str:
    """An unused column that is constant within each pass, and not the same in all."""
    for header, cells in table.others.items():
        edges = [0, *starts[starts < len(cells)], len(cells)]
        labels = [set(cells[a:b]) - {""} for a, b in itertools.pairwise(edges)]
        if all(len(label) == 1 for label in labels) and len(set().union(*labels)) > 1:
            return header
    return ""


class Unwrapped(NamedTuple):
    angles: Floats
    doubtful: int = 0  # the row where they start again, if that may as well be another run


def unwrapped(table: Table, cycle: float) -> Unwrapped:
    """Angles that go on where an encoder starts again, or where a closing row is written as 0."""
    angles = table.columns["angle"]
    if angles.size < 4 or _in_order(angles):
        return Unwrapped(angles)
    if abs(angles[-1] - angles[0]) <= NOISE and _in_order(angles[:-1]):
        closing = angles[0] + math.copysign(cycle, angles[-2] - angles[0])
        return Unwrapped(np.append(angles[:-1], closing))
    period = _TURN * max(1, math.ceil(np.ptp(angles) / _TURN - 0.01))
    turns = np.rint(-np.diff(angles) / period)
    onward = angles + period * np.r_[0, np.cumsum(turns)]
    starts, steps = np.flatnonzero(turns) + 1, abs(np.diff(onward))
    if not (starts.size and steps.any() and _in_order(onward)):
        return Unwrapped(angles)
    if steps[starts - 1].max() > 2 * np.median(steps[steps > 0]) + ANGLE_JITTER:
        return Unwrapped(angles)
    label = _label_of_passes(table, starts)
    is_log = _has_clock(table) or _COUNTER.search(label) or np.ptp(onward) < 1.01 * period
    if label and not is_log:
        return Unwrapped(angles)
    table.notes.append(
        f"Its angle starts again every {math.degrees(period):g} deg, and is read on."
    )
    return Unwrapped(onward, 0 if is_log else int(starts[0]))


def _in_order(angles: Floats) -> bool:
    return bool(_setbacks(angles, ANGLE_JITTER)[1].max() <= ANGLE_JITTER)


def _has_clock(table: Table) -> bool:
    """Several runs would each begin at the same time."""
    clocks = (cells for header, cells in table.others.items() if _CLOCK.search(header))
    return any(
        cells.count(cells[0]) == 1 and len(set(cells)) > 0.9 * len(cells) for cells in clocks
    )


def check_for_mixed_runs(table: Table, x: Floats, y: Floats, noise: float) -> None:
    """Runs that were sorted into one table pass for a curve with many steps."""
    if x.size < 3:
        return
    across, changes = table.across, np.diff(y) != 0
    repeats = abs(np.diff(x)) <= noise
    doubled = repeats[0] and repeats.mean() >= 0.4  # though the runs may differ only in a pulse
    steps = (repeats & changes).mean()
    stepped = (steps >= 0.25 or (doubled and steps > 0)) and (changes & ~repeats).any()
    for header, cells in table.others.items():
        runs = _runs(cells, x, noise)
        if runs and stepped:
            raise InputError(
                f"{table.name} holds {len(runs)} runs, which the column {shown(header)} tells"
                f" apart. {_ONE_RUN}"
            )
        if runs and len(cells) > 11 and 2 * _swing(y, runs) < _swing(y, [np.arange(len(cells))]):
            warn(f"{table.name} zigzags between the values of {shown(header)}. {_ONE_RUN}")
            return
    many = repeats.sum() > (3 if doubled else 7)
    if not _warn_of_hidden_rows(table, x, y, noise) and stepped and many:
        warn(
            f"{table.name}: most of its rows repeat the {across} of another, and are read as steps."
            " If they are of several runs, keep one."
        )


def _runs(labels: list[Any], x: Floats, noise: float) -> list[Rows]:
    """The rows of each label, if the labels take turns and each has its own curve."""
    numbers = {label: n for n, label in enumerate(dict.fromkeys(labels))}
    if not 1 < len(numbers) <= min(_MOST_RUNS, len(labels) / 3):
        return []
    codes = np.array([numbers[label] for label in labels])
    runs = [np.flatnonzero(codes == n) for n in range(len(numbers))]
    repeats = sum((abs(np.diff(x[rows])) <= noise).sum() for rows in runs)
    return runs if (np.diff(codes) != 0).mean() > 0.45 and repeats < 0.3 * len(labels) else []


def _swing(y: Floats, runs: list[Rows]) -> float:
    return float(sum(abs(np.diff(y[rows])).sum() for rows in runs))


def _warn_of_hidden_rows(table: Table, x: Floats, y: Floats, noise: float) -> bool:
    """Of the rows at one place only the first and the last count, as the two sides of a step."""
    held = np.maximum.accumulate(x if x[-1] >= x[0] else -x)
    begins = np.r_[True, np.diff(held) > noise]
    group, starts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    first, last = y[starts][group], y[np.r_[starts[1:] - 1, -1]][group]
    beyond = np.maximum(y - np.maximum(first, last), np.minimum(first, last) - y)
    exact = np.r_[False, (abs(np.diff(x[:-1])) <= noise) & (abs(np.diff(x[1:])) <= noise), False]
    hidden = (exact & (y != first) & (y != last)) | (beyond > 0.05 * np.ptp(y))
    if hidden.any():
        row = int(np.where(hidden, beyond, -np.inf).argmax())
        warn(
            f"{table.place(row)}: three rows or more have one {table.across}, and"
            f" only the first and the last count. So this row is left out, of {hidden.sum():,} in"
            " all. If they are of several runs, keep one; else give each row its own place."
        )
    return bool(hidden.any())
