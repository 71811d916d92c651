"""The extremes and the means over time of a program's curves, within a window of crank angle.

A piece is divided wherever a curve is too sharp for it, and no curve is kept.
"""

import math

from cranksweep_kernels.curves import program
from cranksweep_kernels.curves.program import Instruction, calculate
from cranksweep_kernels.curves.program_inputs import Reader, read_mechanism, read_motion
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions
from cranksweep_kernels.integrator.state import Designs
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.mechanism.records import INSTANT, Mechanism, numbered, select
from cranksweep_kernels.numerics.polynomials import (
    LAST,
    NODES,
    OVERSHOOT,
    Row,
    greatest,
    least,
    mean,
    row,
    tail,
    turning,
)
from cranksweep_kernels.reduction.friction_torque import KINK_WORK
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    finite,
    maximum,
    minimum,
    some,
    spread,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Columns, Struct

LOW, HIGH, INTEGRAL, ERROR = range(4)  # what is found of each curve
FOUND = 4

_NARROWEST = 1e-5  # share of a piece
_PATIENCE = 200.0  # parts refused, which only rounding noise or a pole uses up


class Statistic(Struct):
    source: int  # an instruction
    wants_low: int
    wants_high: int  # with neither, it is integrated over crank angle
    by_range: int  # whether its error is judged against its range, and not its peak
    low: Pack
    high: Pack
    total: Pack  # the integral. NaN if the curve is anywhere
    gross: Pack  # that of its magnitude
    error: Pack
    part_low: Pack  # of the nodes of the part that is being judged
    part_high: Pack
    part_error: Pack
    part_gross: Pack


class StatisticsWork(Struct):
    """One thread's memory."""

    reader: Array[Reader]  # of one
    statistics: Array[Statistic]
    tolerance: float
    cycle: float
    tracks: int  # whether an angle must be followed up to the window
    opens: Pack  # the window, which may end in the next cycle
    closes: Pack
    refused: Pack
    stand_in: MotionPiece  # for a panel


