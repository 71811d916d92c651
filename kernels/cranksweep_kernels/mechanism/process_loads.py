"""Loads that follow a travel: which segment of its law each is on, and where that ends.

The travel counts from where the working stroke starts.
"""

import math

from cranksweep_kernels.mechanism.records import (
    CONSTANT,
    GAS,
    HIGH,
    LINEAR,
    LOW,
    ORIGIN,
    Load,
    Mechanism,
    WithProcessLoads,
)
from cranksweep_kernels.mechanism.tables import hold
from cranksweep_kernels.simd.jit import compiled, compiled_for, traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, minimum, spread, where

# Added to a stroke, so that a link at rest gives no division by zero. Tuned: far below any real
# stroke, yet unlike TINY its reciprocal can be multiplied by a force without overflow.
_LEAST_STROKE = 1e-30


@traced
def travel_of(mechanism: Mechanism, item: Load, place: Pack) -> Pack:
    """Return a load's travel when its gauge reads `place`, in m, or in rad for a rocking link."""
    gauge = mechanism.gauges[item.gauge]
    return where(item.stroke > 0.0, place - gauge.low, gauge.high - place)


@traced
def length_of(mechanism: Mechanism, item: Load) -> Pack:
    """Return the whole stroke of the travel that a load follows, which is never quite zero."""
    gauge = mechanism.gauges[item.gauge]
    return gauge.high - gauge.low + _LEAST_STROKE


@traced
def scale_of(item: Load, length: Pack) -> tuple[Pack, Pack]:
    """Return the offset and the gain in: position in the load's table = offset + gain travel."""
    gain = item.per_travel + item.per_share / length
    return -item.from_end * gain * length, gain


@compiled
def find_segment(mechanism: Mechanism, item: Load, slot: int, ahead: float) -> None:
    """Set a load's segment as it is at a slot's crank angle, or a small angle `ahead` of it."""
    travel, working = _travel_at(mechanism, item, slot, spread(ahead))
    if item.kind == GAS:
        _set_gas_segment(mechanism, item, travel, working)
    else:
        offset, gain = scale_of(item, length_of(mechanism, item))
        hold(mechanism, mechanism.tables[item.table], offset + gain * travel)
        if item.table_y:
            hold(mechanism, mechanism.tables[item.table_y], offset + gain * travel)
        _set_table_segment(mechanism, item, travel, working, offset, gain)


@traced
def _travel_at(mechanism: Mechanism, item: Load, slot: int, ahead: Pack) -> tuple[Pack, Mask]:
    """Return the travel, kept clear of its ends against rounding, and whether the load is on its
    working stroke.
    """
    gauge, length = mechanism.gauges[item.gauge], length_of(mechanism, item)
    reading, clear = gauge.readings[slot], minimum(gauge.noise, 0.5 * length)
    travel = travel_of(mechanism, item, reading.value + ahead * reading.d)
    working = item.stroke * (reading.d + ahead * reading.dd) > gauge.noise
    return maximum(minimum(travel, length - clear), clear), working


@traced
def _set_table_segment(
    mechanism: Mechanism, item: Load, travel: Pack, working: Mask, offset: Pack, gain: Pack
) -> None:
    """Set a load's segment from the straight piece that its table holds, out or back.

    On the working stroke the load acts only between its `begin` and its `end`.
    """
    out, back = (mechanism.tables[table].piece for table in (item.table, item.table_y))
    length, segment, per_gain = length_of(mechanism, item), item.segment, 1.0 / gain
    begin, end = item.begin * length, where(item.end < 1.0, item.end * length, math.inf)
    amount = where(
        working, where((travel >= begin) & (travel < end), item.amount, 0.0), item.returning
    )
    segment.force = amount * where(working, out[CONSTANT], back[CONSTANT])
    segment.slope = amount * gain * where(working, out[LINEAR], back[LINEAR])
    segment.datum = (where(working, out[ORIGIN], back[ORIGIN]) - offset) * per_gain
    until = where(travel < end, minimum((out[HIGH] - offset) * per_gain, end), math.inf)
    segment.until = where(
        working, where(travel < begin, begin, until), (back[LOW] - offset) * per_gain
    )


@compiled_for(WithProcessLoads)
def _set_gas_segment(mechanism: Mechanism, gas: Load, travel: Pack, working: Mask) -> bool:
    """Set a gas's segment of the ideal compressor: compression, discharge, expansion or suction.

    Volumes are in swept volumes. A gas that never reaches the discharge pressure expands along the
    curve on which it was compressed.
    """
    length, segment, full = length_of(mechanism, gas), gas.segment, 1.0 + gas.clearance
    volume = where(working, full, minimum(gas.clearance * gas.expansion, full))
    opens = length * (full - where(working, full / gas.expansion, volume))
    shut = (working & (travel < opens)) | (~working & (travel > opens))
    segment.force = where(
        shut, gas.returning - gas.trapped, where(working, gas.amount, gas.returning)
    )
    segment.volume, segment.until = where(shut, volume, 0.0), where(shut, opens, math.inf)
    return True
