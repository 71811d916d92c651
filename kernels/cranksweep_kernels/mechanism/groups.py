"""Position and its two derivatives, in closed form, for the crank and the five Assur groups.

The branch is always the study's `side`. Where a group cannot close, its margin is negative and its
links are NaN. Position and derivatives take a loop each, since short loops overlap better in the
processor.
"""

from collections.abc import Iterator
from typing import NamedTuple

from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.records import GROUND, Group, Mechanism, Pose, frame_of, set_frame
from cranksweep_kernels.mechanism.tables import look_up
from cranksweep_kernels.numerics.planar import (
    Frame,
    Motion,
    Reading,
    Vec,
    along,
    carried,
    cross,
    direction,
    dot,
    fixed,
    perp,
    point_of,
    resolve,
    sliding,
)
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, each, spread, sqrt, when
from cranksweep_kernels.simd.structs import Array


@traced
class _Slots(NamedTuple):
    """One group, and the slots from `start` up to `stop` in which it is being solved."""

    mechanism: Mechanism
    group: Group
    margins: Array[Reading]
    start: int
    stop: int

    def poses(self) -> Iterator[tuple[int, Pose, Pose]]:
        first, second = (self.mechanism.links[self.group.links[n]].poses for n in range(2))
        return ((i, first[i], second[i]) for i in each(self.start, self.stop))


@traced
def assemble(mechanism: Mechanism, start: int, stop: int) -> None:
    """Find every link's pose and every group's margin in the slots from `start` up to `stop`."""
    for n in each(0, mechanism.groups.size):
        group = mechanism.groups[n]
        slots = _Slots(mechanism, group, mechanism.gauges[n].readings, start, stop)
        with when(n > 0):  # all but the crank
            for second in each(0, 2):
                _place_on_anchor(slots, second)
        for kind, solve in _SOLVERS.items():
            with when(group.kind == kind):
                solve(slots)


@traced
def _place_on_anchor(slots: _Slots, second: int) -> None:
    """Put a link's origin on its pin, or give it its guide's frame, from which it then slides."""
    group, links = slots.group, slots.mechanism.links
    anchor, link = group.anchors[second], links[group.links[second]]
    point, way, owner = anchor.point, anchor.direction, links[anchor.link]
    with when(anchor.link == GROUND):
        for i in each(slots.start, slots.stop):
            link.poses[i].origin = Motion(point, fixed(0.0, 0.0), fixed(0.0, 0.0))
            link.poses[i].axis = way
    with when(anchor.link != GROUND):
        for i in each(slots.start, slots.stop):
            frame = frame_of(owner.poses[i])
            anchored = Frame(point_of(frame, point), along(frame.axis, way), frame.da, frame.dda)
            set_frame(link.poses[i], anchored)


@traced
def _crank(slots: _Slots) -> None:
    """Turn the crank about its pivot to each slot's angle, in the machine's sense."""
    machine, pivot = slots.mechanism.machine[0], slots.group.anchors[0].point
    sense = machine.sense
    for i, crank, _ in slots.poses():
        axis = direction(machine.angles[i])
        crank.axis, crank.da = Vec(axis.x, sense * axis.y), sense
        crank.origin = Motion(pivot, fixed(0.0, 0.0), fixed(0.0, 0.0))


@traced
def _cam_crank(slots: _Slots) -> None:
    """Turn the crank, and slide its pin along it to the radius that the cam's table gives."""
    _crank(slots)
    machine = slots.mechanism.machine[0]
    for i, crank, pin in slots.poses():
        slot = frame_of(crank)
        radius = look_up(slots.mechanism.tables[machine.cam], machine.angles[i])
        origin = sliding(carried(slot, radius.value * slot.axis), slot, radius.d, radius.dd)
        set_frame(pin, Frame(origin, slot.axis, slot.da, slot.dda))


@traced
def _one_less_square(value: Pack, d: Pack, dd: Pack) -> Reading:
    """Return 1 - x^2 and its two derivatives, from x and its two derivatives."""
    return Reading(1.0 - value * value, -2.0 * value * d, -2.0 * (d * d + value * dd))


