"""The linear equations of one step with several states.

Between two states they are a block over the seven later nodes. It is diagonal, but for the
derivative's matrix on a state's own. Eliminating one state after another fills in some blocks, and
which those are is known while the kernel compiles.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cranksweep_kernels.integrator.coupled_equations import rates
from cranksweep_kernels.integrator.coupled_state import (
    DROP,
    ENERGY,
    IMAGINARY,
    REAL,
    SPRING,
    CoupledRun,
    numbers_of,
    values_of,
)
from cranksweep_kernels.numerics.matrices import Packs, identity, inverted, loaded
from cranksweep_kernels.numerics.polynomials import DERIVATIVE, LAST, Row, row
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import each, everywhere, spread, where
from cranksweep_kernels.simd.structs import afresh

_ORDER = REAL, IMAGINARY, SPRING, DROP, ENERGY  # the order of elimination that fills in least


@traced
class Blocks:
    """The step's matrix, solved by block LU factorisation. Once it is factorised, a state's own
    block holds its inverse, and the other blocks hold what was filled in.
    """

    def __init__(self, run: CoupledRun) -> None:
        self._states, self._order = run.states, [n for n in _ORDER if n in numbers_of(run)]
        found = rates(run, 0, values_of(run))[0]
        self.coupled = {(n, by) for n, rate in found.items() for by in rate.slopes}
        self._filled: set[tuple[int, int]] = set()

    def diagonal(self, n: int, by: int) -> Any:
        return row(afresh(self._states[n].fading[by]))[1:]

    def _has(self, n: int, by: int) -> bool:
        return (n, by) in self.coupled | self._filled

    def _dense(self, n: int, by: int) -> Packs:
        return loaded(afresh(self._states[n].blocks[by])).T

    def _times(self, n: int, by: int, x: Packs) -> Any:
        terms = [self.diagonal(n, by) * x] if (n, by) in self.coupled else []
        terms += [self._dense(n, by) @ x] if (n, by) in self._filled else []
        return sum(terms[1:], terms[0])

    def _eliminated(self) -> Iterator[tuple[int, list[int], list[int]]]:
        """Yield each state, the later ones that depend on it, and those that it depends on."""
        for place, k in enumerate(self._order):
            later = self._order[place + 1 :]
            feeling = [n for n in later if self._has(n, k)]
            felt = [by for by in later if self._has(k, by)]
            yield k, feeling, felt
            self._filled |= set(itertools.product(feeling, felt))

    def factorise(self) -> None:
        """Invert each state's own block in turn, and update the later ones' Schur complement."""
        for k, feeling, felt in self._eliminated():
            own = DERIVATIVE[1:, 1:] + (
                self._dense(k, k) if (k, k) in self._filled else 0 * identity(LAST)
            )
            if (k, k) in self.coupled:
                own[np.diag_indices(LAST)] += self.diagonal(k, k)
            self._states[k].blocks[k] = inverted(own).T
            for column in each(0, LAST) if felt else ():
                for by in felt:
                    effect = self._effect(k, by, column)
                    for n in feeling:
                        stored = self._states[n].blocks[by]
                        before = loaded(stored[column]) if (n, by) in self._filled else 0.0
                        stored[column] = before - self._times(n, k, effect)

    def _effect(self, k: int, by: int, column: int) -> Any:
        """Return one column of the inverse of block (k, k) times block (k, by)."""
        state = self._states[k]
        entry = state.fading[by][column + 1] if (k, by) in self.coupled else spread(0.0)
        if (k, by) not in self._filled:
            return entry * loaded(state.blocks[k][column])
        unit = [where(everywhere(column == node), entry, 0.0) for node in range(LAST)]
        return self._dense(k, k) @ (loaded(state.blocks[by][column]) + unit)

    def solve(self, known: Mapping[int, Packs]) -> dict[int, Row]:
        """Solve by forward and back substitution. Each state's row starts from zero."""
        x, later = dict(known), []
        for k, feeling, felt in self._eliminated():
            x[k] = self._dense(k, k) @ x[k]
            for n in feeling:
                x[n] = x[n] - self._times(n, k, x[k])
            later.append((k, felt))
        for k, felt in reversed(later[:-1]):
            first, *more = (self._times(k, by, x[by]) for by in felt)
            x[k] = x[k] - self._dense(k, k) @ sum(more, first)
        self._filled.clear()
        return {n: np.array([spread(0.0), *values]) for n, values in x.items()}
