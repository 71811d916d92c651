"""Joint forces as F0 + F1 w + F2 w^2 + F3 a, for designs that share a geometry and a piece.

This is a shortcut: it gives what `solve_reported` gives, to rounding, where there is no friction.
"""

import math
from typing import Annotated

from cranksweep_kernels.integrator.dense_output import MotionPiece
from cranksweep_kernels.joint_forces.pins_and_shaking import ReportedForces, solve_reported
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.records import Mechanism
from cranksweep_kernels.numerics.peaks import Peak, offer
from cranksweep_kernels.numerics.planar import Vec, dot
from cranksweep_kernels.numerics.polynomials import NODES
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, each, equal, some, spread, where
from cranksweep_kernels.simd.structs import Array, Struct

# The speeds and accelerations that tell the four terms apart.
_CASES = (0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0)
_WORTH_IT = 2  # times that a piece must have come again


class Terms(Struct):
    """Of one pair over one piece: [node, term]."""

    at: Annotated[Array[Vec], NODES * 4]


class Seen(Struct):
    """The last piece that stood at one place in a motion."""

    geometry: Pack
    start: Pack
    width: Pack
    repeats: int


@traced
def forget(pieces: Array[Seen]) -> None:
    for seen in pieces:
        seen.geometry = spread(math.nan)


@traced
def recall(seen: Seen, geometry: Pack, piece: MotionPiece) -> int:
    """Positive if the terms of this piece are known, and zero if it is time to find them."""
    same = equal(seen.geometry, geometry) & equal(seen.start, piece.start)
    seen.repeats = (seen.repeats + 1) * (some(~(same & equal(seen.width, piece.width))) == 0)
    seen.geometry, seen.start, seen.width = geometry, piece.start, piece.width
    return seen.repeats - _WORTH_IT


@compiled
def learn(
    mechanism: Mechanism,
    statics: Statics,
    reported: ReportedForces,
    piece: MotionPiece,
    terms: Array[Terms],
) -> None:
    for case in range(len(_CASES)):
        _pose_case(statics, piece, case)
        solve_reported(mechanism, statics, reported, piece.start, piece.width, piece.inside)
        _keep_case(reported, terms, case)
    _separate(piece, terms)


@traced
def _scale(piece: MotionPiece) -> Pack:
    """A speed like the real one, so that no term drowns in another's rounding."""
    return spread(where(piece.speed[0] > 0.0, piece.speed[0], 1.0))


@traced
def _pose_case(statics: Statics, piece: MotionPiece, case: int) -> None:
    speed = acceleration = spread(0.0)
    for n, values in enumerate(_CASES):
        here = equal(spread(case), n)
        speed, acceleration = where(here, values[0], speed), where(here, values[1], acceleration)
    statics.speed = [speed * _scale(piece)] * NODES
    statics.acceleration = [acceleration * _scale(piece) * _scale(piece)] * NODES


@traced
def _keep_case(reported: ReportedForces, terms: Array[Terms], case: int) -> None:
    for k in each(0, terms.size):
        for i in each(0, NODES):
            terms[k].at[4 * i + case] = reported.forces[k].at[i]


@traced
def _separate(piece: MotionPiece, terms: Array[Terms]) -> None:
    slowness = 1.0 / _scale(piece)
    for pair in terms:
        for i in each(0, NODES):
            still, forward, backward, speeding = (pair.at[4 * i + n] for n in range(4))
            pair.at[4 * i + 1] = 0.5 * slowness * (forward - backward)
            pair.at[4 * i + 2] = slowness * slowness * (0.5 * (forward + backward) - still)
            pair.at[4 * i + 3] = slowness * slowness * (speeding - still)


@traced
def superpose(statics: Statics, terms: Array[Terms], peaks: Array[Peak]) -> None:
    for k in each(0, peaks.size):
        squares = []
        for i in range(NODES):
            still, linear, square, speeding = (terms[k].at[4 * i + n] for n in range(4))
            speed = statics.speed[i]
            force = still + speed * (linear + speed * square) + statics.acceleration[i] * speeding
            squares.append(dot(force, force))
        offer(peaks[k], squares)
