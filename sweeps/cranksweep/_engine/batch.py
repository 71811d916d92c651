"""One batch of designs, from parameter values to results. One design is a batch of one.

A batch has three axes: geometries, the drives of each, and the flywheels of each of those. Values
and results have length 1 along an axis that they do not depend on.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from cranksweep._engine.cases import Cases, Designs, Memory, Results
from cranksweep._engine.curves import POSE_CURVES, geometry_curves
from cranksweep._engine.drives import build_drives
from cranksweep._engine.limits import bounds_of, failed_limits, limited_metrics
from cranksweep._engine.machine import Machine
from cranksweep._engine.poses import find_poses
from cranksweep._engine.required import changes_with_flywheel, flywheel_estimate, flywheel_required
from cranksweep._engine.solve import solve
from cranksweep._glossary import (
    CURVES,
    FORCE_PEAKS,
    METRICS,
    RESONANCE_METRICS,
    VARIABLES,
    VERDICTS,
    Aspect,
)
from cranksweep._study.expression import Numbers
from cranksweep._study.schema import Parameters, Study
from cranksweep_kernels import model, status
from cranksweep_kernels.geometry import SUMMARY, reduce_geometries
from cranksweep_kernels.lanes import LANES
from cranksweep_kernels.pack import WIDTH, Ints
from cranksweep_kernels.workspace import REDUCED_ROWS

Shape = tuple[int, int, int]

_REDUCED_BYTES = 2**23  # of reduced rows held at once, so that they stay in the cache


def plain_metrics(study: Study) -> list[str]:
    """What every result of this study has: the metrics that come free, and those it asks for."""
    asked = {*limited_metrics(study), *study.store.added}
    if study.store.joint_forces:
        asked |= {*FORCE_PEAKS}
    if any(changes_with_flywheel(limit.metric) for limit in study.limits):
        asked |= {"flywheel_required", "flywheel_estimate"}
    wanted = [name for name, metric in METRICS.items() if not metric.optional or name in asked]
    return [name for name in wanted if not (study.reduced and name in FORCE_PEAKS)]


def evaluate(machine: Machine, swept: Parameters, shape: Shape, names: Collection[str]) -> Results:
    """The named metrics and curves, and the verdicts, each [geometry, drive, flywheel, ...].

    A swept name that reaches the mechanism may vary along the first axis only, and one that
    reaches anything but the flywheel along the first two.
    """
    study = machine.study
    batch = _Batch(machine, study.resolve(swept), shape, {*names, *limited_metrics(study)})
    for first, cases in batch.reduce():
        batch.solve(first, cases)
    results = batch.finish()
    return {name: results[name] for name in (*VERDICTS, *names)}


def _level(name: str) -> int:
    """How many of a batch's axes a variable has."""
    depends = VARIABLES[name].depends
    return 3 if Aspect.FLYWHEEL in depends else 1 if depends in Aspect.MECHANISM else 2


