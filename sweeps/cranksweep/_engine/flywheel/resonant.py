"""Find the flywheels with which a drive resonates, from its equations linear about the mean speed.

At a frequency w each part has an impedance, torque over speed: i w J for an inertia, c + k / (i w)
for the coupling, and slope / (1 + i w T) for the motor. A wheel resonates where its own cancels all
that it is fixed to. That wheel is complex, and its imaginary part is the resonance's half width.
"""

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.compiled.drives import HELD_IMPEDANCE
from cranksweep._engine.compiled.geometries import HIGHEST_ORDER
from cranksweep._study.schema.parts import Floats

Complexes = NDArray[np.complex128]


def resonant_wheels(designs: Designs, speed: Floats, of_margin: bool) -> Complexes:
    """Return the complex wheels (kg m2) that resonate at each whole and half harmonic of the cycle,
    as [design, n], for the mean speeds `speed` (rad/s).

    At the halves a varying inertia can resonate parametrically, and `resonance_margin` is widest. A
    rigid drive has such wheels only if the limits read that margin, as `of_margin` says.
    """
    study = designs.cases.machine.study
    turns, wheels = study.crank.turns, [np.empty((speed.size, 0), np.complex128)]
    if not (study.vibrates or of_margin):
        return wheels[0]
    orders = np.arange(1, 2 * HIGHEST_ORDER * turns + 1) / (2 * turns)
    rate = np.asarray(1j * speed[:, None] * orders)
    stiffness, damping, slope, lag, efficiency, held = (
        designs.drive(name)[:, None]
        for name in ("stiffness", "damping", "slope", "lag", "efficiency", "holds_speed")
    )
    if study.vibrates:
        mobility = 1 / (damping + stiffness / rate) if study.coupling.elastic else 0 * rate
        wheels.append(_cancelling(designs, rate, efficiency * slope / (1 + rate * lag), mobility))
    if of_margin:  # that metric ignores damping, and any motor but one that holds its speed
        holds = np.where(held, HELD_IMPEDANCE * stiffness / rate, 0.0)
        wheels.append(_cancelling(designs, rate, holds, rate / stiffness))
    return np.concatenate(wheels, axis=1)


def _cancelling(
    designs: Designs, rate: Complexes, drive: Complexes, mobility: Complexes
) -> Complexes:
    """Return the wheels whose impedance cancels that of all they are fixed to, as [design, n].

    `rate` is i w, `drive` is the motor's impedance, and `mobility` is one over the coupling's.
    """
    own = drive + rate * designs.drive("inertia")[:, None]
    other = rate * designs.summary("inertia_mean")[:, None]
    if designs.cases.machine.study.drive.flywheel_shaft == "crank":
        own, other = other, own
    fixed_to = own + other / (1 + other * mobility)
    return np.asarray(-fixed_to / (rate * designs.drive("per_flywheel")[:, None]))
