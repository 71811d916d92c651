"""Whether a disturbance of the periodic state grows.

The last turn's derivatives are the matrix that takes a disturbance through one cycle. It is squared
until its norm either falls below 1, which proves that all fade, or has grown beyond doubt.
"""

from typing import Annotated

import numpy as np

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.matrices import Packs
from cranksweep_kernels.pack import Mask, Pack, everywhere, some
from cranksweep_kernels.polynomials import greatest
from cranksweep_kernels.structs import Array, Struct
from cranksweep_kernels.system import STATES, ByCause, System, numbers_of, states_of

# So growth is found from 1e-4 a cycle. A constant torque leaves the mean speed to itself, and there
# it counts from 1 %.
_GROWN, _SQUARINGS, _SQUARINGS_IF_PUSHED = 1e12, 18, 11


class Powers(Struct):
    rows: Annotated[Array[ByCause], STATES]


@stage
def grows(run: System, powers: Powers, wanted: Mask) -> Mask:
    grown, undecided = everywhere(False), wanted
    if not some(wanted):
        return grown
    _begin(run, powers)
    for _ in range(_SQUARINGS_IF_PUSHED if run.pushed else _SQUARINGS):
        norm = _square(run, powers)
        grown |= undecided & ~(norm < _GROWN)
        undecided &= (norm >= 1.0) & ~grown
        if not some(undecided):
            break
    return grown


def _keep(run: System, powers: Powers, matrix: Packs) -> None:
    for n, line in zip(numbers_of(run), matrix, strict=True):
        for by, entry in zip(numbers_of(run), line, strict=True):
            powers.rows[n][by] = entry


@formula
def _begin(run: System, powers: Powers) -> None:
    states = states_of(run)
    scales = np.array([state.scale for state in states.values()])
    gains = np.array([[state.gain[by] for by in states] for state in states.values()])
    _keep(run, powers, np.eye(len(states)) + gains * scales * (1.0 / scales)[:, None])


@formula
def _square(run: System, powers: Powers) -> Pack:
    """Returns the square's norm."""
    matrix = np.array([[powers.rows[n][by] for by in numbers_of(run)] for n in numbers_of(run)])
    _keep(run, powers, square := matrix @ matrix)
    return greatest(abs(square).sum(axis=1))