@traced
def _relative(p: Motion, q: Motion) -> Motion:
    return Motion(q.p - p.p, q.dp - p.dp, q.ddp - p.ddp)


@traced
def _squared_length(d: Motion) -> Reading:
    return Reading(dot(d.p, d.p), 2.0 * dot(d.p, d.dp), 2.0 * (dot(d.dp, d.dp) + dot(d.p, d.ddp)))


@traced
def _rrr(slots: _Slots) -> None:
    """Solve two pinned links, u from P and v from Q, that meet at a joint: P + u = Q + v.

    The margin is sin^2 of the angle at the joint, by the law of cosines.
    """
    a, b = slots.group.first_length, slots.group.second_length
    per_a, per_b, most_area = 1.0 / a, 1.0 / b, slots.group.side * a * b
    scale = -0.5 * per_a * per_b
    for i, first, second in slots.poses():
        d = _relative(first.origin, second.origin)
        span = _squared_length(d)
        margin = _one_less_square(
            (span.value - a * a - b * b) * scale, span.d * scale, span.dd * scale
        )
        slots.margins[i] = margin
        per_span, area = 1.0 / span.value, most_area * sqrt(margin.value)  # area = u x v
        u = (0.5 + 0.5 * (a * a - b * b) * per_span) * d.p + area * per_span * perp(d.p)
        first.axis, second.axis = per_a * u, per_b * (u - d.p)

    # P + a e = Q + b f, differentiated and projected on f and on e
    for _, first, second in slots.poses():
        d, e, f = _relative(first.origin, second.origin), first.axis, second.axis
        inverse = 1.0 / cross(e, f)
        for_e, for_f = per_a * inverse, per_b * inverse
        de, df = dot(d.dp, f) * for_e, dot(d.dp, e) * for_f
        known = d.ddp + a * de * de * e - b * df * df * f
        first.da, first.dda = de, dot(known, f) * for_e
        second.da, second.dda = df, dot(known, e) * for_f


@traced
def _rrp(slots: _Slots) -> None:
    """Solve a rod u from the pin P to a slider at s along a guide e from G: P + u = G + s e.

    The margin is cos^2 of the angle between the rod and the guide.
    """
    length, side = slots.group.first_length, slots.group.side
    per_length = 1.0 / length
    for i, rod, slider in slots.poses():
        guide = frame_of(slider)
        e, d = guide.axis, _relative(guide.origin, rod.origin)
        ahead, beside = dot(e, d.p), cross(e, d.p)
        rate = cross(e, d.dp) - guide.da * ahead
        bend = (
            cross(e, d.ddp)
            - guide.dda * ahead
            - guide.da * (2.0 * dot(e, d.dp) + guide.da * beside)
        )
        sine = beside * per_length
        slots.margins[i] = margin = _one_less_square(sine, rate * per_length, bend * per_length)
        cosine = side * sqrt(margin.value)
        rod.axis = cosine * e - sine * perp(e)

    # P + u = G + s e, differentiated
    for _, rod, slider in slots.poses():
        p, guide, u = rod.origin, frame_of(slider), length * rod.axis
        e = guide.axis
        s = dot(p.p + u - guide.origin.p, e)
        under, inverse = carried(guide, s * e), 1.0 / dot(u, e)
        du, ds = resolve(under.dp - p.dp, perp(u), -e, inverse)
        known = under.ddp + 2.0 * guide.da * ds * perp(e) - p.ddp + du * du * u
        ddu, dds = resolve(known, perp(u), -e, inverse)
        rod.da, rod.dda = du, ddu
        slider.origin, slider.slide = sliding(under, guide, ds, dds), Reading(s, ds, dds)


