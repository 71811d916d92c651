"""Joint forces of one geometry, by d'Alembert's principle, from the last group back to the crank.

Forces are linear in 1, w, w^2 and the crank's acceleration. `weights` gives these four at each
node: the real motion for the real forces, or a single 1 for that term's share.

Every group has three pairs: at its first anchor, between its links, and at its second anchor. A
pin's two rows are the force on the later link. A slide's are the force on the sliding link along
its y axis, and the moment about its origin.
"""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.loads import applied_force, applied_torque, cutting_force, spring_force
from cranksweep_kernels.model import (
    CAM_CRANK,
    CRANK_LINK,
    CUTTING,
    FORCE,
    GROUND,
    RPP,
    RPR,
    RRP,
    RRR,
    SLIDE_DRAG,
    SPIN_DRAG,
    SPRING,
    TORQUE,
    Mechanisms,
    Record,
    Records,
)
from cranksweep_kernels.pack import WIDTH, Floats, Pack, Vec, load, spread, store, vec
from cranksweep_kernels.planar import (
    along,
    cross,
    dot,
    fixed,
    load_frame,
    load_vec,
    perp,
    resolve,
    store_vec,
)
from cranksweep_kernels.workspace import Workspace

TERMS = 4
STATIC, BY_SPEED, BY_SPEED_SQUARED, BY_ACCELERATION = range(TERMS)

# Three more pairs follow the groups': two that shake the frame, and the torque on the crank.
PAIRS = 3
FIRST_ANCHOR, BETWEEN_LINKS, SECOND_ANCHOR = range(PAIRS)
SHAKING_FORCE, SHAKING_MOMENT, BALANCING_TORQUE = range(PAIRS)

# All that acts on a link so far: a force, and a moment about the link's origin.
WRENCH_ROWS = 3
_FORCE, _MOMENT = range(0, WRENCH_ROWS, 2)


@stage
def solve_reactions(
    mechanisms: Mechanisms,
    work: Workspace,
    weights: Floats,
    wrenches: Floats,
    pairs: Floats,
    stop: int,
) -> None:
    """Fill `pairs[pair, component, node]` for the selected geometry, which `work` holds."""
    machine, links, groups = mechanisms.machine[0], mechanisms.links, mechanisms.groups
    loads, tables, frames = mechanisms.loads, work.tables, work.frames
    extra = PAIRS * groups.size
    pivot = groups[0].first_anchor
    for index in range(CRANK_LINK, links.size):
        link, extras = links[index], pairs[extra:]
        _apply_inertia(link, index, machine.gravity, pivot, frames, weights, wrenches, extras, stop)
    for index in range(loads.size):
        _apply_load(loads[index], links, tables[index], frames, weights, wrenches, stop)
    for index in range(groups.size - 1, 0, -1):
        _balance_group(groups[index], frames, wrenches, pairs[PAIRS * index :], stop)
    _balance_crank(groups[0], machine.sense, frames, wrenches, pairs, extra, stop)


@inline
def _wrench(wrenches: Floats, link: int, i: int) -> tuple[Vec, Pack]:
    return load_vec(wrenches, link, _FORCE, i), load(wrenches, link, _MOMENT, i)


@inline
def _push(
    force: Vec, at: Vec, couple: Pack, frames: Floats, wrenches: Floats, link: int, i: int
) -> None:
    """Apply a couple, and a force through the place `at`."""
    if link != GROUND:
        so_far, moment = _wrench(wrenches, link, i)
        arm = at - load_vec(frames, link, ws.X, i)
        store_vec(so_far + force, wrenches, link, _FORCE, i)
        store(moment + cross(arm, force) + couple, wrenches, link, _MOMENT, i)


@inline
def _keep(value: Vec, pairs: Floats, pair: int, i: int) -> None:
    store(value.x, pairs, pair, 0, i)
    store(value.y, pairs, pair, 1, i)


@stage
def _apply_inertia(
    link: Record,
    index: int,
    gravity: float,
    pivot: Record,
    frames: Floats,
    weights: Floats,
    wrenches: Floats,
    extras: Floats,
    stop: int,
) -> None:
    """Start a link with its weight and inertia. The inertia forces alone shake the frame."""
    mass, inertia, x, y, pivoted = float(link.mass), link.inertia, link.x, link.y, link.pivoted
    centre = fixed(pivot.x, pivot.y)
    for i in range(0, stop, WIDTH):
        squared, speeding = load(weights, BY_SPEED_SQUARED, i), load(weights, BY_ACCELERATION, i)
        frame = load_frame(frames, index, i)
        arm, angular = along(frame.axis, x, y), squared * frame.dda + speeding * frame.da
        acceleration = angular * perp(arm) - squared * frame.da * frame.da * arm
        if not pivoted:
            acceleration += squared * frame.origin.ddp + speeding * frame.origin.dp
        force, weight = -mass * acceleration, mass * gravity * load(weights, STATIC, i)
        moment = cross(arm, force) - inertia * angular
        store_vec(vec(force.x, force.y - weight), wrenches, index, _FORCE, i)
        store(moment - weight * arm.x, wrenches, index, _MOMENT, i)

        moment += cross(frame.origin.p - centre, force)
        if index > CRANK_LINK:
            force += load_vec(extras, SHAKING_FORCE, 0, i)
            moment += load(extras, SHAKING_MOMENT, 0, i)
        _keep(force, extras, SHAKING_FORCE, i)
        store(moment, extras, SHAKING_MOMENT, 0, i)


@inline
def _drag(item: Record, rate: Pack, weights: Floats, i: int) -> Pack:
    linear = load(weights, BY_SPEED, i) * float(item.linear)
    return -rate * (linear + float(item.quadratic) * abs(rate) * load(weights, BY_SPEED_SQUARED, i))


