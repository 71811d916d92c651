"""A set of reduced geometries with their drives, ready to be solved for any flywheel."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.drives import Drives
from cranksweep._engine.machine import Machine
from cranksweep._study.schema import Floats
from cranksweep_kernels import forces, lanes
from cranksweep_kernels.model import Mechanisms, Records
from cranksweep_kernels.pack import Ints
from cranksweep_kernels.workspace import REDUCED_ROWS, Workspace, aligned

Results = dict[str, NDArray[Any]]


class Memory:
    """What the kernels work in while one batch is solved, and so by one thread."""

    def __init__(self, machine: Machine, geometries: int) -> None:
        """With room to keep the reduced rows of so many geometries."""
        self.work: Workspace = machine.workspace()
        self.nodes = self.work.order.size
        self.reduced = aligned(geometries, REDUCED_ROWS, self.nodes)

    @cached_property
    def tile(self) -> lanes.Tile:
        return lanes.allocate_tile(self.nodes)

    @cached_property
    def statics(self) -> forces.Statics:
        return forces.allocate_statics(self.work)


@dataclass(frozen=True)
class Cases:
    """Case n is geometry `n // per_geometry` under drive n."""

    machine: Machine
    memory: Memory
    mechanisms: Mechanisms
    summaries: Records
    drives: Drives
    per_geometry: int


@dataclass(frozen=True)
class Designs:
    """Cases, in rising order, each with a flywheel. All are valid, and assemble."""

    cases: Cases
    case: Ints
    flywheel: Floats

    @cached_property
    def geometry(self) -> Ints:
        return self.case // self.cases.per_geometry

    def __getitem__(self, chosen: Any) -> "Designs":
        return Designs(self.cases, self.case[chosen], self.flywheel[chosen])

    def summary(self, field: str) -> Floats:
        return np.asarray(self.cases.summaries[field][self.geometry])

    def drive(self, field: str) -> Floats:
        """A field of `Drives`, or of its records."""
        drives = self.cases.drives
        values = getattr(drives, field) if hasattr(drives, field) else drives.records[field]
        return np.asarray(values[self.case])

    @property
    def inertia_behind_coupling(self) -> Floats:
        return self.drive("inertia") + self.drive("flywheel_before") * self.flywheel

    @property
    def added_inertia(self) -> Floats:
        """Rotor, gearbox and flywheel, reduced to the crank."""
        return self.inertia_behind_coupling + self.drive("flywheel_after") * self.flywheel


def scattered(parts: Collection[tuple[Any, Results]], count: int) -> Results:
    """One result from parts, each with the indices of its designs. What no part gives is NaN."""
    merged: Results = {}
    for chosen, part in parts:
        for name, values in part.items():
            if len(values) == count:
                merged[name] = values
                continue
            if name not in merged:
                merged[name] = np.full((count, *values.shape[1:]), np.nan)
            merged[name][chosen] = values
    return merged
