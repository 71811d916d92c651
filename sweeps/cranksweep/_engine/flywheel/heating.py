"""Tell at once where the mean load alone overheats the motor, so that no wheel need be sought."""

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.flywheel.secant import SecantSearch
from cranksweep._engine.flywheel.trials import Solve, Trials
from cranksweep._study.schema.parts import Floats

# With this multiple of the machine's scale of inertia, the motor's torque is its mean. Derived: the
# speed then varies by a millionth, and the heating by the square of that over the slip.
_STEADY = 1e6


def mean_load(bare: Designs) -> Floats:
    """Return the mean load at the rated speed over the rated torque, which is about the least
    `motor_load` with any wheel. Friction is taken at the nominal speed. An ideal drive gives NaN.
    """
    speed, nominal = bare.drive("no_load_speed") - bare.drive("rated_drop"), bare.summary("speed")
    rise = bare.summary("linear_mean") + bare.summary("quadratic_mean") * (speed + nominal)
    torque = bare.summary("input_torque_mean") + rise * (speed - nominal)
    passed = bare.drive("efficiency") * bare.drive("gear_efficiency")
    at_motor = np.where(torque > 0, torque / passed, -torque * passed) / bare.drive("ratio")
    return np.asarray(at_motor / bare.drive("rated_torque"))


def overheats(bare: Designs, solve: Solve) -> NDArray[np.bool_]:
    """Mark the cases whose mean load is beyond the limit on `motor_load` in some duty.

    One trial with a very large wheel confirms each, since `mean_load` is not exact.
    """
    bounds = [b for b in bare.cases.bounds if b.metric == "motor_load" and b.upper]
    hot = np.zeros(bare.case.size, bool)
    if bounds:
        every = bare.in_all_duties()
        hot[:] = every.by_duty(mean_load(every) > bounds[0].value[every.case]).any(1)
    if (some := np.flatnonzero(hot)).size:
        wheel = _STEADY * SecantSearch(bare[some]).scale
        hot[some] = Trials(bare, bounds, solve).tightest(some, wheel)[0] < 0
    return hot
