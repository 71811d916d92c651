"""The one function that threads and Dask workers run: a batch in, its pieces of the result out."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.batch import Shape, evaluate
from cranksweep._engine.machine import Machine
from cranksweep._glossary import VERDICTS
from cranksweep._study.values import Columns

# By variable, in the order of writing: its flat values, in the type that the file holds.
Pieces = dict[str, NDArray[Any]]


class Cut(NamedTuple):
    """How a variable is stored."""

    kept: tuple[bool, ...]  # whether it has each swept axis
    dtype: np.dtype[Any]


class Batch(NamedTuple):
    """All that is needed beside the machine, so that a worker needs no file and no design space."""

    swept: Columns
    shape: Shape
    lengths: tuple[int, ...]  # along each swept axis
    cuts: dict[str, Cut]


@functools.cache
def _keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc stops handing each batch's memory back to the
    system, where it would have to be faulted in again page by page.
    """
    np.empty(30 << 20, np.uint8)


def solve_batch(machine: Machine, batch: Batch) -> Pieces:
    _keep_freed_memory()
    names = [name for name in batch.cuts if name not in VERDICTS]
    results, pieces = evaluate(machine, batch.swept, batch.shape, names), {}
    for name, cut in batch.cuts.items():
        values = results[name]
        values = np.broadcast_to(values, (*batch.shape, *values.shape[3:]))
        values = values.reshape((*batch.lengths, *values.shape[3:]))
        values = values[tuple(slice(None) if keep else 0 for keep in cut.kept)]
        with np.errstate(over="ignore"):  # beyond single precision is infinite
            pieces[name] = np.ascontiguousarray(values, cut.dtype).ravel()
    return pieces
