"""The coupling between gearbox and crank: its fatigue, and its resonance with the load."""

import math

import numpy as np
import xarray as xr

from cranksweep._engine.cases import Cases, Designs, Results
from cranksweep._errors import warn
from cranksweep._study.schema import Floats
from cranksweep_kernels import model
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.pack import Ints

_HIGHEST_ORDER = 48  # per turn of the crank
_STRONG = 0.1  # of the largest harmonic
_NEAR = 0.2  # a margin at which the harmonic is already magnified about three times


def fatigue(designs: Designs, motion: Results) -> Results:
    """Goodman's line: 1 / safety = alternating / endurance + |mean| / ultimate."""
    least, most = motion["coupling_torque_min"], motion["coupling_torque_max"]
    used = 0.5 * (most - least) / designs.drive("endurance_torque")
    used += 0.5 * abs(most + least) / designs.drive("ultimate_torque")
    with np.errstate(divide="ignore"):
        return {"coupling_safety_factor": 1 / used}


def resonance(designs: Designs, speed: Floats) -> Results:
    """Two inertias on a spring, w^2 = k (1 / J1 + 1 / J2), against multiples of the mean speed."""
    held = designs.drive("kind") == model.CONSTANT_SPEED  # as by an infinite inertia
    behind = np.where(held, np.inf, designs.inertia_behind_coupling)
    ahead = designs.summary("inertia_mean") + designs.drive("flywheel_after") * designs.flywheel
    behind, ahead = (np.where(inertia > 0, inertia, np.nan) for inertia in (behind, ahead))
    frequency = np.sqrt(designs.drive("stiffness") * (1 / behind + 1 / ahead))

    geometries, of_design = np.unique(designs.geometry, return_inverse=True)
    below, above = _strong_neighbours(designs.cases, geometries)
    order, turns = frequency / speed, designs.cases.machine.study.crank.turns
    place = np.minimum(np.nan_to_num(order * turns), below.shape[1] - 1).astype(int)
    orders = np.array([below[of_design, place], above[of_design, place]]) / turns
    margins = np.where(np.isnan(orders), np.inf, abs(order / orders - 1))
    known = ~np.isnan(order)
    return {
        "coupling_frequency": frequency,
        "resonance_order": np.where(known, np.choose(margins.argmin(axis=0), orders), np.nan),
        "resonance_margin": np.where(known, margins.min(axis=0), np.nan),
    }


def _strong_neighbours(cases: Cases, geometries: Ints) -> tuple[Floats, Floats]:
    """[geometry, n]: the last strong harmonic of the cycle up to n, and the first beyond it."""
    amplitudes = _harmonics(cases, geometries)
    mean, waves = amplitudes[:, :1], amplitudes[:, 1:]
    strong = waves > np.maximum(_STRONG * waves.max(axis=1, keepdims=True), 1e-9 * mean)
    numbers = np.where(strong, np.arange(1, amplitudes.shape[1]), np.nan)
    none = np.full_like(mean, np.nan)
    below = np.fmax.accumulate(np.c_[none, numbers], axis=1)
    return below, np.fmin.accumulate(np.c_[numbers, none][:, ::-1], axis=1)[:, ::-1]


def _harmonics(cases: Cases, geometries: Ints) -> Floats:
    """[geometry, harmonic], in proportion to the input torque's, from each even step's work."""
    rows, speed = cases.memory.reduced[geometries], cases.summaries["speed"][geometries, None]
    count, steps = len(rows), cases.machine.grid.even.size
    angle, inertia = rows[:, ws.ANGLE], rows[:, ws.INERTIA]
    drag = speed * (rows[:, ws.LINEAR] + speed * rows[:, ws.QUADRATIC])
    work = rows[:, ws.WORK, :-1] + 0.5 * speed**2 * np.diff(inertia)
    work += 0.5 * np.diff(angle) * (drag[:, :-1] + drag[:, 1:])
    step = (0.5 * steps / angle[:, -1:] * (angle[:, :-1] + angle[:, 1:])).astype(int)
    step = np.minimum(step, steps - 1) + steps * np.arange(count)[:, None]
    even = np.bincount(step.ravel(), work.ravel(), count * steps).reshape(count, steps)
    spectrum = np.fft.rfft(even)[:, : _HIGHEST_ORDER * cases.machine.study.crank.turns + 1]
    # Summing over a step weakens each harmonic by this factor.
    return np.asarray(abs(spectrum) / np.sinc(np.arange(spectrum.shape[1]) / steps))


def warn_of_resonance(study_name: str, design: xr.Dataset) -> None:
    """For one design, with whatever metrics it has."""
    if "resonance_margin" not in design or design["speed_mean"].isnull():
        return
    frequency, order, margin = (
        float(design[name])
        for name in ("coupling_frequency", "resonance_order", "resonance_margin")
    )
    if math.isnan(frequency):
        warn(
            f"{study_name}, coupling: the natural frequency needs an inertia on both sides of the"
            " coupling. Give the motor's 'inertia' or a 'gearbox_inertia', and the links' own."
        )
    elif margin < _NEAR:
        warn(
            f"{study_name}, coupling: its natural frequency, {frequency / (2 * math.pi):.4g} Hz, is"
            f" within {100 * margin:.2g} % of harmonic {order:g} of the load. The rigid model does"
            " not hold near this resonance, and the real torque is higher. Change the stiffness or"
            ' the flywheel, or add resonance_margin = { min = "20 %" } to [limits].'
        )
