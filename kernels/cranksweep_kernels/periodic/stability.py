"""Whether a disturbance of the periodic state grows.

The last turn's derivatives are the matrix that takes a disturbance through one cycle. It is squared
until its norm either falls below 1, which proves that all fade, or has grown beyond doubt.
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

# So growth is found from 1e-4 a cycle. A constant torque leaves the mean speed to itself, and there
# it counts from 1 %.
_GROWN, _SQUARINGS, _SQUARINGS_IF_PUSHED = 1e12, 18, 11


class Powers(Struct):
    rows: Annotated[Array[ByCause], STATES]


@compiled
def grows(run: CoupledRun, powers: Powers, wanted: Mask) -> Mask:
    grown, undecided = everywhere(False), wanted
    if not some(wanted):
        return grown
    _begin(run, powers)
    for _ in range(_SQUARINGS_IF_PUSHED if run.torque_unknown else _SQUARINGS):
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
    states = states_of(run)
    scales = np.array([state.scale for state in states.values()])
    gains = np.array([[state.d_by[by] for by in states] for state in states.values()])
    _keep(run, powers, np.eye(len(states)) + gains * scales * (1.0 / scales)[:, None])


@traced
def _square(run: CoupledRun, powers: Powers) -> Pack:
    """Returns the square's norm."""
    matrix = np.array([[powers.rows[n][by] for by in numbers_of(run)] for n in numbers_of(run)])
    _keep(run, powers, square := matrix @ matrix)
    return greatest(abs(square).sum(axis=1))
