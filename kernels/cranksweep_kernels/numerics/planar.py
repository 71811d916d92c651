"""Planar vectors, moving points and moving frames. A prime is a derivative by crank angle."""

import math
from dataclasses import dataclass

from cranksweep_kernels.numerics.elementary import series
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, floor, spread, where

TURN = 2 * math.pi


@traced
@dataclass(frozen=True)
class Vec:
    x: Pack
    y: Pack

    def __add__(self, other: "Vec") -> "Vec":
        return Vec(self.x + other.x, self.y + other.y)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y)

    def __mul__(self, factor: Pack | float) -> "Vec":
        return Vec(self.x * factor, self.y * factor)

    def __neg__(self) -> "Vec":
        return Vec(-self.x, -self.y)

    __rmul__ = __mul__


@dataclass(frozen=True)
class Reading:
    """A number that follows the crank."""

    value: Pack
    d: Pack
    dd: Pack


@dataclass(frozen=True)
class Motion:
    """A point."""

    p: Vec
    dp: Vec
    ddp: Vec


@dataclass(frozen=True)
class Frame:
    """A link or a guide: its origin, its unit x axis, and the derivatives of its angle."""

    origin: Motion
    axis: Vec
    da: Pack
    dda: Pack


@traced
def fixed(x: Pack | float, y: Pack | float) -> Vec:
    return Vec(spread(x), spread(y))


@traced
def dot(a: Vec, b: Vec) -> Pack:
    return a.x * b.x + a.y * b.y


@traced
def cross(a: Vec, b: Vec) -> Pack:
    return a.x * b.y - a.y * b.x


@traced
def perp(a: Vec) -> Vec:
    """`a` turned a quarter turn counter-clockwise."""
    return Vec(-a.y, a.x)


@traced
def along(axis: Vec, local: Vec) -> Vec:
    """The vector whose components are `local` in a frame with this axis."""
    return local.x * axis + local.y * perp(axis)


@traced
def resolve(target: Vec, a: Vec, b: Vec, inverse: Pack) -> tuple[Pack, Pack]:
    """The x and y of `x a + y b = target`, given `inverse = 1 / cross(a, b)`."""
    return cross(target, b) * inverse, cross(a, target) * inverse


@traced
def carried(frame: Frame, arm: Vec) -> Motion:
    """The point of a frame that is now at `arm` from its origin."""
    origin, turned = frame.origin, perp(arm)
    return Motion(
        origin.p + arm,
        origin.dp + frame.da * turned,
        origin.ddp + frame.dda * turned - frame.da * frame.da * arm,
    )


@traced
def point_of(frame: Frame, local: Vec) -> Motion:
    return carried(frame, along(frame.axis, local))


@traced
def sliding(under: Motion, guide: Frame, ds: Pack, dds: Pack) -> Motion:
    """A point that slides along a guide, over the guide's own point `under`."""
    coriolis = 2.0 * guide.da * ds * perp(guide.axis)
    return Motion(under.p, under.dp + ds * guide.axis, under.ddp + dds * guide.axis + coriolis)


@traced
def direction(angle: Pack) -> Vec:
    """The cosine and sine, by Taylor's series about the nearest half turn."""
    halves = floor(angle * (1 / math.pi) + 0.5)
    x = angle - math.pi * halves
    sign, square = 1.0 - 2.0 * (halves - 2.0 * floor(0.5 * halves)), x * x
    cosine, sine = ([(-1) ** n / math.factorial(k + 2 * n) for n in range(11)] for k in (0, 1))
    return Vec(sign * series(cosine, square), sign * x * series(sine, square))


@traced
def angle_of(axis: Vec, near: Pack) -> Pack:
    """Of a unit vector, within half a turn of `near`."""
    t = axis.y / (1.0 + abs(axis.x))  # the tangent of half the angle
    rough = t * (0.5 * math.pi + 0.546 * (1.0 - abs(t)))  # to 0.008 rad
    rough = where(axis.x < 0.0, math.pi - rough, rough)
    sine = cross(direction(rough), axis)
    angle = rough + sine * (1.0 + sine * sine * (1 / 6 + 3 / 40 * sine * sine))
    return angle + TURN * floor((near - angle) * (1 / TURN) + 0.5)
