"""The figures that follow from the survey: failure, transmission angle, stroke and time ratio."""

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

_TIE = 1e-9  # of the stroke


@compiled
def measure_travel(mechanism: Mechanism, reversals: Reversals, summary: Summary) -> Mask:
    """Returns the lanes that turn right round."""
    _judge_assembly(mechanism, summary)
    turns = equal(summary.status, OK)
    _close_gauges(mechanism)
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
            _note_work_outside(mechanism, n, 1.0 - inside / whole, summary)
    return turns


@traced
def _judge_assembly(mechanism: Mechanism, summary: Summary) -> None:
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
def _close_gauges(mechanism: Mechanism) -> None:
    """A link at rest has no travel, and one that revolves has NaN."""
    for n in each(mechanism.groups.size, mechanism.gauges.size):
        gauge = mechanism.gauges[n]
        moves = gauge.high > gauge.low
        revolves = everywhere(gauge.kind == ANGLE) & (abs(gauge.near - gauge.first) > math.pi)
        gauge.low = where(revolves, math.nan, where(moves, gauge.low, gauge.first))
        gauge.high = where(moves, gauge.high, gauge.first)


@compiled
def _time_ratio(mechanism: Mechanism, reversals: Reversals) -> Pack:
    """The longer crank angle between the extremes over the shorter; NaN for a link at rest.

    If an extreme is reached more than once, a stroke ends on first reaching it.
    """
    machine = mechanism.machine[0]
    output, since, out = mechanism.gauges[machine.output], spread(math.nan), spread(math.inf)
    tie, at_low = _TIE * (output.high - output.low), everywhere(True)
    for lap in range(3):  # a whole stroke may begin only late in the second
        for n in range(reversals.count):
            reversal = reversals.found[n]
            if reversal.gauge == machine.output:
                low, high = reversal.place <= output.low + tie, reversal.place >= output.high - tie
                angle = reversal.angle + machine.period * lap
                out = where(high & at_low, minimum(angle - since, out), out)
                since, at_low = where(low & ~at_low, angle, since), low | (at_low & ~high)
    back = machine.period - out
    return where(
        output.high - output.low > 1e-12, maximum(out, back) / minimum(out, back), math.nan
    )


@compiled
def _area(mechanism: Mechanism, table: Table, position: Pack) -> Pack:
    """Of a table's magnitude, between its first row and this position or its last row."""
    position = _within_rows(mechanism, table, position)
    hold(mechanism, table, position)
    piece, past = table.piece, position - table.piece[ORIGIN]
    return piece[AREA] + past * abs(piece[CONSTANT] + 0.5 * past * piece[LINEAR])


@traced
def _within_rows(mechanism: Mechanism, table: Table, position: Pack) -> Pack:
    first, last = (mechanism.pieces[PIECE_ROWS * n + ORIGIN] for n in (table.first, table.last - 1))
    return minimum(maximum(position, first), last)


@traced
def _note_work_outside(mechanism: Mechanism, n: int, outside: Pack, summary: Summary) -> None:
    """A link that turns right round has no travel to follow, and so no load of this kind."""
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
