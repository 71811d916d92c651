"""Joint forces as F0 + F1 w + F2 w^2 + F3 a, for designs that share a geometry and a stride.

This is a shortcut: it gives what `solve_watched` gives, to rounding, where there is no friction.
"""

import math
from typing import Annotated

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.model import Mechanism
from cranksweep_kernels.pack import Pack, each, equal, some, spread, where
from cranksweep_kernels.peaks import Peak, offer
from cranksweep_kernels.planar import Vec, dot
from cranksweep_kernels.polynomials import NODES
from cranksweep_kernels.statics import Statics
from cranksweep_kernels.strides import Stride
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.watch import Watch, solve_watched

# The speeds and accelerations that tell the four terms apart.
_CASES = (0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0)
_WORTH_IT = 2  # times that a stride must have come again


class Terms(Struct):
    """Of one pair over one stride: [node, term]."""

    at: Annotated[Array[Vec], NODES * 4]


class Seen(Struct):
    """The last stride that stood at one place in a motion."""

    geometry: Pack
    start: Pack
    width: Pack
    repeats: int


@formula
def forget(strides: Array[Seen]) -> None:
    for seen in strides:
        seen.geometry = spread(math.nan)


@formula
def recall(seen: Seen, geometry: Pack, stride: Stride) -> int:
    """Positive if the terms of this stride are known, and zero if it is time to find them."""
    same = equal(seen.geometry, geometry) & equal(seen.start, stride.start)
    seen.repeats = (seen.repeats + 1) * (some(~(same & equal(seen.width, stride.width))) == 0)
    seen.geometry, seen.start, seen.width = geometry, stride.start, stride.width
    return seen.repeats - _WORTH_IT


@stage
def learn(
    mechanism: Mechanism, statics: Statics, watch: Watch, stride: Stride, terms: Array[Terms]
) -> None:
    for case in range(len(_CASES)):
        _pose_case(statics, stride, case)
        solve_watched(mechanism, statics, watch, stride.start, stride.width, stride.inside)
        _keep_case(watch, terms, case)
    _separate(stride, terms)


def _scale(stride: Stride) -> Pack:
    """A speed like the real one, so that no term drowns in another's rounding."""
    return spread(where(stride.speed[0] > 0.0, stride.speed[0], 1.0))


@formula
def _pose_case(statics: Statics, stride: Stride, case: int) -> None:
    speed = acceleration = spread(0.0)
    for n, values in enumerate(_CASES):
        here = equal(spread(case), n)
        speed, acceleration = where(here, values[0], speed), where(here, values[1], acceleration)
    statics.speed = [speed * _scale(stride)] * NODES
    statics.acceleration = [acceleration * _scale(stride) * _scale(stride)] * NODES


@formula
def _keep_case(watch: Watch, terms: Array[Terms], case: int) -> None:
    for k in each(0, terms.size):
        for i in each(0, NODES):
            terms[k].at[4 * i + case] = watch.forces[k].at[i]


@formula
def _separate(stride: Stride, terms: Array[Terms]) -> None:
    slowness = 1.0 / _scale(stride)
    for pair in terms:
        for i in each(0, NODES):
            still, forward, backward, speeding = (pair.at[4 * i + n] for n in range(4))
            pair.at[4 * i + 1] = 0.5 * slowness * (forward - backward)
            pair.at[4 * i + 2] = slowness * slowness * (0.5 * (forward + backward) - still)
            pair.at[4 * i + 3] = slowness * slowness * (speeding - still)


@formula
def superpose(statics: Statics, terms: Array[Terms], peaks: Array[Peak]) -> None:
    for k in each(0, peaks.size):
        squares = []
        for i in range(NODES):
            still, linear, square, speeding = (terms[k].at[4 * i + n] for n in range(4))
            speed = statics.speed[i]
            force = still + speed * (linear + speed * square) + statics.acceleration[i] * speeding
            squares.append(dot(force, force))
        offer(peaks[k], squares)
