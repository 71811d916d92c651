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

# Four more items follow the groups' pairs in `Statics.pairs`. Their x and y are:
# - SHAKING_FORCE: the sum of the links' inertia forces, in N.
# - SHAKING_MOMENT: the links' inertia moment about the crank's pivot, in N m, and 0.
# - BALANCING_TORQUE: the torque that turns the crank, and friction's part of it, in N m.
# - LOCKING: how near friction comes to locking, which it does at 1, and the pair that adds most.
EXTRAS = 4
SHAKING_FORCE, SHAKING_MOMENT, BALANCING_TORQUE, LOCKING = range(EXTRAS)


@dataclass(frozen=True)
class Wrench:
    """A force in N, and a moment in N m about a link's origin."""

    force: Vec
    moment: Pack


class Loading(Struct):
    """The sum so far of all that acts on one link, at each node."""

    at: Annotated[Array[Wrench], NODES]


class Pair(Struct):
    """The two components of what one kinematic pair transmits, at each node."""

    at: Annotated[Array[Vec], NODES]


class Influence(Struct):
    """The influence coefficients of friction in one group, at one node.

    The force in pair j is `forces[PAIRS * PAIRS + j]` without friction, and gains
    `forces[PAIRS * k + j]` through friction for each newton that pair k bears.
    """

    forces: Annotated[Array[Vec], (PAIRS + 1) * PAIRS]
    borne: Annotated[Array[Pack], PAIRS]  # the load on each pair, in N
    unsettled: Mask  # the lanes in which Newton's method has not yet converged


class Statics(Struct):
    """One thread's memory for joint forces. The crank's motion goes in, and `pairs` come out."""

    links: Array[Loading]
    pairs: Array[Pair]  # PAIRS for each group, and then the EXTRAS
    losses: Array[Pack]  # by pair, the crank torque that its friction takes at the last node
    speed: StoredRow  # the crank's, in rad/s
    acceleration: StoredRow  # the crank's, in rad/s^2
    precision: float  # the relative error in friction from which Newton's last step may start
    judges_locking: int  # whether to fill LOCKING
    trial: Annotated[Array[Loading], 2]  # the loads on a group's links that give an influence
    influences: Annotated[Array[Influence], NODES]
    shares: StoredRow  # each pair's share of the forces that friction alone keeps up
    growth: Pack  # the factor by which friction's own forces grow in one iteration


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
    """Add to a link's loading at node i a couple, and a force through the point `at`."""
    with when(link != GROUND):
        so_far, arm = statics.links[link].at[i], at - mechanism.links[link].poses[i].origin.p
        statics.links[link].at[i] = Wrench(
            so_far.force + force, so_far.moment + cross(arm, force) + couple
        )


@traced
def extra(mechanism: Mechanism, statics: Statics, pair: int) -> Array[Vec]:
    """Return the nodes of one of the EXTRAS, such as SHAKING_FORCE."""
    return statics.pairs[PAIRS * mechanism.groups.size + pair].at
