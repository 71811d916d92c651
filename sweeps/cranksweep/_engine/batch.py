"""Take one batch of designs through the pipeline, from parameter values to verdicts.

A batch has three axes: geometries, the drives of each, and the flywheels of each of those. Values
and results have length 1 along an axis that they do not depend on. A geometry with a drive is a
case, and a case with a flywheel is a design.
"""

from collections.abc import Iterator

import numpy as np

from cranksweep._engine.compiled.cases import LARGEST_ERROR, Cases, Designs, Results, Stage, joined
from cranksweep._engine.compiled.drives import DRIVE_ROWS, build_drives
from cranksweep._engine.compiled.geometries import Geometries
from cranksweep._engine.compiled.machine import DRIVE_KINDS
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.compiled.plan import CASE, DESIGN, GEOMETRY, Plan
from cranksweep._engine.pipeline import OTHER_ERRORS, own_metrics, route, run_designs
from cranksweep._engine.stages.start import STARTED
from cranksweep._glossary import VERDICTS, Aspect
from cranksweep._study.quantities.expression import Numbers
from cranksweep._study.schema.bounds import failed_limits
from cranksweep._study.schema.parts import FLYWHEEL, GEARED_FOR, OF_DESIGN, Parameters
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.build import WIDTH

Shape = tuple[int, int, int]

# The panels, each of a whole pack, that one run of geometries may hold. Tuned: more spread Python's
# cost for each run, and fewer stay in the processor's cache.
_PANELS_AT_ONCE = 2**13