@kernel
def reduce_curves(
    mechanism: Mechanism | None,
    statics: Statics | None,
    work: StatisticsWork,
    values: Columns,
    designs: Designs,
    motions: Motions | None,
    reduced: Reduced | None,
    numbers: Columns,
    found: Columns,
) -> None:
    """Along the `motions`, or else over the `reduced` geometries. What is None is not compiled.

    The first two rows of `numbers` are the window's ends. `found` gets `FOUND` rows for each
    statistic.
    """
    reader = work.reader[0]
    for block in range((designs.geometry.size + WIDTH - 1) // WIDTH):
        _open(work, numbers, WIDTH * block)
        if mechanism is not None:
            _select(mechanism, values, designs, WIDTH * block)
        for lap in range(1 + some(work.closes > work.cycle + INSTANT)):
            if motions is not None:
                for n in range(motions.firsts[block], motions.firsts[block + 1]):
                    _cover(mechanism, statics, work, motions.pieces[n], lap)
                reader.lapse = _period(motions, block)
            if reduced is not None:
                for n in range(reduced.firsts[block], reduced.firsts[block + 1]):
                    _stand_in(work.stand_in, reduced.panels[n])
                    _cover(mechanism, statics, work, work.stand_in, lap)
        _report(work, found, WIDTH * block)


@traced
def _open(work: StatisticsWork, numbers: Columns, first: int) -> None:
    lanes, reader = numbered(first, numbers[0].size), work.reader[0]
    work.opens, work.closes = numbers[0].gather(lanes), numbers[1].gather(lanes)
    work.refused = reader.lapse = spread(0.0)
    for own in reader.program:
        own.near = spread(1e-9)  # so that half a turn counts as positive
        with when(own.code == program.NUMBER):
            own.values = [numbers[own.first].gather(lanes)] * NODES
    for statistic in work.statistics:
        statistic.low, statistic.high = spread(math.inf), spread(-math.inf)
        statistic.total = statistic.gross = statistic.error = spread(0.0)


@traced
def _select(mechanism: Mechanism, values: Columns, designs: Designs, first: int) -> None:
    select(mechanism, values, designs.geometry.gather(numbered(first, designs.geometry.size)))


@traced
def _stand_in(piece: MotionPiece, panel: Panel) -> None:
    piece.start, piece.width = panel.start, panel.width
    piece.inside = panel.start + 0.5 * panel.width


@compiled
def _period(motions: Motions, block: int) -> Pack:
    period = spread(0.0)
    for n in range(motions.firsts[block], motions.firsts[block + 1]):
        period += _duration(motions.pieces[n])
    return period


@traced
def _duration(piece: MotionPiece) -> Pack:
    return where(piece.width > 0.0, piece.width * mean(row(piece.slowness)), 0.0)


@compiled
def _cover(
    mechanism: Mechanism | None,
    statics: Statics | None,
    work: StatisticsWork,
    piece: MotionPiece,
    lap: int,
) -> None:
    """What of a piece lies within the window, and if angles are followed what lies before it."""
    start, per_width, reader = piece.start + lap * work.cycle, 1.0 / piece.width, work.reader[0]
    opens = minimum(maximum((work.opens - start) * per_width, 0.0), 1.0)
    closes = minimum(maximum((work.closes - start) * per_width, 0.0), 1.0)
    sliver = minimum(INSTANT * per_width, 0.5)  # as rounding leaves beside a jump
    for counts in range(1 - work.tracks, 2):
        done, end = (opens, closes) if counts else (spread(0.0), opens)
        going, share = (piece.width > 0.0) & (end - done > sliver), spread(1.0)
        while some(going):
            reader.done, reader.share = done, minimum(share, end - done)
            read_motion(reader, piece)
            if mechanism is not None:
                read_mechanism(mechanism, statics, reader, piece)
            calculate(reader.program)
            excess = spread(0.0)
            if counts:
                excess = _judge(work, reader.share * piece.width)
            refused = (
                going & (excess > 1.0) & (reader.share > _NARROWEST) & (work.refused < _PATIENCE)
            )
            taken = going & ~refused
            if counts:
                _accept(work, taken, reader.share * piece.width)
            if work.tracks:
                _follow(reader, taken)
            going &= refused | (reader.share < end - done)
            if some(going):
                work.refused += where(refused, 1.0, 0.0)
                done = where(taken, done + reader.share, done)
                share = reader.share * where(taken, 2.0, minimum(resized(excess), 0.5))


@traced
def _follow(reader: Reader, taken: Mask) -> None:
    for own in reader.program:
        own.near = where(taken, own.values[LAST], own.near)


@traced
def _may_pass(statistic: Statistic) -> tuple[Mask, Mask]:
    """Whether the part may hold a new least value, or a new greatest."""
    reach = OVERSHOOT * (statistic.part_high - statistic.part_low) + statistic.part_error
    dips = everywhere(statistic.wants_low) & (statistic.part_low - reach < statistic.low)
    return dips, everywhere(statistic.wants_high) & (statistic.part_high + reach > statistic.high)


@traced
def _size(statistic: Statistic, low: Pack, high: Pack) -> Pack:
    peak = maximum(-low, high)
    return where(everywhere(statistic.by_range), high - low + 1e-9 * peak, peak)


@compiled
def _judge(work: StatisticsWork, width: Pack) -> Pack:
    """The worst error over what is allowed."""
    excess = spread(0.0)
    for n in range(work.statistics.size):
        statistic = work.statistics[n]
        own = _excess(
            statistic, work.reader[0].program[statistic.source], width, spread(work.tolerance)
        )
        excess = maximum(own, excess)
    return excess


@traced
def _excess(statistic: Statistic, source: Instruction, width: Pack, tolerance: Pack) -> Pack:
    values = row(source.values)
    statistic.part_low, statistic.part_high, statistic.part_error = (
        least(values),
        greatest(values),
        tail(values),
    )
    statistic.part_gross = width * mean(abs(values))
    dips, peaks = _may_pass(statistic)
    size = _size(
        statistic,
        minimum(statistic.part_low, statistic.low),
        maximum(statistic.part_high, statistic.high),
    )
    integrates = everywhere(statistic.wants_low + statistic.wants_high == 0)
    error = statistic.part_error * where(
        integrates, KINK_WORK * width, where(dips | peaks, 1.0, 0.0)
    )
    statistic.part_error = error
    return error / (
        tolerance * where(integrates, 0.1 * (statistic.gross + statistic.part_gross), 0.5 * size)
    )


@compiled
def _accept(work: StatisticsWork, taken: Mask, width: Pack) -> None:
    for n in range(work.statistics.size):
        statistic = work.statistics[n]
        source = work.reader[0].program[statistic.source]
        dips, peaks = _add(statistic, source, taken, width)
        if some(dips | peaks):
            low, high = turning(_values(source), dips, peaks, statistic.low, statistic.high)
            statistic.low, statistic.high = low, high


@traced
def _values(source: Instruction) -> Row:
    return row(source.values)


@traced
def _add(statistic: Statistic, source: Instruction, taken: Mask, width: Pack) -> tuple[Mask, Mask]:
    """Returns where a new extreme may lie between the nodes."""
    dips, peaks = _may_pass(statistic)
    statistic.low = minimum(where(taken, statistic.part_low, math.inf), statistic.low)
    statistic.high = maximum(where(taken, statistic.part_high, -math.inf), statistic.high)
    statistic.total += where(taken, width * mean(row(source.values)) + 0.0 * source.values[0], 0.0)
    statistic.gross += where(taken, statistic.part_gross, 0.0)
    integrates, error = (
        everywhere(statistic.wants_low + statistic.wants_high == 0),
        where(taken, statistic.part_error, 0.0),
    )
    statistic.error = where(integrates, statistic.error + error, maximum(error, statistic.error))
    return taken & dips, taken & peaks


@traced
def _report(work: StatisticsWork, found: Columns, first: int) -> None:
    for n in each(0, work.statistics.size):
        statistic = work.statistics[n]
        integrates = everywhere(statistic.wants_low + statistic.wants_high == 0)
        error = statistic.error / (
            where(integrates, statistic.gross, _size(statistic, statistic.low, statistic.high))
            + 1e-300
        )
        known = finite(statistic.total) & (statistic.low <= statistic.high)
        for which, value in {
            LOW: statistic.low,
            HIGH: statistic.high,
            INTEGRAL: statistic.total,
            ERROR: error,
        }.items():
            found[FOUND * n + which].store(first, where(known, value, math.nan))
