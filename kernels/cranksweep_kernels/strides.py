"""A motion as it is kept: polynomials over the stretches that were marched."""

import math
from typing import Annotated, Any

import numpy as np

from cranksweep_kernels.equations import flow, law_at
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.motor import branch_at, torque_of
from cranksweep_kernels.pack import Mask, Pack, each, finite, maximum, some, spread, sqrt, where
from cranksweep_kernels.polynomials import (
    DERIVATIVE,
    INTEGRAL,
    MIDDLE,
    NODES,
    Row,
    StoredRow,
    applied,
    mean,
    powers,
    row,
    value_at,
)
from cranksweep_kernels.run import Run, Step, twists
from cranksweep_kernels.structs import Array, Columns, Struct, is_a
from cranksweep_kernels.system import DROP, STATES, System, states_of

# Rows of a sampled motion. The width is that of the stride.
SAMPLED_ROWS = 5
SPEED, ACCELERATION, TIME, STRIDE_WIDTH, SUDDEN = range(SAMPLED_ROWS)
# A drive with states of its own has further rows: those states, its torque and the coupling's.
FURTHER_ROWS = STATES + 2
DRIVING, COUPLING = range(STATES, FURTHER_ROWS)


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
    torque: StoredRow  # the drive's. These two are set only where strides are kept
    coupling: StoredRow


class SystemStride(Stride):
    further: Annotated[Array[StoredRow], FURTHER_ROWS]


class Motions(Struct):
    """Designs a pack at a time. Those of pack n have the strides from `firsts[n]` to the next."""

    strides: Array[Stride]
    firsts: Array[int]


class SystemMotions(Motions):
    strides: Array[SystemStride]  # type: ignore[assignment]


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
    within, opening = row(step.rise), step.opening
    if not is_a(run, System):  # whose steps are corrected already
        within, opening = (
            within + correction * row(step.gain),
            opening + correction * step.opening_gain,
        )
    rises = within + opening
    stride.time, stride.base = time, run.base + correction
    speeds = np.array([sqrt(2.0 * (stride.base + rise)) for rise in rises])
    slowness = 1.0 / speeds
    accelerations = applied(DERIVATIVE[:, 1:], within[1:]) * (1.0 / step.width)
    accelerations[0] += step.amendment
    stride.rise, stride.speed, stride.slowness = rises, speeds, slowness
    stride.acceleration = accelerations
    if is_a(run, System):
        _unfold_further(run, step, stride)
    return time + where(step.width > 0.0, step.width * mean(slowness), 0.0)


def _unfold_further(run: System, step: Any, stride: Any) -> None:
    further, states = stride.further, states_of(run)
    openings = {
        n: state.base + state.correction + step.legs[n].opening for n, state in states.items()
    }
    for node in each(0, NODES):
        values = {n: opening + step.legs[n].rise[node] for n, opening in openings.items()}
        _, _, drop, torque, passed = (part.value for part in flow(run, values, law_at(run, values)))
        if not twists(run):
            passed -= run.behind * stride.acceleration[node]
        for n, value in (values | {DROP: drop, DRIVING: torque, COUPLING: passed}).items():
            further[n][node] = value


def torques_of(run: Run, stride: Stride) -> tuple[Row, Row]:
    """The drive's, and the coupling's, which is less by what accelerates the parts behind it."""
    if is_a(stride, SystemStride):
        return row(stride.further[DRIVING]), row(stride.further[COUPLING])
    speeds, idle = row(stride.speed), run.motor.drive.no_load_speed
    branch = branch_at(run.motor, speeds[MIDDLE])
    torques = np.array([torque_of(branch, idle - speed)[0] for speed in speeds])
    return torques, torques - run.behind * row(stride.acceleration)


@stage
def sample(
    strides: Array[Stride], first: Pack, step: Pack, count: Pack, places: Pack, curves: Columns
) -> Pack:
    """Write the motion at up to `count` even angles from `first`, to `curves[row, places + n]`.

    Returns how many it reached. The last column takes what lanes have nothing to write.
    """
    n = spread(0.0)
    for k in range(strides.size):
        stride = strides[k]
        inside = (stride.width > 0.0) & (first + n * step < stride.until) & (n < count)
        if some(inside):
            rows = _polynomials(stride)
            while some(inside):
                _write(
                    stride, rows[0], rows[1], rows[2], first + n * step, inside, places + n, curves
                )
                n += where(inside, 1.0, 0.0)
                inside &= (first + n * step < stride.until) & (n < count)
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
    places = where(inside, places, curves[SPEED].size - 1)
    for name, value in found.items():
        curves[name].scatter(places, value)
    if is_a(stride, SystemStride):
        for n in each(0, FURTHER_ROWS):
            curves[n + SAMPLED_ROWS].scatter(places, value_at(powers(row(stride.further[n])), t))
