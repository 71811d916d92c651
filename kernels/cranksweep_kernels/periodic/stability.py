"""Whether a disturbance of the periodic state grows, by Floquet's theory.

The last turn's derivatives give the monodromy matrix, which takes a disturbance through one cycle.
It is squared until its norm falls below 1, which proves that all disturbances fade, or passes
`_GROWN`.
"""

from typing import Annotated

import numpy as np

from cranksweep_kernels.integrator.coupled_state import (
    STATES,
    ByCause,
    CoupledRun,
    numbers_of,
    states_of,
)
from cranksweep_kernels.numerics.matrices import Packs
from cranksweep_kernels.numerics.polynomials import greatest
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, some
from cranksweep_kernels.simd.structs import Array, Struct

# The norm at which a disturbance has surely grown. Tuned: a stable matrix's powers may grow for a
# while, so a small norm gives false alarms, and a large one needs more squarings.
_GROWN = 1e12
# Derived: n squarings find a growth of _GROWN^(2^-n) a cycle, so 18 find 1.05e-4. A constant torque
# leaves the mean speed to drift, so there it takes 11, which find 1.4 %.
_SQUARINGS, _SQUARINGS_UNDER_TORQUE = 18, 11


class Powers(Struct):
    """The monodromy matrix to a power of two, in units of the states' scales."""

    rows: Annotated[Array[ByCause], STATES]


@compiled
def grows(run: CoupledRun, powers: Powers, wanted: Mask) -> Mask:
    """Return those of the `wanted` lanes whose periodic state is unstable."""
    grown, undecided = everywhere(False), wanted
    if not some(wanted):
        return grown
    _begin(run, powers)
    for _ in range(_SQUARINGS_UNDER_TORQUE if run.torque_unknown else _SQUARINGS):
        norm = _square(run, powers)
        grown |= undecided & ~(norm < _GROWN)
        undecided &= (norm >= 1.0) & ~grown
        if not some(undecided):
            break
    return grown


@traced
def _keep(run: CoupledRun, powers: Powers, matrix: Packs) -> None:
    for n, line in zip(numbers_of(run), matrix, strict=True):
        for by, entry in zip(numbers_of(run), line, strict=True):
            powers.rows[n][by] = entry


@traced
def _begin(run: CoupledRun, powers: Powers) -> None:
    """Store the monodromy matrix, which is I plus the rises' derivatives by the bases."""
    states = states_of(run)
    scales = np.array([state.scale for state in states.values()])
    d_by = np.array([[state.d_by[by] for by in states] for state in states.values()])
    _keep(run, powers, np.eye(len(states)) + d_by * scales * (1.0 / scales)[:, None])


@traced
def _square(run: CoupledRun, powers: Powers) -> Pack:
    """Square the stored matrix, and return the square's largest row sum of magnitudes."""
    matrix = np.array([[powers.rows[n][by] for by in numbers_of(run)] for n in numbers_of(run)])
    _keep(run, powers, square := matrix @ matrix)
    return greatest(abs(square).sum(axis=1))
