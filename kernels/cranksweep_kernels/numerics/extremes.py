"""The least and the greatest value of a quantity over a cycle, between the nodes too."""

import math

from cranksweep_kernels.numerics.polynomials import (
    OVERSHOOT,
    Row,
    StoredRow,
    greatest,
    least,
    row,
    turning,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, minimum, some, spread, where
from cranksweep_kernels.simd.structs import Array, Struct


class Trace(Struct):
    """One quantity over one stretch of crank angle, in the quantity's own unit."""

    values: StoredRow
    error: Pack  # how far the polynomial may lie from the quantity
    low: Pack  # the least value at a node
    high: Pack  # the greatest value at a node


@traced
def draw(trace: Trace, values: Row, error: Pack, real: Mask) -> None:
    """Store a row and its error in a trace. Lanes that are not `real` get an empty range."""
    trace.values, trace.error = values, error
    trace.low = where(real, least(values), math.inf)
    trace.high = where(real, greatest(values), -math.inf)


@compiled
def extremes(traces: Array[Trace], either_sign: bool) -> tuple[Pack, Pack, Pack]:
    """Return the least and the greatest value of the traces, and how far errors could move them.

    Only traces that might pass the nodes' range are searched between their nodes. With
    `either_sign`, the two values are minus and plus the greatest magnitude.
    """
    low, high = spread(math.inf), spread(-math.inf)
    for n in range(traces.size):
        low, high = minimum(traces[n].low, low), maximum(traces[n].high, high)
    if either_sign:
        low, high = minimum(-high, low), maximum(-low, high)
    lowest, highest = low, high
    for n in range(traces.size):
        trace = traces[n]
        reach = OVERSHOOT * (trace.high - trace.low) + trace.error
        may_dip, may_peak = trace.low - reach < low, trace.high + reach > high
        if some(may_dip | may_peak):
            bottom, top = turning(_values(trace), may_dip, may_peak, trace.low, trace.high)
            low, high = minimum(bottom, low), maximum(top, high)
            lowest = minimum(bottom - trace.error, lowest)
            highest = maximum(top + trace.error, highest)
    if either_sign:
        low, high = minimum(-high, low), maximum(-low, high)
    return low, high, maximum(low - lowest, highest - high)


@traced
def _values(trace: Trace) -> Row:
    return row(trace.values)
