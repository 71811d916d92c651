"""Coulomb friction in the three pairs of one group, with the forces that it causes itself.

Groups are balanced from the last to the first, so friction ties together only the pairs of one. The
loads g that they bear, in N, solve g = |F0 + G g|. F0 holds their forces without friction, and G
the influence coefficients of their friction.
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
from cranksweep_kernels.numerics.elementary import TINY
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

# Newton's steps, after which forces that have not converged become NaN. Tuned: fewer give up on
# designs that would converge, and more cost time only on those that do not.
_MOST_STEPS = 30

# Locking is judged only where an upper bound on its ratio exceeds this. Tuned: no value below 1
# misses a locked group. Smaller costs time, and larger gives the panels later warning of one.
_FAR_FROM_LOCKING = 0.6

# The count of the power iterations, and the weight that each gives to the old shares. Tuned: fewer
# iterations leave the ratio less exact. With no weight the shares may alternate for ever, and with
# much they converge slowly.
_POWER_ITERATIONS, _DAMPING = 30, 0.25


@compiled_for(WithFriction)
def add_friction(mechanism: Mechanism, statics: Statics, n: int, count: int) -> bool:
    """Add the friction in the nth group's pairs to the loading of the links on both their sides.

    Newton's method solves g = |F0 + G g| at each of the first `count` nodes.
    """
    group, contacts = mechanism.groups[n], mechanism.groups[n].contacts
    if contacts[0].gauge + contacts[1].gauge + contacts[2].gauge:
        _find_influences(mechanism, statics, group, count)
        for _ in range(_MOST_STEPS):
            unsettled = everywhere(False)
            for i in range(count):
                if some(statics.influences[i].unsettled):
                    unsettled |= _iterate(group, statics.influences[i], spread(statics.precision))
            if not some(unsettled):
                break
        for i in range(count * statics.judges_locking):
            _judge_locking(mechanism, statics, n, i)
        _apply_friction(mechanism, statics, n, count)
    return True


@traced
def _per_newton(mechanism: Mechanism, group: Group, pair: int, i: int) -> tuple[int, Vec, Wrench]:
    """Return the link that a pair's friction acts on, the point, and the wrench per N borne."""
    contact, link = group.contacts[pair], group.links[pair == SECOND_ANCHOR]
    pose = mechanism.links[link].poses[i]
    size, at = -mechanism.gauges[contact.gauge].sense * contact.friction, pose.origin.p
    return link, at, Wrench(size * contact.slides * pose.axis, size * (1.0 - contact.slides))


@traced
def _find_influences(mechanism: Mechanism, statics: Statics, group: Group, count: int) -> None:
    """Find G by balancing the group under each pair's unit friction, and F0 under its loads."""
    first, second = statics.trial[0], statics.trial[1]
    nothing = Wrench(fixed(0.0, 0.0), spread(0.0))
    for k in each(0, PAIRS + 1):
        for i in each(0, count):
            with when(k == PAIRS):
                first.at[i], second.at[i] = (statics.links[group.links[n]].at[i] for n in range(2))
                for pair in range(PAIRS):
                    statics.influences[i].borne[pair] = spread(0.0)
                statics.influences[i].unsettled = everywhere(True)
            with when(k < PAIRS):
                _, at, unit = _per_newton(mechanism, group, k, i)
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
def _load_gradient(contact: Contact, force: Vec) -> Vec:
    """Return the gradient of a pair's load by its force. Their dot product is that load."""
    slides, tilts = contact.slides > 0.0, abs(force.y) * contact.per_arm > abs(force.x)
    flat = where(tilts, 0.0, where(force.x < 0.0, -1.0, 1.0))
    tilted = where(tilts, where(force.y < 0.0, -contact.per_arm, contact.per_arm), 0.0)
    unit = 1.0 / sqrt(dot(force, force) + TINY) * force
    return Vec(where(slides, flat, unit.x), where(slides, tilted, unit.y))


@traced
def _load_on(contact: Contact, force: Vec) -> Pack:
    """Return the load in N that a pair bears. For a pin that is the magnitude of its force.

    A slide on two ends bears |N / 2 + M / length| + |N / 2 - M / length|, which is the larger of
    |N| and |2 M / length|.
    """
    on_slide = maximum(abs(force.y) * contact.per_arm, abs(force.x))
    return where(contact.slides > 0.0, on_slide, sqrt(dot(force, force)))


