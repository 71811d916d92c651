"""The extremes of a sliding or rocking link, found between the nodes."""

import math
from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.between import Cubic, hermite, over_step, turning_point, value_at
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.pack import WIDTH, Floats, Mask, load, some


class Travel(NamedTuple):
    """A link's lowest and highest place, and the crank angles at which it reaches them."""

    low: float
    high: float
    low_at: float
    high_at: float


@inline
def changes_sign(row: Floats, first: int) -> Mask:
    """Over each of a pack of steps."""
    return (load(row, first) < 0.0) ^ (load(row, first + 1) < 0.0)


@inline
def _with_extreme(travel: Travel, cubic: Cubic, angles: Floats, i: int) -> Travel:
    t = turning_point(cubic)
    place, angle = value_at(cubic, t), angles[i] + t * (angles[i + 1] - angles[i])
    if not place >= travel.low:
        travel = Travel(place, travel.high, angle, travel.high_at)
    if not place <= travel.high:
        travel = Travel(travel.low, place, travel.low_at, angle)
    return travel


@stage
def slide_travel(frame: Floats, angles: Floats, nodes: int) -> Travel:
    s, ds = frame[ws.SLIDE], frame[ws.D_SLIDE]
    travel = Travel(math.nan, math.nan, math.nan, math.nan)
    for first in range(0, nodes - 1, WIDTH):
        if some(changes_sign(ds, first)):
            for i in range(first, first + WIDTH):
                if (ds[i] < 0) != (ds[i + 1] < 0):
                    travel = _with_extreme(travel, over_step(s, ds, angles, i), angles, i)
    return Travel(s[0], s[0], math.nan, math.nan) if math.isnan(travel.low) else travel


@stage
def swing_travel(frame: Floats, angles: Floats, nodes: int) -> Travel:
    """All NaN for a link that revolves."""
    x, y, da = frame[ws.AXIS_X], frame[ws.AXIS_Y], frame[ws.D_ANGLE]
    travel = nothing = Travel(math.nan, math.nan, math.nan, math.nan)
    turns = 0  # times that the axis has passed -x counter-clockwise
    for first in range(0, nodes - 1, WIDTH):
        if not some(changes_sign(da, first) | changes_sign(y, first)):
            continue
        for i in range(first, first + WIDTH):
            sine = x[i] * y[i + 1] - y[i] * x[i + 1]
            if (da[i] < 0) != (da[i + 1] < 0):
                place = math.atan2(y[i] + 0.0, x[i]) + 2 * math.pi * turns  # + 0.0 mends a -0.0
                change = math.atan2(sine, x[i] * x[i + 1] + y[i] * y[i + 1])
                cubic = hermite(place, place + change, da[i], da[i + 1], angles[i + 1] - angles[i])
                travel = _with_extreme(travel, cubic, angles, i)
            if y[i] >= 0 > y[i + 1] and sine > 0:
                turns += 1
            elif y[i] < 0 <= y[i + 1] and sine < 0:
                turns -= 1
    if turns != 0:
        return nothing
    return Travel(0.0, 0.0, math.nan, math.nan) if math.isnan(travel.low) else travel


@inline
def time_ratio(travel: Travel, period: float) -> float:
    """The longer crank angle between the extremes over the shorter; NaN for a link at rest."""
    if not travel.high - travel.low > 1e-12:
        return math.nan
    out = (travel.high_at - travel.low_at) % period
    return max(out, period - out) / min(out, period - out)
