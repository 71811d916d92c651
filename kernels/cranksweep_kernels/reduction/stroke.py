"""The figures that the assembly scan gives: failure, transmission angle, stroke and time ratio."""

import math

from cranksweep_kernels.mechanism.assembly_scan import LOCKED, Reversals
from cranksweep_kernels.mechanism.process_loads import length_of, scale_of
from cranksweep_kernels.mechanism.records import (
    ANGLE,
    AREA,
    CONSTANT,
    LINEAR,
    ORIGIN,
    PIECE_ROWS,
    PRP,
    ROCKING,
    RPR,
    Mechanism,
    Table,
)
from cranksweep_kernels.mechanism.tables import hold
from cranksweep_kernels.numerics.planar import TURN, Vec, angle_of
from cranksweep_kernels.numerics.status import CANNOT_ASSEMBLE, INVALID, OK, SINGULAR
from cranksweep_kernels.reduction.records import Summary
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    equal,
    everywhere,
    finite,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)

# Extremes that differ by less than this share of the stroke are equal. Tuned: if smaller, rounding
# chooses between a toggle's two equal extremes; if larger, unequal ones count as equal.
_TIE = 1e-9

# An output with a shorter stroke, in m or rad, is at rest. Tuned: above the rounding of a position,
# and below any real stroke.
_LEAST_STROKE = 1e-12

# Periods searched for a whole stroke. Derived: the first holds a high, the low after that may lie
# in the second, and the high after that in the third.
_LAPS = 3


@compiled
def measure_travel(mechanism: Mechanism, reversals: Reversals, summary: Summary) -> Mask:
    """Fill the summary's figures that follow from the scan, and return the lanes that turn.

    Also find the share of each table's work that lies outside its link's travel.
    """
    _judge_assembly(mechanism, summary)
    turns = equal(summary.status, OK)
    _finish_ranges(mechanism)
    output = mechanism.gauges[mechanism.machine[0].output]
    summary.stroke = output.high - output.low
    summary.time_ratio = _time_ratio(mechanism, reversals)
    summary.work_outside = spread(0.0)
    for n in range(mechanism.loads.size):
        item = mechanism.loads[n]
        if item.follows_travel:
            offset, gain = scale_of(item, length_of(mechanism, item))
            inside = whole = spread(0.0)
            for back in range(item.tabulated):
                table = mechanism.tables[item.table_y if back else item.table]
                whole += _area(mechanism, table, spread(math.inf))
                inside += _area(mechanism, table, offset + gain * length_of(mechanism, item))
                inside -= _area(mechanism, table, offset)
            _judge_work_outside(mechanism, n, 1.0 - inside / whole, summary)
    return turns


@traced
def _judge_assembly(mechanism: Mechanism, summary: Summary) -> None:
    """Set the status from the first group that fails, and the least transmission angle in rad.

    The angle's squared sine is the margin, or for RPR s^2 / (s^2 + offset^2).
    """
    summary.transmission_angle_min = spread(1.0)  # its squared sine, for now
    for n in each(1, mechanism.groups.size):
        group, margin = mechanism.groups[n], mechanism.gauges[n]
        fails = equal(summary.status, OK) & (margin.low <= LOCKED)
        # Parallel guides are no change point: their joint runs off to infinity.
        locks = (margin.low >= -LOCKED) & everywhere(group.kind != PRP)
        summary.status = where(fails, where(locks, SINGULAR, CANNOT_ASSEMBLE), summary.status)
        summary.failed_group = where(fails, n, summary.failed_group)
        summary.failed_angle = where(fails, margin.low_at, summary.failed_angle)
        summary.failed_margin = where(fails, margin.low, summary.failed_margin)
        offset = group.offset / group.first_length
        slotted = margin.low / (margin.low + offset * offset)
        square = where(everywhere(group.kind == RPR), slotted, margin.low)
        summary.transmission_angle_min = minimum(square, summary.transmission_angle_min)
    square = where(everywhere(mechanism.groups.size > 1), summary.transmission_angle_min, math.nan)
    summary.transmission_angle_min = angle_of(Vec(sqrt(1.0 - square), sqrt(square)), spread(0.0))


@traced
def _finish_ranges(mechanism: Mechanism) -> None:
    """Give a gauge that never reverses a range of no length, or NaN if its link revolves."""
    for n in each(mechanism.groups.size, mechanism.gauges.size):
        gauge = mechanism.gauges[n]
        moves = gauge.high > gauge.low
        revolves = everywhere(gauge.kind == ANGLE) & (abs(gauge.near - gauge.first) > math.pi)
        gauge.low = where(revolves, math.nan, where(moves, gauge.low, gauge.first))
        gauge.high = where(moves, gauge.high, gauge.first)


@compiled
def _time_ratio(mechanism: Mechanism, reversals: Reversals) -> Pack:
    """Return the longer crank angle between the output's extremes over the shorter.

    If an extreme is reached more than once, a stroke ends on first reaching it. An output at rest
    gives NaN.
    """
    machine = mechanism.machine[0]
    output, since, out = mechanism.gauges[machine.output], spread(math.nan), spread(math.inf)
    tie, at_low = _TIE * (output.high - output.low), everywhere(True)
    for lap in range(_LAPS):
        for n in range(reversals.count):
            reversal = reversals.found[n]
            if reversal.gauge == machine.output:
                low, high = reversal.place <= output.low + tie, reversal.place >= output.high - tie
                angle = reversal.angle + machine.period * lap
                out = where(high & at_low, minimum(angle - since, out), out)
                since, at_low = where(low & ~at_low, angle, since), low | (at_low & ~high)
    back = machine.period - out
    moves = output.high - output.low > _LEAST_STROKE
    return where(moves, maximum(out, back) / minimum(out, back), math.nan)


@compiled
def _area(mechanism: Mechanism, table: Table, position: Pack) -> Pack:
    """Return the integral of a table's magnitude from its first row up to a position.

    A position outside the rows counts as the nearest row.
    """
    position = _within_rows(mechanism, table, position)
    hold(mechanism, table, position)
    piece, past = table.piece, position - table.piece[ORIGIN]
    return piece[AREA] + past * abs(piece[CONSTANT] + 0.5 * past * piece[LINEAR])


@traced
def _within_rows(mechanism: Mechanism, table: Table, position: Pack) -> Pack:
    first, last = (mechanism.pieces[PIECE_ROWS * n + ORIGIN] for n in (table.first, table.last - 1))
    return minimum(maximum(position, first), last)


@traced
def _judge_work_outside(mechanism: Mechanism, n: int, outside: Pack, summary: Summary) -> None:
    """Record the share of the nth load's work that lies outside its travel, if it is the worst.

    Too large a share makes the design invalid, as does a link that revolves and so has no travel.
    """
    item = mechanism.loads[n]
    length = length_of(mechanism, item)
    revolves = ~finite(length) | (everywhere(item.kind == ROCKING) & (length >= TURN))
    outside = where(revolves, math.inf, outside)
    fails = outside > item.most_outside
    worse = equal(summary.status, OK) & (fails | (outside > summary.work_outside))
    summary.work_outside = where(worse, outside, summary.work_outside)
    summary.outside_load = where(worse, n, summary.outside_load)
    summary.outside_travel = where(worse, length, summary.outside_travel)
    summary.status = where(worse & fails, INVALID, summary.status)
