"""The peaks of the joint forces for a batch of designs, under each one's own motion."""

import math

import numpy as np

from cranksweep_kernels.curves.superposition import (
    Seen,
    Terms,
    clear_repeats,
    count_repeats,
    find_terms,
    superpose,
)
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions
from cranksweep_kernels.integrator.state import Designs
from cranksweep_kernels.joint_forces.pins_and_shaking import ReportedForces, solve_reported
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.mechanism.records import Mechanism, numbered, select
from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.matrices import chosen
from cranksweep_kernels.numerics.peaks import Peak, accept, judge, offer, reset, search
from cranksweep_kernels.numerics.planar import dot
from cranksweep_kernels.numerics.polynomials import NODES, restricted, row
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import (
    Pack,
    each,
    finite,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Columns, Struct, nth

# The share of a piece below which a part is taken whatever its error. Tuned: a larger share leaves
# more error at a kink, and a smaller one costs parts there.
_NARROWEST = 1e-3
# The factor on the width after a part that was taken. Tuned: with a larger one more parts are
# refused, and a smaller one needs more parts to get past a sharp place.
_GROWTH = 1.5
# The largest factor on the width of a part that was refused. Tuned: the error at a kink falls more
# slowly than `resized` assumes, so a larger one is refused again, and a smaller one adds parts.
REFUSED_SHRINK = 0.5
# A force's square is judged against at least this share of the largest. Tuned: it is 1e-8 of the
# force. With less, a force that should be zero fails on rounding, and more hides small ones' error.
_NEGLIGIBLE_SQUARE = 1e-16


class PeakWork(Struct):
    """One thread's memory for the peaks."""

    reported: Array[ReportedForces]  # of one
    peaks: Array[Peak]  # one for each of the first so many reported forces
    seen: Array[Seen]  # by piece; none if designs seldom share a geometry
    terms: Array[Terms]  # [piece, peak]
    tolerance: float
    largest: Pack  # the greatest square of any force so far


@kernel
def find_peaks(
    mechanism: Mechanism,
    statics: Statics,
    work: PeakWork,
    values: Columns,
    designs: Designs,
    motions: Motions,
    found: Columns,
) -> None:
    """Fill `found[k]` with the peak magnitude of the kth reported force in N, and the last row with
    the largest relative error of those.
    """
    clear_repeats(work.seen)
    statics.judges_locking = 0
    for block in range(motions.firsts.size - 1):
        geometry = _begin_pack(mechanism, work, values, designs, WIDTH * block)
        for n in range(motions.firsts[block + 1] - motions.firsts[block]):
            piece = motions.pieces[motions.firsts[block] + n]
            terms = nth(work.terms, n, work.peaks.size if n < work.seen.size else 0)
            known = count_repeats(work.seen[n], geometry, piece) if n < work.seen.size else -1
            if known == 0:
                find_terms(mechanism, statics, work.reported[0], piece, terms)
            _scan(mechanism, statics, work, piece, known >= 0, terms)
        for k in range(work.peaks.size):
            search(work.peaks[k])
        _report(work, found, WIDTH * block)


@traced
def _begin_pack(
    mechanism: Mechanism, work: PeakWork, values: Columns, designs: Designs, first: int
) -> Pack:
    """Select the geometries of the designs from `first` on, reset the peaks, and return the
    geometries' numbers.
    """
    geometry = designs.geometry.gather(numbered(first, designs.geometry.size))
    select(mechanism, values, geometry)
    work.largest = spread(0.0)
    for peak in work.peaks:
        reset(peak)
    return geometry


@compiled
def _scan(
    mechanism: Mechanism,
    statics: Statics,
    work: PeakWork,
    piece: MotionPiece,
    known: bool,
    terms: Array[Terms],
) -> None:
    """Offer the forces over a piece to the peaks, from their `terms` if those are `known`. The
    piece is divided wherever a force that might be the largest is too sharp for it.
    """
    done, share = where((piece.width > 0.0) & finite(piece.speed[0]), 0.0, 1.0), spread(1.0)
    while some(done < 1.0):
        share = minimum(share, 1.0 - done)
        _take_motion(statics, piece, done, share)
        if known:
            superpose(statics, terms, work.peaks)
        else:
            start, width = piece.start + done * piece.width, share * piece.width
            solve_reported(mechanism, statics, work.reported[0], start, width, piece.inside)
            _offer(work)
        excess, known = spread(0.0), False
        for k in range(work.peaks.size):
            own, work.largest = judge(
                work.peaks[k], done < 1.0, work.largest, spread(work.tolerance)
            )
            excess = maximum(own, excess)
        taken = (done < 1.0) & ((excess <= 1.0) | (share < _NARROWEST))
        for k in range(work.peaks.size):
            accept(work.peaks[k], taken)
        done = where(taken, where(share < 1.0 - done, done + share, 1.0), done)
        share *= where(taken, _GROWTH, minimum(resized(excess), REFUSED_SHRINK))


@traced
def _take_motion(statics: Statics, piece: MotionPiece, done: Pack, share: Pack) -> None:
    """Give `statics` the speeds and accelerations over the `share` of a piece after `done`."""
    statics.speed, statics.acceleration = row(piece.speed), row(piece.acceleration)
    with when(some((share < 1.0) & (done < 1.0))):
        rises = restricted(row(piece.rise), done, share)
        speeds = np.array([sqrt(2.0 * (piece.base + rise)) for rise in rises])
        statics.speed = chosen(share < 1.0, speeds, row(statics.speed))
        statics.acceleration = restricted(row(piece.acceleration), done, share)


@traced
def _offer(work: PeakWork) -> None:
    for k in each(0, work.peaks.size):
        forces = work.reported[0].forces[k].at
        offer(work.peaks[k], [dot(forces[node], forces[node]) for node in range(NODES)])


@traced
def _report(work: PeakWork, found: Columns, first: int) -> None:
    """Store the peaks and their error. A root has half the relative error of its square."""
    errors = found[work.peaks.size]
    errors.store(first, 0.0)
    for k in each(0, work.peaks.size):
        square, bound = work.peaks[k].found, work.peaks[k].doubt
        found[k].store(first, sqrt(square))
        error = 0.5 * (bound - square) / (square + _NEGLIGIBLE_SQUARE * work.largest + TINY)
        errors.store(first, maximum(where(finite(square), error, math.inf), errors.load(first)))
