"""A sweep seen along a few of its axes: at each place, the best that the other axes offer."""

from collections.abc import Hashable, Sequence

import numpy as np

from cranksweep._results.cells import Cells, best_by_cell
from cranksweep._results.query import Query
from cranksweep._results.table import Array, Slab


def find_envelope(query: Query, kept: Sequence[Hashable]) -> Cells:
    """With arrays along the `kept` dimensions."""
    table = query.table
    shape = tuple(table.result.sizes[dim] for dim in kept)

    def cell_of(slab: Slab) -> Array:
        places = (
            np.arange(table.result.sizes[dim])[slab.box[dim]] if dim in kept else [0]
            for dim in table.dims
        )
        along: dict[Hashable, Array] = dict(zip(table.dims, np.ix_(*places), strict=True))
        return np.asarray(np.ravel_multi_index(tuple(along[dim] for dim in kept), shape))

    return best_by_cell(query, shape, cell_of)
