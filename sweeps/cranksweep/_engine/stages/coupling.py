"""Judge the coupling between gearbox and crank for fatigue, and for resonance with the load."""

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.plan import DESIGN
from cranksweep._study.schema.parts import Floats

# A harmonic is strong from this share of the largest. Tuned: less warns of resonances that are
# harmless, and more overlooks some that are not.
_STRONG = 0.1
# A harmonic below this share of the mean is noise. Tuned: less gives a steady torque resonances,
# and more hides a faint ripple.
_HARMONIC_NOISE = 1e-9


def _fatigue(designs: Designs) -> Results:
    """Find the safety factor n by Goodman's line: 1 / n = alternating / endurance + |mean| /
    ultimate.
    """
    least, most = designs.found["coupling_torque_min"], designs.found["coupling_torque_max"]
    used = 0.5 * (most - least) / designs.drive("endurance_torque")
    used += 0.5 * abs(most + least) / designs.drive("ultimate_torque")
    return {"coupling_safety_factor": 1 / used}


def _resonance(designs: Designs) -> Results:
    """Find the natural frequency of two inertias on a spring, w^2 = k (1 / J1 + 1 / J2), in rad/s,
    and its relative distance from the nearest strong harmonic of the mean speed.
    """
    held = designs.drive("holds_speed") > 0  # as by an infinite inertia
    behind = np.where(held, np.inf, designs.inertia_behind_coupling)
    ahead = designs.summary("inertia_mean") + designs.drive("flywheel_after") * designs.flywheel
    behind, ahead = (np.where(inertia > 0, inertia, np.nan) for inertia in (behind, ahead))
    frequency = np.sqrt(designs.drive("stiffness") * (1 / behind + 1 / ahead))

    of_design, (below, above) = designs.geometry, _strong_neighbours(designs.cases.geometries)
    order, turns = frequency / designs.found["speed_mean"], designs.cases.machine.study.crank.turns
    place = np.minimum(np.nan_to_num(order * turns), below.shape[1] - 1).astype(int)
    orders = np.array([below[of_design, place], above[of_design, place]]) / turns
    margins = np.where(np.isnan(orders), np.inf, abs(order / orders - 1))
    known = ~np.isnan(order)
    return {
        "coupling_frequency": frequency,
        "resonance_order": np.where(known, np.choose(margins.argmin(axis=0), orders), np.nan),
        "resonance_margin": np.where(known, margins.min(axis=0), np.nan),
    }


def _strong_neighbours(geometries: Geometries) -> tuple[Floats, Floats]:
    """Return the last strong harmonic of the cycle up to the nth, and the first beyond it. Each is
    [geometry, n], and NaN where there is none.
    """
    amplitudes = geometries.harmonics
    mean, waves = amplitudes[:, :1], amplitudes[:, 1:]
    strong = waves > np.maximum(_STRONG * waves.max(axis=1, keepdims=True), _HARMONIC_NOISE * mean)
    numbers = np.where(strong, np.arange(1, amplitudes.shape[1]), np.nan)
    none = np.full_like(mean, np.nan)
    below = np.fmax.accumulate(np.c_[none, numbers], axis=1)
    return below, np.fmin.accumulate(np.c_[numbers, none][:, ::-1], axis=1)[:, ::-1]


_RESONANT = ("coupling_frequency", "resonance_order", "resonance_margin")
FATIGUE = Stage(_fatigue, DESIGN, ["coupling_safety_factor"], ["coupling_torque_min"])
RESONANCE = Stage(_resonance, DESIGN, _RESONANT, ("speed_mean", "reduced"))
