"""Stage 2, once per design: the periodic motion of a reduced machine under its drive."""

import math

from cranksweep_kernels.jit import formula, kernel
from cranksweep_kernels.measure import Metrics, measure
from cranksweep_kernels.pack import WIDTH, spread, when
from cranksweep_kernels.periodic import Search, settle_motor
from cranksweep_kernels.run import Designs, Run, board
from cranksweep_kernels.shooting import Shooting, settle_system
from cranksweep_kernels.strides import Motions
from cranksweep_kernels.structs import Columns, Struct, part, put
from cranksweep_kernels.summary import Reduced
from cranksweep_kernels.wittenbauer import settle_torque


class Driving(Struct):
    """One thread's memory for the periodic motion."""

    search: Search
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
    work: Driving,
    tolerance: float,
    motor: bool | None,
    torque: bool | None,
    system: bool | None,
    metrics: Columns,
) -> bool:
    """Fill `metrics`, whose columns fill whole packs, and `motions` if it has `firsts`.

    Of `motor`, `torque` and `system` two are None, and those searches are not compiled. Returns
    whether the steps and the strides had room.
    """
    used, count = 0, 0
    run.rest, run.target, run.rough = spread(tolerance), spread(math.inf), 0
    for first in range(0, designs.flywheel.size, WIDTH):
        panels = board(run, designs, first, summaries, drives, reduced)
        if motor is not None:
            count = settle_motor(run, panels, work.search, spread(tolerance))
        if torque is not None:
            count = settle_torque(run, panels, work.search, spread(tolerance))
        if system is not None:
            count = settle_system(run, panels, work.search, work.shooting, spread(tolerance))
        if count < 0 or used + count > motions.strides.size:
            return False
        strides = part(motions.strides, used, used + (count if motions.firsts.size else 1))
        measure(run, work.search, count, strides, work.metrics)
        put(work.metrics, metrics, first)
        used = keep(motions, first, used, count)
    return True


@formula
def keep(motions: Motions, first: int, used: int, count: int) -> int:
    """The strides of the pack of designs from `first` on, if any are kept. Returns those in use."""
    with when(motions.firsts.size):
        motions.firsts[first // WIDTH + 1] = used + count
    return used + count * (motions.firsts.size > 0)
