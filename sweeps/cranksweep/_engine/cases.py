"""What the stages work on: reduced geometries with their drives, and designs made from them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.machine import Machine
from cranksweep._study.bounds import Bound
from cranksweep._study.schema import Floats
from cranksweep_kernels.model import Mechanisms, Records
from cranksweep_kernels.pack import Ints

Results = dict[str, NDArray[Any]]


@dataclass
class Cases:
    """Case n is geometry `n // per_geometry` under `drives[drive[n]]`."""

    machine: Machine
    mechanisms: Mechanisms
    summaries: Records
    reduced: Floats  # [geometry, row, node]
    per_geometry: int
    drives: Records
    drive: Ints
    bounds: list[Bound]  # each with one value, or with one for each case


@dataclass
class Designs:
    """Cases, in rising order, each with a flywheel. That of an invalid design is NaN."""

    cases: Cases
    case: Ints
    flywheel: Floats
    wanted: Collection[str] = ()
    found: Results = field(default_factory=dict)  # by the stages so far

    @cached_property
    def geometry(self) -> Ints:
        return self.case // self.cases.per_geometry

    @cached_property
    def drive_index(self) -> Ints:
        return self.cases.drive[self.case]

    @property
    def drives(self) -> Records:
        return self.cases.drives[self.drive_index]

    def __getitem__(self, chosen: Any) -> "Designs":
        return Designs(self.cases, self.case[chosen], self.flywheel[chosen], self.wanted)

    def summary(self, name: str) -> Floats:
        return np.asarray(self.cases.summaries[name][self.geometry])

    def drive(self, name: str) -> Floats:
        return np.asarray(self.cases.drives[name][self.drive_index])

    @property
    def inertia_behind_coupling(self) -> Floats:
        return self.drive("inertia") + self.drive("flywheel_before") * self.flywheel

    @property
    def added_inertia(self) -> Floats:
        """Rotor, gearbox and flywheel, reduced to the crank."""
        return self.inertia_behind_coupling + self.drive("flywheel_after") * self.flywheel


class Stage(NamedTuple):
    run: Callable[[Designs], Results]
    level: int  # whether its results are by geometry, by case or by design
    gives: Collection[str]
    needs: Collection[str] = ()


def joined(parts: Sequence[Results]) -> Results:
    first, *more = parts
    return {n: np.concatenate([part[n] for part in parts]) for n in first} if more else first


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