class Batch:
    def __init__(self, plan: Plan, given: Parameters, shape: Shape) -> None:
        self.plan, self.shape, study = plan, shape, plan.machine.study
        self.values = values = plan.resolve(given)
        self.broken, self.bounds = plan.broken(values), study.variables.bounds(values, plan.limits)
        self.drives = build_drives(study, values) if plan.drives is None else plan.drives
        self.route, self._start = route(plan.machine, plan.wanted), None
        if study.start.changes and not STARTED.isdisjoint(self.route.wanted):
            changed = {name: value.evaluate(values) for name, value in study.start.changes.items()}
            gears = {GEARED_FOR: study.crank.speed.evaluate(values)}
            self._start = Batch(plan.of_start, {**gears, **given, **changed}, shape)

    @np.errstate(all="ignore")  # a design that fails computes with NaN, and gets a status
    def solve(self) -> Results:
        """Return the verdicts and the plan's results, each [geometry, drive, flywheel, ...]."""
        runs, results = [self._run_stages(*run) for run in self.cases()], {}
        for level, parts in enumerate(zip(*runs, strict=True)):
            shape = (*self.shape[: level + 1], 1, 1)[:3]
            for name, values in joined(parts).items():
                results[name] = values.reshape(shape + values.shape[1:])
        self._judge(results)
        return {name: results[name] for name in (*VERDICTS, *self.plan.names)}

    def cases(self) -> Iterator[tuple[slice, Cases]]:
        """Yield each run of consecutive geometries with its cases, which are not yet reduced."""
        machine, (count, per_geometry, _) = self.plan.machine, self.shape
        explicit = machine.study.solver.explicit
        panels = machine.panels + explicit * machine.curve_angles.size
        size = WIDTH * max(1, _PANELS_AT_ONCE // panels)
        size = self.plan.duties * max(WIDTH, size // self.plan.duties)
        cells = [value.evaluate(self.values) for value in self.plan.cells]
        drives = self.drives.reshape(len(self.drives), -1)
        index = np.arange(drives.shape[1]).reshape(self.drives.shape[1:])
        kinds = {DRIVE_KINDS[int(kind)] for kind in set(drives[DRIVE_ROWS["kind"]].tolist())}
        starts = self._start.cases() if self._start else iter(())
        for first in range(0, count, size):
            run = slice(first, min(first + size, count))
            number = run.stop - first
            values = np.empty((len(cells), padded(number), 1, 1))
            for row, cell in zip(values, cells, strict=True):
                row[:number] = cell[run] if np.size(cell) > 1 else cell
            values[:, number:] = values[:, number - 1 : number]
            geometries = Geometries(machine, self.plan.places, values[..., 0, 0], number)
            if self.broken:
                invalid = self._invalid(Aspect.SHAPE, run, GEOMETRY)
                geometries.figure("status")[invalid] = status.INVALID
            bounds = [b._replace(value=self._flat(b.value, run, CASE)) for b in self.bounds]
            geometry, drive = np.arange(number).repeat(per_geometry), self._flat(index, run, CASE)
            cases = Cases(machine, geometries, geometry, drives, drive, kinds, bounds, explicit)
            cases.duties, cases.per_geometry = self.plan.duties, per_geometry
            cases.known = {n: self._flat(self.values[n], run, CASE) for n in self.plan.known}
            if self._start:
                cases.start = self._start.designs(*next(starts), CASE)
            yield run, cases

    def designs(self, run: slice, cases: Cases, level: int) -> Designs:
        """Return a run's designs, or if `level` is not DESIGN, its cases with no flywheel."""
        case = np.arange(cases.drive.size).repeat(self.shape[2] if level == DESIGN else 1)
        wheel = self._flat(self._wheel(), run, level) if level == DESIGN else np.zeros(case.size)
        if self.broken:
            reach = Aspect.MOTION if level == DESIGN else Aspect.SIZING
            wheel[self._invalid(reach, run, max(level, CASE))] = np.nan
        return Designs(cases, case, wheel, self.route.wanted)

    def _run_stages(self, run: slice, cases: Cases) -> list[Results]:
        """Return the wanted results of one run of geometries, in one dictionary for each level."""
        found: list[Results] = [{}, {}, {}]
        bare = self.designs(run, cases, CASE)
        for level, stages, given in self.route.by_level:
            if level == DESIGN:
                found[level] |= run_designs(self.designs(run, cases, DESIGN), stages, given)
            else:
                for stage in stages:
                    self.run_stage(stage, bare)
                found[level] |= {name: bare.found[name] for name in given}
        return found

    def run_stage(self, stage: Stage, bare: Designs) -> None:
        """Run a stage that goes by geometry or by case, and add its results to `bare.found`."""
        bare.found |= (given := stage.run(bare))
        if stage.level == GEOMETRY and self.plan.machine.study.metrics:
            bare.cases.known |= {
                f"{OF_DESIGN}{n}": found[bare.geometry]
                for n, found in given.items()
                if found.ndim == 1
            }

    def _given(self, name: str) -> Numbers:
        own = name.removeprefix(OF_DESIGN)
        if own == name:
            return self.values[name]
        return self._wheel() if own == "flywheel" else self.drives[DRIVE_ROWS[own]]

    def _wheel(self) -> Numbers:
        own = self.plan.machine.study.drive.flywheel
        return self.values[FLYWHEEL] if FLYWHEEL in self.values else own.evaluate(self.values)

    def _add_own_metrics(self, results: Results) -> None:
        machine = self.plan.machine
        for name in own_metrics(machine).metrics.keys() & self.plan.wanted:
            depends = own_metrics(machine).metrics[name].depends
            level = (
                DESIGN
                if Aspect.FLYWHEEL in depends
                else CASE
                if depends & ~Aspect.MECHANISM
                else GEOMETRY
            )
            results[name] = np.empty((*self.shape[: level + 1], 1, 1)[:3])
            results[name][:] = own_metrics(machine).of_results(name, results, self._given)

    def _flat(self, value: Numbers, run: slice, level: int) -> Numbers:
        """Broadcast a value to a flat array, with an item for each geometry, case or design of a
        run, as `level` says.
        """
        value = np.asarray(value)
        flat = np.empty((run.stop - run.start, *self.shape[1 : level + 1], 1, 1)[:3], value.dtype)
        flat[:] = value[run] if value.ndim and len(value) > 1 else value
        return flat.ravel()

    def _invalid(self, aspects: Aspect, run: slice, level: int) -> Numbers:
        affected = sum(broken for aspect, broken in self.broken if aspect & aspects)
        return self._flat(affected, run, level) > 0

    def _judge(self, results: Results) -> None:
        """Add the verdicts to the results, and blank what is invalid or has not converged."""
        study, verdict = self.plan.machine.study, results["status"].astype(np.int8)
        variables, error = study.variables.by_key, results["error"]
        for name in results.keys() & OTHER_ERRORS:
            error = np.where(np.isnan(error), error, np.fmax(error, results[name]))
        moves = (verdict == status.OK) | (verdict == status.OVERLOADED)
        results["error_estimate"] = error = np.where(moves, error, np.nan)
        self._add_own_metrics(results)
        if not study.solver.explicit and (rough := error > LARGEST_ERROR).any():
            verdict[rough] = status.NOT_CONVERGED
            for name in results.keys() & variables.keys() - {"status", "error_estimate"}:
                if Aspect.FLYWHEEL in variables[name].depends:
                    results[name][rough] = np.nan
        results["status"] = verdict
        for aspect, broken in self.broken:
            for name, values in results.items():
                if name in variables and aspect & variables[name].depends:
                    affected = np.broadcast_to(broken, values.shape[:3])
                    values[affected] = status.INVALID if name == "status" else np.nan
        ok = verdict == status.OK
        failed = failed_limits(self.bounds, results) * (ok | (verdict == status.OVERLOADED))
        results["failed_limits"], results["feasible"] = failed, ok & (failed == 0)