@traced
def _rpr(slots: _Slots) -> None:
    """Solve a block pinned at P that lies s along the slot e of a lever pinned at Q.

    The loop is P - Q = s e + offset perp(e), and the margin is (s / first_length)^2.
    """
    offset, scale = slots.group.offset, 1.0 / (slots.group.first_length * slots.group.first_length)
    for i, block, lever in slots.poses():
        d = _relative(lever.origin, block.origin)
        span = _squared_length(d)
        s_squared = span.value - offset * offset
        slots.margins[i] = Reading(s_squared * scale, span.d * scale, span.dd * scale)
        s = sqrt(s_squared)
        block.axis = lever.axis = 1.0 / span.value * (s * d.p - offset * perp(d.p))
        block.slide = Reading(s, 1.0 / s, s)  # d carries 1 / s to the next loop

    # P - Q = s e + offset perp(e), differentiated
    for _, block, lever in slots.poses():
        d, e = _relative(lever.origin, block.origin), block.axis
        s, inverse = block.slide.value, block.slide.d
        ds, da = resolve(d.dp, e, perp(d.p), inverse)
        dds, dda = resolve(d.ddp - 2.0 * da * ds * perp(e) + da * da * d.p, e, perp(d.p), inverse)
        block.da = lever.da = da
        block.dda = lever.dda = dda
        block.slide = Reading(s, ds, dds)


@traced
def _rpp(slots: _Slots) -> None:
    """Solve a Scotch yoke, whose pin P lies s along a guide e from G and t along a slot f.

    The loop is P = G + s e + t f, and the margin is sin^2 of the angle between e and f.
    """
    slot = slots.group.slot
    inverse = 1.0 / slot.y
    for i, block, yoke in slots.poses():
        p, guide = block.origin, frame_of(yoke)
        e, f = guide.axis, along(guide.axis, slot)
        slots.margins[i] = Reading(slot.y * slot.y, spread(0.0), spread(0.0))

        # P = G + s e + t f, differentiated
        d = p.p - guide.origin.p
        under_pin = carried(guide, d)
        s, t = resolve(d, e, f, inverse)
        relative = p.dp - under_pin.dp
        ds, dt = resolve(relative, e, f, inverse)
        dds, ddt = resolve(p.ddp - under_pin.ddp - 2.0 * guide.da * perp(relative), e, f, inverse)
        block.axis, block.da, block.dda = f, guide.da, guide.dda
        yoke.origin = sliding(carried(guide, s * e), guide, ds, dds)
        block.slide, yoke.slide = Reading(t, dt, ddt), Reading(s, ds, dds)


@traced
def _prp(slots: _Slots) -> None:
    """Solve two sliders pinned together, at s along a guide e from G and t along a guide f from H.

    The loop is G + s e = H + t f, and the margin is sin^2 of the angle between e and f.
    """
    for i, one, other in slots.poses():
        first, second = frame_of(one), frame_of(other)
        e, f, da = first.axis, second.axis, second.da - first.da
        sine, cosine = cross(e, f), dot(e, f)
        rate, bend = cosine * da, cosine * (second.dda - first.dda) - sine * da * da
        slots.margins[i] = Reading(
            sine * sine, 2.0 * sine * rate, 2.0 * (rate * rate + sine * bend)
        )

        # G + s e = H + t f, differentiated
        inverse = -1.0 / sine
        s, t = resolve(second.origin.p - first.origin.p, e, -f, inverse)
        on_first, on_second = carried(first, s * e), carried(second, t * f)
        ds, dt = resolve(on_second.dp - on_first.dp, e, -f, inverse)
        coriolis = 2.0 * perp(second.da * dt * f - first.da * ds * e)
        dds, ddt = resolve(on_second.ddp - on_first.ddp + coriolis, e, -f, inverse)
        one.origin = other.origin = sliding(on_first, first, ds, dds)
        one.slide, other.slide = Reading(s, ds, dds), Reading(t, dt, ddt)


_SOLVERS = {
    records.CRANK: _crank,
    records.CAM_CRANK: _cam_crank,
    records.RRR: _rrr,
    records.RRP: _rrp,
    records.RPR: _rpr,
    records.RPP: _rpp,
    records.PRP: _prp,
}
