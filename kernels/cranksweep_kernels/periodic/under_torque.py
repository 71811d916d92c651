"""The periodic state under a constant torque, which is a second unknown.

The cycle must close, with (max + min) / 2 of the speed nominal. Without drag the torque is the mean
load from the outset, and this is Wittenbauer's construction.
"""

import math

from cranksweep_kernels.integrator.march import march
from cranksweep_kernels.integrator.motor import prepare
from cranksweep_kernels.integrator.state import STATE_ROUNDING, Run, Step
from cranksweep_kernels.numerics.extremes import Trace, draw, extremes
from cranksweep_kernels.numerics.polynomials import NODES, row
from cranksweep_kernels.numerics.status import OK, STALLED
from cranksweep_kernels.periodic.under_motor import (
    MOST_TURNS,
    PeriodicSearch,
    open_lanes,
    opening_status,
    running_base,
)
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    finite,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import Array, part

Extreme = tuple[Pack, Pack, Pack]  # a node's rise, and its derivatives by the base and the torque

# The share of the tolerance by which the cycle may fail to close. Tuned: no correction follows, so
# a larger share shows in the metrics, and a smaller one costs turns.
_CLOSING_SHARE = 0.02
# The further share of the tolerance by which the middle speed may miss the nominal one. Tuned: it
# spares turns where the swing is tiny, and a larger share shifts every speed.
_SPEED_SHARE = 1e-3
# The least share of the base that Newton's step leaves. Tuned: it must keep e positive, and a
# larger share takes more turns to reach a state that nearly stops.
_LEAST_BASE = 0.01


@compiled
def settle_torque(run: Run, panels: Array[Panel], search: PeriodicSearch, tolerance: Pack) -> int:
    """Find the base and the constant torque by shooting, and leave them in `search` and the motion
    in `run.steps`. Returns the count of the last turn's steps, or -1 for want of room.
    """
    run.control.tolerance, count, stopped = tolerance, 0, everywhere(False)
    _begin_search(run, search)
    for _ in range(MOST_TURNS):
        if count < 0 or not some(open_lanes(search)):
            break
        prepare(run.motor, search.torque, False)
        count = march(run, panels, running_base(search), spread(0.0))
        low, high = spread(math.inf), spread(-math.inf)
        slowest, fastest = (low, low, low), (high, high, high)
        for n in range(count):
            slowest, fastest = _scan(run.steps[n], run.traces[n], slowest, fastest)
        low, high, _ = extremes(part(run.traces, 0, count), False)
        stopped |= finite(run.energy.stopped_at)
        _improve(run, search, (low, slowest[1], slowest[2]), (high, fastest[1], fastest[2]))
    search.status = where(open_lanes(search) & stopped, STALLED, search.status)
    return count


@traced
def _begin_search(run: Run, search: PeriodicSearch) -> None:
    search.status, search.torque = (
        opening_status(run),
        run.summary.input_torque_mean / run.motor.drive.gear_efficiency,
    )
    search.base = 0.5 * run.summary.speed * run.summary.speed
    search.correction, search.good_base = spread(0.0), spread(math.nan)


@traced
def _scan(step: Step, trace: Trace, slowest: Extreme, fastest: Extreme) -> tuple[Extreme, Extreme]:
    """Update the slowest and the fastest node with a step's, and store its rise in the trace."""
    rises, real = step.opening + row(step.rise), step.width > 0.0
    for node in range(NODES):
        here = (
            rises[node],
            1.0 + step.opening_d_by_base + step.d_by_base[node],
            step.opening_d_by_torque + step.d_by_torque[node],
        )
        slowest = _chosen(real & (here[0] < slowest[0]), here, slowest)
        fastest = _chosen(real & (here[0] > fastest[0]), here, fastest)
    draw(trace, rises, spread(0.0), real)
    return slowest, fastest


@traced
def _chosen(mask: Mask, one: Extreme, other: Extreme) -> Extreme:
    return (
        where(mask, one[0], other[0]),
        where(mask, one[1], other[1]),
        where(mask, one[2], other[2]),
    )


@traced
def _improve(run: Run, search: PeriodicSearch, slowest: Extreme, fastest: Extreme) -> None:
    """Take Newton's step on the two equations e(cycle) = e(0) and (max + min) / 2 = nominal speed.
    A step that stops the crank is halved, back towards the last try that did not.
    """
    summary, going, base, torque = run.summary, open_lanes(search), search.base, search.torque
    nominal, drift, turned = summary.speed, run.energy.rise, finite(run.energy.rise)
    low, high = (sqrt(2.0 * (base + extreme[0])) for extreme in (slowest, fastest))
    excess = 0.5 * (low + high) - nominal
    tolerance, swing = run.control.tolerance, minimum(fastest[0] - slowest[0], base + slowest[0])
    allowed = _CLOSING_SHARE * tolerance * swing + STATE_ROUNDING * base
    settled = going & (abs(drift) <= allowed)
    settled &= abs(excess) * nominal <= allowed + _SPEED_SHARE * tolerance * low * low

    by_base, by_torque = (0.5 * (slowest[n] / low + fastest[n] / high) for n in (1, 2))
    inverse = 1.0 / (run.energy.d_by_base * by_torque - run.energy.d_by_torque * by_base)
    better = base + (run.energy.d_by_torque * excess - by_torque * drift) * inverse
    ceiling = 2.0 * nominal * nominal  # e at twice the nominal speed, where the least speed is zero
    better = minimum(maximum(better, _LEAST_BASE * base), ceiling)
    stronger = torque + (by_base * drift - run.energy.d_by_base * excess) * inverse

    # Until some try goes round: the highest speed that could do, then a torque above every load.
    known, drags = finite(search.good_base), summary.linear_mean + summary.quadratic_mean > 0.0
    highest = base >= ceiling
    halved = where(known, 0.5 * (base + search.good_base), ceiling)
    ample = summary.input_torque_max / run.motor.drive.gear_efficiency
    eased = where(known, 0.5 * (torque + search.good_torque), where(highest, ample, torque))
    closed = abs(base - search.good_base) <= tolerance * nominal * nominal
    closed &= abs(torque - search.good_torque) <= tolerance * summary.input_torque_peak
    stalls = closed | (~known & highest & (~drags | (torque >= ample)))
    search.status = where(settled, OK, where(going & ~turned & stalls, STALLED, search.status))

    going &= ~settled
    search.base = where(going, where(turned, better, halved), base)
    search.torque = where(going, where(turned, stronger, eased), torque)
    search.good_base = where(turned, base, search.good_base)
    search.good_torque = where(turned, torque, search.good_torque)
