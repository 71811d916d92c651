"""What the kernels work in. Each thread has its own, and keeps it from batch to batch."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cranksweep_kernels import forces, lanes
from cranksweep_kernels.model import Mechanisms, Records
from cranksweep_kernels.pack import Floats, Ints
from cranksweep_kernels.workspace import REDUCED_ROWS, Workspace, aligned


class Memory:
    def __init__(self, work: Workspace, records: Sequence[Records], profiles: Floats) -> None:
        """`records` are those of the study's own design."""
        self.work, self.nodes, self._profiles = work, work.order.size, profiles
        self._own = np.concatenate([items.view(float) for items in records])
        self._cells, self._reduced = self._own.copy(), aligned(0, REDUCED_ROWS, self.nodes)
        parts = np.split(self._cells, np.cumsum([items.nbytes // 8 for items in records[:-1]]))
        self._records = [part.view(own.dtype) for part, own in zip(parts, records, strict=True)]

    def mechanisms(self, places: Ints, values: Floats) -> Mechanisms:
        """Geometries that differ from the study's own by `values[geometry, :]` at `places`."""
        self._cells[:] = self._own
        machine, links, groups, loads, anchors = self._records
        return Mechanisms(
            machine, links, groups, loads, anchors, self._profiles, self._cells, places, values
        )

    def reduced(self, geometries: int) -> Floats:
        if len(self._reduced) < geometries:
            self._reduced = aligned(geometries, REDUCED_ROWS, self.nodes)
        return self._reduced[:geometries]

    @cached_property
    def tile(self) -> lanes.Tile:
        return lanes.allocate_tile(self.nodes)

    @cached_property
    def statics(self) -> forces.Statics:
        return forces.allocate_statics(self.work)
