"""Cutting loads: where they begin and end, the nodes added there, their force and their work.

Sampling a jump on a fixed grid would cost an order of accuracy and make every metric jagged in
the parameters. So each jump gets a node on either side of it, and a third shortly after, which
catches a stiff drive's quick response.
"""

import math
from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.between import crossing, over_step, place_node, turning_point, value_at
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.model import (
    PROFILE_BREAK,
    PROFILE_FORCE,
    PROFILE_TRAVEL,
    PROFILE_WORK,
    Record,
    Records,
)
from cranksweep_kernels.pack import (
    WIDTH,
    Floats,
    Ints,
    load,
    maximum,
    minimum,
    some,
    store,
    where,
)
from cranksweep_kernels.travel import Travel, changes_sign

SETTLING = 0.125  # of a step, from a jump to the node after it
_NUDGE = 1e-12  # m: keeps each side of a jump on its side, whatever the rounding
_CREEP = 1e-200  # m/rad: gives each side of a reversal its direction, and no more


class Window(NamedTuple):
    """Where a load cuts. Travel is `stroke * (slide - origin)`, from 0 to `length`."""

    origin: float
    length: float
    begin: float
    end: float


@inline
def cutting_window(cut: Record, travel: Travel) -> Window:
    length = travel.high - travel.low
    begin = cut.begin * length if cut.begin > 0 else -math.inf
    end = cut.end * length if cut.end < 1 else math.inf
    return Window(travel.low if cut.stroke > 0 else travel.high, length, begin, end)


@inline
def _level(cut: Record, profile: Floats, window: Window, k: int) -> float:
    """The slide position of the load's k-th jump, or NaN if that is not inside the stroke."""
    travel = window.begin if k == 0 else window.end if k == 1 else profile[PROFILE_BREAK, k - 2]
    inside = 2 * _NUDGE < travel < window.length - 2 * _NUDGE
    return window.origin + cut.stroke * travel if inside else math.nan


@stage
def find_events(
    cut: Record,
    profile: Floats,
    window: Window,
    frame: Floats,
    angles: Floats,
    nodes: int,
    events: Records,
    count: int,
) -> int:
    """Add this load's jumps to the first `count` events, and return the new count."""
    s, ds, link, sign = frame[ws.SLIDE], frame[ws.D_SLIDE], cut.at.link, cut.stroke
    for first in range(0, nodes - 1, WIDTH):
        eventful = changes_sign(ds, first)
        for k in range(2 + cut.breaks):
            level = _level(cut, profile, window, k)
            eventful |= (load(s, first) - level) * (load(s, first + 1) - level) <= 0.0
        if not some(eventful):
            continue
        for i in range(first, min(first + WIDTH, nodes - 1)):
            cubic = over_step(s, ds, angles, i)
            low, high, at_low, at_high = 0.0, 1.0, s[i], s[i + 1]  # the part that moves forward
            if (ds[i] < 0) != (ds[i + 1] < 0):
                t = turning_point(cubic)
                extreme, onward = value_at(cubic, t), 1.0 if ds[i] < 0 else -1.0
                if onward == sign:
                    low, at_low = t, extreme
                else:
                    high, at_high = t, extreme
                if window.begin <= sign * (extreme - window.origin) < window.end:
                    count = _insert(events, count, i, t, link, math.nan, onward)
            for k in range(2 + cut.breaks):
                level = _level(cut, profile, window, k)
                if sign * at_low < sign * level <= sign * at_high:
                    t = crossing(cubic, level, low, high)
                    count = _insert(events, count, i, t, link, level, sign)
    return count


@stage
def _insert(
    events: Records, count: int, step: int, fraction: float, link: int, level: float, sign: float
) -> int:
    """Keep the events sorted. Without room a jump is merely sampled; its work stays exact."""
    if count == events.size:
        return count
    k = count
    while k > 0 and events[k - 1].step + events[k - 1].fraction > step + fraction:
        events[k] = events[k - 1]
        k -= 1
    event = events[k]
    event.step, event.fraction = step, fraction
    event.link, event.level, event.sign = link, level, sign
    return count + 1


