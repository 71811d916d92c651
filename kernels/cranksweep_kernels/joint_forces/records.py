"""The memory in which joint forces are found.

A pin's two components are the force on the later link. A slide's are the force on the sliding link
along its y axis, and the moment about its origin.
"""

from dataclasses import dataclass
from typing import Annotated

from cranksweep_kernels.mechanism.records import GROUND, PAIRS, Mechanism
from cranksweep_kernels.numerics.planar import Vec, cross
from cranksweep_kernels.numerics.polynomials import NODES, StoredRow
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, when
from cranksweep_kernels.simd.structs import Array, Struct

# Four more pairs follow the groups'. Two shake the frame. The third is the torque on the crank, and
# the part of it that friction takes. The last is how near friction comes to locking the mechanism,
# which it does at 1, and the pair that is most to blame.
EXTRAS = 4
SHAKING_FORCE, SHAKING_MOMENT, BALANCING_TORQUE, LOCKING = range(EXTRAS)


@dataclass(frozen=True)
class Wrench:
    """A force, and a moment about a link's origin."""

    force: Vec
    moment: Pack


class Loading(Struct):
    """All that acts on a link so far."""

    at: Annotated[Array[Wrench], NODES]


class Pair(Struct):
    at: Annotated[Array[Vec], NODES]


class Influence(Struct):
    """One group at one node. Its pairs' forces are `forces[PAIRS]`, and `forces[k]` more for each
    newton that its kth pair bears, through the friction that this causes.
    """

    forces: Annotated[Array[Vec], (PAIRS + 1) * PAIRS]
    borne: Annotated[Array[Pack], PAIRS]
    unsettled: Mask


class Statics(Struct):
    """One thread's."""

    links: Array[Loading]
    pairs: Array[Pair]
    losses: Array[Pack]  # by pair, the crank torque that its friction takes at the last node
    speed: StoredRow
    acceleration: StoredRow
    precision: float  # of the friction before Newton's last step
    judges_locking: int
    trial: Annotated[Array[Loading], 2]
    influences: Annotated[Array[Influence], NODES]
    shares: StoredRow  # of the pairs in the forces that friction alone keeps up
    growth: Pack  # of those, in one round


@traced
def push(
    mechanism: Mechanism,
    statics: Statics,
    link: int,
    i: int,
    force: Vec,
    at: Vec,
    couple: Pack | float,
) -> None:
    """Apply a couple, and a force through the place `at`."""
    with when(link != GROUND):
        so_far, arm = statics.links[link].at[i], at - mechanism.links[link].poses[i].origin.p
        statics.links[link].at[i] = Wrench(
            so_far.force + force, so_far.moment + cross(arm, force) + couple
        )


@traced
def extra(mechanism: Mechanism, statics: Statics, pair: int) -> Array[Vec]:
    return statics.pairs[PAIRS * mechanism.groups.size + pair].at
