"""Position and its two derivatives, in closed form, for the crank and the five Assur groups.

Each function solves nodes `start` to `stop`. The branch is always the study's `side`. Where a
group cannot close, its margin is negative and its links are NaN. Position and derivatives take a
loop each, since short loops overlap better in the processor.
"""

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline, stage
from cranksweep_kernels.model import (
    CAM_CRANK,
    CRANK,
    CRANK_LINK,
    GROUND,
    RPP,
    RPR,
    RRP,
    RRR,
    Record,
    Records,
)
from cranksweep_kernels.pack import WIDTH, Floats, Pack, load, some, spread, sqrt, store, vec
from cranksweep_kernels.planar import (
    Frame,
    Motion,
    along,
    carried,
    cross,
    dot,
    fixed,
    load_axis,
    load_frame,
    load_origin,
    perp,
    pin_motion,
    resolve,
    sliding,
    store_frame,
    store_origin,
    store_slide,
    store_vec,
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
def _store_margin(value: Pack, derivative: Pack, margin: Floats, i: int) -> None:
    store(value, margin, ws.MARGIN, i)
    store(derivative, margin, ws.D_MARGIN, i)


@stage
def _hold(anchor: Record, link: int, frames: Floats, start: int, stop: int) -> None:
    """Put a link's origin on its pin."""
    owner, x, y = anchor.link, anchor.x, anchor.y
    if start == 0 and owner <= CRANK_LINK:
        # On the ground or the crank, a pin that begins as the last geometry's did goes on so too.
        new, old = pin_motion(frames, anchor, 0), load_origin(frames, link, 0)
        moved, sped = new.p - old.p, new.dp - old.dp
        if not some(~(dot(moved, moved) + dot(sped, sped) <= 0.0)):
            return
    for i in range(start, stop, WIDTH):
        if owner == GROUND:  # its derivatives stay zero
            store_vec(fixed(x, y), frames, link, ws.X, i)
        else:
            frame = load_frame(frames, owner, i)
            store_origin(carried(frame, along(frame.axis, x, y)), frames, link, i)


@stage
def _hold_guide(anchor: Record, link: int, frames: Floats, start: int, stop: int) -> None:
    """Give a sliding link its guide's frame, from which it then has only to slide."""
    owner, x, y, cos, sin = anchor.link, anchor.x, anchor.y, anchor.cos, anchor.sin
    for i in range(start, stop, WIDTH):
        if owner == GROUND:
            store_origin(Motion(fixed(x, y), fixed(0.0, 0.0), fixed(0.0, 0.0)), frames, link, i)
            store_vec(fixed(cos, sin), frames, link, ws.AXIS_X, i)
        else:
            frame = load_frame(frames, owner, i)
            through = carried(frame, along(frame.axis, x, y))
            store_frame(
                Frame(through, along(frame.axis, cos, sin), frame.da, frame.dda), frames, link, i
            )


@inline
def _store_turning(da: Pack, dda: Pack, frames: Floats, link: int, i: int) -> None:
    store(da, frames, link, ws.D_ANGLE, i)
    store(dda, frames, link, ws.DD_ANGLE, i)


@stage
def _crank(
    group: Record, sense: float, grid: Floats, frames: Floats, start: int, stop: int
) -> None:
    crank, slider = group.first, group.second
    _hold(group.first_anchor, crank, frames, start, stop)
    if start > 0 or frames[crank, ws.D_ANGLE, 0] != sense:  # the fixed nodes need this only once
        for i in range(start, stop, WIDTH):
            axis = vec(load(grid, ws.GRID_COS, i), load(grid, ws.GRID_SIN, i))
            store_vec(axis, frames, crank, ws.AXIS_X, i)
            store(spread(sense), frames, crank, ws.D_ANGLE, i)
    for i in range(start, stop if group.kind == CAM_CRANK else start, WIDTH):
        slot = load_frame(frames, crank, i)
        under = carried(slot, load(grid, ws.RADIUS, i) * slot.axis)
        pin = sliding(under, slot, load(grid, ws.D_RADIUS, i), load(grid, ws.DD_RADIUS, i))
        store_frame(Frame(pin, slot.axis, slot.da, slot.dda), frames, slider, i)


@stage
def _rrr(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """Links u from P and v from Q meet at the joint. The margin is sin^2 of the angle there."""
    first, second, a, b = group.first, group.second, group.first_length, group.second_length
    per_a, per_b, per_ab, most_area = 1 / a, 1 / b, 1 / (a * b), group.side * a * b
    _hold(group.first_anchor, first, frames, start, stop)
    _hold(group.second_anchor, second, frames, start, stop)
    for i in range(start, stop, WIDTH):
        p, q = load_origin(frames, first, i), load_origin(frames, second, i)
        d = q.p - p.p
        span = dot(d, d)
        cosine = (a * a + b * b - span) * (0.5 * per_ab)
        sine_squared = 1.0 - cosine * cosine
        _store_margin(sine_squared, 2.0 * per_ab * cosine * dot(d, q.dp - p.dp), margin, i)
        per_span, area = 1.0 / span, most_area * sqrt(sine_squared)  # area = u x v
        u = (0.5 + 0.5 * (a * a - b * b) * per_span) * d + area * per_span * perp(d)
        store_vec(per_a * u, frames, first, ws.AXIS_X, i)
        store_vec(per_b * (u - d), frames, second, ws.AXIS_X, i)

    # P + a e = Q + b f, differentiated and projected on f and on e
    for i in range(start, stop, WIDTH):
        p, q = load_origin(frames, first, i), load_origin(frames, second, i)
        e, f = load_axis(frames, first, i), load_axis(frames, second, i)
        inverse = 1.0 / cross(e, f)
        for_e, for_f = per_a * inverse, per_b * inverse
        de, df = dot(q.dp - p.dp, f) * for_e, dot(q.dp - p.dp, e) * for_f
        known = q.ddp - p.ddp + a * de * de * e - b * df * df * f
        _store_turning(de, dot(known, f) * for_e, frames, first, i)
        _store_turning(df, dot(known, e) * for_f, frames, second, i)


@stage
def _rrp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """A rod u from P ends at s along a guide e. The margin is cos^2 of the angle between them."""
    rod, slider, length, side = group.first, group.second, group.first_length, group.side
    per_length = 1 / length
    _hold(group.first_anchor, rod, frames, start, stop)
    _hold_guide(group.second_anchor, slider, frames, start, stop)
    for i in range(start, stop, WIDTH):
        p, guide = load_origin(frames, rod, i), load_frame(frames, slider, i)
        e, d = guide.axis, p.p - guide.origin.p
        sine = cross(e, d) * per_length
        d_sine = (cross(e, p.dp - guide.origin.dp) - guide.da * dot(e, d)) * per_length
        _store_margin(1.0 - sine * sine, -2.0 * sine * d_sine, margin, i)
        cosine = side * sqrt(1.0 - sine * sine)
        store_vec(cosine * e - sine * perp(e), frames, rod, ws.AXIS_X, i)
        store(dot(e, d) + length * cosine, frames, slider, ws.SLIDE, i)

    # P + u = G + s e, differentiated
    for i in range(start, stop, WIDTH):
        p, guide = load_origin(frames, rod, i), load_frame(frames, slider, i)
        e, u, s = guide.axis, length * load_axis(frames, rod, i), load(frames, slider, ws.SLIDE, i)
        under, inverse = carried(guide, s * e), 1.0 / dot(u, e)
        du, ds = resolve(under.dp - p.dp, perp(u), -e, inverse)
        known = under.ddp + 2.0 * guide.da * ds * perp(e) - p.ddp + du * du * u
        ddu, dds = resolve(known, perp(u), -e, inverse)
        _store_turning(du, ddu, frames, rod, i)
        store_origin(sliding(under, guide, ds, dds), frames, slider, i)
        store_slide(s, ds, dds, frames, slider, i)


@stage
def _rpr(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """A block at P lies s along the slot e of a lever at Q. The margin is s^2, scaled."""
    block, lever, offset = group.first, group.second, group.offset
    per_scale = 1 / (group.first_length * group.first_length)
    _hold(group.first_anchor, block, frames, start, stop)
    _hold(group.second_anchor, lever, frames, start, stop)
    for i in range(start, stop, WIDTH):
        p, q = load_origin(frames, block, i), load_origin(frames, lever, i)
        d = p.p - q.p
        s_squared = dot(d, d) - offset * offset
        _store_margin(s_squared * per_scale, 2.0 * per_scale * dot(d, p.dp - q.dp), margin, i)
        s = sqrt(s_squared)
        e = 1.0 / dot(d, d) * (s * d - offset * perp(d))
        store_vec(e, frames, block, ws.AXIS_X, i)
        store_vec(e, frames, lever, ws.AXIS_X, i)
        store(s, frames, block, ws.SLIDE, i)

    # P - Q = s e + offset perp(e), differentiated
    for i in range(start, stop, WIDTH):
        p, q = load_origin(frames, block, i), load_origin(frames, lever, i)
        d, e, s = p.p - q.p, load_axis(frames, block, i), load(frames, block, ws.SLIDE, i)
        ds, da = resolve(p.dp - q.dp, e, perp(d), 1.0 / s)
        known = p.ddp - q.ddp - 2.0 * da * ds * perp(e) + da * da * d
        dds, dda = resolve(known, e, perp(d), 1.0 / s)
        _store_turning(da, dda, frames, block, i)
        _store_turning(da, dda, frames, lever, i)
        store_slide(s, ds, dds, frames, block, i)


@stage
def _rpp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """P lies s along a guide e and t along a slot f. The margin is sin^2 of the slot's angle."""
    inverse = spread(1 / group.slot_sin)
    _hold(group.first_anchor, group.first, frames, start, stop)
    _hold_guide(group.second_anchor, group.second, frames, start, stop)
    for i in range(start, stop, WIDTH):
        p, guide = load_origin(frames, group.first, i), load_frame(frames, group.second, i)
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
        store_frame(Frame(p, f, guide.da, guide.dda), frames, group.first, i)
        store_origin(sliding(carried(guide, s * e), guide, ds, dds), frames, group.second, i)
        store_slide(t, dt, ddt, frames, group.first, i)
        store_slide(s, ds, dds, frames, group.second, i)


@stage
def _prp(group: Record, frames: Floats, margin: Floats, start: int, stop: int) -> None:
    """The joint lies s along a guide e and t along a guide f. The margin is sin^2 between them."""
    _hold_guide(group.first_anchor, group.first, frames, start, stop)
    _hold_guide(group.second_anchor, group.second, frames, start, stop)
    for i in range(start, stop, WIDTH):
        first, second = load_frame(frames, group.first, i), load_frame(frames, group.second, i)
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
        store_origin(joint, frames, group.first, i)
        store_origin(joint, frames, group.second, i)
        store_slide(s, ds, dds, frames, group.first, i)
        store_slide(t, dt, ddt, frames, group.second, i)
