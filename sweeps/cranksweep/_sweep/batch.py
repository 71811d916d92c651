"""The one function that threads and Dask workers run: a batch in, its pieces of the result out."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._model.model import Model, solve
from cranksweep._study.schema.space import Columns

# By variable, in the order of writing: its flat values, in the type that the file holds.
Pieces = dict[str, NDArray[Any]]


class Cut(NamedTuple):
    """How a variable is stored."""

    kept: tuple[bool, ...]  # whether it has each swept axis
    dtype: np.dtype[Any]


class Batch(NamedTuple):
    """All that is needed beside the model, so that a worker needs no file and no design space."""

    swept: Columns  # each along its own axis
    lengths: tuple[int, ...]  # along each swept axis
    names: tuple[str, ...]  # the same for every batch
    cuts: dict[str, Cut]


@functools.cache
def _keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc stops handing each batch's memory back to the
    system, where it would have to be faulted in again page by page.
    """
    np.empty(30 << 20, np.uint8)


def solve_batch(model: Model, batch: Batch) -> Pieces:
    _keep_freed_memory()
    results, pieces = solve(model, batch.swept, batch.names), {}
    with np.errstate(over="ignore"):  # beyond single precision is infinite
        for name, cut in batch.cuts.items():
            values, axes = results[name], len(cut.kept)
            if values.shape[:axes] != batch.lengths:
                values = np.broadcast_to(values, batch.lengths + values.shape[axes:])
            if not all(cut.kept):
                values = values[tuple(slice(None) if keep else 0 for keep in cut.kept)]
            pieces[name] = np.ascontiguousarray(values, cut.dtype).ravel()
    return pieces