@stage
def _apply_load(
    item: Record,
    links: Records,
    table: Floats,
    frames: Floats,
    weights: Floats,
    wrenches: Floats,
    stop: int,
) -> None:
    kind, link, x, y = item.kind, item.at.link, item.at.x, item.at.y
    for i in range(0, stop, WIDTH):
        axis, static = load_vec(frames, link, ws.AXIS_X, i), load(weights, STATIC, i)
        at = load_vec(frames, link, ws.X, i) + along(axis, x, y)
        force, couple = fixed(0.0, 0.0), spread(0.0)
        if kind == CUTTING:
            force = static * cutting_force(table, i) * axis
        elif kind == FORCE:
            force = static * applied_force(item, table, ws.TABLE_X, i)
        elif kind == TORQUE:
            couple = static * applied_torque(item, table, ws.TABLE_X, i)
        elif kind == SLIDE_DRAG:
            force = _drag(item, load(frames, link, ws.D_SLIDE, i), weights, i) * axis
        elif kind == SPIN_DRAG:
            couple = _drag(item, load(frames, link, ws.D_ANGLE, i), weights, i)
        elif kind == SPRING:
            force = static * spring_force(item, at)[0]
        _push(force, at, couple, frames, wrenches, link, i)
        if kind in (CUTTING, SLIDE_DRAG):
            _push(-force, at, couple, frames, wrenches, links[link].carrier, i)


@stage
def _balance_group(
    group: Record, frames: Floats, wrenches: Floats, pairs: Floats, stop: int
) -> None:
    """Solve a group's six equations of balance, and pass its anchors' forces to their owners."""
    kind, link_1, link_2 = group.kind, group.first, group.second
    owner_1, owner_2 = group.first_anchor.link, group.second_anchor.link
    length_1, length_2 = group.first_length, group.second_length
    for i in range(0, stop, WIDTH):
        force_1, moment_1 = _wrench(wrenches, link_1, i)
        force_2, moment_2 = _wrench(wrenches, link_2, i)
        e = load_vec(frames, link_1, ws.AXIS_X, i)
        f = load_vec(frames, link_2, ws.AXIS_X, i)
        origin_1 = load_vec(frames, link_1, ws.X, i)
        origin_2 = load_vec(frames, link_2, ws.X, i)
        couple_1 = couple_2 = spread(0.0)  # with held_1 and held_2, what the anchors apply

        if kind == RRR:  # moments about each pin
            u, v = length_1 * e, length_2 * f
            inner = 1.0 / cross(u, v) * (moment_1 * v + moment_2 * u)
            held_1, held_2 = inner - force_1, -inner - force_2
            first, second = held_1, held_2
        elif kind == RRP:  # the slider along its guide, then the rod about its pin
            u, thrust = length_1 * e, -dot(force_2, f)
            inner = thrust * f + (moment_1 - thrust * cross(u, f)) / dot(u, f) * perp(f)
            held_1, held_2, couple_2 = inner - force_1, -inner - force_2, -moment_2
            first, second = held_1, vec(cross(f, held_2), couple_2)
        elif kind == RPR:  # both links about the lever's pivot
            normal = (moment_1 + moment_2) / load(frames, link_1, ws.SLIDE, i)
            inner = vec(normal, -moment_1)
            held_1, held_2 = -force_1 - normal * perp(e), normal * perp(e) - force_2
            first, second = held_1, held_2
        elif kind == RPP:  # the yoke along its guide
            normal = dot(force_2, f) / cross(e, f)
            inner = vec(normal, -moment_1)
            held_1, held_2 = -force_1 - normal * perp(e), normal * perp(e) - force_2
            couple_2 = normal * load(frames, link_1, ws.SLIDE, i) - moment_1 - moment_2
            first, second = held_1, vec(cross(f, held_2), couple_2)
        else:  # PRP: the two guides' normals carry all
            normal_1, normal_2 = resolve(-force_1 - force_2, perp(e), perp(f), 1.0 / cross(e, f))
            held_1, held_2 = normal_1 * perp(e), normal_2 * perp(f)
            inner, couple_1, couple_2 = force_1 + held_1, -moment_1, -moment_2
            first, second = vec(normal_1, couple_1), vec(normal_2, couple_2)

        _keep(first, pairs, FIRST_ANCHOR, i)
        _keep(inner, pairs, BETWEEN_LINKS, i)
        _keep(second, pairs, SECOND_ANCHOR, i)
        _push(-held_1, origin_1, -couple_1, frames, wrenches, owner_1, i)
        _push(-held_2, origin_2, -couple_2, frames, wrenches, owner_2, i)


@stage
def _balance_crank(
    group: Record,
    sense: float,
    frames: Floats,
    wrenches: Floats,
    pairs: Floats,
    extra: int,
    stop: int,
) -> None:
    """On a cam, the pin is held by the crank's slot and by the cam, each normal to its own path."""
    for i in range(0, stop, WIDTH):
        if group.kind == CAM_CRANK:
            force, moment = _wrench(wrenches, group.second, i)
            pin = load_frame(frames, group.second, i)
            slot, cam = perp(pin.axis), perp(pin.origin.dp)
            by_slot, by_cam = resolve(-force, slot, cam, 1.0 / cross(slot, cam))
            _keep(vec(by_slot, -moment), pairs, BETWEEN_LINKS, i)
            _keep(by_cam * cam, pairs, SECOND_ANCHOR, i)
            _push(-by_slot * slot, pin.origin.p, moment, frames, wrenches, group.first, i)
        force, moment = _wrench(wrenches, group.first, i)
        _keep(-force, pairs, FIRST_ANCHOR, i)
        store(-sense * moment, pairs, extra + BALANCING_TORQUE, 0, i)
