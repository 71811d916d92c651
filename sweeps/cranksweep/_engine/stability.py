"""The stability limit of the explicit step."""

import math

import numpy as np

from cranksweep._engine.batch import evaluate
from cranksweep._engine.drives import build_drives
from cranksweep._engine.machine import Machine
from cranksweep._errors import warn


def warn_if_unstable(
    machine: Machine, *, speed: float = math.inf, flywheel: float | None = None
) -> None:
    """A disturbance grows at each step where slope h / (J w) exceeds 2.

    That is judged at the nominal speed or at `speed` if lower, by default with the study's wheel.
    """
    study, values = machine.study, machine.study.resolve({})
    drives = build_drives(study, values, (1,))
    drive = drives.records[0]
    if flywheel is None:
        flywheel = study.drive.flywheel.evaluate(values)
    inertia = evaluate(machine, {}, (1, 1, 1), ["inertia"])["inertia"].min() + drive["inertia"]
    inertia += drives.per_flywheel[0] * flywheel
    momentum = inertia * min(speed, study.crank.speed.evaluate(values))
    with np.errstate(all="ignore"):
        number = drive["slope"] * drive["efficiency"] * 2 * math.pi / study.solver.steps / momentum
    if number > 2:
        steps = f"more than {study.solver.steps * number / 2:.0f} steps"
        warn(
            f"{study.name}, solver: the explicit step is outside its stability limit, as"
            f" slope h / (J w) reaches {number:.3g} and must stay below 2."
            f' Use {steps}, or method = "implicit".'
        )
