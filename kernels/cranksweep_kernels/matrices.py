"""Small square matrices of packs, as NumPy arrays while a kernel compiles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep_kernels.pack import Mask, Pack, spread, where
from cranksweep_kernels.structs import Array

Packs = NDArray[Any]


def loaded(stored: Array[Any]) -> Packs:
    """An array that lies in place, or one of such arrays."""
    items = (stored[n] for n in range(stored.size))
    return np.array([loaded(item) if isinstance(item, Array) else item for item in items])


def identity(size: int) -> Packs:
    return np.array([list(map(spread, line)) for line in np.eye(size)])


def chosen(mask: Mask, first: Packs, second: Packs) -> Packs:
    return np.array([where(mask, *pair) for pair in zip(first, second, strict=True)])


def inverted(matrix: Packs) -> Packs:
    """By Gauss and Jordan, for one that is positive definite and so needs no pivoting."""
    matrix = matrix.copy()
    for k in range(len(matrix)):
        pivot: Pack = 1.0 / matrix[k, k]
        matrix[k, k] = spread(1.0)
        matrix[k] *= pivot
        for n in set(range(len(matrix))) - {k}:
            factor, matrix[n, k] = matrix[n, k], spread(0.0)
            matrix[n] -= factor * matrix[k]
    return matrix


def inverted_with_pivots(matrix: Packs) -> Packs:
    """Each lane exchanges its own rows."""
    size = len(matrix)
    rows = np.hstack([matrix, identity(size)])
    for k in range(size):
        for n in range(k + 1, size):
            larger = abs(rows[n, k]) > abs(rows[k, k])
            rows[k], rows[n] = chosen(larger, rows[n], rows[k]), chosen(larger, rows[k], rows[n])
        rows[k] *= 1.0 / rows[k, k]
        for n in set(range(size)) - {k}:
            rows[n] -= rows[n, k] * rows[k]
    return rows[:, size:]
