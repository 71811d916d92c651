"""Position and its two derivatives, in closed form, for the crank and the five Assur groups.

Each function solves nodes `start` to `stop`. The branch is always the study's `side`. Where a
group cannot close, its margin is negative and its links are NaN.
"""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.model import CAM_CRANK, CRANK, RPP, RPR, RRP, RRR, Record, Records
from cranksweep_kernels.pack import ANGLES, Floats, Index, Pack, load, spread, sqrt, store, vec
from cranksweep_kernels.planar import (
    Frame,
    along,
    carried,
    cross,
    dot,
    guide_frame,
    perp,
    pin_motion,
    resolve,
    sliding,
    store_frame,
    store_slide,
)


@stage
def assemble(
    groups: Records,
    sense: float,
    grid: Floats,
    frames: Floats,
    margins: Floats,
    start: int,
    stop: int,
) -> None:
    for index in range(groups.size):
        group, margin = groups[index], margins[index]
        if group.kind == CRANK or group.kind == CAM_CRANK:
            _crank(group, sense, grid, frames, start, stop)
        elif group.kind == RRR:
            _rrr(group, frames, margin, start, stop)
        elif group.kind == RRP:
            _rrp(group, frames, margin, start, stop)
        elif group.kind == RPR:
            _rpr(group, frames, margin, start, stop)
        elif group.kind == RPP:
            _rpp(group, frames, margin, start, stop)
        else:
            _prp(group, frames, margin, start, stop)


@inline
def _store_margin(value: Pack, derivative: Pack, margin: Floats, i: Index) -> None:
    store(value, margin, ws.MARGIN, i)
    store(derivative, margin, ws.D_MARGIN, i)


@stage
def _crank(
    group: Record, sense: float, grid: Floats, frames: Floats, start: int, stop: int
) -> None:
    for i in range(start, stop, ANGLES):
        axis = vec(load(grid, ws.GRID_COS, i), load(grid, ws.GRID_SIN, i))
        crank = Frame(pin_motion(frames, group.first_anchor, i), axis, spread(sense), spread(0.0))
        store_frame(crank, frames, group.first, i)
        if group.kind == CAM_CRANK:
            under = carried(crank, load(grid, ws.RADIUS, i) * axis)
            pin = sliding(under, crank, load(grid, ws.D_RADIUS, i), load(grid, ws.DD_RADIUS, i))
            store_frame(Frame(pin, axis, crank.da, crank.dda), frames, group.second, i)


