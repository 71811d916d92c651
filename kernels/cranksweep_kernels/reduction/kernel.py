"""Stage 1, once per geometry: assemble the mechanism and reduce it to its crank."""

import math

from cranksweep_kernels.mechanism.assembly_scan import Reversals, scan_assembly
from cranksweep_kernels.mechanism.events import list_events
from cranksweep_kernels.mechanism.records import INSTANT, Mechanism, numbered, select
from cranksweep_kernels.numerics.status import INVALID, OK
from cranksweep_kernels.reduction.constant_speed import measure_steady
from cranksweep_kernels.reduction.friction_torque import (
    differentiate_friction,
    fold_friction,
    judge_friction,
    measure_with_friction,
)
from cranksweep_kernels.reduction.panels import Workspace, cover, fill_panel
from cranksweep_kernels.reduction.records import DIAGNOSIS, STATUS_ROW, UNLOADED, Reduced, Summary
from cranksweep_kernels.reduction.stroke import measure_travel
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import kernel, traced
from cranksweep_kernels.simd.pack import Mask, each, equal, some, spread, where
from cranksweep_kernels.simd.structs import Columns, fields_of, part, put

_FIGURES = [name for name in fields_of(Summary) if name not in ("status", *DIAGNOSIS)]

# A design with a torque or an inertia above this, in SI units, is invalid. Derived: a product of
# three such numbers is still below the largest double, 2e308.
_HUGE = 1e100

# How often the cycle may be covered, and the share of the tolerance that a further pass aims at.
# One is needed where the torques are a small difference of large ones. Tuned: more passes or a
# lower aim cost time, and fewer or a higher one leave more designs above the tolerance.
_MOST_PASSES, _AIM = 3, 0.3

# The width in rad of a panel of the even grid. Derived: its middle, which sets the loads, lies an
# INSTANT on, so that a jump right on the grid shows the value after it.
_GRID_WIDTH = 2 * INSTANT


@kernel
def reduce_geometries(
    mechanism: Mechanism,
    work: Workspace,
    reversals: Reversals,
    values: Columns,
    summaries: Columns,
    reduced: Reduced,
    tolerance: float,
    at_rest: bool,
) -> bool:
    """Fill the summary and the panels of each geometry whose status is OK on entry.

    The columns fill whole packs. The gauges' ranges that the assembly scan finds are written back
    to `values`. Return whether the reversals, the events and the panels had room.
    """
    summary, cycle, used = work.summary, mechanism.machine[0].cycle, 0
    for block in range(reduced.firsts.size - 1):
        select(mechanism, values, numbered(WIDTH * block, WIDTH * block + WIDTH))
        wanted = _start_summary(mechanism, summaries, WIDTH * block, summary)
        scan_assembly(mechanism, wanted, reversals)
        if reversals.count > reversals.found.size:
            return False
        turns = measure_travel(mechanism, reversals, summary)
        count = list_events(mechanism, reversals, turns, work.events)
        if count < 0:
            return False

        room, events = part(reduced.panels, used, reduced.panels.size), part(work.events, 0, count)
        allowed = spread(tolerance)
        for _ in range(_MOST_PASSES):
            count = cover(mechanism, work, events, turns, allowed, room)
            if count < 0:
                return False
            measure_steady(part(room, 0, count), work.traces, cycle, at_rest, summary)
            measure_with_friction(
                mechanism, work.friction[0], part(room, 0, count), work.traces, summary
            )
            coarse = turns & (summary.error > tolerance)
            if not some(coarse):
                break
            allowed = where(coarse, _AIM * allowed * tolerance / summary.error, allowed)
        used += count
        _store_results(mechanism, values, turns, summary, summaries, reduced, block, used)
    return True


@traced
def _start_summary(mechanism: Mechanism, summaries: Columns, first: int, summary: Summary) -> Mask:
    """Begin the summary of the pack from `first` on, and return the lanes whose status is OK."""
    summary.status, summary.speed = summaries[STATUS_ROW].load(first), mechanism.machine[0].speed
    for name in DIAGNOSIS:
        setattr(summary, name, spread(math.nan))
    summary.friction_mean = spread(0.0)
    return equal(summary.status, OK)


@traced
def _store_results(
    mechanism: Mechanism,
    values: Columns,
    turns: Mask,
    summary: Summary,
    summaries: Columns,
    reduced: Reduced,
    block: int,
    used: int,
) -> None:
    """Store a pack's summary and cells, with NaN for the figures that a failure leaves void."""
    torques = summary.input_torque_peak + summary.load_torque_peak
    size = torques + summary.inertia_mean + summary.rounding
    summary.status = where(equal(summary.status, OK) & ~(size < _HUGE), INVALID, summary.status)
    for name in _FIGURES:
        # A figure that depends on no load is shared with designs whose loads are valid.
        unloaded = name in UNLOADED
        valid = turns & (summary.inertia_mean < _HUGE) if unloaded else equal(summary.status, OK)
        setattr(summary, name, where(valid, getattr(summary, name), math.nan))
    put(summary, summaries, WIDTH * block)
    for n in each(0, mechanism.places.size):
        values[n].store(WIDTH * block, mechanism.cells[mechanism.places[n]])
    reduced.firsts[block + 1] = used


@kernel
def sample_even_grid(
    mechanism: Mechanism, work: Workspace, values: Columns, reduced: Reduced, steps: int
) -> None:
    """Reduce each geometry at `steps` even angles of the cycle, for the explicit method.

    Each angle gets a panel of all but no width.
    """
    step = mechanism.machine[0].cycle / steps
    for block in range(reduced.firsts.size - 1):
        select(mechanism, values, numbered(WIDTH * block, WIDTH * block + WIDTH))
        for n in range(steps):
            panel = reduced.panels[block * steps + n]
            fill_panel(mechanism, work.sums, panel, step * n, spread(_GRID_WIDTH))
            judge_friction(mechanism, work.friction[0], panel, 0, (step, step), work.summary)
            differentiate_friction(mechanism, work.friction[0], panel, 0)
            fold_friction(mechanism, work.friction[0], panel, 0, work.summary)
            panel.error = spread(0.0)
