"""The peaks of the joint forces for a batch of designs, under each one's own motion."""

import math

from cranksweep_kernels.events import engage
from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.kinematics import probe, resized, solve_panel
from cranksweep_kernels.model import PROBE, Mechanism, numbered, select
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
from cranksweep_kernels.panels import MIDDLE
from cranksweep_kernels.peaks import Peak, accept, judge, offer, reset, search
from cranksweep_kernels.planar import dot
from cranksweep_kernels.polynomials import (
    NODES,
    PLACES,
    powers,
    row,
    value_at,
)
from cranksweep_kernels.reactions import Statics, solve_reactions
from cranksweep_kernels.run import Designs
from cranksweep_kernels.strides import Motions, Stride
from cranksweep_kernels.structs import Array, Columns, Struct, nth
from cranksweep_kernels.superposition import Seen, Terms, forget, learn, recall, superpose

_NARROWEST = 1e-3  # share of a stride
_SLIVER = 1e-4  # rad; so short a part may lie between events that count as one


class Watch(Struct):
    """One thread's memory for the peaks."""

    wanted: Array[int]  # pairs
    peaks: Array[Peak]  # of each of those
    seen: Array[Seen]  # by stride; none if designs seldom share a geometry
    terms: Array[Terms]  # [stride, peak]
    tolerance: float
    largest: Pack  # square of any force


@kernel
def find_peaks(
    mechanism: Mechanism,
    statics: Statics,
    watch: Watch,
    values: Columns,
    designs: Designs,
    motions: Motions,
    found: Columns,
) -> None:
    """Fill `found[k]` with the largest magnitude of the kth wanted pair, and the last row with the
    largest relative error of those.
    """
    forget(watch.seen)
    for block in range(motions.firsts.size - 1):
        geometry = _open(mechanism, watch, values, designs, WIDTH * block)
        for n in range(motions.firsts[block + 1] - motions.firsts[block]):
            stride = motions.strides[motions.firsts[block] + n]
            terms = nth(watch.terms, n, watch.peaks.size)
            known = recall(watch.seen[n], geometry, stride) if n < watch.seen.size else -1
            if known == 0:
                _take_poses(mechanism, stride, stride.start, stride.width)
                learn(mechanism, statics, stride, watch.wanted, terms)
            _scan(mechanism, statics, watch, stride, known >= 0, terms)
        for k in range(watch.peaks.size):
            search(watch.peaks[k])
        _report(watch, found, WIDTH * block)


@formula
def _open(
    mechanism: Mechanism, watch: Watch, values: Columns, designs: Designs, first: int
) -> Pack:
    geometry = designs.geometry.gather(numbered(first, designs.geometry.size))
    select(mechanism, values, geometry)
    watch.largest = spread(0.0)
    for peak in watch.peaks:
        reset(peak)
    return geometry


@stage
def _take_poses(mechanism: Mechanism, stride: Stride, start: Pack, width: Pack) -> None:
    """Over part of a stride, with the loads as they are inside its panel."""
    solve_panel(mechanism, start, width)
    if mechanism.machine[0].has_events:
        sliver = some((width > 0.0) & (width < _SLIVER))
        if sliver:
            probe(mechanism, stride.inside)
        engage(mechanism, PROBE if sliver else MIDDLE, 0.0)


@stage
def _scan(
    mechanism: Mechanism,
    statics: Statics,
    watch: Watch,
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
            superpose(statics, terms, watch.peaks)
        else:
            _take_poses(mechanism, stride, stride.start + done * stride.width, share * stride.width)
            solve_reactions(mechanism, statics, NODES)
            _offer(statics, watch)
        excess, known = spread(0.0), False
        for k in range(watch.peaks.size):
            own, watch.largest = judge(
                watch.peaks[k], done < 1.0, watch.largest, spread(watch.tolerance)
            )
            excess = maximum(own, excess)
        taken = (done < 1.0) & ((excess <= 1.0) | (share < _NARROWEST))
        for k in range(watch.peaks.size):
            accept(watch.peaks[k], taken)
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
def _offer(statics: Statics, watch: Watch) -> None:
    for k in each(0, watch.peaks.size):
        forces = statics.pairs[watch.wanted[k]].at
        offer(watch.peaks[k], [dot(forces[node], forces[node]) for node in range(NODES)])


@formula
def _report(watch: Watch, found: Columns, first: int) -> None:
    errors = found[watch.peaks.size]
    errors.store(first, 0.0)
    for k in each(0, watch.peaks.size):
        square, doubt = watch.peaks[k].found, watch.peaks[k].doubt
        found[k].store(first, sqrt(square))
        error = 0.5 * (doubt - square) / (square + 1e-16 * watch.largest + 1e-300)
        errors.store(first, maximum(where(finite(square), error, math.inf), errors.load(first)))