@stage
def _rrr(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """Links u from P and v from Q meet at the joint. The margin is sin^2 of the angle there."""
    a, b = group.first_length, group.second_length
    per_a, per_b, per_ab = 1 / a, 1 / b, 1 / (a * b)
    for i in range(start, stop, ANGLES):
        p, q = pin_motion(frames, group.first_anchor, i), pin_motion(frames, group.second_anchor, i)
        d, dd = q.p - p.p, q.dp - p.dp
        span = dot(d, d)
        cosine = (a * a + b * b - span) * (0.5 * per_ab)
        sine_squared = 1.0 - cosine * cosine
        _store_margin(sine_squared, 2.0 * per_ab * cosine * dot(d, dd), margin, i)

        area = group.side * a * b * sqrt(sine_squared)  # u x v
        per_both = 1.0 / (span * area)
        per_span, per_area = per_both * area, per_both * span
        u = per_span * (0.5 * (a * a - b * b + span) * d + area * perp(d))
        v = u - d

        # P + u = Q + v, differentiated and projected on v and on u
        du, dv = dot(dd, v) * per_area, dot(dd, u) * per_area
        known = q.ddp - p.ddp + du * du * u - dv * dv * v
        ddu, ddv = dot(known, v) * per_area, dot(known, u) * per_area
        store_frame(Frame(p, per_a * u, du, ddu), frames, group.first, i)
        store_frame(Frame(q, per_b * v, dv, ddv), frames, group.second, i)


@stage
def _rrp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """A rod u from P ends at s along a guide. The margin is cos^2 of the angle between them."""
    length = group.first_length
    per_length = 1 / length
    for i in range(start, stop, ANGLES):
        p = pin_motion(frames, group.first_anchor, i)
        guide = guide_frame(frames, group.second_anchor, i)
        e, d = guide.axis, p.p - guide.origin.p
        sine = cross(e, d) * per_length
        d_sine = (cross(e, p.dp - guide.origin.dp) - guide.da * dot(e, d)) * per_length
        _store_margin(1.0 - sine * sine, -2.0 * sine * d_sine, margin, i)

        reach = group.side * length * sqrt(1.0 - sine * sine)
        u = reach * e - length * sine * perp(e)
        s = dot(e, d) + reach

        # P + u = G + s e, differentiated
        under, inverse = carried(guide, s * e), 1.0 / reach
        du, ds = resolve(under.dp - p.dp, perp(u), -e, inverse)
        known = under.ddp + 2.0 * guide.da * ds * perp(e) - p.ddp + du * du * u
        ddu, dds = resolve(known, perp(u), -e, inverse)
        joint = sliding(under, guide, ds, dds)
        store_frame(Frame(p, per_length * u, du, ddu), frames, group.first, i)
        store_frame(Frame(joint, e, guide.da, guide.dda), frames, group.second, i)
        store_slide(s, ds, dds, frames, group.second, i)


@stage
def _rpr(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """A block at P lies s along the slot e of a lever at Q. The margin is s^2, scaled."""
    offset, per_scale = group.offset, 1 / (group.first_length * group.first_length)
    for i in range(start, stop, ANGLES):
        p, q = pin_motion(frames, group.first_anchor, i), pin_motion(frames, group.second_anchor, i)
        d, dd = p.p - q.p, p.dp - q.dp
        span = dot(d, d)
        s_squared = span - offset * offset
        _store_margin(s_squared * per_scale, 2.0 * per_scale * dot(d, dd), margin, i)

        s = sqrt(s_squared)
        per_both = 1.0 / (span * s)
        e = per_both * s * (s * d - offset * perp(d))

        # d = s e + offset perp(e), differentiated
        inverse = per_both * span
        ds, da = resolve(dd, e, perp(d), inverse)
        known = p.ddp - q.ddp - 2.0 * da * ds * perp(e) + da * da * d
        dds, dda = resolve(known, e, perp(d), inverse)
        store_frame(Frame(p, e, da, dda), frames, group.first, i)
        store_frame(Frame(q, e, da, dda), frames, group.second, i)
        store_slide(s, ds, dds, frames, group.first, i)


@stage
def _rpp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """P lies s along a guide e and t along a slot f. The margin is sin^2 of the slot's angle."""
    inverse = spread(1 / group.slot_sin)
    for i in range(start, stop, ANGLES):
        p = pin_motion(frames, group.first_anchor, i)
        guide = guide_frame(frames, group.second_anchor, i)
        e = guide.axis
        f = along(e, group.slot_cos, group.slot_sin)
        _store_margin(spread(group.slot_sin * group.slot_sin), spread(0.0), margin, i)

        # P = G + s e + t f, differentiated
        d = p.p - guide.origin.p
        under_pin = carried(guide, d)
        s, t = resolve(d, e, f, inverse)
        relative = p.dp - under_pin.dp
        ds, dt = resolve(relative, e, f, inverse)
        dds, ddt = resolve(p.ddp - under_pin.ddp - 2.0 * guide.da * perp(relative), e, f, inverse)
        yoke = sliding(carried(guide, s * e), guide, ds, dds)
        store_frame(Frame(p, f, guide.da, guide.dda), frames, group.first, i)
        store_frame(Frame(yoke, e, guide.da, guide.dda), frames, group.second, i)
        store_slide(t, dt, ddt, frames, group.first, i)
        store_slide(s, ds, dds, frames, group.second, i)


@stage
def _prp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """The joint lies s along a guide e and t along a guide f. The margin is sin^2 between them."""
    for i in range(start, stop, ANGLES):
        first = guide_frame(frames, group.first_anchor, i)
        second = guide_frame(frames, group.second_anchor, i)
        e, f = first.axis, second.axis
        sine = cross(e, f)
        _store_margin(sine * sine, 2.0 * sine * dot(e, f) * (second.da - first.da), margin, i)

        # G + s e = H + t f, differentiated
        inverse = -1.0 / sine
        s, t = resolve(second.origin.p - first.origin.p, e, -f, inverse)
        on_first, on_second = carried(first, s * e), carried(second, t * f)
        ds, dt = resolve(on_second.dp - on_first.dp, e, -f, inverse)
        coriolis = 2.0 * perp(second.da * dt * f - first.da * ds * e)
        dds, ddt = resolve(on_second.ddp - on_first.ddp + coriolis, e, -f, inverse)
        joint = sliding(on_first, first, ds, dds)
        store_frame(Frame(joint, e, first.da, first.dda), frames, group.first, i)
        store_frame(Frame(joint, f, second.da, second.dda), frames, group.second, i)
        store_slide(s, ds, dds, frames, group.first, i)
        store_slide(t, dt, ddt, frames, group.second, i)
