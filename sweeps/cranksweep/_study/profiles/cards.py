"""Cards: tables whose position goes out and comes back, as a dynamometer draws them."""

import itertools

import numpy as np

from cranksweep._errors import warn
from cranksweep._study.profiles.row_order import Rows, out_of_order
from cranksweep._study.schema.parts import Floats, Polyline
from cranksweep._study.tables import Table

_TURN = 0.05  # of the span: a position that comes back by less only jitters
_NEAR = 0.1  # of the span: within this of an end, a stroke has reached it
_WIDE_GAP = 0.25


def turning_rows(x: Floats) -> list[int]:
    """Where `x` turns round. A table with none is no card."""
    slack, places = _TURN * float(np.ptp(x)), x.tolist()
    turns, low, high, going = [], 0, 0, 0
    for row, place in enumerate(places):
        low, high = (row if place < places[low] else low), (row if place > places[high] else high)
        if going >= 0 and place < places[high] - slack:
            turns += [high] * (going > 0)
            going, low = -1, row
        elif going <= 0 and place > places[low] + slack:
            turns += [low] * (going < 0)
            going, high = 1, row
    return turns


def read_card(table: Table, x: Floats, y: Floats, turns: list[int]) -> tuple[Polyline, Polyline]:
    """The rows on which `x` rises and those on which it falls, each by rising `x`."""
    for row in turns:
        if min(x[row] - x.min(), x.max() - x[row]) > _NEAR * np.ptp(x):
            raise out_of_order(table, x, row + 1 if row == turns[0] else turns[0] + 1)
    loop = _last_loop(table, x, turns)
    _check_closing(table, x, loop, turns)
    loop = np.roll(loop, -int(x[loop].argmin()))
    top = int(x[loop].argmax())
    out, back = loop[: top + 1], np.r_[loop[top:], loop[0]][::-1]
    table.notes.append(f"It is a card, with {out.size:,} rows on the working stroke.")
    if min(np.diff(x[out]).min(), np.diff(x[back]).min()) < -1e-6 * np.ptp(x):
        table.notes.append("Its position steps back a little, which is taken for jitter.")
    return _steadied(x[out], y[out]), _steadied(x[back], y[back])


def _steadied(x: Floats, y: Floats) -> Polyline:
    """Midway between holding `x` from below and from above, which keeps the card's work."""
    return Polyline(0.5 * (np.maximum.accumulate(x) + np.minimum.accumulate(x[::-1])[::-1]), y)


def _last_loop(table: Table, x: Floats, turns: list[int]) -> Rows:
    """Without the rows that later ones go over again."""
    if len(turns) == 1:
        return np.arange(x.size)
    begin, way = [0, *turns][-3], np.sign(x[-1] - x[turns[-1]])
    beyond = way * np.r_[x[begin : turns[-2]], x[-1]] >= way * x[-1]
    first = begin + int(beyond.argmax())
    if len(turns) > 2 or np.ptp(x[: first + 1]) > 2 * _NEAR * np.ptp(x):
        for start, end in itertools.pairwise(turns):
            if end == start + 1:  # another run, not a way back
                raise out_of_order(table, x, end)
        warn(
            f"{table.name} goes round more than once, and its last loop is used:"
            f" {table.span(first, -1)}. To use another, remove the rows after it."
        )
    elif first:
        table.notes.append(f"Its loop overlaps, and {table.span(first, -1)} are used.")
    return np.arange(first, x.size)


def _check_closing(table: Table, x: Floats, loop: Rows, turns: list[int]) -> None:
    gap, span = abs(x[loop[0]] - x[-1]), np.ptp(x)
    if gap <= 1e-6 * span:
        return
    if len(turns) == 1 and turns[0] in (1, x.size - 2) and x.size > 3:  # likelier one wrong row
        raise out_of_order(table, x, turns[0] + (turns[0] > 1))
    table.notes.append("A straight line from its last row to its first closes the loop.")
    if gap > max(_WIDE_GAP * span, 1.5 * abs(np.diff(x[loop])).max()):
        warn(
            f"{table.name} turns round, so it is read as a card, but it ends far from where it"
            " began. A straight line closes it. If that is wrong, add the rest of the loop, or"
            " keep one stroke."
        )
