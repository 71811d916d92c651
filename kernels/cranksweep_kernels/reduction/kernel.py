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
_HUGE = 1e100  # in SI, beyond which squares and products would overflow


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
    """Fill the summary of each geometry whose status is OK on entry, and its panels.

    The columns fill whole packs. Cells among `values` that the survey finds are written back.
    Returns whether the reversals, the events and the panels had room.
    """
    summary, cycle, used = work.summary, mechanism.machine[0].cycle, 0
    for block in range(reduced.firsts.size - 1):
        select(mechanism, values, numbered(WIDTH * block, WIDTH * block + WIDTH))
        scan_assembly(mechanism, _open(mechanism, summaries, WIDTH * block, summary), reversals)
        if reversals.count > reversals.found.size:
            return False
        sound = measure_travel(mechanism, reversals, summary)
        count = list_events(mechanism, reversals, sound, work.events)
        if count < 0:
            return False

        room, events = part(reduced.panels, used, reduced.panels.size), part(work.events, 0, count)
        allowed = spread(tolerance)
        for _ in range(3):  # again where the torques are a small difference of large ones
            count = cover(mechanism, work, events, sound, allowed, room)
            if count < 0:
                return False
            measure_steady(part(room, 0, count), work.traces, cycle, at_rest, summary)
            measure_with_friction(
                mechanism, work.friction[0], part(room, 0, count), work.traces, summary
            )
            coarse = sound & (summary.error > tolerance)
            if not some(coarse):
                break
            allowed = where(coarse, 0.3 * allowed * tolerance / summary.error, allowed)
        used += count
        _close(mechanism, values, sound, summary, summaries, reduced, block, used)
    return True


@traced
def _open(mechanism: Mechanism, summaries: Columns, first: int, summary: Summary) -> Mask:
    summary.status, summary.speed = summaries[STATUS_ROW].load(first), mechanism.machine[0].speed
    for name in DIAGNOSIS:
        setattr(summary, name, spread(math.nan))
    summary.friction_mean = spread(0.0)
    return equal(summary.status, OK)


@traced
def _close(
    mechanism: Mechanism,
    values: Columns,
    turns: Mask,
    summary: Summary,
    summaries: Columns,
    reduced: Reduced,
    block: int,
    used: int,
) -> None:
    size = (
        summary.input_torque_peak
        + summary.load_torque_peak
        + summary.inertia_mean
        + summary.rounding
    )
    summary.status = where(equal(summary.status, OK) & ~(size < _HUGE), INVALID, summary.status)
    for name in _FIGURES:
        # A figure that no load reaches is shared with designs whose loads are sound.
        unloaded = name in UNLOADED
        sound = turns & (summary.inertia_mean < _HUGE) if unloaded else equal(summary.status, OK)
        setattr(summary, name, where(sound, getattr(summary, name), math.nan))
    put(summary, summaries, WIDTH * block)
    for n in each(0, mechanism.places.size):
        values[n].store(WIDTH * block, mechanism.cells[mechanism.places[n]])
    reduced.firsts[block + 1] = used


@kernel
def sample_even_grid(
    mechanism: Mechanism, work: Workspace, values: Columns, reduced: Reduced, steps: int
) -> None:
    """For the explicit method: a panel of all but no width at each of so many even angles."""
    step = mechanism.machine[0].cycle / steps
    for block in range(reduced.firsts.size - 1):
        select(mechanism, values, numbered(WIDTH * block, WIDTH * block + WIDTH))
        for n in range(steps):
            panel = reduced.panels[block * steps + n]
            fill_panel(mechanism, work.sums, panel, step * n, spread(2 * INSTANT))
            judge_friction(mechanism, work.friction[0], panel, 0, (step, step), work.summary)
            differentiate_friction(mechanism, work.friction[0], panel, 0)
            fold_friction(mechanism, work.friction[0], panel, 0, work.summary)
            panel.error = spread(0.0)
