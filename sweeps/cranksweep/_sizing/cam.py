"""The crank-length law that evens a slider's speed, by sequential linear programming.

The length is a short Fourier series, so it is smooth, and no division by the wanted motion can
fail at a dead point. Each round linearises the real mechanism in the coefficients.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cranksweep._study.schema.parts import Floats

_SAMPLES = 61  # of the speed, over the part to be evened
_ACCELERATION_PRICE = 2e-3  # the ripple that is worth as much as the plain crank's acceleration
_STROKE_PRICE = 10.0  # per fraction of the stroke gained or lost
_CLEARANCE = 0.5  # of each group's least assembly margin, to be kept
_MOST_ROUNDS = 60
_SETTLED = 5e-3  # of the cost: a round that promises less is not made
_NUDGE = 1e-6


class Slide(NamedTuple):
    """Over one period at even angles, signed so that it cuts forward. Rates are by crank angle."""

    position: Floats
    velocity: Floats
    acceleration: Floats
    margins: Floats  # [group, angle]
    step: float  # rad


class Cut(NamedTuple):
    """The part of the stroke to be evened."""

    velocities: Floats
    mean: float
    stroke: float

    @property
    def ripple(self) -> float:
        return float(np.ptp(self.velocities) / self.mean)


def measure_cut(slide: Slide, between: tuple[float, float], samples: int = _SAMPLES) -> Cut:
    """From where the slide first passes the one fraction to where it last passes the other."""
    size = slide.position.size
    first, last = int(slide.position.argmin()), int(slide.position.argmax())
    low, high = (_extreme(slide, n) for n in (first, last))
    nodes = np.arange(first, first + (last - first) % size + 1)
    travel = (slide.position[nodes % size] - low) / (high - low)
    rising = np.maximum.accumulate(travel), np.minimum.accumulate(travel[::-1])[::-1]
    begin, end = (np.interp(x, line, nodes) for x, line in zip(between, rising, strict=True))
    velocities = np.interp(np.linspace(begin, end, samples), nodes, slide.velocity[nodes % size])
    return Cut(velocities, float(np.trapezoid(velocities)) / (samples - 1), high - low)


def _extreme(slide: Slide, node: int) -> float:
    """The vertex of the parabola through a node, if that is within a step of it."""
    velocity, acceleration = slide.velocity[node], slide.acceleration[node]
    near = abs(velocity) < abs(acceleration) * slide.step
    return float(slide.position[node] - (0.5 * velocity**2 / acceleration if near else 0.0))


def fourier_basis(angles: Floats, harmonics: int) -> Floats:
    """[derivative, angle, term], up to the second derivative."""
    orders = np.arange(harmonics + 1)
    waves = np.exp(1j * angles[:, None] * orders) * (1j * orders) ** np.arange(3)[:, None, None]
    return np.concatenate([waves.real, waves.imag[..., 1:]], axis=-1)


class _Figures(NamedTuple):
    """What a law is judged by, each relative to the plain crank's; or their derivatives."""

    speeds: Floats
    accelerations: Floats
    stretch: Floats
    margins: Floats

    @property
    def cost(self) -> float:
        if not (self.margins > 0.5 * _CLEARANCE).all() or np.isnan(self.speeds).any():
            return math.inf
        cost = np.ptp(self.speeds) + _ACCELERATION_PRICE * abs(self.accelerations).max()
        return float(cost + _STROKE_PRICE * abs(self.stretch[0]))


def fit_law(
    move: Callable[[Floats], Slide],
    basis: Floats,
    between: tuple[float, float],
    travel: float,
    stroke: float,
) -> Floats:
    """The coefficients of the length's relative change, which keeps `stroke` and `travel`.

    `move` takes that change and its two derivatives at the angles of `basis`.
    """
    terms = basis.shape[-1]
    plain = move(basis @ np.zeros(terms))
    peak = abs(plain.acceleration).max()
    # By Bernstein's inequality, this keeps the series within `travel` between the angles too.
    bound = travel * (1 - (terms // 2 * plain.step) ** 2 / 8)

    def judge(law: Floats) -> _Figures:
        slide = move(basis @ law)
        margins = (slide.margins / plain.margins.min(axis=1, keepdims=True)).ravel()
        if not np.isfinite(slide.position).all():
            return _Figures(np.array([np.nan]), slide.acceleration, np.zeros(1), margins)
        cut = measure_cut(slide, between)
        stretch = np.array([cut.stroke / stroke - 1])
        return _Figures(cut.velocities / cut.mean, slide.acceleration / peak, stretch, margins)

    law, radius = np.zeros(terms), travel / 8
    now = judge(law)
    for _ in range(_MOST_ROUNDS):
        nudged = [judge(law + _NUDGE * term) for term in np.eye(terms)]
        slopes = _Figures(
            *((np.array(rows) - at).T / _NUDGE for at, *rows in zip(now, *nudged, strict=True))
        )
        change, promised = _best_step(now, slopes, basis[0], law, bound, radius)
        if now.cost - promised < _SETTLED * now.cost or radius < _SETTLED**2 * travel:
            break
        then = judge(law + change)
        kept = (now.cost - then.cost) / (now.cost - promised)
        if kept > 0:
            law, now = law + change, then
        radius = min(radius * (2 if kept > 0.6 else 1 if kept > 0.2 else 0.4), travel)
    return law


def _best_step(
    now: _Figures, slopes: _Figures, values: Floats, law: Floats, bound: float, radius: float
) -> tuple[Floats, float]:
    """The change within `radius` that has the least linearised cost, and that cost."""
    from scipy.optimize import linprog  # slow to import

    # Beyond the change, the unknowns are these bounds, and the cost is a sum of them.
    fastest, slowest, peak, stretch = np.eye(4)
    prices = fastest - slowest + _ACCELERATION_PRICE * peak + _STROKE_PRICE * stretch
    rows = [  # slope . change + weights . bounds <= room
        (slopes.speeds, -fastest, -now.speeds),
        (-slopes.speeds, slowest, now.speeds),
        (-slopes.margins, 0 * peak, np.maximum(now.margins - _CLEARANCE, 0)),
    ]
    for sign in 1, -1:
        rows += [
            (sign * slopes.accelerations[::2], -peak, -sign * now.accelerations[::2]),
            (sign * slopes.stretch, -stretch, -sign * now.stretch),
            (sign * values, 0 * peak, bound - sign * values @ law),
        ]
    matrix = np.vstack([np.c_[slope, np.tile(row, (len(slope), 1))] for slope, row, _ in rows])
    room = np.concatenate([room for _, _, room in rows])
    binding = matrix[:, law.size :].any(axis=1) | (abs(matrix).sum(axis=1) * radius > room)
    limits = [(-radius, radius)] * law.size + [(None, None)] * prices.size
    found = linprog(np.r_[0 * law, prices], matrix[binding], room[binding], bounds=limits)
    return (found.x[: law.size], found.fun) if found.success else (0 * law, now.cost)
