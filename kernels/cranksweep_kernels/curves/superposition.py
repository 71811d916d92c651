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
_TERMS = len(_CASES)
# How often a piece must have come again before its terms are found. Tuned: finding them costs four
# solves, which fewer repeats waste on pieces that then change, and more put off the saving.
_LEAST_REPEATS = 2


class Terms(Struct):
    """The vectors F0 to F3 of one force over one piece, at `_TERMS * node + term`."""

    at: Annotated[Array[Vec], NODES * _TERMS]


class Seen(Struct):
    """The last piece that stood at one place in a motion, and how often it has come again there."""

    geometry: Pack
    start: Pack
    width: Pack
    repeats: int


@traced
def clear_repeats(pieces: Array[Seen]) -> None:
    for seen in pieces:
        seen.geometry = spread(math.nan)


@traced
def count_repeats(seen: Seen, geometry: Pack, piece: MotionPiece) -> int:
    """Count this piece as a repeat, or start the count again. Returns a positive number if its
    terms are known, zero if it is time to find them, and else a negative one.
    """
    same = equal(seen.geometry, geometry) & equal(seen.start, piece.start)
    seen.repeats = (seen.repeats + 1) * (some(~(same & equal(seen.width, piece.width))) == 0)
    seen.geometry, seen.start, seen.width = geometry, piece.start, piece.width
    return seen.repeats - _LEAST_REPEATS


@compiled
def find_terms(
    mechanism: Mechanism,
    statics: Statics,
    reported: ReportedForces,
    piece: MotionPiece,
    terms: Array[Terms],
) -> None:
    """Find each force's terms over a piece, by solving the joint forces for the four `_CASES`."""
    for case in range(_TERMS):
        _set_case(statics, piece, case)
        solve_reported(mechanism, statics, reported, piece.start, piece.width, piece.inside)
        _keep_case(reported, terms, case)
    _separate(piece, terms)


@traced
def _scale(piece: MotionPiece) -> Pack:
    """Return a speed like the real one, so that no term drowns in another's rounding."""
    return spread(where(piece.speed[0] > 0.0, piece.speed[0], 1.0))


@traced
def _set_case(statics: Statics, piece: MotionPiece, case: int) -> None:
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
            terms[k].at[_TERMS * i + case] = reported.forces[k].at[i]


@traced
def _separate(piece: MotionPiece, terms: Array[Terms]) -> None:
    """Turn the forces of the four cases into the four terms, in place."""
    slowness = 1.0 / _scale(piece)
    for pair in terms:
        for i in each(0, NODES):
            still, forward, backward, inertial = (pair.at[_TERMS * i + n] for n in range(_TERMS))
            pair.at[_TERMS * i + 1] = 0.5 * slowness * (forward - backward)
            pair.at[_TERMS * i + 2] = slowness * slowness * (0.5 * (forward + backward) - still)
            pair.at[_TERMS * i + 3] = slowness * slowness * (inertial - still)


@traced
def superpose(statics: Statics, terms: Array[Terms], peaks: Array[Peak]) -> None:
    """Offer each peak its force's square at the nodes, under the motion in `statics`."""
    for k in each(0, peaks.size):
        squares = []
        for i in range(NODES):
            still, linear, square, inertial = (terms[k].at[_TERMS * i + n] for n in range(_TERMS))
            speed = statics.speed[i]
            force = still + speed * (linear + speed * square) + statics.acceleration[i] * inertial
            squares.append(dot(force, force))
        offer(peaks[k], squares)
