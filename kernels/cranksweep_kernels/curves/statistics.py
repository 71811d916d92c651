"""The extremes and the means over time of a program's curves, within a window of crank angle.

A piece is divided wherever a curve is too sharp for it, and no curve is kept.
"""

import math

from cranksweep_kernels.curves import program
from cranksweep_kernels.curves.peak_forces import REFUSED_SHRINK
from cranksweep_kernels.curves.program import Instruction, calculate
from cranksweep_kernels.curves.program_inputs import Reader, read_mechanism, read_motion
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions
from cranksweep_kernels.integrator.state import Designs
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.mechanism.records import INSTANT, Mechanism, numbered, select
from cranksweep_kernels.numerics.elementary import TINY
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

# The share of a piece below which a part is taken whatever its error. Tuned: a larger share leaves
# more error at a kink, and a smaller one costs parts there.
_NARROWEST = 1e-5
# The most parts of one design that may be refused, which rounding noise or a pole would use up.
# Tuned: fewer leave a curve with many kinks coarse, and more are wasted on a pole.
_MOST_REFUSALS = 200.0
# The factor on the width after a part that was taken. Tuned: with a larger one more parts are
# refused, and a smaller one needs more parts to get past a sharp place.
_GROWTH = 2.0
# The shares of the tolerance that one part may take in an integral, where errors add up, and in an
# extreme. Tuned: with larger shares more designs are solved again, and smaller ones cost parts.
_INTEGRAL_SHARE, _EXTREME_SHARE = 0.1, 0.5
# A range is judged against at least this share of the peak. Tuned: with less, a constant curve
# fails on rounding, and with more, a tiny range is less exact.
_LEAST_RANGE = 1e-9
# The angle in rad from which links' angles are unwrapped, so that half a turn counts as positive.
# Tuned: it must exceed an angle's rounding, and an angle within it of -pi counts as +pi.
_FIRST_ANGLE = 1e-9
# The largest share of a piece that may be dropped as a sliver. Tuned: any share well below 1 keeps
# a piece that is itself narrower than `INSTANT`.
_WIDEST_SLIVER = 0.5


class Statistic(Struct):
    """The running extremes or integral of one curve."""

    source: int  # the number of the instruction that gives the curve
    wants_low: int
    wants_high: int  # with neither extreme wanted, the curve is integrated over crank angle
    by_range: int  # whether its error is judged against its range, and not its peak
    low: Pack
    high: Pack
    total: Pack  # the integral, which is NaN if the curve is NaN anywhere
    gross: Pack  # the integral of the curve's magnitude
    error: Pack
    part_low: Pack  # the least node of the part that is being judged
    part_high: Pack  # the greatest node of that part
    part_error: Pack
    part_gross: Pack


class StatisticsWork(Struct):
    """One thread's memory for the statistics."""

    reader: Array[Reader]  # of one
    statistics: Array[Statistic]
    tolerance: float
    cycle: float
    tracks: int  # whether an angle must be followed up to the window
    opens: Pack  # the angle at which the window opens
    closes: Pack  # the angle at which the window closes, which may lie in the next cycle
    refused: Pack  # how many parts have been refused
    stand_in: MotionPiece  # stands for a panel where there is no motion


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
    """Find each statistic along the `motions`, or else over the `reduced` geometries. The code for
    an argument that is None is not compiled.

    The first two rows of `numbers` are the window's ends in rad. `found` gets `FOUND` rows for each
    statistic.
    """
    reader = work.reader[0]
    for block in range((designs.geometry.size + WIDTH - 1) // WIDTH):
        _begin_pack(work, numbers, WIDTH * block)
        if mechanism is not None:
            _select(mechanism, values, designs, WIDTH * block)
        for cycle in range(1 + some(work.closes > work.cycle + INSTANT)):
            if motions is not None:
                for n in range(motions.firsts[block], motions.firsts[block + 1]):
                    _cover(mechanism, statics, work, motions.pieces[n], cycle)
                reader.time_before = _period(motions, block)
            if reduced is not None:
                for n in range(reduced.firsts[block], reduced.firsts[block + 1]):
                    _stand_in(work.stand_in, reduced.panels[n])
                    _cover(mechanism, statics, work, work.stand_in, cycle)
        _report(work, found, WIDTH * block)


@traced
def _begin_pack(work: StatisticsWork, numbers: Columns, first: int) -> None:
    """Read the window and the program's numbers for the designs from `first` on, and reset the
    statistics.
    """
    lanes, reader = numbered(first, numbers[0].size), work.reader[0]
    work.opens, work.closes = numbers[0].gather(lanes), numbers[1].gather(lanes)
    work.refused = reader.time_before = spread(0.0)
    for own in reader.program:
        own.near = spread(_FIRST_ANGLE)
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
    cycle: int,
) -> None:
    """Add the part of a piece that lies within the window to the statistics, dividing it as their
    errors require. If angles are unwrapped, first follow them over the part before the window.
    """
    start, per_width, reader = piece.start + cycle * work.cycle, 1.0 / piece.width, work.reader[0]
    opens = minimum(maximum((work.opens - start) * per_width, 0.0), 1.0)
    closes = minimum(maximum((work.closes - start) * per_width, 0.0), 1.0)
    sliver = minimum(INSTANT * per_width, _WIDEST_SLIVER)  # as rounding leaves beside a jump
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
            refused = going & (excess > 1.0) & (reader.share > _NARROWEST)
            refused &= work.refused < _MOST_REFUSALS
            taken = going & ~refused
            if counts:
                _accept(work, taken, reader.share * piece.width)
            if work.tracks:
                _follow(reader, taken)
            going &= refused | (reader.share < end - done)
            if some(going):
                work.refused += where(refused, 1.0, 0.0)
                done = where(taken, done + reader.share, done)
                shrink = minimum(resized(excess), REFUSED_SHRINK)
                share = reader.share * where(taken, _GROWTH, shrink)


