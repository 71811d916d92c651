"""The kernel that runs once for each design: the periodic motion of a reduced machine."""

import math

from cranksweep_kernels.integrator.dense_output import Motions
from cranksweep_kernels.integrator.loading import load_designs
from cranksweep_kernels.integrator.state import Designs, Run
from cranksweep_kernels.periodic.metrics import Metrics, measure
from cranksweep_kernels.periodic.shooting import Shooting, settle_coupled
from cranksweep_kernels.periodic.under_motor import PeriodicSearch, settle_motor
from cranksweep_kernels.periodic.under_torque import settle_torque
from cranksweep_kernels.reduction.records import Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import kernel, traced
from cranksweep_kernels.simd.pack import spread, when
from cranksweep_kernels.simd.structs import Columns, Struct, part, put


class PeriodicWork(Struct):
    """One thread's memory for the periodic motion."""

    search: PeriodicSearch
    shooting: Shooting
    metrics: Metrics


@kernel
def solve_drives(
    run: Run,
    designs: Designs,
    summaries: Columns,
    drives: Columns,
    reduced: Reduced,
    motions: Motions,
    work: PeriodicWork,
    tolerance: float,
    motor: bool | None,
    torque: bool | None,
    coupled: bool | None,
    metrics: Columns,
) -> bool:
    """Solve each design's periodic motion. Fill `metrics`, whose columns fill whole packs, and
    `motions` if it has `firsts`.

    Of `motor`, `torque` and `coupled` two are None, and those searches are not compiled. Returns
    whether the steps and the pieces had room.
    """
    used, count = 0, 0
    run.control.rest, run.control.target, run.control.rough = spread(tolerance), spread(math.inf), 0
    for first in range(0, designs.flywheel.size, WIDTH):
        panels = load_designs(run, designs, first, summaries, drives, reduced)
        if motor is not None:
            count = settle_motor(run, panels, work.search, spread(tolerance))
        if torque is not None:
            count = settle_torque(run, panels, work.search, spread(tolerance))
        if coupled is not None:
            count = settle_coupled(run, panels, work.search, work.shooting, spread(tolerance))
        if count < 0 or used + count > motions.pieces.size:
            return False
        pieces = part(motions.pieces, used, used + (count if motions.firsts.size else 1))
        measure(run, work.search, count, pieces, work.metrics)
        put(work.metrics, metrics, first)
        used = keep(motions, first, used, count)
    return True


@traced
def keep(motions: Motions, first: int, used: int, count: int) -> int:
    """Record where the pieces of the pack of designs from `first` on end, if pieces are kept.
    Returns how many pieces are then in use.
    """
    with when(motions.firsts.size):
        motions.firsts[first // WIDTH + 1] = used + count
    return used + count * (motions.firsts.size > 0)
