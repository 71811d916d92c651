"""One batch of designs through the pipeline, from parameter values to verdicts.

A batch has three axes: geometries, the drives of each, and the flywheels of each of those. Values
and results have length 1 along an axis that they do not depend on.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from cranksweep._engine.cases import Cases, Designs, Results, joined
from cranksweep._engine.drives import build_drives
from cranksweep._engine.mechanism import BLANK
from cranksweep._engine.motion import is_marched
from cranksweep._engine.pipeline import route, run_designs
from cranksweep._engine.plan import CASE, DESIGN, GEOMETRY, Plan
from cranksweep._glossary import VERDICTS, Aspect
from cranksweep._study.bounds import bounds_of, failed_limits
from cranksweep._study.expression import Numbers
from cranksweep._study.schema import FLYWHEEL, Parameters
from cranksweep_kernels import status
from cranksweep_kernels.lanes import LANES
from cranksweep_kernels.pack import WIDTH
from cranksweep_kernels.workspace import REDUCED_ROWS

Shape = tuple[int, int, int]

_REDUCED_BYTES = 2**23  # of reduced rows held at once, so that they stay in the cache
_MOST_GEOMETRIES = 2**14  # at once, when their rows are not held


class Batch:
    def __init__(self, plan: Plan, given: Parameters, shape: Shape) -> None:
        self.plan, self.shape, study = plan, shape, plan.machine.study
        self.values = values = plan.resolve(given)
        self.broken, self.bounds = plan.broken(values), bounds_of(plan.limits, values)
        self.drives = build_drives(study, values) if plan.drives is None else plan.drives
        kinds = frozenset(self.drives["kind"].ravel().tolist())
        self.route = route(plan.wanted, frozenset() if self.broken else kinds)
        self._keeps_rows = "reduced" in self.route.wanted or any(map(is_marched, kinds))

    def solve(self) -> Results:
        """The verdicts and what the plan names, each [geometry, drive, flywheel, ...]."""
        runs, results = [self._run_stages(*run) for run in self.cases()], {}
        for level, parts in enumerate(zip(*runs, strict=True)):
            shape = (*self.shape[: level + 1], 1, 1)[:3]
            for name, values in joined(parts).items():
                results[name] = values.reshape(shape + values.shape[1:])
        self._judge(results)
        return {name: results[name] for name in (*VERDICTS, *self.plan.names)}

    def cases(self) -> Iterator[tuple[slice, Cases]]:
        """Each run of geometries in turn, yet to be reduced."""
        machine, (count, per_geometry, _) = self.plan.machine, self.shape
        memory, size = machine.memory, min(count, _MOST_GEOMETRIES)
        kept = WIDTH if self.route.fused else 0
        if self._keeps_rows and not self.route.fused:
            fitting = _REDUCED_BYTES // (8 * REDUCED_ROWS * memory.nodes)
            size = kept = min(count, fitting // LANES * LANES or max(1, fitting))
        columns = np.empty((count, len(self.plan.cells)))
        for n, (_, value) in enumerate(self.plan.cells):
            columns[:, n : n + 1, None] = value.evaluate(self.values)
        places = np.array([place for place, _ in self.plan.cells], np.int64)
        index = np.arange(self.drives.size).reshape(self.drives.shape)
        for first in range(0, count, size):
            run = slice(first, min(first + size, count))
            summaries = BLANK.repeat(run.stop - first)
            if self.broken:
                summaries["status"][self._invalid(Aspect.SHAPE, run, GEOMETRY)] = status.INVALID
            bounds = [b._replace(value=self._flat(b.value, run, CASE)) for b in self.bounds]
            mechanisms, rows = memory.mechanisms(places, columns[run]), memory.reduced(kept)
            drives = self.drives.ravel(), self._flat(index, run, CASE)
            yield run, Cases(machine, mechanisms, summaries, rows, per_geometry, *drives, bounds)

    def designs(self, run: slice, cases: Cases, level: int) -> Designs:
        """With their own flywheels if `level` is DESIGN, or else one for each case, with none."""
        case = np.arange(cases.drive.size).repeat(self.shape[2] if level == DESIGN else 1)
        own = self.plan.machine.study.drive.flywheel
        wheel = self.values[FLYWHEEL] if FLYWHEEL in self.values else own.evaluate(self.values)
        wheel = self._flat(wheel, run, level) if level == DESIGN else np.zeros(case.size)
        if self.broken:
            reach = Aspect.MOTION if level == DESIGN else Aspect.SIZING
            wheel[self._invalid(reach, run, max(level, CASE))] = np.nan
        return Designs(cases, case, wheel, self.route.wanted)

    def _run_stages(self, run: slice, cases: Cases) -> list[Results]:
        """By level, what is wanted of this run."""
        found: list[Results] = [{}, {}, {}]
        names, bare = [*self.plan.wanted, "status"], self.designs(run, cases, CASE)
        for level, group in itertools.groupby(self.route.stages, lambda stage: stage.level):
            stages = list(group)
            given = [name for name in names if any(name in stage.gives for stage in stages)]
            if level == DESIGN:
                found[level] |= run_designs(self.designs(run, cases, DESIGN), stages, given)
            else:
                for stage in stages:
                    bare.found |= stage.run(bare)
                found[level] |= {name: bare.found[name] for name in given}
        return found

    def _flat(self, value: Numbers, run: slice, level: int) -> Numbers:
        """One for each geometry, case or design of a run."""
        value = np.asarray(value)
        flat = np.empty((run.stop - run.start, *self.shape[1 : level + 1], 1, 1)[:3], value.dtype)
        flat[:] = value[run] if value.ndim and len(value) > 1 else value
        return flat.ravel()

    def _invalid(self, aspects: Aspect, run: slice, level: int) -> Numbers:
        spoilt = sum(broken for aspect, broken in self.broken if aspect & aspects)
        return self._flat(spoilt, run, level) > 0

    def _judge(self, results: Results) -> None:
        """Blank what an invalid value reaches, and add the verdicts."""
        variables, verdict = self.plan.machine.study.variables, results["status"].astype(np.int8)
        results["status"] = verdict
        for aspect, broken in self.broken:
            for name, values in results.items():
                if name in variables and aspect & variables[name].depends:
                    spoilt = np.broadcast_to(broken, values.shape[:3])
                    values[spoilt] = status.INVALID if name == "status" else np.nan
        ok = verdict == status.OK
        failed = failed_limits(self.bounds, results) * (ok | (verdict == status.OVERLOADED))
        results["failed_limits"], results["feasible"] = failed, ok & (failed == 0)
