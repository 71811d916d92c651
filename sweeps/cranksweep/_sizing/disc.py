"""A rotating disc of stepped thickness, in plane stress."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Ring(NamedTuple):
    """One step of the section. Rings follow each other from the bore outwards."""

    inner: float  # radii
    outer: float
    thickness: float


def volume(rings: Sequence[Ring]) -> float:
    return sum(math.pi * (ring.outer**2 - ring.inner**2) * ring.thickness for ring in rings)


def polar_moment(rings: Sequence[Ring]) -> float:
    """The inertia per unit of density."""
    return sum(math.pi / 2 * (ring.outer**4 - ring.inner**4) * ring.thickness for ring in rings)


def peak_stress(rings: Sequence[Ring], poisson: float) -> float:
    """The largest radial or hoop stress, per unit of density x speed^2.

    In each ring, by Lame's solution with a body force,

        radial = A - B / r^2 - (3 + poisson) r^2 / 8
        hoop   = A + B / r^2 - (1 + 3 poisson) r^2 / 8

    Across a step the radial force and the hoop strain carry over. All is linear in the hoop stress
    at the bore, so two trial values of it give the one that leaves the outer edge free.
    """
    radial_rate, hoop_rate = (3 + poisson) / 8, (1 + 3 * poisson) / 8

    def outwards(hoop: float) -> tuple[float, float]:
        """The radial stress at the outer edge, and the peak on the way."""
        radial, thickness, peak = 0.0 if rings[0].inner else hoop, rings[0].thickness, 0.0
        for ring in rings:
            stepped = radial * thickness / ring.thickness
            radial, hoop, thickness = stepped, hoop + poisson * (stepped - radial), ring.thickness
            square = np.linspace(ring.inner, ring.outer, 101) ** 2
            a = (hoop + radial + (hoop_rate + radial_rate) * square[0]) / 2
            b = (hoop - radial + (hoop_rate - radial_rate) * square[0]) / 2 * square[0]
            fading = b / square if ring.inner else 0.0
            radials, hoops = a - fading - radial_rate * square, a + fading - hoop_rate * square
            radial, hoop, peak = radials[-1], hoops[-1], max(peak, radials.max(), hoops.max())
        return radial, peak

    scale = rings[-1].outer ** 2
    (at_zero, _), (at_scale, _) = outwards(0.0), outwards(scale)
    return float(outwards(scale * at_zero / (at_zero - at_scale))[1])
