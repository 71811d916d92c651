"""Turn a study's tables and its crank law into the cubic pieces that the kernels read."""

import numpy as np

from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import Floats, Load, Polyline
from cranksweep_kernels.mechanism import records
from cranksweep_kernels.numerics.elementary import TINY

# A row that is relatively this near the line through its neighbours lies on it. Tuned: it must
# exceed rounding, or straight stretches would keep their rows, and any more changes the table.
_STRAIGHT = 1e-13
# A table of over so many rows may be moved by this share of the tolerance, times its peak. Tuned:
# each row that is kept costs a panel, and each that is dropped adds to the error.
_MANY_ROWS, _THINNING = 4096, 0.01
# After this pass of thinning, stretches are also halved. Tuned: halving bounds the passes, but
# keeps rows that are not needed.
_HALVING_AFTER = 8
_MOST_PASSES = 64  # Derived: it leaves 55 halvings, which is enough for any table in memory.


def pieces(starts: Floats, *factors: Floats) -> Floats:
    """Return a piecewise polynomial as [piece, row], from its `factors` by rising power.

    Each piece counts its powers from its own start, and the first and last go on without end.
    """
    found = np.zeros((starts.size, records.PIECE_ROWS))
    found[:, records.LOW] = np.r_[-np.inf, starts[1:]]
    found[:, records.HIGH] = np.r_[starts[1:], np.inf]
    found[:, records.ORIGIN] = starts
    found[:, records.CONSTANT : records.CONSTANT + len(factors)] = np.transpose(factors)
    return found


UNIT = pieces(np.zeros(1), np.ones(1))


def pieces_of(load: Load, line: Polyline, tolerance: float) -> Floats:
    """Return a load's table as straight pieces, [piece, row].

    A table against travel is zero outside its rows, but an indicator card keeps its end values.
    """
    thin = line.x.size > _MANY_ROWS and load.kind is not LoadKind.TABULATED_INERTIA  # slope counts
    x, y = _thinned(line, _THINNING * tolerance if thin else _STRAIGHT)
    real = np.diff(x) > 0
    starts, values, widths = x[:-1][real], y[:-1][real], np.diff(x)[real]
    slopes = np.diff(y)[real] / widths
    if not load.kind.follows_travel:
        return pieces(starts, values, slopes)
    first, last = (values[0], y[1:][real][-1]) if load.is_card else (0, 0)
    found = pieces(np.r_[x[0], starts, x[-1]], np.r_[first, values, last], np.r_[0, slopes, 0])
    found[2:, records.AREA] = np.cumsum(widths * abs(values + 0.5 * slopes * widths))
    return found


def _thinned(line: Polyline, share: float) -> tuple[Floats, Floats]:
    """Return x and y of the rows that keep the line within `share` of its peak, and of its jumps.

    This is Douglas and Peucker's method, on all stretches at once.
    """
    (x, y), steps = (line.x, line.y), np.diff(line.x) == 0
    kept = np.r_[True, steps[:-1] | steps[1:], True]
    for depth in range(_MOST_PASSES):
        rows = np.flatnonzero(kept)
        stretch = np.minimum(np.cumsum(kept) - 1, rows.size - 2)
        low, high = rows[stretch], rows[stretch + 1]
        along = (x - x[low]) / np.maximum(x[high] - x[low], TINY)
        miss = np.where(kept, 0, abs(y - y[low] - along * (y[high] - y[low])))
        worst = np.maximum.reduceat(miss, rows[:-1])
        if not (wrong := worst > share * abs(y).max()).any():
            break
        # Halving too keeps the depth down where the worst row is always near an end.
        kept |= wrong[stretch] & (miss == worst[stretch])
        kept[(rows[:-1] + rows[1:])[wrong & (depth > _HALVING_AFTER)] // 2] = True
    return x[kept], y[kept]


def cam_pieces(law: Polyline) -> Floats:
    """Return a variable crank's length against angle, as the pieces of a periodic cubic spline."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    cycle, (x, first) = law.x[-1], np.unique(law.x[:-1], return_index=True)
    y = law.y[first]
    if x.size > 3 and np.isclose(
        np.interp(0, [x[-1] - cycle, x[1]], [y[-1], y[1]]), y[0], rtol=_STRAIGHT, atol=0
    ):
        x, y = x[1:], y[1:]  # angle 0 is no row of the table, only a point between two
    spline = CubicSpline(np.r_[x, x[0] + cycle], np.r_[y, y[0]], bc_type="periodic")
    starts = np.union1d(0.0, x)
    return pieces(starts, *(spline(starts, n) / factor for n, factor in enumerate((1, 1, 2, 6))))
