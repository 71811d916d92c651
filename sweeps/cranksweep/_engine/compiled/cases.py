"""The stages work on cases, which are geometries with drives, and on designs made from those."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.compiled.drives import DRIVE_ROWS
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.machine import Machine
from cranksweep._study.schema.bounds import Bound
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.integrator import state
from cranksweep_kernels.simd.pack import Ints

Results = dict[str, NDArray[Any]]

# The most times that finer passes may halve the tolerance. Tuned: more bring harder designs within
# it, and each pass costs more than the last.
MOST_HALVINGS = 12
# The halvings of one pass, unless its errors call for others. Tuned: more need fewer passes, but
# costlier ones.
USUAL_HALVINGS = 4
# A design with a larger relative error has not converged. Tuned: less withholds usable results, and
# more reports poor ones.
LARGEST_ERROR = 0.01


@dataclass
class Cases:
    """Case n is the geometry `geometry[n]` under the drive `drives[:, drive[n]]`."""

    machine: Machine
    geometries: Geometries
    geometry: Ints
    drives: Floats
    drive: Ints
    kinds: Collection[DriveKind]  # of those drives
    bounds: list[Bound]  # each with one value, or with one for each case
    explicit: bool
    duties: int = 1  # so many consecutive geometries are one machine in its duties
    per_geometry: int = 1  # so many consecutive cases share a geometry
    known: dict[str, Floats] = field(default_factory=dict)  # by case, what own metrics read
    start: "Designs | None" = None  # each case as `[start] set` changes it, if it does


@dataclass
class Designs:
    """Design n is the case `case[n]` with the wheel `flywheel[n]` (kg m2 on its own shaft), which
    is NaN if the design is invalid. Cases are best given in rising order.

    Where designs are called `bare`, each stands for a case and has a wheel of zero.
    """

    cases: Cases
    case: Ints
    flywheel: Floats
    wanted: Collection[str] = ()
    found: dict[str, Any] = field(default_factory=dict)  # by the stages so far

    @cached_property
    def geometry(self) -> Ints:
        return self.cases.geometry.take(self.case)

    @cached_property
    def drive_index(self) -> Ints:
        return self.cases.drive.take(self.case)

    @property
    def lanes(self) -> state.Designs:
        """Return the kernels' record of these designs, which the next designs overwrite."""
        lanes = self.cases.machine.memory.designs
        return lanes.set(geometry=self.geometry, drive=self.drive_index, flywheel=self.flywheel)

    def __getitem__(self, chosen: Any) -> "Designs":
        flywheel = np.ascontiguousarray(self.flywheel[chosen])  # a kernel knows no strides
        return Designs(self.cases, self.case[chosen], flywheel, self.wanted)

    def in_all_duties(self) -> "Designs":
        """Return each of these designs, which are in their first duty, in every duty in turn."""
        if (count := self.cases.duties) == 1:
            return self
        case = self.case[:, None] + self.cases.per_geometry * np.arange(count)
        return Designs(self.cases, case.ravel(), self.flywheel.repeat(count), self.wanted)

    def by_duty(self, values: NDArray[Any]) -> NDArray[Any]:
        """Reshape values of the designs from `in_all_duties` to [..., design, duty]."""
        count = self.cases.duties
        return values.reshape(*values.shape[:-1], values.shape[-1] // count, count)

    def finer(self, halvings: int = USUAL_HALVINGS) -> "Designs":
        """Return the same designs, with their geometries reduced again to a tighter tolerance."""
        geometries = self.cases.geometries
        return self.reduced_anew(
            min(geometries.depth + halvings, MOST_HALVINGS), geometries.marched
        )

    def reduced_anew(
        self, depth: int, marched: bool, at_rest: bool = False, purpose: str = ""
    ) -> "Designs":
        chosen, of_design = np.unique(self.geometry, return_inverse=True)
        geometry = np.empty_like(self.cases.geometry)
        geometry[self.case] = of_design
        geometries = self.cases.geometries.some(chosen, depth, purpose)
        geometries.reduce(marched, at_rest)
        cases = replace(self.cases, geometries=geometries, geometry=geometry)
        return Designs(cases, self.case, self.flywheel, self.wanted)

    def summary(self, name: str) -> Floats:
        return self.cases.geometries.figure(name).take(self.geometry)

    def drive(self, name: str) -> Floats:
        figures: Floats = self.cases.drives[DRIVE_ROWS[name]]
        return figures.take(self.drive_index)

    @property
    def inertia_behind_coupling(self) -> Floats:
        """Return the inertia on the motor's side of the coupling, reduced to the crank (kg m2)."""
        return self.drive("inertia") + self.drive("flywheel_before") * self.flywheel


class Stage(NamedTuple):
    """A stage computes the results that it `gives` from those that it `needs`. One that goes by
    design may also give `error`, the largest relative error of its metrics.
    """

    run: Callable[[Designs], dict[str, Any]]
    level: int  # whether its results are by geometry, by case or by design
    gives: Collection[str]
    needs: Collection[str] = ()


def joined(parts: Sequence[Results]) -> Results:
    first, *more = parts
    return {n: np.concatenate([part[n] for part in parts]) for n in first} if more else first
