"""A motion as it is kept: polynomials over the stretches that were marched."""

import math

import numpy as np

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.pack import Mask, Pack, finite, maximum, some, spread, sqrt, where
from cranksweep_kernels.polynomials import (
    DERIVATIVE,
    INTEGRAL,
    Row,
    StoredRow,
    applied,
    mean,
    powers,
    row,
    value_at,
)
from cranksweep_kernels.run import Run, Step
from cranksweep_kernels.structs import Array, Columns, Struct

# Rows of a sampled motion. The width is that of the stride.
SAMPLED_ROWS = 5
SPEED, ACCELERATION, TIME, STRIDE_WIDTH, SUDDEN = range(SAMPLED_ROWS)


class Stride(Struct):
    """The first five fields are a `Step`'s."""

    start: Pack
    width: Pack
    inside: Pack
    until: Pack
    sudden: Mask
    time: Pack  # at its start
    base: Pack
    rise: StoredRow  # w^2 / 2 is the base plus this
    speed: StoredRow
    slowness: StoredRow
    acceleration: StoredRow


class Motions(Struct):
    """Designs a pack at a time. Those of pack n have the strides from `firsts[n]` to the next."""

    strides: Array[Stride]
    firsts: Array[int]


@stage
def unfold(run: Run, correction: Pack, time: Pack, strides: Array[Stride]) -> tuple[Pack, Pack]:
    """From the last march's steps. Returns the time at the end, and that of running up or NaN."""
    arrival = spread(math.nan)
    for n in range(strides.size):
        time = unfold_step(run, run.steps[n], correction, time, strides[n])
        arrival = where(finite(run.steps[n].late), time - run.steps[n].late, arrival)
    return time, arrival


@formula
def unfold_step(run: Run, step: Step, correction: Pack, time: Pack, stride: Stride) -> Pack:
    for name in "start", "width", "inside", "until", "sudden":
        setattr(stride, name, getattr(step, name))
    within = row(step.rise) + correction * row(step.gain)
    rises = within + (step.opening + correction * step.opening_gain)
    stride.time, stride.base = time, run.base + correction
    speeds = np.array([sqrt(2.0 * (stride.base + rise)) for rise in rises])
    slowness = 1.0 / speeds
    accelerations = applied(DERIVATIVE[:, 1:], within[1:]) * (1.0 / step.width)
    accelerations[0] += step.amendment
    stride.rise, stride.speed, stride.slowness = rises, speeds, slowness
    stride.acceleration = accelerations
    return time + where(step.width > 0.0, step.width * mean(slowness), 0.0)


@stage
def sample(strides: Array[Stride], step: Pack, count: Pack, places: Pack, curves: Columns) -> Pack:
    """Write the motion at up to `count` even angles from 0, to `curves[row, places + n]`.

    Returns how many it reached. The last column takes what lanes have nothing to write.
    """
    n = spread(0.0)
    for k in range(strides.size):
        stride = strides[k]
        inside = (stride.width > 0.0) & (n * step < stride.until) & (n < count)
        if some(inside):
            rows = _polynomials(stride)
            while some(inside):
                _write(stride, rows[0], rows[1], rows[2], n * step, inside, places + n, curves)
                n += where(inside, 1.0, 0.0)
                inside &= (n * step < stride.until) & (n < count)
    return n


@formula
def _polynomials(stride: Stride) -> tuple[Row, Row, Row]:
    times = stride.width * applied(INTEGRAL, row(stride.slowness))
    return powers(row(stride.rise)), powers(row(stride.acceleration)), powers(times)


@formula
def _write(
    stride: Stride,
    rise: Row,
    acceleration: Row,
    time: Row,
    angle: Pack,
    inside: Mask,
    places: Pack,
    curves: Columns,
) -> None:
    t = maximum((angle - stride.start) / stride.width, 0.0)
    found = {
        SPEED: sqrt(2.0 * (stride.base + value_at(rise, t))),
        ACCELERATION: value_at(acceleration, t),
        TIME: stride.time + where(t > 0.0, value_at(time, t), 0.0),
        STRIDE_WIDTH: stride.width,
        SUDDEN: where(stride.sudden, 1.0, 0.0),
    }
    for name, value in found.items():
        curves[name].scatter(where(inside, places, curves[name].size - 1), value)
