"""Small square matrices of packs, as NumPy arrays while a kernel compiles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, spread, where
from cranksweep_kernels.simd.structs import Array

Packs = NDArray[Any]


@traced
def loaded(stored: Array[Any]) -> Packs:
    """Read an array of fixed length, or an array of such arrays, into a NumPy array of packs."""
    items = (stored[n] for n in range(stored.size))
    return np.array([loaded(item) if isinstance(item, Array) else item for item in items])


@traced
def identity(size: int) -> Packs:
    return np.array([list(map(spread, line)) for line in np.eye(size)])


@traced
def chosen(mask: Mask, first: Packs, second: Packs) -> Packs:
    """Return the vector `first` in the lanes of the mask, and `second` in the others."""
    return np.array([where(mask, *pair) for pair in zip(first, second, strict=True)])


@traced
def inverted(matrix: Packs) -> Packs:
    """Invert a matrix by 2 x 2 blocks and Schur's complement, which stay in the registers.

    Nothing pivots, so the matrix must be positive definite.
    """
    if len(matrix) == 1:
        return 1.0 / matrix
    (a, b), (c, d) = (
        np.split(half, [len(matrix) // 2], 1) for half in np.split(matrix, [len(matrix) // 2])
    )
    first = inverted(a)
    right, below = first @ b, c @ first
    last = inverted(d - c @ right)
    corner = -last @ below
    return np.block([[first - right @ corner, -right @ last], [corner, last]])


@traced
def inverted_with_pivots(matrix: Packs) -> Packs:
    """Invert a matrix by Gauss-Jordan elimination. Each lane exchanges its own rows to pivot."""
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
