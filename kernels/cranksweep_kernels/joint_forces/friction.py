"""Coulomb friction in the three pairs of one group, with the forces that it causes itself.

Groups are balanced from the last to the first, so friction ties together only the pairs of one.
What they bear, g, solves g = |F0 + G g|, where G is the influence of their friction.
"""

import math

import numpy as np

from cranksweep_kernels.joint_forces.balances import each_balance
from cranksweep_kernels.joint_forces.records import (
    BALANCING_TORQUE,
    LOCKING,
    Influence,
    Statics,
    Wrench,
    extra,
    push,
)
from cranksweep_kernels.mechanism.records import (
    BETWEEN_LINKS,
    FIRST_ANCHOR,
    PAIRS,
    SECOND_ANCHOR,
    Contact,
    Group,
    Mechanism,
    WithFriction,
)
from cranksweep_kernels.numerics.planar import Vec, cross, dot, fixed
from cranksweep_kernels.numerics.polynomials import greatest
from cranksweep_kernels.simd.jit import compiled_for, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    maximum,
    some,
    spread,
    sqrt,
    when,
    where,
)

_ITERATIONS = 30
_FAR_FROM_LOCKING = 0.6


@compiled_for(WithFriction)
def add_friction(mechanism: Mechanism, statics: Statics, n: int, count: int) -> bool:
    """To the links of the nth group, and to those that they rub against."""
    group, contacts = mechanism.groups[n], mechanism.groups[n].contacts
    if contacts[0].gauge + contacts[1].gauge + contacts[2].gauge:
        _find_influences(mechanism, statics, group, count)
        for _ in range(_ITERATIONS):
            unsettled = everywhere(False)
            for i in range(count):
                if some(statics.influences[i].unsettled):
                    unsettled |= _improve(group, statics.influences[i], spread(statics.precision))
            if not some(unsettled):
                break
        for i in range(count * statics.judges_locking):
            _judge_locking(mechanism, statics, n, i)
        _apply(mechanism, statics, n, count)
    return True


@traced
def _rubbing(mechanism: Mechanism, group: Group, pair: int, i: int) -> tuple[int, Vec, Wrench]:
    """The link that a pair's friction acts on, where, and with what for each newton borne."""
    contact, link = group.contacts[pair], group.links[pair == SECOND_ANCHOR]
    pose, size = (
        mechanism.links[link].poses[i],
        -mechanism.gauges[contact.gauge].sense * contact.friction,
    )
    return (
        link,
        pose.origin.p,
        Wrench(size * contact.slides * pose.axis, size * (1.0 - contact.slides)),
    )


@traced
def _find_influences(mechanism: Mechanism, statics: Statics, group: Group, count: int) -> None:
    first, second, nothing = (
        statics.trial[0],
        statics.trial[1],
        Wrench(fixed(0.0, 0.0), spread(0.0)),
    )
    for k in each(0, PAIRS + 1):
        for i in each(0, count):
            with when(k == PAIRS):
                first.at[i], second.at[i] = (statics.links[group.links[n]].at[i] for n in range(2))
                for pair in range(PAIRS):
                    statics.influences[i].borne[pair] = spread(0.0)
                statics.influences[i].unsettled = everywhere(True)
            with when(k < PAIRS):
                _, at, unit = _rubbing(mechanism, group, k, i)
                with when(k == FIRST_ANCHOR):
                    first.at[i], second.at[i] = unit, nothing
                with when(k == BETWEEN_LINKS):
                    arm = at - mechanism.links[group.links[1]].poses[i].origin.p
                    first.at[i] = unit
                    second.at[i] = Wrench(-unit.force, -unit.moment - cross(arm, unit.force))
                with when(k == SECOND_ANCHOR):
                    first.at[i], second.at[i] = nothing, unit
        for i, found in each_balance(mechanism, group, first, second, count):
            for pair, force in enumerate(found[2:]):
                statics.influences[i].forces[PAIRS * k + pair] = force


@traced
def _way(contact: Contact, force: Vec) -> Vec:
    """Its product with the force is what the pair bears.

    A slide on two ends bears |N / 2 + M / length| + |N / 2 - M / length|: the larger of |N| and
    |2 M / length|.
    """
    slides, tilts = contact.slides > 0.0, abs(force.y) * contact.per_arm > abs(force.x)
    flat = where(tilts, 0.0, where(force.x < 0.0, -1.0, 1.0))
    tilted = where(tilts, where(force.y < 0.0, -contact.per_arm, contact.per_arm), 0.0)
    unit = 1.0 / sqrt(dot(force, force) + 1e-300) * force
    return Vec(where(slides, flat, unit.x), where(slides, tilted, unit.y))


@traced
def _bearing(contact: Contact, force: Vec) -> Pack:
    on_slide = maximum(abs(force.y) * contact.per_arm, abs(force.x))
    return where(contact.slides > 0.0, on_slide, sqrt(dot(force, force)))


