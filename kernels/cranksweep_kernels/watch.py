"""The forces whose peaks are sought: each throw's pins, and the shaking of all throws."""

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.model import Mechanism
from cranksweep_kernels.pack import Pack, each, everywhere, where
from cranksweep_kernels.planar import Vec
from cranksweep_kernels.polynomials import NODES
from cranksweep_kernels.reactions import solve_reactions
from cranksweep_kernels.statics import SHAKING_FORCE, SHAKING_MOMENT, Pair, Statics, extra
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.throws import take_poses

SUMS = 3  # the shaking force, moment and couple, which follow the pins


class Watch(Struct):
    pins: Array[int]  # pairs
    forces: Array[Pair]


@stage
def solve_watched(
    mechanism: Mechanism, statics: Statics, watch: Watch, start: Pack, width: Pack, inside: Pack
) -> None:
    """Under the motion that `statics` holds."""
    for throw in range(mechanism.throws.size):
        take_poses(mechanism, throw, start, width, inside)
        solve_reactions(mechanism, statics, NODES)
        _collect(mechanism, statics, watch, throw)


@formula
def _collect(mechanism: Mechanism, statics: Statics, watch: Watch, throw: int) -> None:
    for k in each(0, watch.pins.size):
        for i in range(NODES):
            watch.forces[throw * watch.pins.size + k].at[i] = statics.pairs[watch.pins[k]].at[i]
    adds, first = everywhere(throw), mechanism.throws.size * watch.pins.size
    for i in each(0, NODES):
        force, moment = (
            extra(mechanism, statics, pair)[i] for pair in (SHAKING_FORCE, SHAKING_MOMENT)
        )
        for k, share in enumerate((force, moment, mechanism.throws[throw].plane * force)):
            total = watch.forces[first + k].at
            total[i] = share + Vec(where(adds, total[i].x, 0.0), where(adds, total[i].y, 0.0))
