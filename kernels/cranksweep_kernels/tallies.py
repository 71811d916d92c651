"""The extremes and the means over time of a program's curves, within a window of crank angle.

A stride is divided wherever a curve is too sharp for it, and no curve is kept.
"""

import math

from cranksweep_kernels import program
from cranksweep_kernels.jit import formula, kernel, stage
from cranksweep_kernels.kinematics import resized
from cranksweep_kernels.model import INSTANT, Mechanism, numbered, select
from cranksweep_kernels.pack import (
    WIDTH,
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
from cranksweep_kernels.polynomials import (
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
from cranksweep_kernels.program import Instruction, calculate
from cranksweep_kernels.readings import Reader, read_mechanism, read_motion
from cranksweep_kernels.rubbing import KINK_WORK
from cranksweep_kernels.run import Designs
from cranksweep_kernels.statics import Statics
from cranksweep_kernels.strides import Motions, Stride
from cranksweep_kernels.structs import Array, Columns, Struct
from cranksweep_kernels.summary import Panel, Reduced

LOW, HIGH, INTEGRAL, ERROR = range(4)  # what is found of each curve
FOUND = 4

_NARROWEST = 1e-5  # share of a stride
_PATIENCE = 200.0  # parts refused, which only rounding noise or a pole uses up


class Tally(Struct):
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


class Tallying(Struct):
    """One thread's memory."""

    reader: Array[Reader]  # of one
    tallies: Array[Tally]
    tolerance: float
    cycle: float
    tracks: int  # whether an angle must be followed up to the window
    opens: Pack  # the window, which may end in the next cycle
    closes: Pack
    refused: Pack
    stand_in: Stride  # for a panel


@kernel
def tally_curves(
    mechanism: Mechanism | None,
    statics: Statics | None,
    work: Tallying,
    values: Columns,
    designs: Designs,
    motions: Motions | None,
    reduced: Reduced | None,
    numbers: Columns,
    found: Columns,
) -> None:
    """Along the `motions`, or else over the `reduced` geometries. What is None is not compiled.

    The first two rows of `numbers` are the window's ends. `found` gets `FOUND` rows for each tally.
    """
    reader = work.reader[0]
    for block in range((designs.geometry.size + WIDTH - 1) // WIDTH):
        _open(work, numbers, WIDTH * block)
        if mechanism is not None:
            _select(mechanism, values, designs, WIDTH * block)
        for lap in range(1 + some(work.closes > work.cycle + INSTANT)):
            if motions is not None:
                for n in range(motions.firsts[block], motions.firsts[block + 1]):
                    _cover(mechanism, statics, work, motions.strides[n], lap)
                reader.lapse = _period(motions, block)
            if reduced is not None:
                for n in range(reduced.firsts[block], reduced.firsts[block + 1]):
                    _stand_in(work.stand_in, reduced.panels[n])
                    _cover(mechanism, statics, work, work.stand_in, lap)
        _report(work, found, WIDTH * block)


@formula
def _open(work: Tallying, numbers: Columns, first: int) -> None:
    lanes, reader = numbered(first, numbers[0].size), work.reader[0]
    work.opens, work.closes = numbers[0].gather(lanes), numbers[1].gather(lanes)
    work.refused = reader.lapse = spread(0.0)
    for own in reader.program:
        own.near = spread(1e-9)  # so that half a turn counts as positive
        with when(own.code == program.NUMBER):
            own.values = [numbers[own.first].gather(lanes)] * NODES
    for tally in work.tallies:
        tally.low, tally.high = spread(math.inf), spread(-math.inf)
        tally.total = tally.gross = tally.error = spread(0.0)


@formula
def _select(mechanism: Mechanism, values: Columns, designs: Designs, first: int) -> None:
    select(mechanism, values, designs.geometry.gather(numbered(first, designs.geometry.size)))


@formula
def _stand_in(stride: Stride, panel: Panel) -> None:
    stride.start, stride.width = panel.start, panel.width
    stride.inside = panel.start + 0.5 * panel.width


@stage
def _period(motions: Motions, block: int) -> Pack:
    period = spread(0.0)
    for n in range(motions.firsts[block], motions.firsts[block + 1]):
        period += _duration(motions.strides[n])
    return period


@formula
def _duration(stride: Stride) -> Pack:
    return where(stride.width > 0.0, stride.width * mean(row(stride.slowness)), 0.0)


@stage
def _cover(
    mechanism: Mechanism | None, statics: Statics | None, work: Tallying, stride: Stride, lap: int
) -> None:
    """What of a stride lies within the window, and if angles are followed what lies before it."""
    start, per_width, reader = stride.start + lap * work.cycle, 1.0 / stride.width, work.reader[0]
    opens = minimum(maximum((work.opens - start) * per_width, 0.0), 1.0)
    closes = minimum(maximum((work.closes - start) * per_width, 0.0), 1.0)
    sliver = minimum(INSTANT * per_width, 0.5)  # as rounding leaves beside a jump
    for counts in range(1 - work.tracks, 2):
        done, end = (opens, closes) if counts else (spread(0.0), opens)
        going, share = (stride.width > 0.0) & (end - done > sliver), spread(1.0)
        while some(going):
            reader.done, reader.share = done, minimum(share, end - done)
            read_motion(reader, stride)
            if mechanism is not None:
                read_mechanism(mechanism, statics, reader, stride)
            calculate(reader.program)
            excess = spread(0.0)
            if counts:
                excess = _judge(work, reader.share * stride.width)
            refused = (
                going & (excess > 1.0) & (reader.share > _NARROWEST) & (work.refused < _PATIENCE)
            )
            taken = going & ~refused
            if counts:
                _accept(work, taken, reader.share * stride.width)
            if work.tracks:
                _follow(reader, taken)
            going &= refused | (reader.share < end - done)
            if some(going):
                work.refused += where(refused, 1.0, 0.0)
                done = where(taken, done + reader.share, done)
                share = reader.share * where(taken, 2.0, minimum(resized(excess), 0.5))


@formula
def _follow(reader: Reader, taken: Mask) -> None:
    for own in reader.program:
        own.near = where(taken, own.values[LAST], own.near)


def _may_pass(tally: Tally) -> tuple[Mask, Mask]:
    """Whether the part may hold a new least value, or a new greatest."""
    reach = OVERSHOOT * (tally.part_high - tally.part_low) + tally.part_error
    dips = everywhere(tally.wants_low) & (tally.part_low - reach < tally.low)
    return dips, everywhere(tally.wants_high) & (tally.part_high + reach > tally.high)


def _size(tally: Tally, low: Pack, high: Pack) -> Pack:
    peak = maximum(-low, high)
    return where(everywhere(tally.by_range), high - low + 1e-9 * peak, peak)


@stage
def _judge(work: Tallying, width: Pack) -> Pack:
    """The worst error over what is allowed."""
    excess = spread(0.0)
    for n in range(work.tallies.size):
        tally = work.tallies[n]
        own = _excess(tally, work.reader[0].program[tally.source], width, spread(work.tolerance))
        excess = maximum(own, excess)
    return excess


@formula
def _excess(tally: Tally, source: Instruction, width: Pack, tolerance: Pack) -> Pack:
    values = row(source.values)
    tally.part_low, tally.part_high, tally.part_error = (
        least(values),
        greatest(values),
        tail(values),
    )
    tally.part_gross = width * mean(abs(values))
    dips, peaks = _may_pass(tally)
    size = _size(tally, minimum(tally.part_low, tally.low), maximum(tally.part_high, tally.high))
    integrates = everywhere(tally.wants_low + tally.wants_high == 0)
    error = tally.part_error * where(integrates, KINK_WORK * width, where(dips | peaks, 1.0, 0.0))
    tally.part_error = error
    return error / (
        tolerance * where(integrates, 0.1 * (tally.gross + tally.part_gross), 0.5 * size)
    )


@stage
def _accept(work: Tallying, taken: Mask, width: Pack) -> None:
    for n in range(work.tallies.size):
        tally = work.tallies[n]
        source = work.reader[0].program[tally.source]
        dips, peaks = _add(tally, source, taken, width)
        if some(dips | peaks):
            low, high = turning(_values(source), dips, peaks, tally.low, tally.high)
            tally.low, tally.high = low, high


@formula
def _values(source: Instruction) -> Row:
    return row(source.values)


@formula
def _add(tally: Tally, source: Instruction, taken: Mask, width: Pack) -> tuple[Mask, Mask]:
    """Returns where a new extreme may lie between the nodes."""
    dips, peaks = _may_pass(tally)
    tally.low = minimum(where(taken, tally.part_low, math.inf), tally.low)
    tally.high = maximum(where(taken, tally.part_high, -math.inf), tally.high)
    tally.total += where(taken, width * mean(row(source.values)) + 0.0 * source.values[0], 0.0)
    tally.gross += where(taken, tally.part_gross, 0.0)
    integrates, error = (
        everywhere(tally.wants_low + tally.wants_high == 0),
        where(taken, tally.part_error, 0.0),
    )
    tally.error = where(integrates, tally.error + error, maximum(error, tally.error))
    return taken & dips, taken & peaks


@formula
def _report(work: Tallying, found: Columns, first: int) -> None:
    for n in each(0, work.tallies.size):
        tally = work.tallies[n]
        integrates = everywhere(tally.wants_low + tally.wants_high == 0)
        error = tally.error / (
            where(integrates, tally.gross, _size(tally, tally.low, tally.high)) + 1e-300
        )
        known = finite(tally.total) & (tally.low <= tally.high)
        for which, value in {
            LOW: tally.low,
            HIGH: tally.high,
            INTEGRAL: tally.total,
            ERROR: error,
        }.items():
            found[FOUND * n + which].store(first, where(known, value, math.nan))
