"""From values of any shapes to the three axes of a batch, and back.

A geometry is then solved once for all its drives, however the caller arranged them.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.plan import level_of as level_of
from cranksweep._study.schema.parts import Parameters


class Folding:
    def __init__(self, values: Parameters, levels: Mapping[str, int]) -> None:
        """`levels` gives the last of a batch's axes along which each value may vary."""
        arrays = {name: np.asarray(value) for name, value in values.items()}
        rank = max((array.ndim for array in arrays.values()), default=0)
        self._sizes, self._levels = [1] * rank, [2] * rank
        for name, array in arrays.items():
            for axis, size in enumerate(array.shape, rank - array.ndim):
                if size > 1:
                    self._sizes[axis] = size
                    self._levels[axis] = min(self._levels[axis], levels[name])
        self._order = sorted(range(rank), key=self._levels.__getitem__)
        self._back = sorted(range(rank), key=self._order.__getitem__)
        geometries, drives, flywheels = (math.prod(self._spread({level})) for level in range(3))
        self.shape = geometries, drives, flywheels
        self.values = {name: self._fold(array) for name, array in arrays.items()}

    def _spread(self, levels: set[int]) -> list[int]:
        """The sizes in the batch's order, and 1 at the other levels."""
        return [self._sizes[axis] if self._levels[axis] in levels else 1 for axis in self._order]

    def _fold(self, array: NDArray[Any]) -> Any:
        if array.size == 1:
            return array.flat[0]
        array = array.reshape((1,) * (len(self._sizes) - array.ndim) + array.shape)
        levels = {level for level, size in zip(self._levels, array.shape, strict=True) if size > 1}
        spread = np.broadcast_to(array.transpose(self._order), self._spread(levels))
        return spread.reshape([size if n in levels else 1 for n, size in enumerate(self.shape)])

    def unfold(self, result: NDArray[Any]) -> NDArray[Any]:
        own = result.shape[3:]
        if not self._sizes:
            return result.reshape(own)
        spread = self._spread({level for level in range(3) if result.shape[level] > 1})
        return result.reshape(*spread, *own).transpose(
            *self._back, *range(len(spread), len(spread) + len(own))
        )
