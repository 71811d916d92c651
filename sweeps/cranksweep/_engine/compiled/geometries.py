"""Assemble a run of geometries, and reduce each to an inertia and a torque on its crank."""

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

# Harmonics count up to this order, per turn of the crank. Tuned: more find higher resonances, and
# cost time in the Fourier sums and in the scan of flywheels.
HIGHEST_ORDER = 48
# A motion is expected to have so many more pieces than panels. Tuned: it only sizes buffers, and so
# trades memory against time.
EXTRA_PIECES = 8

_FINEST_TOLERANCE = 1e-12  # Tuned: less would spend panels and steps on rounding.
# Friction's iteration ends with a Newton step from a miss of this times sqrt(tolerance). Derived:
# that step squares the miss, which leaves about a thousandth of the tolerance.
_FRICTION_PRECISION = 0.03
# These set the first capacities for panels and reversals. Tuned: more take memory, and too few make
# the kernel start again.
_SPARE_PANELS = 8
_FEWEST_REVERSALS, _PANELS_PER_REVERSAL = 64, 8


class Geometries:
    """Geometry g has `values[n, g]` in the mechanism's cell `places[n]`. Only the first `count`
    columns are real, and the rest fill the last pack.
    """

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
        self.depth = depth  # how often the study's tolerance is halved for these
        self._kept_as = depth, purpose
        self.tolerance = max(machine.study.solver.tolerance / 2**depth, _FINEST_TOLERANCE)
        self.summaries = np.zeros((len(SUMMARY_ROWS), padded(count)))
        self.summaries[STATUS_ROW] = status.OK

    @property
    def mechanism(self) -> Mechanism:
        return self.machine.memory.mechanism(self.places)

    @property
    def statics(self) -> Statics:
        """Return this thread's memory for joint forces, set to these geometries' tolerance."""
        precision = _FRICTION_PRECISION * math.sqrt(self.tolerance)
        return self.machine.memory.statics.set(precision=precision)

    def _workspace(self, capacity: int, marched: bool, at_rest: bool = False) -> Workspace:
        memory = self.machine.memory
        if self.machine.study.friction:
            friction = memory.friction_work.set(
                statics=self.statics.as_array(), panels=memory.pool(FrictionRows, capacity)
            )
            friction.set(marched=marched, at_rest=at_rest)
        count = constant_speed.TRACES * capacity
        traces = memory.pool(Trace, count)[:count]
        return memory.reduction_work.set(traces=traces, events=memory.pool(Pack, capacity))

    def figure(self, name: str) -> Floats:
        return self.summaries[SUMMARY_ROWS[name], : self.count]

    def reduce(self, marched: bool, at_rest: bool = False) -> None:
        """Find the summaries and panels of the geometries whose status is OK. The panels last until
        this thread reduces other geometries at the same depth and for the same purpose.
        """
        self.marched = marched
        memory, packs = self.machine.memory, padded(self.count) // WIDTH
        statuses, firsts = self.summaries[STATUS_ROW].copy(), np.zeros(packs + 1, np.int64)
        self.reduced = memory.reduced(self._kept_as)
        for capacity in capacities(self.machine.panels + _SPARE_PANELS):
            self.reduced.set(
                firsts=firsts, panels=memory.pool(Panel, packs * capacity, self._kept_as)
            )
            found = memory.pool(Reversal, max(_FEWEST_REVERSALS, capacity // _PANELS_PER_REVERSAL))
            reversals = memory.reversals.set(found=found)
            self.summaries[STATUS_ROW] = statuses
            work = self._workspace(capacity, marched, at_rest)
            given = self.mechanism, work, reversals, self.values, self.summaries
            if kernel.reduce_geometries(*given, self.reduced, self.tolerance, at_rest):
                break
        self.most_panels = int((firsts[1:] - firsts[:-1]).max())

    def some(self, chosen: Ints, depth: int, purpose: str = "") -> "Geometries":
        """Return the `chosen` geometries at another depth of refinement, not yet reduced."""
        filled = np.resize(chosen, padded(chosen.size))
        values = self.values.take(filled, axis=1)
        some = Geometries(self.machine, self.places, values, chosen.size, depth, purpose)
        some.summaries[STATUS_ROW] = self.summaries[STATUS_ROW, filled]
        return some

    @cached_property
    def harmonics(self) -> Floats:
        """Return the input torque's Fourier amplitudes as [geometry, harmonic of the cycle], all
        but for a common factor. Harmonic 0 is for the mean.
        """
        parts = np.zeros(
            (2, HIGHEST_ORDER * self.machine.study.crank.turns + 1, padded(self.count))
        )
        find_harmonics(
            self.reduced, self.summaries[SUMMARY_ROWS["speed"]], self.machine.cycle, *parts
        )
        return np.asarray(np.hypot(*parts).T)

    @cached_property
    def on_even_grid(self) -> Reduced:
        """Return the explicit method's panels, of which there is one at each reported angle."""
        memory, steps = self.machine.memory, self.machine.curve_angles.size
        firsts = steps * np.arange(padded(self.count) // WIDTH + 1)
        panels = memory.pool(Panel, firsts[-1], "grid")
        grid = memory.reduced("grid").set(firsts=firsts, panels=panels)
        kernel.sample_even_grid(self.mechanism, self._workspace(1, True), self.values, grid, steps)
        return grid
