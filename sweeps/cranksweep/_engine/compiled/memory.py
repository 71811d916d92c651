"""Hold the memory that the kernels work in. Each thread keeps its own from batch to batch."""

import sys
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from cranksweep._errors import NoAnswerError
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
from cranksweep_kernels.simd.structs import Records, allocate, dtype_of
from cranksweep_kernels.transient.run_up import RunUp
from cranksweep_kernels.transient.simulate import TransientStart

Thing = TypeVar("Thing")

FLOAT_BYTES = 8  # Derived: every number in a record has 64 bits.
# The factor on an array that was too small. Tuned: the kernel starts again each time, and what it
# leaves untouched takes no memory.
_GROWTH = 4
# What the steps and pieces of a march may grow to. Derived: it holds the `MOST_STEPS` of one design
# with a lag and an elastic coupling, and a quarter more.
_MOST_BYTES = 800 * 10**6
_LARGE_POOL = 50 * 10**6  # bytes. Tuned: less has usual models allocate again, and more adds up.

_last_large = threading.local()


def padded(count: int) -> int:
    """Round a count up to whole packs."""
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
        """Copy the `records` of the study's own design into one mechanism. The tables' `pieces` are
        [piece, row], and the `cycle` and the `widest` panel are in rad.
        """
        numbers = np.concatenate([items.view(float) for items in records.values()])
        self._nominal_cells = numbers.reshape(-1, WIDTH)
        self._cells = allocate(Pack, len(self._nominal_cells))
        ends = np.cumsum([items.nbytes // FLOAT_BYTES for items in records.values()])
        parts = zip(records.items(), np.split(self._cells.ravel(), ends), strict=False)
        arrays = {name: part.view(own.dtype) for (name, own), part in parts}
        self._mechanism = kind(**arrays, pieces=pieces.ravel(), cells=self._cells)
        self._pools: dict[Hashable, Records] = {}
        self._places: Ints | None = None
        self.friction_work = FrictionWork()
        self.reduction_work = Workspace(widest=widest, friction=self.friction_work.as_array())
        self.periodic_work = PeriodicWork()
        self.reported_forces = ReportedForces()
        self.peak_work = PeakWork(reported=self.reported_forces.as_array())
        self.designs, self.motor = Designs(), Motor()
        self._cycle = cycle
        self._by_key: dict[Hashable, Any] = {}
        self.transient_start, self.run_up = TransientStart(), RunUp()
        self.sampling, self.reversals = Sampling(), Reversals()

    def mechanism(self, places: Ints) -> Mechanism:
        """Return the mechanism, ready for geometries that differ in the cells at `places`."""
        if places is not self._places:
            self._cells[:], self._places = self._nominal_cells, places
            self._mechanism.set(places=places)
        return self._mechanism

    def run(self, lags: bool, twists: bool) -> Run:
        """Return the integrator's state, for a motor that `lags` or not and a coupling that
        `twists` or not.
        """
        kind = RUNS[lags, twists][isinstance(self._mechanism, WithFriction)]
        return self.own((lags, twists), lambda: kind(cycle=self._cycle))

    def motions(self, with_states: bool, kept: bool) -> Motions:
        """Return a store for motions. That for `kept` motions is a separate one, so that a march
        which keeps none does not overwrite them.
        """
        kind = CoupledMotions if with_states else Motions
        return self.own((kind, kept), kind)

    def own(self, key: Hashable, make: Callable[[], Thing]) -> Thing:
        """Return this thread's object for `key`, which is made when it is first asked for."""
        if key not in self._by_key:
            self._by_key[key] = make()
        return cast(Thing, self._by_key[key])

    def pool(self, kind: Any, least: int, purpose: Hashable = None, most: int = sys.maxsize) -> Any:
        """Return an array of from `least` to `most` records of a kind. Their values last until the
        same kind and purpose are asked for again.
        """
        pool = self._pools.get((kind, purpose))
        if pool is None or len(pool) < least:
            pool = self._pools[kind, purpose] = allocate(kind, least)
            if pool.nbytes > _LARGE_POOL:
                self._displace_other()
        return pool if len(pool) <= most else pool[:most]

    def _displace_other(self) -> None:
        """Make the last memory on this thread that grew large drop its pools. A command may hold
        many models of one study, such as one for each duty.
        """
        other = getattr(_last_large, "memory", lambda: None)()
        if other is not None and other is not self:
            other._pools.clear()
            other._by_key.clear()
        _last_large.memory = weakref.ref(self)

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


class OutOfRoom(NoAnswerError):
    """A kernel needs more memory for these designs than it may have."""


def most_capacity(first: int, *kinds: Any) -> int:
    """Return what a `first` capacity may grow to, if each place holds one of each of `kinds`."""
    return max(_MOST_BYTES // sum(dtype_of(kind).itemsize for kind in kinds), 2 * first)


def capacities(first: int, most: int = sys.maxsize) -> Iterator[int]:
    """Yield growing capacities, to be tried until a kernel says that its arrays were enough."""
    while first < most:
        yield first
        first *= _GROWTH
    yield most
    raise OutOfRoom(
        "The motion takes too many steps to be followed. Look for a mistyped unit or exponent, or"
        " raise [solver] tolerance."
    )
