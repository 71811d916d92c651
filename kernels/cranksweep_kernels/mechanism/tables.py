"""Tables, as pieces that are smooth. No stretch of angle runs from one piece into the next."""

from cranksweep_kernels.mechanism.records import (
    CONSTANT,
    CUBE,
    HIGH,
    LINEAR,
    LOW,
    ORIGIN,
    PIECE_ROWS,
    SQUARE,
    Mechanism,
    Table,
)
from cranksweep_kernels.numerics.planar import Reading
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, each, floor, some, spread, where


@traced
def _start_of(mechanism: Mechanism, piece: Pack) -> Pack:
    return mechanism.pieces.gather(PIECE_ROWS * piece + LOW)


@traced
def _load_piece(mechanism: Mechanism, table: Table, piece: Pack) -> None:
    for row in each(0, PIECE_ROWS):
        table.piece[row] = mechanism.pieces.gather(PIECE_ROWS * piece + row)


@compiled
def hold(mechanism: Mechanism, table: Table, x: Pack) -> None:
    """Give each lane of a table the piece in which its `x` lies, found by binary search."""
    if some((x < table.piece[LOW]) | (x >= table.piece[HIGH])):
        low, high = spread(table.first), spread(table.last)
        while some(high - low > 1.0):
            middle = floor(0.5 * (low + high))
            onward = _start_of(mechanism, middle) <= x
            low, high = where(onward, middle, low), where(onward, high, middle)
        _load_piece(mechanism, table, low)


@compiled
def hold_angle(mechanism: Mechanism, angle: Pack) -> Pack:
    """Give every table that goes by crank angle its piece at this angle.

    Return the crank angle at which the first of these pieces ends, or else the cycle.
    """
    until = mechanism.machine[0].cycle
    for n in range(mechanism.tables.size):
        table = mechanism.tables[n]
        if table.by_angle:
            hold(mechanism, table, angle)
            until = where(table.piece[HIGH] < until, table.piece[HIGH], until)
    return until


@traced
def look_up(table: Table, x: Pack) -> Reading:
    """Return the value and two derivatives at `x` of the cubic piece that the table holds."""
    piece, x = table.piece, x - table.piece[ORIGIN]
    bend = piece[SQUARE] + 3.0 * piece[CUBE] * x
    value = piece[CONSTANT] + x * (piece[LINEAR] + x * (piece[SQUARE] + x * piece[CUBE]))
    return Reading(value, piece[LINEAR] + x * (piece[SQUARE] + bend), 2.0 * bend)
