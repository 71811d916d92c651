"""The figures that follow from the survey: failure, transmission angle, stroke and time ratio."""

import math

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.model import (
    ANGLE,
    AREA,
    CONSTANT,
    CUTTING,
    LINEAR,
    ORIGIN,
    PIECE_ROWS,
    PRP,
    RPR,
    Load,
    Mechanism,
)
from cranksweep_kernels.pack import (
    Pack,
    each,
    equal,
    everywhere,
    maximum,
    minimum,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.planar import Vec, angle_of
from cranksweep_kernels.status import CANNOT_ASSEMBLE, INVALID, OK, SINGULAR
from cranksweep_kernels.summary import Summary
from cranksweep_kernels.survey import LOCKED, Reversals
from cranksweep_kernels.tables import hold

_TIE = 1e-9  # of the stroke


@stage
def measure_travel(mechanism: Mechanism, reversals: Reversals, summary: Summary) -> None:
    _judge_assembly(mechanism, summary)
    _close_gauges(mechanism)
    output = mechanism.gauges[mechanism.machine[0].output]
    summary.stroke = output.high - output.low
    summary.time_ratio = _time_ratio(mechanism, reversals)
    summary.work_outside = spread(0.0)
    for n in range(mechanism.loads.size):
        item = mechanism.loads[n]
        if item.kind == CUTTING and item.tabulated:
            gauge, table = mechanism.gauges[item.gauge], mechanism.tables[item.table]
            hold(mechanism, table, spread(0.0))
            before = _area(mechanism, item, spread(0.0))
            hold(mechanism, table, gauge.high - gauge.low)
            _note_work_outside(mechanism, n, before, summary)


@formula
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


@formula
def _close_gauges(mechanism: Mechanism) -> None:
    """A link at rest has no travel, and one that revolves has NaN."""
    for n in each(mechanism.groups.size, mechanism.gauges.size):
        gauge = mechanism.gauges[n]
        moves = gauge.high > gauge.low
        revolves = everywhere(gauge.kind == ANGLE) & (abs(gauge.near - gauge.first) > math.pi)
        gauge.low = where(revolves, math.nan, where(moves, gauge.low, gauge.first))
        gauge.high = where(moves, gauge.high, gauge.first)


@stage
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


@formula
def _area(mechanism: Mechanism, item: Load, travel: Pack) -> Pack:
    """Of the magnitude of a load's table, up to a travel in the piece that is held."""
    piece = mechanism.tables[item.table].piece
    past = travel - piece[ORIGIN]
    return piece[AREA] + past * abs(piece[CONSTANT] + 0.5 * past * piece[LINEAR])


@formula
def _note_work_outside(mechanism: Mechanism, n: int, before: Pack, summary: Summary) -> None:
    item = mechanism.loads[n]
    gauge, last = mechanism.gauges[item.gauge], mechanism.tables[item.table].last - 1
    inside = _area(mechanism, item, gauge.high - gauge.low) - before
    outside = 1.0 - inside / spread(mechanism.pieces[PIECE_ROWS * last + AREA])
    worse = equal(summary.status, OK) & (outside > summary.work_outside)
    summary.work_outside = where(worse, outside, summary.work_outside)
    summary.outside_load = where(worse, n, summary.outside_load)
    summary.outside_travel = where(worse, gauge.high - gauge.low, summary.outside_travel)
    summary.status = where(worse & (outside > 1.0 - 1e-9), INVALID, summary.status)
