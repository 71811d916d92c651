"""Signs that the cycle which was taken from a table is not the load that its author meant."""

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import warn
from cranksweep._study.profiles.one_cycle import COARSE, NOISE
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import Floats, Polyline
from cranksweep._study.tables import Table

_UNSETTLED = 0.05  # of the mean size: a change from one cycle to the next that deserves a warning
_OUTSTANDING = 0.2  # of the peak: by how much an earlier row may exceed the last cycle's range
_SURGE = 3  # times the peak: a log that starts higher may have been triggered by its only blow
_GAP, _UNEVEN_GAP = 2.5, 10  # steps, even or not: the width that tells of missing rows
_NEAR = 10  # steps on each side, with which an uneven one is compared


def unlike_earlier_rows(
    table: Table, name: str, angles: Floats, values: Floats, last: Polyline
) -> str:
    """How the rows before the last cycle differ from it, if they do. `angles` rise."""
    faults = []
    if (change := _change_since_last_cycle(angles, values, last)) > _UNSETTLED:
        faults.append(f"its {name} differs by {change:.0%} from the cycle before")
    if (peak := _outstanding(table, angles, values, last)) is not None:
        dimension = table.dimensions[name]
        reach = stated(peak, dimension.symbol() if dimension else "", 6)
        faults.append(f"the rows that are left out reach {reach}")
    return ", and ".join(faults)


def _outstanding(table: Table, angles: Floats, values: Floats, last: Polyline) -> float | None:
    """The earlier value that lies farthest outside the last cycle's range, if that is far."""
    cycle, low, high = float(last.x[-1]), last.y.min(), last.y.max()
    beyond = np.maximum(values - high, low - values) - _OUTSTANDING * max(-low, high)
    # A simulation starts with a surge that dies away, and that is why its last cycle is taken.
    if table.from_solver:
        beyond[angles < angles[0] + cycle] = 0
    elif "time" in table.columns and abs(values[0]) <= _SURGE * max(-low, high):
        surge = int(np.argmin((beyond[:-1] > 0) & (np.diff(beyond) < 0)))
        beyond[: surge if surge > 2 else 0] = 0
    beyond[angles >= angles[-1] - cycle] = 0
    return float(values[beyond.argmax()]) if beyond.max() > 0 else None


def warn_of_gap(table: Table, rows: NDArray[np.intp], x: Floats, y: Floats, whole: float) -> None:
    """Where rising `x` leaps in an even or dense table. `whole` is the cycle or the travel."""
    distinct = np.flatnonzero(np.diff(x[rows]) > 1e-6 * whole)
    steps = np.diff(x[rows])[distinct]
    if not table.from_file or steps.size < 6:
        return
    usual = float(np.median(steps))
    for n in distinct[_gaps(steps, usual, whole)]:
        outer, before, after, beyond = rows[n - 1 : n + 3]
        between_pulses = abs(y[before]) == abs(y[after]) == abs(y).min() and y[outer] != y[before]
        if "time" in table.columns or not (between_pulses and y[beyond] != y[after]):
            missing = round((x[after] - x[before]) / usual) - 1
            warn(
                f"{table.place(max(before, after))}: about {missing:,} rows seem to be missing"
                " before this one. A straight line bridges the gap: add them if that is wrong."
            )
            return


def _gaps(steps: Floats, usual: float, whole: float) -> NDArray[np.bool_]:
    even = abs(steps - usual) < 0.25 * usual
    if even.mean() > 0.75:
        inside = np.r_[False, even[:-2] & even[2:], False]
        return np.asarray(inside & (steps > max(_GAP * usual, 0.01 * whole)))
    gaps = np.zeros(steps.size, bool)
    for n in _NEAR + np.flatnonzero(steps[_NEAR:-_NEAR] > 0.05 * whole):
        near = np.delete(steps[n - _NEAR : n + _NEAR + 1], _NEAR)
        gaps[n] = steps[n] > _UNEVEN_GAP * near.max()
    return gaps


def warn_if_folded(table: Table, lines: dict[str, Polyline]) -> None:
    recorded = table.from_file and "time" in table.columns
    if recorded and "torque" in lines and _looks_folded(lines["torque"]):
        warn(
            f"{table.name}: the torque is never negative and turns sharply at zero, as a magnitude"
            " does. If it is one, export the signed z component instead."
        )


def _change_since_last_cycle(angles: Floats, values: Floats, last: Polyline) -> float:
    """How far the cycle before the last strays from it, over the mean size of its values."""
    cycle = float(last.x[-1])
    earlier = (angles >= angles[-1] - 2 * cycle) & (angles < angles[-1] - cycle - 2 * COARSE)
    if earlier.sum() < 2:
        return 0.0
    phase = np.mod(angles[earlier], cycle)
    either_side = [np.interp(np.mod(phase + d, cycle), last.x, last.y) for d in (-NOISE, NOISE)]
    strays = abs(np.array(either_side) - values[earlier]).min(axis=0)
    return float(strays.mean() / max(abs(last.y).mean(), abs(values[earlier]).mean(), 1e-300))


def _looks_folded(line: Polyline) -> bool:
    """Whether a curve that is never negative would be smoother if it crossed zero at a dip."""
    y = line.y[:-1][np.diff(line.x) > 0]
    if y.size < 8 or y.min() < 0:
        return False
    around = np.array([np.roll(y, shift) for shift in (2, 1, 0, -1, -2)])
    dips = around[:, (y <= around[1]) & (y < around[3]) & (y < 0.25 * y.max()) & (around[1] > 0)]

    def roughness(signs: list[int]) -> Floats:
        return np.asarray((np.diff(dips * np.c_[signs], 2, axis=0) ** 2).sum(axis=0))

    unfolded = np.minimum(roughness([1, 1, 1, -1, -1]), roughness([1, 1, -1, -1, -1]))
    return bool((unfolded < 0.5 * roughness([1] * 5)).any())
