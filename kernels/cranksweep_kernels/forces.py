"""The peaks of the joint forces for a batch of designs, under each one's own motion."""

import math

from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.kinematics import resized
from cranksweep_kernels.model import Mechanism, numbered, select
from cranksweep_kernels.pack import (
    WIDTH,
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
from cranksweep_kernels.peaks import Peak, accept, judge, offer, reset, search
from cranksweep_kernels.planar import dot
from cranksweep_kernels.polynomials import (
    NODES,
    PLACES,
    powers,
    row,
    value_at,
)
from cranksweep_kernels.run import Designs
from cranksweep_kernels.statics import Statics
from cranksweep_kernels.strides import Motions, Stride
from cranksweep_kernels.structs import Array, Columns, Struct, nth
from cranksweep_kernels.superposition import Seen, Terms, forget, learn, recall, superpose
from cranksweep_kernels.watch import Watch, solve_watched

_NARROWEST = 1e-3  # share of a stride


class Seeking(Struct):
    """One thread's memory for the peaks."""

    watch: Array[Watch]  # of one
    peaks: Array[Peak]  # of the first so many of its forces
    seen: Array[Seen]  # by stride; none if designs seldom share a geometry
    terms: Array[Terms]  # [stride, peak]
    tolerance: float
    largest: Pack  # square of any force


@kernel
def find_peaks(
    mechanism: Mechanism,
    statics: Statics,
    work: Seeking,
    values: Columns,
    designs: Designs,
    motions: Motions,
    found: Columns,
) -> None:
    """Fill `found[k]` with the peak magnitude of the kth watched force, and the last row with the
    largest relative error of those.
    """
    forget(work.seen)
    statics.judges_locking = 0
    for block in range(motions.firsts.size - 1):
        geometry = _open(mechanism, work, values, designs, WIDTH * block)
        for n in range(motions.firsts[block + 1] - motions.firsts[block]):
            stride = motions.strides[motions.firsts[block] + n]
            terms = nth(work.terms, n, work.peaks.size)
            known = recall(work.seen[n], geometry, stride) if n < work.seen.size else -1
            if known == 0:
                learn(mechanism, statics, work.watch[0], stride, terms)
            _scan(mechanism, statics, work, stride, known >= 0, terms)
        for k in range(work.peaks.size):
            search(work.peaks[k])
        _report(work, found, WIDTH * block)


@formula
def _open(
    mechanism: Mechanism, work: Seeking, values: Columns, designs: Designs, first: int
) -> Pack:
    geometry = designs.geometry.gather(numbered(first, designs.geometry.size))
    select(mechanism, values, geometry)
    work.largest = spread(0.0)
    for peak in work.peaks:
        reset(peak)
    return geometry


@stage
def _scan(
    mechanism: Mechanism,
    statics: Statics,
    work: Seeking,
    stride: Stride,
    known: bool,
    terms: Array[Terms],
) -> None:
    """In parts, wherever a force that might be the largest is too sharp for the whole stride."""
    done, share = where((stride.width > 0.0) & finite(stride.speed[0]), 0.0, 1.0), spread(1.0)
    while some(done < 1.0):
        share = minimum(share, 1.0 - done)
        _take_motion(statics, stride, done, share)
        if known:
            superpose(statics, terms, work.peaks)
        else:
            start, width = stride.start + done * stride.width, share * stride.width
            solve_watched(mechanism, statics, work.watch[0], start, width, stride.inside)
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
        share *= where(taken, 1.5, minimum(resized(excess), 0.5))


@formula
def _take_motion(statics: Statics, stride: Stride, done: Pack, share: Pack) -> None:
    statics.speed, statics.acceleration = row(stride.speed), row(stride.acceleration)
    with when(some((share < 1.0) & (done < 1.0))):
        rise, acceleration = powers(row(stride.rise)), powers(row(stride.acceleration))
        for node, place in enumerate(PLACES):
            t = done + share * place
            speed = sqrt(2.0 * (stride.base + value_at(rise, t)))
            statics.speed[node] = where(share < 1.0, speed, statics.speed[node])
            statics.acceleration[node] = where(
                share < 1.0, value_at(acceleration, t), statics.acceleration[node]
            )


@formula
def _offer(work: Seeking) -> None:
    for k in each(0, work.peaks.size):
        forces = work.watch[0].forces[k].at
        offer(work.peaks[k], [dot(forces[node], forces[node]) for node in range(NODES)])


@formula
def _report(work: Seeking, found: Columns, first: int) -> None:
    errors = found[work.peaks.size]
    errors.store(first, 0.0)
    for k in each(0, work.peaks.size):
        square, doubt = work.peaks[k].found, work.peaks[k].doubt
        found[k].store(first, sqrt(square))
        error = 0.5 * (doubt - square) / (square + 1e-16 * work.largest + 1e-300)
        errors.store(first, maximum(where(finite(square), error, math.inf), errors.load(first)))