@traced
def _induced(influence: Influence, borne: list[Pack], pair: int) -> Vec:
    """Return G g for one pair: the force that friction causes in it under the loads `borne`."""
    first, second, third = (borne[k] * influence.forces[PAIRS * k + pair] for k in range(PAIRS))
    return first + second + third


@traced
def _iterate(group: Group, influence: Influence, precision: Pack) -> Mask:
    """Take a Newton step on g = |F0 + G g| by Cramer's rule. Return the lanes that need more."""
    borne, matrix, misses = [influence.borne[k] for k in range(PAIRS)], [], []
    for pair in range(PAIRS):
        force = influence.forces[PAIRS * PAIRS + pair] + _induced(influence, borne, pair)
        gradient = _load_gradient(group.contacts[pair], force)
        matrix.append(
            [(k == pair) - dot(gradient, influence.forces[PAIRS * k + pair]) for k in range(PAIRS)]
        )
        misses.append(dot(gradient, force) - borne[pair])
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
    """Raise LOCKING at node i to the nth group's ratio r in r g = |G g|, found by power iteration.

    The group is self-locking if r is 1 or more: its friction alone then keeps up the forces that
    cause it. The sum of the `gains` is an upper bound on r.
    """
    contacts, influence = mechanism.groups[n].contacts, statics.influences[i]
    gains = [
        greatest(
            np.array([_load_on(contacts[j], influence.forces[PAIRS * k + j]) for j in range(PAIRS)])
        )
        for k in range(PAIRS)
    ]
    near = gains[0] + gains[1] + gains[2] > _FAR_FROM_LOCKING
    with when(some(near)):
        statics.shares = [spread(1 / PAIRS)] * PAIRS
        for _ in each(0, _POWER_ITERATIONS):
            old = [statics.shares[k] for k in range(PAIRS)]
            new = [_load_on(contacts[j], _induced(influence, old, j)) for j in range(PAIRS)]
            statics.growth = new[0] + new[1] + new[2] + TINY
            kept = _DAMPING * np.array(old)
            statics.shares = kept + np.array(new) * ((1.0 - _DAMPING) / statics.growth)
        parts = np.array([gain * statics.shares[k] for k, gain in enumerate(gains)])
        chief = where(parts[0] >= greatest(parts), 0.0, where(parts[1] >= parts[2], 1.0, 2.0))
        locking, growth = extra(mechanism, statics, LOCKING), statics.growth
        worse = near & (growth > locking[i].x)
        locking[i] = Vec(
            where(worse, growth, locking[i].x), where(worse, chief + PAIRS * n, locking[i].y)
        )


@traced
def _apply_friction(mechanism: Mechanism, statics: Statics, n: int, count: int) -> None:
    """Apply the nth group's friction to the links, and add up the crank torque that it takes.

    That torque is the friction times the pair's rate by crank angle. It is NaN if not converged.
    """
    group, torques = mechanism.groups[n], extra(mechanism, statics, BALANCING_TORQUE)
    for pair in each(0, PAIRS):
        contact, gauge = group.contacts[pair], mechanism.gauges[group.contacts[pair].gauge]
        with when(contact.gauge):
            for i in each(0, count):
                influence, other = statics.influences[i], contact.against
                link, at, unit = _per_newton(mechanism, group, pair, i)
                borne = where(influence.unsettled, math.nan, influence.borne[pair])
                push(mechanism, statics, link, i, borne * unit.force, at, borne * unit.moment)
                push(mechanism, statics, other, i, -borne * unit.force, at, -borne * unit.moment)
                lost = borne * contact.friction * gauge.sense * gauge.readings[i].d
                statics.losses[PAIRS * n + pair], torques[i] = lost, torques[i] + fixed(0.0, lost)


@compiled_for(WithFriction)
def add_pivot_friction(mechanism: Mechanism, statics: Statics, count: int) -> bool:
    """Add the friction of the crank's pivot, which changes no force, to the balancing torque."""
    _add_pivot_friction(mechanism, statics, count)
    return True


@traced
def _add_pivot_friction(mechanism: Mechanism, statics: Statics, count: int) -> None:
    torques, forces = extra(mechanism, statics, BALANCING_TORQUE), statics.pairs[FIRST_ANCHOR].at
    for i in each(0, count):
        lost = mechanism.groups[0].contacts[FIRST_ANCHOR].friction * sqrt(dot(forces[i], forces[i]))
        statics.losses[FIRST_ANCHOR], torques[i] = lost, torques[i] + Vec(lost, lost)
