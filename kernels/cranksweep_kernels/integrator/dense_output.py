"""Dense output: a motion as polynomials over the steps that were marched, and samples of it."""

import math
from typing import Annotated, Any

import numpy as np

from cranksweep_kernels.integrator.coupled_equations import flow, law_at
from cranksweep_kernels.integrator.coupled_state import DROP, STATES, CoupledRun, states_of
from cranksweep_kernels.integrator.gears import (
    gearing_for,
    through_gears,
)
from cranksweep_kernels.integrator.motor import branch_at, torque_of
from cranksweep_kernels.integrator.state import Run, Step, twists
from cranksweep_kernels.numerics.polynomials import (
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
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    finite,
    maximum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import Array, Columns, Struct, is_a

# The rows of a sampled motion.
SAMPLED_ROWS = 5
SPEED, ACCELERATION, TIME, PIECE_WIDTH, SUDDEN = range(SAMPLED_ROWS)
# A drive with states of its own has further rows: those states, its torque and the coupling's.
FURTHER_ROWS = STATES + 2
DRIVING, COUPLING = range(STATES, FURTHER_ROWS)


class MotionPiece(Struct):
    """The motion over one step, in SI units. Its first five fields are copied from the `Step`."""

    start: Pack
    width: Pack
    inside: Pack
    until: Pack
    sudden: Mask
    time: Pack  # at its start
    base: Pack
    rise: StoredRow  # w^2 / 2 is the base plus this
    speed: StoredRow
    slowness: StoredRow  # 1 / w
    acceleration: StoredRow
    torque: StoredRow  # the drive's, which is set only where pieces are kept
    coupling: StoredRow  # the coupling's torque, which is set only where pieces are kept


class CoupledPiece(MotionPiece):
    """A piece that also holds a drive's own states, its torque and the coupling's."""

    further: Annotated[Array[StoredRow], FURTHER_ROWS]


class Motions(Struct):
    """Motions a pack at a time. Those of pack n have the pieces from `firsts[n]` to the next."""

    pieces: Array[MotionPiece]
    firsts: Array[int]


class CoupledMotions(Motions):
    pieces: Array[CoupledPiece]  # type: ignore[assignment]


@compiled
def unfold(run: Run, correction: Pack, time: Pack, pieces: Array[MotionPiece]) -> tuple[Pack, Pack]:
    """Turn the last march's steps into `pieces`, of which the first begins at `time`. Returns the
    time at the end, and the time at which the crank ran up or else NaN.
    """
    arrival = spread(math.nan)
    for n in range(pieces.size):
        time = unfold_step(run, run.steps[n], correction, time, pieces[n])
        arrival = where(finite(run.steps[n].late), time - run.steps[n].late, arrival)
    return time, arrival


@traced
def unfold_step(run: Run, step: Step, correction: Pack, time: Pack, piece: MotionPiece) -> Pack:
    """Fill a piece from a step, with Newton's `correction` to the base applied to first order.
    Returns the time at its end, by t = integral of dangle / w.
    """
    for name in "start", "width", "inside", "until", "sudden":
        setattr(piece, name, getattr(step, name))
    within, opening = row(step.rise), step.opening
    if not is_a(run, CoupledRun):  # whose steps are corrected already
        within = within + correction * row(step.d_by_base)
        opening = opening + correction * step.opening_d_by_base
    rises = within + opening
    piece.time, piece.base = time, run.energy.base + correction
    speeds = np.array([sqrt(2.0 * (piece.base + rise)) for rise in rises])
    slowness = 1.0 / speeds
    accelerations = applied(DERIVATIVE[:, 1:], within[1:]) * (1.0 / step.width)
    accelerations[0] += step.amendment
    piece.rise, piece.speed, piece.slowness = rises, speeds, slowness
    piece.acceleration = accelerations
    if is_a(run, CoupledRun):
        _unfold_further(run, step, piece)
    return time + where(step.width > 0.0, step.width * mean(slowness), 0.0)


@traced
def _unfold_further(run: CoupledRun, step: Any, piece: Any) -> None:
    """Fill the rows of the drive's own states, of its torque and of the coupling's torque."""
    further, states = piece.further, states_of(run)
    openings = {
        n: state.base + state.correction + step.states[n].opening for n, state in states.items()
    }
    for node in each(0, NODES):
        values = {n: opening + step.states[n].rise[node] for n, opening in openings.items()}
        _, _, drop, torque, passed = (part.value for part in flow(run, values, law_at(run, values)))
        if not twists(run):
            net = torque - run.inertia.behind * piece.acceleration[node]
            passed = through_gears(net, run.motor.drive.gear_efficiency)
        for n, value in (values | {DROP: drop, DRIVING: torque, COUPLING: passed}).items():
            further[n][node] = value


@traced
def torques_of(run: Run, piece: MotionPiece) -> tuple[Row, Row]:
    """Return the drive's torque and the coupling's at the nodes, in N m at the crank. The
    coupling's is less by the torque that accelerates the parts behind it, and by the gears' loss.
    """
    if is_a(piece, CoupledPiece):
        return row(piece.further[DRIVING]), row(piece.further[COUPLING])
    speeds, idle = row(piece.speed), run.motor.drive.no_load_speed
    branch = branch_at(run.motor, speeds[MIDDLE])
    torques = np.array([torque_of(branch, idle - speed)[0] for speed in speeds])
    nets = torques - run.inertia.behind * row(piece.acceleration)
    return torques, nets * gearing_for(run.motor.drive, mean(nets))


@compiled
def sample(
    pieces: Array[MotionPiece], first: Pack, step: Pack, count: Pack, places: Pack, curves: Columns
) -> Pack:
    """Write the motion at up to `count` even angles from `first`, to `curves[row, places + n]`.

    Returns how many it reached. The last column takes what lanes have nothing to write.
    """
    n = spread(0.0)
    for k in range(pieces.size):
        piece = pieces[k]
        inside = (piece.width > 0.0) & (first + n * step < piece.until) & (n < count)
        if some(inside):
            rows = _polynomials(piece)
            while some(inside):
                _write(
                    piece, rows[0], rows[1], rows[2], first + n * step, inside, places + n, curves
                )
                n += where(inside, 1.0, 0.0)
                inside &= (first + n * step < piece.until) & (n < count)
    return n


@traced
def _polynomials(piece: MotionPiece) -> tuple[Row, Row, Row]:
    """Return the coefficients of the rise, the acceleration and the time within a piece."""
    times = piece.width * applied(INTEGRAL, row(piece.slowness))
    return powers(row(piece.rise)), powers(row(piece.acceleration)), powers(times)


@traced
def _write(
    piece: MotionPiece,
    rise: Row,
    acceleration: Row,
    time: Row,
    angle: Pack,
    inside: Mask,
    places: Pack,
    curves: Columns,
) -> None:
    t = maximum((angle - piece.start) / piece.width, 0.0)
    found = {
        SPEED: sqrt(2.0 * (piece.base + value_at(rise, t))),
        ACCELERATION: value_at(acceleration, t),
        TIME: piece.time + where(t > 0.0, value_at(time, t), 0.0),
        PIECE_WIDTH: piece.width,
        SUDDEN: where(piece.sudden, 1.0, 0.0),
    }
    places = where(inside, places, curves[SPEED].size - 1)
    for name, value in found.items():
        curves[name].scatter(places, value)
    if is_a(piece, CoupledPiece):
        for n in each(0, FURTHER_ROWS):
            curves[n + SAMPLED_ROWS].scatter(places, value_at(powers(row(piece.further[n])), t))
