"""The mains frequency that a motor's no-load speed tells."""

import math
from typing import Any

import numpy as np

MAINS = 50, 60  # Hz
_NEAR = 0.01  # a data sheet may give the idling speed, just below the field's


def mains_of(no_load_speed: Any) -> Any:
    """In rad/s. NaN unless a whole number of pole pairs gives that speed on just one mains."""
    no_load_speed = np.asarray(no_load_speed)  # which may be zero
    slow, fast = (2 * math.pi * hertz for hertz in MAINS)
    fits_slow, fits_fast = (
        abs(np.round(mains / no_load_speed) * no_load_speed / mains - 1) <= _NEAR
        for mains in (slow, fast)
    )
    return np.where(fits_slow == fits_fast, np.nan, np.where(fits_slow, slow, fast))