class _Batch:
    def __init__(self, machine: Machine, values: Parameters, shape: Shape, names: set[str]) -> None:
        self.machine, self.values, self.shape = machine, values, shape
        self.names = {n: sorted(name for name in names if _level(name) == n) for n in (1, 2, 3)}
        self.has_curves = any(name in CURVES or name == "power_balance_error" for name in names)
        self.optional = {name for name in names if VARIABLES[name].optional}
        self.has_poses = not names.isdisjoint(POSE_CURVES)
        study = machine.study
        self.broken = [
            (rule.aspect, broken)
            for rule in study.rules
            if np.any(broken := ~rule.allowed.holds(rule.value.evaluate(values)))
        ]
        self.bounds = bounds_of(study, values)
        self.drives = build_drives(study, values, (*shape[:2], 1))
        self.flywheel = np.broadcast_to(study.drive.flywheel.evaluate(values), shape)
        self.summaries = np.zeros(shape[0], SUMMARY)
        self.summaries["status"] = status.INVALID * self._invalid(Aspect.SHAPE, 1).ravel()
        self.results: Results = {"status": np.zeros(math.prod(shape), np.int8)}
        for name in names:
            extra = [len(machine.labels(dimension)) for dimension in VARIABLES[name].by]
            self.results[name] = np.full((math.prod(shape[: _level(name)]), *extra), np.nan)

    def _invalid(self, aspects: Aspect, level: int) -> Numbers:
        invalid = np.zeros((*self.shape[:level], *[1] * (3 - level)), bool)
        for aspect, broken in self.broken:
            if aspect & aspects:
                invalid |= broken
        return invalid

    def reduce(self) -> Iterator[tuple[int, Cases]]:
        """Each run of geometries in turn, reduced, with the index of its first."""
        machine, (count, per_geometry, _) = self.machine, self.shape
        mechanisms = machine.mechanisms(self.values, count)
        kinds = set(np.flatnonzero(np.bincount(self.drives.kind)))
        steady = kinds == {model.CONSTANT_SPEED}
        only_marched = len(kinds) == 1 and not steady and not self.optional
        only_forces = steady and bool(self.optional) and self.optional <= set(FORCE_PEAKS)
        # If a single kernel needs each geometry, it reduces it on its way, in the cache.
        on_the_way = (only_marched or only_forces) and not self.broken
        if on_the_way:
            self.summaries["status"], size, kept = status.NOT_RUN, count, WIDTH
        elif steady and not self.has_curves and self.optional.isdisjoint(RESONANCE_METRICS):
            size, kept = count, 0
        else:
            fitting = _REDUCED_BYTES // (8 * REDUCED_ROWS * machine.grid.rows.shape[1])
            size = kept = min(count, fitting // LANES * LANES or max(1, fitting))
        memory = Memory(machine, kept)
        for first in range(0, count, size):
            run = slice(first, first + size)
            some, summaries = mechanisms.part(run), self.summaries[run]
            if not on_the_way:
                reduce_geometries(some, memory.work, summaries, memory.reduced)
            drives = self.drives[first * per_geometry : (first + size) * per_geometry]
            yield first, Cases(machine, memory, some, summaries, drives, per_geometry)

    def solve(self, first: int, cases: Cases) -> None:
        count = cases.summaries.size
        run, verdict = slice(first, first + count), cases.summaries["status"]
        assembles = (verdict == status.OK) | (verdict == status.NOT_RUN)  # or may yet
        poses = None
        if self.has_poses:
            values = {
                n: v[run] if np.shape(v)[:1] == self.shape[:1] else v
                for n, v in self.values.items()
            }
            poses = find_poses(self.machine, values, count)

        def chosen(aspects: Aspect, level: int) -> Ints:
            runnable = np.repeat(assembles, math.prod(self.shape[1:level]))
            if self.broken:
                runnable &= ~self._invalid(aspects, level)[run].ravel()
            return np.flatnonzero(runnable)

        if self.has_curves and (geometry := chosen(Aspect.SHAPE, 1)).size:
            self._keep(geometry_curves(cases, geometry, poses), first, geometry, 1)
        if self.names[2] and (case := chosen(Aspect.SIZING, 2)).size:
            self._keep(self._size_flywheel(cases, case, run), first, case, 2)
        if (design := chosen(Aspect.MOTION, 3)).size:
            designs = Designs(cases, design // self.shape[2], self.flywheel[run].ravel()[design])
            self._keep(solve(designs, self.names[3], poses), first, design, 3)

    def _size_flywheel(self, cases: Cases, case: Ints, run: slice) -> Results:
        by_case = (*self.shape[:2], 1)
        bounds = [
            b._replace(value=np.broadcast_to(b.value, by_case)[run].ravel()) for b in self.bounds
        ]
        bare = Designs(cases, case, np.zeros(case.size))
        found = {"flywheel_estimate": flywheel_estimate(bare, bounds)}
        if "flywheel_required" in self.names[2]:
            found["flywheel_required"] = flywheel_required(cases, case, bounds)
        return found

    def _keep(self, found: Results, first: int, chosen: Ints, level: int) -> None:
        start = first * math.prod(self.shape[1:level])
        unbroken = chosen[-1] == chosen.size - 1
        place = slice(start, start + chosen.size) if unbroken else start + chosen
        for name in found.keys() & self.results.keys():
            self.results[name][place] = found[name]

    def finish(self) -> Results:
        """Add the geometries' metrics, blank what an invalid value reaches, and judge."""
        summaries, results = self.summaries, self.results
        assembles = summaries["status"] == status.OK
        for name in self.names[1]:
            if name == "input_torque_peak":
                peak = np.maximum(-summaries["input_torque_min"], summaries["input_torque_max"])
                results[name] = np.where(assembles, peak, np.nan)
            elif name in METRICS:
                results[name] = np.where(assembles, summaries[name], np.nan)
        if not self.machine.study.groups and "transmission_angle_min" in results:
            results["transmission_angle_min"][:] = np.nan

        for name, values in results.items():
            level = _level(name)
            results[name] = values.reshape(
                *self.shape[:level], *[1] * (3 - level), *values.shape[1:]
            )
            if self.broken and name != "status":
                results[name][self._invalid(VARIABLES[name].depends, level)] = np.nan
        verdict = results["status"]
        verdict[~assembles] = summaries["status"][~assembles, None, None]
        verdict[self._invalid(Aspect.DESIGN, 3)] = status.INVALID
        runs = (verdict == status.OK) | (verdict == status.OVERLOADED)
        results["failed_limits"] = failed_limits(self.machine.study, self.bounds, results) * runs
        results["feasible"] = (verdict == status.OK) & (results["failed_limits"] == 0)
        return results