@traced
def _follow(reader: Reader, taken: Mask) -> None:
    for own in reader.program:
        own.near = where(taken, own.values[LAST], own.near)


@traced
def _may_pass(statistic: Statistic) -> tuple[Mask, Mask]:
    """Tell whether the part may hold a new least value, and whether a new greatest."""
    reach = OVERSHOOT * (statistic.part_high - statistic.part_low) + statistic.part_error
    dips = everywhere(statistic.wants_low) & (statistic.part_low - reach < statistic.low)
    return dips, everywhere(statistic.wants_high) & (statistic.part_high + reach > statistic.high)


@traced
def _size(statistic: Statistic, low: Pack, high: Pack) -> Pack:
    """Return the range or the peak against which the error of an extreme is judged."""
    peak = maximum(-low, high)
    return where(everywhere(statistic.by_range), high - low + _LEAST_RANGE * peak, peak)


@compiled
def _judge(work: StatisticsWork, width: Pack) -> Pack:
    """Return the worst error of any statistic over the part, as a multiple of what is allowed."""
    excess = spread(0.0)
    for n in range(work.statistics.size):
        statistic = work.statistics[n]
        source = work.reader[0].program[statistic.source]
        excess = maximum(_excess(statistic, source, width, spread(work.tolerance)), excess)
    return excess


@traced
def _excess(statistic: Statistic, source: Instruction, width: Pack, tolerance: Pack) -> Pack:
    """Store the part's figures in the statistic, and return its error over what is allowed."""
    values = row(source.values)
    statistic.part_low, statistic.part_high = least(values), greatest(values)
    statistic.part_error = tail(values)
    statistic.part_gross = width * mean(abs(values))
    dips, peaks = _may_pass(statistic)
    low = minimum(statistic.part_low, statistic.low)
    size = _size(statistic, low, maximum(statistic.part_high, statistic.high))
    integrates = everywhere(statistic.wants_low + statistic.wants_high == 0)
    weight = where(integrates, KINK_WORK * width, where(dips | peaks, 1.0, 0.0))
    statistic.part_error = error = statistic.part_error * weight
    gross = statistic.gross + statistic.part_gross
    return error / (tolerance * where(integrates, _INTEGRAL_SHARE * gross, _EXTREME_SHARE * size))


@compiled
def _accept(work: StatisticsWork, taken: Mask, width: Pack) -> None:
    """Add a part that is `taken` to each statistic, with its extremes between the nodes."""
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
    """Add the part's nodes to a statistic. Returns where a new least and a new greatest value may
    lie between them.
    """
    dips, peaks = _may_pass(statistic)
    statistic.low = minimum(where(taken, statistic.part_low, math.inf), statistic.low)
    statistic.high = maximum(where(taken, statistic.part_high, -math.inf), statistic.high)
    statistic.total += where(taken, width * mean(row(source.values)) + 0.0 * source.values[0], 0.0)
    statistic.gross += where(taken, statistic.part_gross, 0.0)
    integrates = everywhere(statistic.wants_low + statistic.wants_high == 0)
    error = where(taken, statistic.part_error, 0.0)
    statistic.error = where(integrates, statistic.error + error, maximum(error, statistic.error))
    return taken & dips, taken & peaks


@traced
def _report(work: StatisticsWork, found: Columns, first: int) -> None:
    for n in each(0, work.statistics.size):
        statistic = work.statistics[n]
        integrates = everywhere(statistic.wants_low + statistic.wants_high == 0)
        size = where(integrates, statistic.gross, _size(statistic, statistic.low, statistic.high))
        error = statistic.error / (size + TINY)
        known = finite(statistic.total) & (statistic.low <= statistic.high)
        rows = {LOW: statistic.low, HIGH: statistic.high, INTEGRAL: statistic.total, ERROR: error}
        for which, value in rows.items():
            found[FOUND * n + which].store(first, where(known, value, math.nan))
