"""The peaks of the joint forces for a batch of designs, under each one's own motion."""

import math

import numpy as np

from cranksweep_kernels.events import engage
from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.kinematics import probe, resized, solve_panel
from cranksweep_kernels.model import PROBE, Mechanism, numbered, select
from cranksweep_kernels.pack import (
    WIDTH,
    Mask,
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
from cranksweep_kernels.planar import dot
from cranksweep_kernels.polynomials import (
    NODES,
    PLACES,
    Row,
    greatest,
    overshoot,
    powers,
    row,
    tail,
    turning,
    value_at,
)
from cranksweep_kernels.reactions import Pair, Statics, solve_reactions
from cranksweep_kernels.run import Designs
from cranksweep_kernels.strides import Motions, Stride
from cranksweep_kernels.structs import Columns, Numbers

_NARROWEST = 1e-3  # share of a stride


@kernel
def find_peaks(
    mechanism: Mechanism,
    statics: Statics,
    values: Columns,
    designs: Designs,
    motions: Motions,
    wanted: Numbers,
    tolerance: float,
    peaks: Columns,
) -> None:
    """Fill `peaks[k]` with the largest magnitude of the pair `wanted[k]`, and the last row with the
    largest relative error of those.
    """
    for block in range(motions.firsts.size - 1):
        _open(mechanism, statics, values, designs, WIDTH * block)
        for n in range(motions.firsts[block], motions.firsts[block + 1]):
            _scan(mechanism, statics, motions.strides[n], wanted, spread(tolerance))
        _report(statics, wanted, peaks, WIDTH * block)


@formula
def _open(
    mechanism: Mechanism, statics: Statics, values: Columns, designs: Designs, first: int
) -> None:
    select(mechanism, values, designs.geometry.gather(numbered(first, designs.geometry.size)))
    statics.largest = spread(0.0)
    for pair in statics.pairs:
        pair.peak = pair.doubt = spread(0.0)


@stage
def _scan(
    mechanism: Mechanism, statics: Statics, stride: Stride, wanted: Numbers, tolerance: Pack
) -> None:
    """In parts, wherever a force that might be the largest is too sharp for the whole stride."""
    done, share = where((stride.width > 0.0) & finite(stride.speed[0]), 0.0, 1.0), spread(1.0)
    if mechanism.machine[0].has_events:
        probe(mechanism, stride.inside)
        engage(mechanism, PROBE, 0.0)
    while some(done < 1.0):
        share = minimum(share, 1.0 - done)
        _take_motion(statics, stride, done, share)
        solve_panel(mechanism, stride.start + done * stride.width, share * stride.width)
        solve_reactions(mechanism, statics, NODES)
        excess = spread(0.0)
        for k in range(wanted.size):
            excess = maximum(
                _excess(statics, statics.pairs[wanted[k]], done < 1.0, tolerance), excess
            )
        taken = (done < 1.0) & ((excess <= 1.0) | (share < _NARROWEST))
        for k in range(wanted.size):
            pair = statics.pairs[wanted[k]]
            if some(taken & (pair.reach > pair.peak)):
                top = where(taken, pair.top, -math.inf)
                high = turning(_squares(pair), taken & ~taken, taken, top, top)[1]
                pair.peak, pair.doubt = (
                    maximum(high, pair.peak),
                    maximum(high + pair.error, pair.doubt),
                )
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
def _squares(pair: Pair) -> Row:
    return np.array([dot(pair.at[node], pair.at[node]) for node in range(NODES)])


@formula
def _excess(statics: Statics, pair: Pair, going: Mask, tolerance: Pack) -> Pack:
    """Of its square's error over what is allowed, if it may hold the peak."""
    squares = _squares(pair)
    pair.top = top = where(going, greatest(squares), 0.0)
    statics.largest = maximum(top, statics.largest)
    pair.error = maximum(tail(squares) - 1e-24 * statics.largest, 0.0)
    pair.reach = top + overshoot(squares) + pair.error
    return where(pair.reach > pair.peak, pair.error / (tolerance * maximum(top, pair.peak)), 0.0)


@formula
def _report(statics: Statics, wanted: Numbers, peaks: Columns, first: int) -> None:
    errors = peaks[wanted.size]
    errors.store(first, 0.0)
    for k in each(0, wanted.size):
        pair = statics.pairs[wanted[k]]
        peaks[k].store(first, sqrt(pair.peak))
        error = 0.5 * (pair.doubt - pair.peak) / (pair.peak + 1e-16 * statics.largest + 1e-300)
        errors.store(first, maximum(where(finite(pair.peak), error, math.inf), errors.load(first)))
