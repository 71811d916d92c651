"""Planar vectors, moving points and moving frames. A prime is a derivative by crank angle."""

import math
from dataclasses import dataclass

from cranksweep_kernels.numerics.elementary import series
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, floor, spread, where

TURN = 2 * math.pi

# Terms of the series of cosine and sine. Derived: the first left out is 2e-17 at a quarter turn.
_TAYLOR_TERMS = 11

# The c in 2 arctan t = t (pi / 2 + c (1 - |t|)). Derived: a fit that is right to 0.008 rad for
# |t| <= 1, from which three terms of the arcsine's series leave 6e-17 rad.
_ARCTANGENT_FIT = 0.546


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
    """A quantity, and its first and second derivatives by crank angle."""

    value: Pack
    d: Pack
    dd: Pack


@dataclass(frozen=True)
class Motion:
    """A point's position p in m, and its derivatives p' and p'' by crank angle."""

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
    """Return `a` turned a quarter turn counter-clockwise."""
    return Vec(-a.y, a.x)


@traced
def along(axis: Vec, local: Vec) -> Vec:
    """Return the vector whose components are `local` in a frame with this x axis."""
    return local.x * axis + local.y * perp(axis)


@traced
def resolve(target: Vec, a: Vec, b: Vec, inverse: Pack) -> tuple[Pack, Pack]:
    """Solve x a + y b = target for x and y by Cramer's rule, given inverse = 1 / cross(a, b)."""
    return cross(target, b) * inverse, cross(a, target) * inverse


@traced
def carried(frame: Frame, arm: Vec) -> Motion:
    """Return the motion of the point of a frame that is now at r = `arm` from its origin o.

    With the frame's angle a, p' = o' + a' perp(r) and p'' = o'' + a'' perp(r) - a'^2 r.
    """
    origin, turned = frame.origin, perp(arm)
    return Motion(
        origin.p + arm,
        origin.dp + frame.da * turned,
        origin.ddp + frame.dda * turned - frame.da * frame.da * arm,
    )


@traced
def point_of(frame: Frame, local: Vec) -> Motion:
    """Return the motion of the point with the coordinates `local` in a frame."""
    return carried(frame, along(frame.axis, local))


@traced
def sliding(under: Motion, guide: Frame, ds: Pack, dds: Pack) -> Motion:
    """Return the motion of a point that slides along a guide, over the guide's own point `under`.

    Along the guide's axis e, p' gains s' e, and p'' gains s'' e and Coriolis's 2 a' s' perp(e).
    """
    coriolis = 2.0 * guide.da * ds * perp(guide.axis)
    return Motion(under.p, under.dp + ds * guide.axis, under.ddp + dds * guide.axis + coriolis)


@traced
def direction(angle: Pack) -> Vec:
    """Return (cos, sin) of an angle in rad, by Taylor's series about the nearest half turn."""
    halves = floor(angle * (1 / math.pi) + 0.5)
    x = angle - math.pi * halves
    sign, square = 1.0 - 2.0 * (halves - 2.0 * floor(0.5 * halves)), x * x
    cosine = [(-1) ** n / math.factorial(2 * n) for n in range(_TAYLOR_TERMS)]
    sine = [(-1) ** n / math.factorial(2 * n + 1) for n in range(_TAYLOR_TERMS)]
    return Vec(sign * series(cosine, square), sign * x * series(sine, square))


@traced
def angle_of(axis: Vec, near: Pack) -> Pack:
    """Return the angle in rad of a unit vector, within half a turn of `near`.

    A rough arctangent is corrected by the arcsine of what it leaves.
    """
    t = axis.y / (1.0 + abs(axis.x))  # the tangent of half the angle
    rough = t * (0.5 * math.pi + _ARCTANGENT_FIT * (1.0 - abs(t)))
    rough = where(axis.x < 0.0, math.pi - rough, rough)
    sine = cross(direction(rough), axis)
    angle = rough + sine * (1.0 + sine * sine * (1 / 6 + 3 / 40 * sine * sine))
    return angle + TURN * floor((near - angle) * (1 / TURN) + 0.5)
