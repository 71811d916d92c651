"""A run of geometries, each assembled and reduced to its crank."""

import math
from functools import cached_property

import numpy as np

from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.memory import capacities, padded
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.joint_forces.records import Statics
from cranksweep_kernels.mechanism.assembly_scan import Reversal
from cranksweep_kernels.mechanism.records import Mechanism
from cranksweep_kernels.numerics import status
from cranksweep_kernels.numerics.extremes import Trace
from cranksweep_kernels.reduction import constant_speed, kernel
from cranksweep_kernels.reduction.friction_torque import FrictionRows
from cranksweep_kernels.reduction.harmonics import find_harmonics
from cranksweep_kernels.reduction.panels import Workspace
from cranksweep_kernels.reduction.records import STATUS_ROW, Panel, Reduced, Summary
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.pack import Ints, Pack
from cranksweep_kernels.simd.structs import fields_of

SUMMARY_ROWS = {name: n for n, name in enumerate(fields_of(Summary))}
HIGHEST_ORDER = 48  # of the harmonics that count, per turn of the crank

_FINER = 16  # times, from one pass to the next
_FINEST = 1e-12


class Geometries:
    """`values[n, geometry]` go to the mechanism's cell `places[n]`, and fill whole packs."""

    def __init__(
        self,
        machine: Machine,
        places: Ints,
        values: Floats,
        count: int,
        depth: int = 0,
        purpose: str = "",
    ):
        self.machine, self.places, self.values, self.count = machine, places, values, count
        self.depth = depth  # how many coarser passes these have had
        self._kept_as = depth, purpose
        self.tolerance = max(machine.study.solver.tolerance / _FINER**depth, _FINEST)
        self.summaries = np.zeros((len(SUMMARY_ROWS), padded(count)))
        self.summaries[STATUS_ROW] = status.OK

    @property
    def mechanism(self) -> Mechanism:
        return self.machine.memory.mechanism(self.places)

    @property
    def statics(self) -> Statics:
        """Newton's last step squares the error that it starts from."""
        return self.machine.memory.statics.set(precision=0.03 * math.sqrt(self.tolerance))

    def _workspace(self, capacity: int, marched: bool, at_rest: bool = False) -> Workspace:
        memory = self.machine.memory
        if self.machine.study.friction:
            friction = memory.friction.set(
                statics=self.statics.as_array(), panels=memory.pool(FrictionRows, capacity)
            )
            friction.set(marched=marched, at_rest=at_rest)
        traces = memory.pool(Trace, constant_speed.TRACES * capacity)[
            : constant_speed.TRACES * capacity
        ]
        return memory.work.set(traces=traces, events=memory.pool(Pack, capacity))

    def figure(self, name: str) -> Floats:
        return self.summaries[SUMMARY_ROWS[name], : self.count]

    def reduce(self, marched: bool, at_rest: bool = False) -> None:
        """Those whose status is OK. They last until this thread reduces others as finely, for
        the same purpose.
        """
        self.marched = marched
        memory, packs = self.machine.memory, padded(self.count) // WIDTH
        statuses, firsts = self.summaries[STATUS_ROW].copy(), np.zeros(packs + 1, np.int64)
        self.reduced = memory.reduced(self._kept_as)
        for capacity in capacities(self.machine.panels + 8):
            self.reduced.set(
                firsts=firsts, panels=memory.pool(Panel, packs * capacity, self._kept_as)
            )
            reversals = memory.reversals.set(found=memory.pool(Reversal, max(64, capacity // 8)))
            self.summaries[STATUS_ROW] = statuses
            given = (
                self.mechanism,
                self._workspace(capacity, marched, at_rest),
                reversals,
                self.values,
                self.summaries,
            )
            if kernel.reduce_geometries(*given, self.reduced, self.tolerance, at_rest):
                break
        self.most_panels = int((firsts[1:] - firsts[:-1]).max())

    def some(self, chosen: Ints, depth: int, purpose: str = "") -> "Geometries":
        """Yet to be reduced."""
        filled = np.resize(chosen, padded(chosen.size))
        values = self.values.take(filled, axis=1)
        some = Geometries(self.machine, self.places, values, chosen.size, depth, purpose)
        some.summaries[STATUS_ROW] = self.summaries[STATUS_ROW, filled]
        return some

    @cached_property
    def harmonics(self) -> Floats:
        """[geometry, harmonic of the cycle], in proportion to those of the input torque."""
        parts = np.zeros(
            (2, HIGHEST_ORDER * self.machine.study.crank.turns + 1, padded(self.count))
        )
        find_harmonics(
            self.reduced, self.summaries[SUMMARY_ROWS["speed"]], self.machine.cycle, *parts
        )
        return np.asarray(np.hypot(*parts).T)

    @cached_property
    def on_even_grid(self) -> Reduced:
        memory, steps = self.machine.memory, self.machine.reported.size
        firsts = steps * np.arange(padded(self.count) // WIDTH + 1)
        panels = memory.pool(Panel, firsts[-1], "grid")
        grid = memory.reduced("grid").set(firsts=firsts, panels=panels)
        kernel.sample_even_grid(self.mechanism, self._workspace(1, True), self.values, grid, steps)
        return grid
