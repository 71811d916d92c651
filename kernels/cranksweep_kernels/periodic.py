"""The periodic state, by Newton's method on w(cycle) - w(0).

The lanes of a tile march together, and after each turn every open lane decides for itself. One
that has settled keeps its starting speed, so its path is the same however long the others take.
"""

import math

from cranksweep_kernels import lanes as ln
from cranksweep_kernels.jit import expand, inline, stage
from cranksweep_kernels.lanes import PACKS, Course, Tile
from cranksweep_kernels.march import march
from cranksweep_kernels.pack import WIDTH, Floats, load, some, store, where
from cranksweep_kernels.status import NOT_CONVERGED, OK, STALLED

_MOST_TURNS = 60
_ROUNDING = 3e-16  # of the speed, in a step
RUN_IN = 1 / 6  # of the cycle


@stage
def settle(course: Course, tile: Tile, fixed_nodes: int) -> None:
    """March until no lane's STATUS is NOT_CONVERGED, or the turns run out."""
    _run_in(course, tile, int(fixed_nodes * (1 - RUN_IN)))
    for _ in range(_MOST_TURNS):
        if not _any_open(tile.lanes):
            return
        march(course, tile, 0)
        for pack in range(PACKS):
            for place in range(WIDTH):
                lane, path = tile.lanes[pack, :, place], tile.path[pack, : course.nodes, :, place]
                if lane[ln.STATUS] == NOT_CONVERGED and course.constant_torque:
                    lane[ln.STATUS] = _improve_torque(lane, path)
                elif lane[ln.STATUS] == NOT_CONVERGED:
                    lane[ln.STATUS] = _improve_start(lane, path)


@expand
def _run_in(course: Course, tile: Tile, first: int) -> None:
    """A drive that forgets its start within the cycle's last part needs only that for a guess."""
    wanted = False
    for pack in range(PACKS):
        wanted |= some(load(tile.lanes, pack, ln.FORGETS) > 0.0)
    if wanted and not course.explicit:
        march(course, tile, first)
        for pack in range(PACKS):
            end = load(tile.path, pack, course.nodes - 1, ln.SPEED)
            taken = (load(tile.lanes, pack, ln.FORGETS) > 0.0) & (end > 0.0)
            store(where(taken, end, load(tile.lanes, pack, ln.START)), tile.lanes, pack, ln.START)


@inline
def _any_open(lanes: Floats) -> bool:
    found = False
    for pack in range(PACKS):
        found |= some(abs(load(lanes, pack, ln.STATUS) - NOT_CONVERGED) <= 0.0)
    return found


@inline
def _improve_start(lane: Floats, path: Floats) -> int:
    """Towards the fastest periodic state under a motor.

    Motions never cross, so each turn narrows a bracket on the starting speed. A crank that stops
    started too slowly, and is tried again from FAST. It has stalled when the bracket closes.
    """
    start, end, gain = lane[ln.START], path[-1, ln.SPEED], path[-1, ln.BY_START]
    drift = end - start
    newton, stable = drift / (1 - gain), gain < 1 + 1e-12
    if stable and gain > -1:
        if abs(newton) <= lane[ln.TOLERANCE]:
            lane[ln.CORRECTION] = newton  # to first order, so the error left is about its square
            return OK
        if abs(drift) <= 0.1 * _ROUNDING * len(path) * start:
            return OK

    # Kloss's curve is unstable past breakdown on both sides: when too slow, and braking too fast.
    if drift < 0 and (stable or start > 0.5 * lane[ln.FAST]):
        lane[ln.TOO_FAST] = end if gain >= 0 else start
    else:
        lane[ln.TOO_SLOW] = start
        if not drift > 0 and (start >= lane[ln.FAST] or lane[ln.TOO_FAST] <= start * (1 + 1e-4)):
            return STALLED
    too_slow, too_fast = lane[ln.TOO_SLOW], lane[ln.TOO_FAST]
    if too_fast <= too_slow * (1 + 1e-9):
        return STALLED
    if stable and start + newton > too_slow:
        lane[ln.START] = min(start + newton, too_fast)
    elif too_fast < math.inf:
        lane[ln.START] = 0.5 * (too_slow + too_fast)
    else:
        lane[ln.START] = max(lane[ln.FAST], 2 * start)
    return NOT_CONVERGED


@stage
def _improve_torque(lane: Floats, path: Floats) -> int:
    """Towards the torque and starting speed that close the cycle with (max + min) / 2 nominal.

    Without drag the torque is the mean load from the outset, and this is Wittenbauer's
    construction. A change that stops the crank is halved, back towards the last that did not.
    """
    start, torque, nominal = lane[ln.START], lane[ln.OFFSET], lane[ln.NOMINAL_SPEED]
    if math.isnan(path[-1, ln.SPEED]):
        if math.isnan(lane[ln.GOOD_START]):
            lane[ln.START] = 2 * nominal
            return STALLED if start >= 2 * nominal else NOT_CONVERGED
        lane[ln.START] = 0.5 * (start + lane[ln.GOOD_START])
        lane[ln.OFFSET] = 0.5 * (torque + lane[ln.GOOD_OFFSET])
        return STALLED if abs(start - lane[ln.GOOD_START]) <= 1e-4 * nominal else NOT_CONVERGED

    low = high = 0
    for i in range(len(path)):
        low = i if path[i, ln.SPEED] < path[low, ln.SPEED] else low
        high = i if path[i, ln.SPEED] > path[high, ln.SPEED] else high
    drift = path[-1, ln.SPEED] - start
    excess = 0.5 * (path[low, ln.SPEED] + path[high, ln.SPEED]) - nominal
    allowed = 1e-7 * (path[high, ln.SPEED] - path[low, ln.SPEED]) + _ROUNDING * len(path) * nominal
    if abs(drift) <= allowed and abs(excess) <= allowed:
        return OK

    drift_by_start, drift_by_torque = path[-1, ln.BY_START] - 1, path[-1, ln.BY_TORQUE]
    excess_by_start = 0.5 * (path[low, ln.BY_START] + path[high, ln.BY_START])
    excess_by_torque = 0.5 * (path[low, ln.BY_TORQUE] + path[high, ln.BY_TORQUE])
    inverse = 1 / (drift_by_start * excess_by_torque - drift_by_torque * excess_by_start)
    better = start + (drift_by_torque * excess - excess_by_torque * drift) * inverse
    lane[ln.START] = min(max(better, 0.1 * start), 2 * nominal)
    lane[ln.OFFSET] = torque + (excess_by_start * drift - drift_by_start * excess) * inverse
    lane[ln.GOOD_START], lane[ln.GOOD_OFFSET] = start, torque
    # Starting slower until the crank just stops would lower the middle by about this much.
    room = path[low, ln.SPEED] * excess_by_start / (2 * path[low, ln.BY_START])
    hopeless = (
        excess > 4 * room and abs(drift) < 0.1 * excess and path[low, ln.SPEED] < 0.1 * nominal
    )
    return STALLED if hopeless else NOT_CONVERGED
