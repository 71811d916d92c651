"""What the kernels work in. Each thread has its own, and keeps it from batch to batch."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from cranksweep_kernels.curves.peak_forces import PeakWork
from cranksweep_kernels.curves.sampling import Sampling
from cranksweep_kernels.integrator.coupled_state import RUNS
from cranksweep_kernels.integrator.dense_output import CoupledMotions, Motions
from cranksweep_kernels.integrator.motor import Motor
from cranksweep_kernels.integrator.state import Designs, Run
from cranksweep_kernels.joint_forces.pins_and_shaking import ReportedForces
from cranksweep_kernels.joint_forces.records import EXTRAS, Loading, Pair, Statics
from cranksweep_kernels.mechanism.assembly_scan import Reversals
from cranksweep_kernels.mechanism.records import PAIRS, Mechanism, WithFriction
from cranksweep_kernels.periodic.kernel import PeriodicWork
from cranksweep_kernels.reduction.friction_torque import FrictionWork
from cranksweep_kernels.reduction.panels import Workspace
from cranksweep_kernels.reduction.records import Reduced
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.pack import Floats, Ints, Pack
from cranksweep_kernels.simd.structs import Records, allocate
from cranksweep_kernels.transient.run_up import RunUp
from cranksweep_kernels.transient.simulate import TransientStart

Thing = TypeVar("Thing")


def padded(count: int) -> int:
    """To whole packs."""
    return -(-count // WIDTH) * WIDTH


class Memory:
    def __init__(
        self,
        kind: type[Mechanism],
        records: Mapping[str, Records],
        pieces: Floats,
        cycle: float,
        widest: float,
    ) -> None:
        """`records` are those of the study's own design."""
        self._own = np.concatenate([items.view(float) for items in records.values()])
        self._own = self._own.reshape(-1, WIDTH)
        self._cells = allocate(Pack, len(self._own))
        ends = np.cumsum([items.nbytes // 8 for items in records.values()])
        parts = zip(records.items(), np.split(self._cells.ravel(), ends), strict=False)
        arrays = {name: part.view(own.dtype) for (name, own), part in parts}
        self._mechanism = kind(**arrays, pieces=pieces.ravel(), cells=self._cells)
        self._pools: dict[Hashable, Records] = {}
        self._places: Ints | None = None
        self.friction, self.reported, self.periodic_work = (
            FrictionWork(),
            ReportedForces(),
            PeriodicWork(),
        )
        self.work = Workspace(widest=widest, friction=self.friction.as_array())
        self._cycle = cycle
        self.designs, self.motor, self.peak_work = (
            Designs(),
            Motor(),
            PeakWork(reported=self.reported.as_array()),
        )
        self._own_things: dict[Hashable, Any] = {}
        self.transient_start, self.run_up = TransientStart(), RunUp()
        self.sampling, self.reversals = Sampling(), Reversals()

    def mechanism(self, places: Ints) -> Mechanism:
        """For geometries that differ from the study's own at these `places`."""
        if places is not self._places:
            self._cells[:], self._places = self._own, places
            self._mechanism.set(places=places)
        return self._mechanism

    def run(self, lags: bool, twists: bool) -> Run:
        kind = RUNS[lags, twists][isinstance(self._mechanism, WithFriction)]
        return self.own((lags, twists), lambda: kind(cycle=self._cycle))

    def motions(self, with_states: bool, kept: bool) -> Motions:
        """Those that are `kept` outlast any march that keeps none."""
        kind = CoupledMotions if with_states else Motions
        return self.own((kind, kept), kind)

    def own(self, key: Hashable, make: Callable[[], Thing]) -> Thing:
        """This thread's, made when it is first asked for."""
        if key not in self._own_things:
            self._own_things[key] = make()
        return cast(Thing, self._own_things[key])

    def pool(self, kind: Any, least: int, purpose: Hashable = None) -> Any:
        """At least so many items, which last until they are asked for again."""
        pool = self._pools.get((kind, purpose))
        if pool is None or len(pool) < least:
            pool = self._pools[kind, purpose] = allocate(kind, least)
        return pool

    def reduced(self, purpose: Hashable) -> Reduced:
        return self.own((Reduced, purpose), Reduced)

    @cached_property
    def statics(self) -> Statics:
        links, groups = (len(vars(self._mechanism)[name]) for name in ("links", "groups"))
        pairs = PAIRS * groups + EXTRAS
        return Statics(
            links=allocate(Loading, links),
            pairs=allocate(Pair, pairs),
            losses=allocate(Pack, pairs),
        )


def capacities(first: int) -> Iterator[int]:
    """Sizes to try, until a kernel says that it had room."""
    while True:
        yield first
        first *= 2
