"""Runs a few lines of the pack language on NumPy arrays."""

import numba
import numpy as np

from cranksweep_kernels.simd import jit
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.pack import Mask, where


def uncached(function):
    """A kernel that is compiled anew, since the disk cache does not watch the tests."""
    return numba.njit(function, **jit._OPTIONS)


def on_packs(function, *columns, outputs=1):
    """[output, lane] of a traced function of one pack from each column. A mask gives 0 or 1."""
    columns = np.array(np.broadcast_arrays(*columns), float)
    count = columns.shape[1]
    given = np.ascontiguousarray(columns[:, np.arange(-(-count // WIDTH) * WIDTH) % count])
    found = np.full((outputs, given.shape[1]), np.nan)

    @jit.traced
    def one_pack(given, found, first) -> None:
        results = function(*(given[n].load(first) for n in range(len(columns))))
        results = [results] if outputs == 1 else list(results)
        assert len(results) == outputs
        for n, result in enumerate(results):
            found[n].store(first, where(result, 1.0, 0.0) if isinstance(result, Mask) else result)

    @uncached
    def every_pack(given, found):
        for first in range(0, given.shape[1], WIDTH):
            one_pack(given, found, first)

    every_pack(given, found)
    return found[0, :count] if outputs == 1 else found[:, :count]
