"""The extremes and the means over time of a program's curves, within a window of crank angle.

A piece is divided wherever a curve is too sharp for it, and no curve is kept.
"""

from cranksweep_kernels.curves import program, tallies
from cranksweep_kernels.curves.enclosures import enclose
from cranksweep_kernels.curves.peak_forces import REFUSED_SHRINK
from cranksweep_kernels.curves.program import calculate
from cranksweep_kernels.curves.program_inputs import Reader, read_mechanism, read_motion
from cranksweep_kernels.curves.tallies import FOUND, Part, Tally
from cranksweep_kernels.integrator.dense_output import MotionPiece, Motions
from cranksweep_kernels.integrator.state import Designs
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.kinematics import resized
from cranksweep_kernels.mechanism.records import INSTANT, Mechanism, numbered, select
from cranksweep_kernels.numerics.polynomials import (
    LAST,
    NODES,
    mean,
    row,
)
from cranksweep_kernels.reduction.records import Panel, Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import compiled, kernel, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    when,
    where,
)
from cranksweep_kernels.simd.structs import Array, Columns, Struct

# The share of a piece below which a part is taken whatever its error. Tuned: a larger share leaves
# more error at a root's zero, and in a smaller one rounding would merge the nodes.
_NARROWEST = 1e-11
# The factor on the width after a part that was taken. Tuned: with a larger one more parts are
# refused, and a smaller one needs more parts to get past a sharp place.
_GROWTH = 2.0
# The angle in rad from which links' angles are unwrapped, so that half a turn counts as positive.
# Tuned: it must exceed an angle's rounding, and an angle within it of -pi counts as +pi.
_FIRST_ANGLE = 1e-9
# The largest share of a piece that may be dropped as a sliver. Tuned: any share well below 1 keeps
# a piece that is itself narrower than `INSTANT`.
_WIDEST_SLIVER = 0.5


class StatisticsWork(Struct):
    """One thread's memory for the statistics."""

    reader: Array[Reader]  # of one
    tallies: Array[Tally]
    part: Part
    tolerance: float
    most_refusals: float
    cycle: float
    tracks: int  # whether an angle must be followed up to the window
    encloses: int  # whether any curve of the program may be rough
    opens: Pack  # the angle at which the window opens
    closes: Pack  # the angle at which the window closes, which may lie in the next cycle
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
    reader.time_before = spread(0.0)
    for own in reader.program:
        own.near = spread(_FIRST_ANGLE)
        with when(own.code == program.NUMBER):
            own.values = [numbers[own.first].gather(lanes)] * NODES
    work.part.tolerance, work.part.most_refusals = map(spread, (work.tolerance, work.most_refusals))
    for tally in work.tallies:
        tallies.reset(tally)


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
        part, is_first = work.part, going
        while some(going):
            reader.done, reader.share = done, minimum(share, end - done)
            read_motion(reader, piece)
            if mechanism is not None:
                read_mechanism(mechanism, statics, reader, piece)
            calculate(reader.program)
            excess, taken = spread(0.0), going
            if counts:
                if work.encloses:
                    enclose(reader.program)
                part.width = where(going, reader.share * piece.width, 0.0)
                part.is_first, part.is_narrowest = is_first, reader.share <= _NARROWEST
                excess = _judge(work)
                taken = going & (part.is_narrowest | (excess <= 1.0))
                _accept(work, taken)
            if work.tracks:
                _follow(reader, taken)
            going &= ~taken | (reader.share < end - done)
            if some(going):
                done, is_first = where(taken, done + reader.share, done), everywhere(False)
                shrink = minimum(resized(excess), REFUSED_SHRINK)
                share = maximum(reader.share * where(taken, _GROWTH, shrink), _NARROWEST)


@traced
def _follow(reader: Reader, taken: Mask) -> None:
    for own in reader.program:
        own.near = where(taken, own.values[LAST], own.near)


@compiled
def _judge(work: StatisticsWork) -> Pack:
    """Return the part's worst error as a multiple of what is allowed, or 0 if no tally objects."""
    excess, steps = spread(0.0), work.reader[0].program
    for n in range(work.tallies.size):
        tally = work.tallies[n]
        if tally.wants_low or tally.wants_high:
            tallies.judge_extremes(tally, steps[tally.source], work.part)
        else:
            tallies.judge_integral(tally, steps[tally.source], work.part)
        if some(tally.objects):
            excess = maximum(tallies.object_to(tally, steps[tally.source], work.part), excess)
    return excess


@compiled
def _accept(work: StatisticsWork, taken: Mask) -> None:
    for n in range(work.tallies.size):
        tally = work.tallies[n]
        source = work.reader[0].program[tally.source]
        if not (tally.wants_low or tally.wants_high):
            tallies.add_integral(tally, source, work.part, taken)
        elif some(tallies.add_extremes(tally, source, taken)):
            tallies.search(tally, source)


@traced
def _report(work: StatisticsWork, found: Columns, first: int) -> None:
    for n in each(0, work.tallies.size):
        for which, value in tallies.outcome(work.tallies[n], work.part).items():
            found[FOUND * n + which].store(first, value)
