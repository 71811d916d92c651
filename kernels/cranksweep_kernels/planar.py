"""Planar vectors, moving points and moving frames, over a pack of crank angles."""

from typing import NamedTuple

from cranksweep_kernels import workspace as ws
from cranksweep_kernels.jit import inline
from cranksweep_kernels.model import Record
from cranksweep_kernels.pack import Floats, Pack, Vec, load, spread, store, vec


class Motion(NamedTuple):
    """A point's place, and its first and second derivatives by crank angle."""

    p: Vec
    dp: Vec
    ddp: Vec


class Frame(NamedTuple):
    """A link or a guide: its origin, its unit x axis, and the derivatives of its angle."""

    origin: Motion
    axis: Vec
    da: Pack
    dda: Pack


@inline
def dot(a: Vec, b: Vec) -> Pack:
    return a.x * b.x + a.y * b.y


@inline
def cross(a: Vec, b: Vec) -> Pack:
    return a.x * b.y - a.y * b.x


@inline
def perp(a: Vec) -> Vec:
    """`a` turned a quarter turn counter-clockwise."""
    return vec(-a.y, a.x)


@inline
def along(axis: Vec, x: float, y: float) -> Vec:
    """The vector whose components are (x, y) in a frame with this axis."""
    return x * axis + y * perp(axis)


@inline
def resolve(target: Vec, a: Vec, b: Vec, inverse: Pack) -> tuple[Pack, Pack]:
    """The x and y of `x a + y b = target`, given `inverse = 1 / cross(a, b)`."""
    return cross(target, b) * inverse, cross(a, target) * inverse


@inline
def fixed(x: float, y: float) -> Vec:
    return vec(spread(x), spread(y))


@inline
def load_vec(rows: Floats, item: int, row: int, i: int) -> Vec:
    return vec(load(rows, item, row, i), load(rows, item, row + 1, i))


@inline
def store_vec(value: Vec, rows: Floats, item: int, row: int, i: int) -> None:
    store(value.x, rows, item, row, i)
    store(value.y, rows, item, row + 1, i)


@inline
def load_origin(frames: Floats, link: int, i: int) -> Motion:
    return Motion(
        load_vec(frames, link, ws.X, i),
        load_vec(frames, link, ws.D_X, i),
        load_vec(frames, link, ws.DD_X, i),
    )


@inline
def store_origin(origin: Motion, frames: Floats, link: int, i: int) -> None:
    store_vec(origin.p, frames, link, ws.X, i)
    store_vec(origin.dp, frames, link, ws.D_X, i)
    store_vec(origin.ddp, frames, link, ws.DD_X, i)


@inline
def load_axis(frames: Floats, link: int, i: int) -> Vec:
    return load_vec(frames, link, ws.AXIS_X, i)


@inline
def load_frame(frames: Floats, link: int, i: int) -> Frame:
    da, dda = load(frames, link, ws.D_ANGLE, i), load(frames, link, ws.DD_ANGLE, i)
    return Frame(load_origin(frames, link, i), load_axis(frames, link, i), da, dda)


@inline
def store_frame(frame: Frame, frames: Floats, link: int, i: int) -> None:
    store_origin(frame.origin, frames, link, i)
    store_vec(frame.axis, frames, link, ws.AXIS_X, i)
    store(frame.da, frames, link, ws.D_ANGLE, i)
    store(frame.dda, frames, link, ws.DD_ANGLE, i)


@inline
def store_slide(s: Pack, ds: Pack, dds: Pack, frames: Floats, link: int, i: int) -> None:
    store(s, frames, link, ws.SLIDE, i)
    store(ds, frames, link, ws.D_SLIDE, i)
    store(dds, frames, link, ws.DD_SLIDE, i)


@inline
def carried(frame: Frame, arm: Vec) -> Motion:
    """The point of a frame that is now at `arm` from its origin."""
    origin, turned = frame.origin, perp(arm)
    return Motion(
        origin.p + arm,
        origin.dp + frame.da * turned,
        origin.ddp + frame.dda * turned - frame.da * frame.da * arm,
    )


@inline
def sliding(under: Motion, guide: Frame, ds: Pack, dds: Pack) -> Motion:
    """A point that slides along a guide, over the guide's own point `under`."""
    coriolis = 2.0 * guide.da * ds * perp(guide.axis)
    return Motion(under.p, under.dp + ds * guide.axis, under.ddp + dds * guide.axis + coriolis)


@inline
def pin_motion(frames: Floats, anchor: Record, i: int) -> Motion:
    owner = load_frame(frames, anchor.link, i)
    return carried(owner, along(owner.axis, anchor.x, anchor.y))
