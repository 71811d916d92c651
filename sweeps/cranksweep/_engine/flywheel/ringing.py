"""Spare the search for a flywheel where the coupling rings too quickly to be followed."""

import numpy as np

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.flywheel.trials import Solve
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.pack import Ints

# A coupling is quick from so many periods in a turn. Tuned: a march that follows the ring takes all
# its steps at about this, and a slower one may be given up for some wheels only.
QUICK_RING = 1000


def beyond_following(bare: Designs, usual: Floats, solve: Solve) -> Ints:
    """Return the cases whose ring is quick with any wheel, and given up with none and with the
    `usual` one. A search would be slow, and find only the wheel with which it can be followed.
    """
    study = bare.cases.machine.study
    if not study.coupling.elastic:
        return np.empty(0, np.int64)
    on_crank = study.drive.flywheel_shaft == "crank"
    opposite = bare.drive("inertia") if on_crank else bare.summary("inertia_mean")
    slowest = np.sqrt(bare.drive("stiffness") / opposite)  # rad/s, against a wheel without end
    quick = np.flatnonzero((opposite > 0) & (slowest > QUICK_RING * bare.summary("speed")))
    for share in 0.0, 1.0:
        if quick.size:
            tried = Designs(bare.cases, bare.case[quick], share * usual[quick])
            quick = quick[solve(tried, ["status"])["status"] == status.NOT_CONVERGED]
    return quick