@traced
def _caused(influence: Influence, borne: list[Pack], pair: int) -> Vec:
    first, second, third = (borne[k] * influence.forces[PAIRS * k + pair] for k in range(PAIRS))
    return first + second + third


@traced
def _improve(group: Group, influence: Influence, precision: Pack) -> Mask:
    """Newton's step, by Cramer's rule. Returns the lanes that need another."""
    borne, matrix, misses = [influence.borne[k] for k in range(PAIRS)], [], []
    for pair in range(PAIRS):
        force = influence.forces[PAIRS * PAIRS + pair] + _caused(influence, borne, pair)
        way = _way(group.contacts[pair], force)
        matrix.append(
            [(k == pair) - dot(way, influence.forces[PAIRS * k + pair]) for k in range(PAIRS)]
        )
        misses.append(dot(way, force) - borne[pair])
    minors = [
        [above[k - 2] * below[k - 1] - above[k - 1] * below[k - 2] for k in range(PAIRS)]
        for above, below in ((matrix[n - 2], matrix[n - 1]) for n in range(PAIRS))
    ]
    inverse, going = 1.0 / (np.array(matrix[0]) * minors[0]).sum(), influence.unsettled
    for k in range(PAIRS):
        step = inverse * sum(miss * minor[k] for miss, minor in zip(misses, minors, strict=True))
        influence.borne[k] = borne[k] + where(going, step, 0.0)
    scale = precision * greatest(abs(np.array(borne)))
    influence.unsettled = going & (greatest(abs(np.array(misses))) > scale)
    return influence.unsettled


@traced
def _judge_locking(mechanism: Mechanism, statics: Statics, n: int, i: int) -> None:
    """A group is locked if its friction alone can keep up the forces that cause it.

    That is so where g = |G g| / r has a solution with r of 1 or more, which iteration finds.
    """
    contacts, influence = mechanism.groups[n].contacts, statics.influences[i]
    reaches = [
        greatest(
            np.array([_bearing(contacts[j], influence.forces[PAIRS * k + j]) for j in range(PAIRS)])
        )
        for k in range(PAIRS)
    ]
    near = reaches[0] + reaches[1] + reaches[2] > _FAR_FROM_LOCKING
    with when(some(near)):
        statics.shares = [spread(1 / PAIRS)] * PAIRS
        for _ in each(0, _ITERATIONS):
            old = [statics.shares[k] for k in range(PAIRS)]
            new = [_bearing(contacts[j], _caused(influence, old, j)) for j in range(PAIRS)]
            statics.growth = new[0] + new[1] + new[2] + 1e-300
            statics.shares = 0.25 * np.array(old) + np.array(new) * (0.75 / statics.growth)
        blames = np.array([reach * statics.shares[k] for k, reach in enumerate(reaches)])
        culprit = where(blames[0] >= greatest(blames), 0.0, where(blames[1] >= blames[2], 1.0, 2.0))
        locking, growth = extra(mechanism, statics, LOCKING), statics.growth
        worse = near & (growth > locking[i].x)
        locking[i] = Vec(
            where(worse, growth, locking[i].x), where(worse, culprit + PAIRS * n, locking[i].y)
        )


@traced
def _apply(mechanism: Mechanism, statics: Statics, n: int, count: int) -> None:
    group, torques = mechanism.groups[n], extra(mechanism, statics, BALANCING_TORQUE)
    for pair in each(0, PAIRS):
        contact, gauge = group.contacts[pair], mechanism.gauges[group.contacts[pair].gauge]
        with when(contact.gauge):
            for i in each(0, count):
                influence, (link, at, unit) = (
                    statics.influences[i],
                    _rubbing(mechanism, group, pair, i),
                )
                borne = where(influence.unsettled, math.nan, influence.borne[pair])
                push(mechanism, statics, link, i, borne * unit.force, at, borne * unit.moment)
                push(
                    mechanism,
                    statics,
                    contact.against,
                    i,
                    -borne * unit.force,
                    at,
                    -borne * unit.moment,
                )
                lost = borne * contact.friction * gauge.sense * gauge.readings[i].d
                statics.losses[PAIRS * n + pair], torques[i] = lost, torques[i] + fixed(0.0, lost)


@compiled_for(WithFriction)
def add_pivot_friction(mechanism: Mechanism, statics: Statics, count: int) -> bool:
    """The crank's friction changes no force, only the torque that turns it."""
    _add_pivot_friction(mechanism, statics, count)
    return True


@traced
def _add_pivot_friction(mechanism: Mechanism, statics: Statics, count: int) -> None:
    torques, forces = extra(mechanism, statics, BALANCING_TORQUE), statics.pairs[FIRST_ANCHOR].at
    for i in each(0, count):
        lost = mechanism.groups[0].contacts[FIRST_ANCHOR].friction * sqrt(dot(forces[i], forces[i]))
        statics.losses[FIRST_ANCHOR], torques[i] = lost, torques[i] + Vec(lost, lost)
