"""Joint forces, by d'Alembert's principle, from the last group back to the crank.

Every group has three pairs: at its first anchor, between its links, and at its second anchor. A
pin's two components are the force on the later link. A slide's are the force on the sliding link
along its y axis, and the moment about its origin.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from cranksweep_kernels import model
from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.loads import Site, each_load
from cranksweep_kernels.model import CRANK_LINK, GROUND, Group, Mechanism, Pose, frame_of
from cranksweep_kernels.pack import Pack, each, spread, when
from cranksweep_kernels.planar import Vec, along, cross, dot, fixed, perp, resolve
from cranksweep_kernels.polynomials import NODES, StoredRow
from cranksweep_kernels.structs import Array, Struct

# Three more pairs follow the groups': two that shake the frame, and the torque on the crank.
PAIRS = 3
FIRST_ANCHOR, BETWEEN_LINKS, SECOND_ANCHOR = range(PAIRS)
SHAKING_FORCE, SHAKING_MOMENT, BALANCING_TORQUE = range(PAIRS)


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


class Statics(Struct):
    """One thread's memory for the forces."""

    links: Array[Loading]
    pairs: Array[Pair]
    speed: StoredRow
    acceleration: StoredRow


@stage
def solve_reactions(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Fill the first `count` nodes of the pairs, for the poses and the motion that are held."""
    _apply_inertia(mechanism, statics, count)
    _apply_loads(mechanism, statics, count)
    _balance_groups(mechanism, statics, count)
    _balance_crank(mechanism, statics, count)


def _push(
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


def _extra(mechanism: Mechanism, statics: Statics, pair: int) -> Array[Vec]:
    return statics.pairs[PAIRS * mechanism.groups.size + pair].at


@formula
def _apply_inertia(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Start each link with its weight and inertia. The inertia forces alone shake the frame."""
    shaking, rocking = (
        _extra(mechanism, statics, pair) for pair in (SHAKING_FORCE, SHAKING_MOMENT)
    )
    pivot, gravity = mechanism.groups[0].anchors[0].point, mechanism.machine[0].gravity
    for i in each(0, count):
        shaking[i] = rocking[i] = fixed(0.0, 0.0)
    for n in each(CRANK_LINK, mechanism.links.size):
        link = mechanism.links[n]
        mass, inertia, centre = link.mass, link.inertia, link.centre
        for i in each(0, count):
            squared, speeding = statics.speed[i] * statics.speed[i], statics.acceleration[i]
            frame = frame_of(link.poses[i])
            arm, angular = along(frame.axis, centre), squared * frame.dda + speeding * frame.da
            acceleration = squared * (frame.origin.ddp - frame.da * frame.da * arm)
            force = -mass * (acceleration + angular * perp(arm) + speeding * frame.origin.dp)
            moment, weight = cross(arm, force) - inertia * angular, mass * gravity
            statics.links[n].at[i] = Wrench(Vec(force.x, force.y - weight), moment - weight * arm.x)
            shaking[i] += force
            rocking[i] = fixed(rocking[i].x + moment + cross(frame.origin.p - pivot, force), 0.0)


@formula
def _apply_loads(mechanism: Mechanism, statics: Statics, count: int) -> None:
    for item, law in each_load(mechanism):
        link = item.at.link
        for i in each(0, count):
            site, speed = Site(mechanism, item, i), statics.speed[i]
            for effort in law(site):
                scale, at = (spread(1.0), speed, speed * speed)[effort.order], site.point.p
                if effort.force is not None:
                    _push(mechanism, statics, link, i, scale * effort.force, at, 0.0)
                if effort.couple is not None:
                    _push(mechanism, statics, link, i, fixed(0.0, 0.0), at, scale * effort.couple)
                if effort.thrust is not None:
                    thrust = scale * effort.thrust * site.pose.axis
                    _push(mechanism, statics, link, i, thrust, at, 0.0)
                    _push(mechanism, statics, mechanism.links[link].carrier, i, -thrust, at, 0.0)


# From a group, its two poses and what acts on them: what its anchors apply, and its three pairs.
Balance = tuple[Wrench, Wrench, Vec, Vec, Vec]


def _pinned(force: Vec) -> Wrench:
    return Wrench(force, spread(0.0))


def _rrr(group: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """Moments about each pin."""
    u, v = group.first_length * one.axis, group.second_length * other.axis
    inner = 1.0 / cross(u, v) * (first.moment * v + second.moment * u)
    held_1, held_2 = inner - first.force, -inner - second.force
    return _pinned(held_1), _pinned(held_2), held_1, inner, held_2


def _rrp(group: Group, rod: Pose, slider: Pose, first: Wrench, second: Wrench) -> Balance:
    """The slider along its guide, then the rod about its pin."""
    u, f = group.first_length * rod.axis, slider.axis
    thrust = -dot(second.force, f)
    inner = thrust * f + (first.moment - thrust * cross(u, f)) / dot(u, f) * perp(f)
    held, guide = inner - first.force, Wrench(-inner - second.force, -second.moment)
    return _pinned(held), guide, held, inner, Vec(cross(f, guide.force), guide.moment)


def _rpr(_: Group, block: Pose, lever: Pose, first: Wrench, second: Wrench) -> Balance:
    """Both links about the lever's pivot."""
    normal = (first.moment + second.moment) / block.slide.value
    held_1, held_2 = (
        -first.force - normal * perp(block.axis),
        normal * perp(block.axis) - second.force,
    )
    return _pinned(held_1), _pinned(held_2), held_1, Vec(normal, -first.moment), held_2


def _rpp(_: Group, block: Pose, yoke: Pose, first: Wrench, second: Wrench) -> Balance:
    """The yoke along its guide."""
    e, f = block.axis, yoke.axis
    normal = dot(second.force, f) / cross(e, f)
    held = -first.force - normal * perp(e)
    couple = normal * block.slide.value - first.moment - second.moment
    guide = Wrench(normal * perp(e) - second.force, couple)
    return (
        _pinned(held),
        guide,
        held,
        Vec(normal, -first.moment),
        Vec(cross(f, guide.force), couple),
    )


def _prp(_: Group, one: Pose, other: Pose, first: Wrench, second: Wrench) -> Balance:
    """The two guides' normals carry all."""
    e, f = one.axis, other.axis
    normal_1, normal_2 = resolve(-first.force - second.force, perp(e), perp(f), 1.0 / cross(e, f))
    held_1, held_2 = (
        Wrench(normal_1 * perp(e), -first.moment),
        Wrench(normal_2 * perp(f), -second.moment),
    )
    inner = first.force + held_1.force
    return held_1, held_2, Vec(normal_1, held_1.moment), inner, Vec(normal_2, held_2.moment)


_BALANCES: dict[int, Callable[[Group, Pose, Pose, Wrench, Wrench], Balance]] = {
    model.RRR: _rrr,
    model.RRP: _rrp,
    model.RPR: _rpr,
    model.RPP: _rpp,
    model.PRP: _prp,
}


@formula
def _balance_groups(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """Solve each group's six equations, and pass its anchors' forces to their owners."""
    for back in each(1, mechanism.groups.size):
        n = mechanism.groups.size - back
        group = mechanism.groups[n]
        first, second = group.links[0], group.links[1]
        for kind, balance in _BALANCES.items():
            with when(group.kind == kind):
                for i in each(0, count):
                    poses = mechanism.links[first].poses[i], mechanism.links[second].poses[i]
                    found = balance(
                        group, *poses, statics.links[first].at[i], statics.links[second].at[i]
                    )
                    for pair, force in enumerate(found[2:]):
                        statics.pairs[PAIRS * n + pair].at[i] = force
                    for side, held in enumerate(found[:2]):
                        owner, at = group.anchors[side].link, poses[side].origin.p
                        _push(mechanism, statics, owner, i, -held.force, at, -held.moment)


@formula
def _balance_crank(mechanism: Mechanism, statics: Statics, count: int) -> None:
    """On a cam, the pin is held by the crank's slot and by the cam, each normal to its own path."""
    group = mechanism.groups[0]
    for i in each(0, count):
        with when(group.kind == model.CAM_CRANK):
            on_pin, pin = (
                statics.links[group.links[1]].at[i],
                mechanism.links[group.links[1]].poses[i],
            )
            slot, cam = perp(pin.axis), perp(pin.origin.dp)
            by_slot, by_cam = resolve(-on_pin.force, slot, cam, 1.0 / cross(slot, cam))
            statics.pairs[BETWEEN_LINKS].at[i] = Vec(by_slot, -on_pin.moment)
            statics.pairs[SECOND_ANCHOR].at[i] = by_cam * cam
            _push(
                mechanism, statics, group.links[0], i, -by_slot * slot, pin.origin.p, on_pin.moment
            )
        on_crank = statics.links[CRANK_LINK].at[i]
        statics.pairs[FIRST_ANCHOR].at[i] = -on_crank.force
        torque = -mechanism.machine[0].sense * on_crank.moment
        _extra(mechanism, statics, BALANCING_TORQUE)[i] = fixed(torque, 0.0)
