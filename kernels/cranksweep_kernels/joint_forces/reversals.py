"""Where the force on a rubbing pair reverses, which puts a kink in friction's torque.

Friction goes as |F|. A slide's F passes through zero at either of its ends, and a pin's does so
where its link is a two-force member. A pin's force that merely swings past zero, by more than a
right angle from one node to the next, bends the torque nearly as sharply and counts too.
"""

import itertools

import numpy as np

from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.records import PAIRS, Mechanism
from cranksweep_kernels.numerics.planar import Vec, dot
from cranksweep_kernels.numerics.polynomials import LAST, NODES, PLACES, Row, powers, root
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    everywhere,
    maximum,
    minimum,
    some,
    spread,
    sqrt,
    where,
)

# Of a stretch. Derived: Newton's last step squares this, to below any tolerance that is allowed.
_PRECISION = 1e-6


@compiled
def first_reversal(mechanism: Mechanism, statics: Statics, least: Pack) -> tuple[Pack, Pack]:
    """Return the share of the stretch that `statics` holds after which a force first reverses.

    It is 1 if none does. A reversal counts if the pair takes more than the torque `least` on both
    sides of it. Also return the most that any other takes on its lesser side, in N m.
    """
    share, passed_over = spread(1.0), spread(0.0)
    for n in range(mechanism.groups.size):
        for pair in range(PAIRS):
            contact = mechanism.groups[n].contacts[pair]
            for end in range(some(contact.friction > 0.0) * (1 + some(contact.per_arm > 0.0))):
                if some(_reverses(mechanism, statics, n, pair, end)):
                    along, low, high, lesser = _bracket(mechanism, statics, n, pair, end, least)
                    middle, rises = 0.5 * (low + high), everywhere(True)
                    share = minimum(
                        root(powers(along), low, high, middle, rises, _PRECISION), share
                    )
                    passed_over = maximum(lesser, passed_over)
    return share, passed_over


@traced
def _forces(mechanism: Mechanism, statics: Statics, n: int, pair: int, end: int) -> list[Vec]:
    """Return a pin's force at each node, or twice the normal force on one end of a slide."""
    contact = mechanism.groups[n].contacts[pair]
    slides, tilt = contact.slides > 0.0, contact.per_arm * (1.0 - 2.0 * spread(end))
    forces = (statics.pairs[PAIRS * n + pair].at[node] for node in range(NODES))
    return [Vec(force.x + tilt * force.y, where(slides, 0.0, force.y)) for force in forces]


@traced
def _reverses(mechanism: Mechanism, statics: Statics, n: int, pair: int, end: int) -> Mask:
    found = everywhere(False)
    for one, other in itertools.pairwise(_forces(mechanism, statics, n, pair, end)):
        found |= dot(one, other) < 0.0
    return found


@traced
def _bracket(
    mechanism: Mechanism, statics: Statics, n: int, pair: int, end: int, least: Pack
) -> tuple[Row, Pack, Pack, Pack]:
    """Find the first gap between nodes with a reversal that counts.

    Returns the force's component along its change there, the gap's ends, which are 1 if there is
    none, and the largest torque beside a reversal that does not count.
    """
    forces, contact = _forces(mechanism, statics, n, pair, end), mechanism.groups[n].contacts[pair]
    squares = []
    for node, force in enumerate(forces):
        rate = where(everywhere(n), mechanism.gauges[contact.gauge].readings[node].d, 1.0)
        squares.append(dot(force, force) * (rate * contact.friction) * (rate * contact.friction))
    before = list(itertools.accumulate(squares, maximum))
    after = list(itertools.accumulate(reversed(squares), maximum))[::-1]
    low, high, lesser, change = spread(1.0), spread(1.0), spread(0.0), forces[0]
    for node in reversed(range(LAST)):
        reverses = dot(forces[node], forces[node + 1]) < 0.0
        size = where(reverses, minimum(before[node], after[node + 1]), 0.0)
        counts, own = size > least * least, forces[node + 1] - forces[node]
        low, high = where(counts, PLACES[node], low), where(counts, PLACES[node + 1], high)
        change = Vec(where(counts, own.x, change.x), where(counts, own.y, change.y))
        lesser = maximum(where(counts, 0.0, size), lesser)
    return np.array([dot(force, change) for force in forces]), low, high, sqrt(lesser)