@stage
def place_events(
    events: Records, sense: float, nodes: int, start: int, grid: Floats, tables: Floats, order: Ints
) -> None:
    """Give the events their nodes, from `start` on, and list all nodes by rising angle."""
    node, listed, fixed = start, 0, 0
    for k in range(events.size):
        i, fraction = events[k].step, events[k].fraction
        following = events[k + 1].fraction if k + 1 < events.size and events[k + 1].step == i else 1
        while fixed <= i:
            order[listed] = fixed
            listed, fixed = listed + 1, fixed + 1
        for t in (fraction, fraction, fraction + min(SETTLING, 0.5 * (following - fraction))):
            place_node(grid, sense, node, i, t)
            for table in tables:
                for row in table:
                    row[node] = (1 - t) * row[i] + t * row[i + 1]
            order[listed] = node
            listed, node = listed + 1, node + 1
    for k in range(listed, order.size):
        order[k] = min(fixed + k - listed, nodes - 1)


@stage
def separate_sides(events: Records, start: int, frames: Floats) -> None:
    """Make the first node of each event read as before its jump, and the others as after it."""
    for k in range(events.size):
        event, node = events[k], start + ws.NODES_PER_EVENT * k
        reverses = math.isnan(event.level)
        row, value, nudge = (
            (ws.D_SLIDE, 0.0, _CREEP) if reverses else (ws.SLIDE, event.level, _NUDGE)
        )
        frames[event.link, row, node] = value - event.sign * nudge
        frames[event.link, row, node + 1] = after = value + event.sign * nudge
        if event.sign * (frames[event.link, row, node + 2] - after) < 0:
            frames[event.link, row, node + 2] = after


@stage
def fill_cutting(
    cut: Record, profile: Floats, window: Window, frame: Floats, table: Floats, stop: int
) -> None:
    """At each node, the force on the slider along its guide, and the stroke's work so far."""
    # Rounded as the events' levels are, so that a node on a level falls on the same side of it.
    begin, end = cut.stroke * window.origin + window.begin, cut.stroke * window.origin + window.end
    for i in range(0, stop, WIDTH):
        onward = cut.stroke * load(frame, ws.SLIDE, i)
        travel = onward - cut.stroke * window.origin
        forward = cut.stroke * load(frame, ws.D_SLIDE, i) > 0.0
        cuts = forward & (onward >= begin) & (onward < end)
        store(where(cuts, -cut.stroke * cut.amount, 0.0), table, ws.CUT_FORCE, i)
        store(minimum(maximum(travel, window.begin), window.end), table, ws.CUT_WORK, i)
    if cut.tabulated:
        row = 0
        for i in range(stop):
            force, work, row = _look_up(profile, cut.rows, table[ws.CUT_WORK, i], row)
            table[ws.CUT_FORCE, i] *= force
            table[ws.CUT_WORK, i] = work


@inline
def _look_up(profile: Floats, rows: int, travel: float, row: int) -> tuple[float, float, int]:
    """A profile's force and work, searched for from `row`. Outside it there is no force."""
    travels, forces, works = profile[PROFILE_TRAVEL], profile[PROFILE_FORCE], profile[PROFILE_WORK]
    travel = max(travel, 0.0)
    if not travels[0] <= travel < travels[rows - 1]:
        return 0.0, works[rows - 1] if travel > travels[0] else 0.0, row
    while travel < travels[row]:
        row -= 1
    while travel >= travels[row + 1]:
        row += 1
    past = travel - travels[row]
    force = forces[row] + (forces[row + 1] - forces[row]) * past / (travels[row + 1] - travels[row])
    return force, works[row] + 0.5 * (forces[row] + force) * past, row


@stage
def add_cutting_work(
    cut: Record, slide: Floats, done: Floats, order: Ints, count: int, work: Floats
) -> None:
    """Force times clipped travel, for each step that moves forward."""
    stroke, amount = cut.stroke, cut.amount
    for k in range(count - 1):
        here, there = order[k], order[k + 1]
        if stroke * (slide[there] - slide[here]) > 0:
            work[k] += amount * (done[there] - done[here])
