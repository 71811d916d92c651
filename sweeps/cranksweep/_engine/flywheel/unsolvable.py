"""End the search for a flywheel early where the solver finds no motion with any."""

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.flywheel.trials import Trials
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

# A coupling is quick from so many periods in a turn. Tuned: a march that follows the ring takes all
# its steps at about this, and a slower one may be given up for some wheels only.
QUICK_RING = 1000
# A heavy wheel is so many times the machine's scale. Tuned: it should smooth any real motion.
_HEAVY = 30.0


def unsolvable(trials: Trials, scale: Floats, chosen: Ints) -> Ints:
    """Return those of the `chosen` cases, whose first trial had no motion, that do not converge
    with a wheel of their `scale` nor with a heavy one. A trial that fails so takes all the steps
    that the solver allows, and a scan has dozens.

    A quick ring gets no heavy wheel, which would show only from where it can be followed.
    """
    chosen = _not_converged(trials, chosen, scale)
    quick = _rings_quickly(trials.bare[chosen])
    return np.concatenate([chosen[quick], _not_converged(trials, chosen[~quick], _HEAVY * scale)])


def _not_converged(trials: Trials, chosen: Ints, wheels: Floats) -> Ints:
    if not chosen.size:
        return chosen
    designs = Designs(trials.bare.cases, trials.bare.case[chosen], wheels[chosen]).in_all_duties()
    failed = trials.solve(designs, ["status"])["status"] == status.NOT_CONVERGED
    return np.asarray(chosen[designs.by_duty(failed).any(axis=1)])


def _rings_quickly(bare: Designs) -> NDArray[np.bool_]:
    """Mark the cases whose coupling is quick even against a wheel without end."""
    study = bare.cases.machine.study
    on_crank = study.drive.flywheel_shaft == "crank"
    opposite = bare.drive("inertia") if on_crank else bare.summary("inertia_mean")
    quick = np.sqrt(bare.drive("stiffness") / opposite) > QUICK_RING * bare.summary("speed")
    return np.asarray(quick & (opposite > 0) & study.coupling.elastic)
