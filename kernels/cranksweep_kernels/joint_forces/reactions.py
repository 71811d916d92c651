"""Joint forces, by d'Alembert's principle, from the last group back to the crank."""

from cranksweep_kernels.joint_forces.balances import each_balance
from cranksweep_kernels.joint_forces.friction import add_friction, add_pivot_friction
from cranksweep_kernels.joint_forces.records import (
    BALANCING_TORQUE,
    LOCKING,
    SHAKING_FORCE,
    SHAKING_MOMENT,
    Statics,
    Wrench,
    extra,
    push,
)
from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.loads import Site, each_load
from cranksweep_kernels.mechanism.records import (
    BETWEEN_LINKS,
    CRANK_LINK,
    FIRST_ANCHOR,
    PAIRS,
    SECOND_ANCHOR,
    Mechanism,
    WithFriction,
    frame_of,
)
from cranksweep_kernels.numerics.planar import Vec, along, cross, fixed, perp, resolve
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import each, spread, when
from cranksweep_kernels.simd.structs import is_a


@compiled
def solve_reactions(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Fill the first `count` nodes of `statics.pairs` by kinetostatic analysis.

    The mechanism must hold its poses at those nodes, and `statics` the crank's motion.
    """
    _apply_inertia(mechanism, statics, count)
    _apply_loads(mechanism, statics, count)
    for n in range(mechanism.groups.size - 1, 0, -1):
        add_friction(mechanism, statics, n, count)
        _balance_group(mechanism, statics, n, count)
    _balance_crank(mechanism, statics, count)
    add_pivot_friction(mechanism, statics, count)


@traced
def _apply_inertia(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Start each link's loading with its weight, its inertia force and its inertia couple.

    At crank speed w and acceleration a, the force is -m (p'' w^2 + p' a) and the couple
    -I (angle'' w^2 + angle' a). These two alone, without the weight, shake the frame.
    """
    shaking, moments, torques = (
        extra(mechanism, statics, pair)
        for pair in (SHAKING_FORCE, SHAKING_MOMENT, BALANCING_TORQUE)
    )
    pivot, gravity = mechanism.groups[0].anchors[0].point, mechanism.machine[0].gravity
    for i in each(0, count):
        shaking[i] = moments[i] = torques[i] = fixed(0.0, 0.0)
        if is_a(mechanism, WithFriction):
            extra(mechanism, statics, LOCKING)[i] = fixed(0.0, 0.0)
    for n in each(CRANK_LINK, mechanism.links.size):
        link = mechanism.links[n]
        mass, inertia, centre = link.mass, link.inertia, link.centre
        for i in each(0, count):
            w_squared, a = statics.speed[i] * statics.speed[i], statics.acceleration[i]
            frame = frame_of(link.poses[i])
            arm, angular = along(frame.axis, centre), w_squared * frame.dda + a * frame.da
            acceleration = w_squared * (frame.origin.ddp - frame.da * frame.da * arm)
            force = -mass * (acceleration + angular * perp(arm) + a * frame.origin.dp)
            moment, weight = cross(arm, force) - inertia * angular, mass * gravity
            statics.links[n].at[i] = Wrench(Vec(force.x, force.y - weight), moment - weight * arm.x)
            shaking[i] += force
            moments[i] = fixed(moments[i].x + moment + cross(frame.origin.p - pivot, force), 0.0)


@traced
def _apply_loads(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Add each load's efforts to its link. A thrust also acts back on the link of its guide."""
    for item, law in each_load(mechanism):
        link = item.at.link
        for i in each(0, count):
            site, speed = Site(mechanism, item, i), statics.speed[i]
            for effort in law(site):
                scale, at = (spread(1.0), speed, speed * speed)[effort.order], site.point.p
                if effort.force is not None:
                    push(mechanism, statics, link, i, scale * effort.force, at, 0.0)
                if effort.couple is not None:
                    push(mechanism, statics, link, i, fixed(0.0, 0.0), at, scale * effort.couple)
                if effort.thrust is not None:
                    thrust = scale * effort.thrust * site.pose.axis
                    push(mechanism, statics, link, i, thrust, at, 0.0)
                    push(mechanism, statics, mechanism.links[link].carrier, i, -thrust, at, 0.0)


@traced
def _balance_group(mechanism: Mechanism, statics: Statics, n: int, count: int) -> None:
    """Find the forces in the nth group's pairs, and pass them on to the links that anchor it."""
    group = mechanism.groups[n]
    first, second = (statics.links[group.links[side]] for side in range(2))
    for i, found in each_balance(mechanism, group, first, second, count):
        for pair, force in enumerate(found[2:]):
            statics.pairs[PAIRS * n + pair].at[i] = force
        for side, reaction in enumerate(found[:2]):
            owner = group.anchors[side].link
            at = mechanism.links[group.links[side]].poses[i].origin.p
            push(mechanism, statics, owner, i, -reaction.force, at, -reaction.moment)


@traced
def _balance_crank(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Find the force on the crank's pivot, and the balancing torque in the sense of rotation.

    On a cam, the pin is held by the crank's slot and by the cam, each normal to its own path.
    """
    group = mechanism.groups[0]
    for i in each(0, count):
        with when(group.kind == records.CAM_CRANK):
            on_pin = statics.links[group.links[1]].at[i]
            pin = mechanism.links[group.links[1]].poses[i]
            slot, cam = perp(pin.axis), perp(pin.origin.dp)
            by_slot, by_cam = resolve(-on_pin.force, slot, cam, 1.0 / cross(slot, cam))
            statics.pairs[BETWEEN_LINKS].at[i] = Vec(by_slot, -on_pin.moment)
            statics.pairs[SECOND_ANCHOR].at[i] = by_cam * cam
            push(
                mechanism, statics, group.links[0], i, -by_slot * slot, pin.origin.p, on_pin.moment
            )
        on_crank = statics.links[CRANK_LINK].at[i]
        statics.pairs[FIRST_ANCHOR].at[i] = -on_crank.force
        torque = -mechanism.machine[0].sense * on_crank.moment
        torques = extra(mechanism, statics, BALANCING_TORQUE)
        torques[i] = Vec(torque, torques[i].y)
