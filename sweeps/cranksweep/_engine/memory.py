"""What the kernels work in. Each thread has its own, and keeps it from batch to batch."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from cranksweep_kernels.drive import Driving
from cranksweep_kernels.forces import Seeking
from cranksweep_kernels.model import PAIRS, Mechanism, Rubbing
from cranksweep_kernels.motor import Motor
from cranksweep_kernels.pack import WIDTH, Floats, Ints, Pack
from cranksweep_kernels.panels import Workspace
from cranksweep_kernels.rubbing import Rubs
from cranksweep_kernels.run import Designs, Run
from cranksweep_kernels.sampling import Sampling
from cranksweep_kernels.startup import RunUp
from cranksweep_kernels.statics import EXTRAS, Loading, Pair, Statics
from cranksweep_kernels.strides import Motions, SystemMotions
from cranksweep_kernels.structs import Records, allocate
from cranksweep_kernels.summary import Reduced
from cranksweep_kernels.survey import Reversals
from cranksweep_kernels.system import RUNS
from cranksweep_kernels.transient import Journey
from cranksweep_kernels.watch import Watch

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
        self.rubs, self.watch, self.driving = Rubs(), Watch(), Driving()
        self.work = Workspace(widest=widest, rubs=self.rubs.as_array())
        self._cycle = cycle
        self.designs, self.motor, self.seeking = (
            Designs(),
            Motor(),
            Seeking(watch=self.watch.as_array()),
        )
        self._own_things: dict[Hashable, Any] = {}
        self.journey, self.run_up = Journey(), RunUp()
        self.sampling, self.reversals = Sampling(), Reversals()

    def mechanism(self, places: Ints) -> Mechanism:
        """For geometries that differ from the study's own at these `places`."""
        if places is not self._places:
            self._cells[:], self._places = self._own, places
            self._mechanism.set(places=places)
        return self._mechanism

    def run(self, lags: bool, twists: bool) -> Run:
        kind = RUNS[lags, twists][isinstance(self._mechanism, Rubbing)]
        return self.own((lags, twists), lambda: kind(cycle=self._cycle))

    def motions(self, with_states: bool, kept: bool) -> Motions:
        """Those that are `kept` outlast any march that keeps none."""
        kind = SystemMotions if with_states else Motions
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


def rooms(first: int) -> Iterator[int]:
    """Sizes to try, until a kernel says that it had room."""
    while True:
        yield first
        first *= 2
