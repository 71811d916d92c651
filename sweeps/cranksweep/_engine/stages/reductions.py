"""Find statistics of curves, such as a peak or a mean over a window, for many designs."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cranksweep._engine.compiled.cases import LARGEST_ERROR, Designs
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.stages.curve_formulas import POLES
from cranksweep._engine.stages.programs import WINDOW_ROWS, Program
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.quantities.formulas import OVER_TIME
from cranksweep._study.schema.metric_terms import is_curve, is_of_geometry, variable_of
from cranksweep._study.schema.parts import Floats
from cranksweep_kernels.curves import program, statistics
from cranksweep_kernels.curves.program import Instruction
from cranksweep_kernels.curves.program_inputs import Reader
from cranksweep_kernels.curves.statistics import Statistic, StatisticsWork, reduce_curves
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.structs import allocate

_OF_POSES = program.LINK, program.LINK_ANGLE, program.POINT
_OF_FORCES = program.REDUCED, program.PAIR
_ENDS = {"min": (1, 0), "max": (0, 1), "range": (1, 1), "peak": (1, 1)}  # whether it needs each

# A window is at least this wide, in rad. Derived: events within INSTANT count as one, so it takes a
# few of those to keep its ends apart.
_NARROWEST_WINDOW = 3 * INSTANT


class Reductions:
    def __init__(self, machine: Machine, reductions: Sequence[Expression]) -> None:
        self._machine, self.program = machine, Program(machine, reductions)
        self.of_geometry = is_of_geometry(reductions[0])
        self._heads = [str(reduction.head) for reduction in reductions]
        self._diverge = list(map(_may_diverge, reductions))
        self._balances = self.program.uses(*_OF_FORCES)
        self._poses = self._balances or self.program.uses(*_OF_POSES)

    def find(
        self, designs: Designs, value: Callable[[Expression], Numbers]
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield each reduction's values and relative errors, by design. `value` evaluates an
        expression that is no curve.

        What cannot be resolved is a pole, and so NaN, if the curve may have one. Otherwise it is
        rounding noise, and the value stands.
        """
        numbers = np.empty((WINDOW_ROWS + len(self.program.numbers), designs.case.size))
        numbers[0], numbers[1] = _window(list(map(value, self.program.window)), self._machine.cycle)
        for row, expression in zip(numbers[WINDOW_ROWS:], self.program.numbers, strict=True):
            row[:] = value(expression)
        found = self._statistics(designs, numbers)
        if self.of_geometry:
            fails = designs.summary("status") != status.OK
        else:
            fails = np.isnan(designs.found["speed_mean"])
        for head, diverges, own in zip(self._heads, self._diverge, found, strict=False):
            rough, values = own[statistics.ERROR] > LARGEST_ERROR, _reduced(head, own, found[-1])
            values[fails | (rough & diverges)] = np.nan
            yield values, np.where(rough | fails, np.nan, own[statistics.ERROR])

    def _statistics(self, designs: Designs, numbers: Floats) -> Floats:
        """Run the kernel, and return [statistic, row of `statistics`, design]. If any reduction is
        a mean over time, the last statistic integrates the time itself.
        """
        geometries = designs.cases.geometries
        count = len(self._heads) + len(self.program.time_sources)
        work = self._machine.memory.own(self, self._work).set(tolerance=geometries.tolerance)
        found = np.empty((count * statistics.FOUND, padded(designs.case.size)))
        mechanism = geometries.mechanism if self._poses else None
        statics = geometries.statics.set(judges_locking=0) if self._balances else None
        along = (None, geometries.reduced) if self.of_geometry else (designs.found["motions"], None)
        reduce_curves(
            mechanism, statics, work, geometries.values, designs.lanes, *along, numbers, found
        )
        return found.reshape(count, statistics.FOUND, -1)[..., : designs.case.size]

    def _work(self) -> StatisticsWork:
        compiled, heads = self.program, self._heads + ["mean"] * len(self.program.time_sources)
        steps, wanted = allocate(Instruction, len(compiled.steps)), allocate(Statistic, len(heads))
        steps["code"], steps["first"], steps["second"] = np.array(list(compiled.steps)).T
        steps["operates"] = np.isin(steps["code"], list(program.CODES.values()))
        wanted["source"] = [*compiled.sources, *compiled.time_sources]
        wanted["by_range"] = [head == "range" for head in heads]
        ends = np.array([_ENDS.get(head, (0, 0)) for head in heads])
        wanted["wants_low"], wanted["wants_high"] = ends.T
        reader = Reader(
            program=steps,
            throws=len(self._machine.study.crank.throws) if compiled.sums_throws else 1,
            reduces=compiled.uses(program.REDUCED),
            reads_friction=compiled.reads_friction,
            balances=compiled.uses(program.PAIR),
        )
        work = StatisticsWork(
            reader=reader.as_array(), statistics=wanted, cycle=self._machine.cycle
        )
        vars(work)["instructions"] = steps  # which the reader refers to by their address alone
        return work.set(tracks=compiled.uses(program.LINK_ANGLE))


def _may_diverge(expression: Expression) -> bool:
    if not expression.operands:
        variable = variable_of(expression)[0]
        return variable is not None and variable.name in POLES
    divides = expression.head == "/" and is_curve(expression.operands[1])
    raises = expression.head == "^" and is_curve(expression.operands[0])
    raises = raises and bool(
        expression.operands[1].names or expression.operands[1].evaluate({}) < 0
    )
    return divides or raises or any(map(_may_diverge, expression.operands))


def _window(ends: list[Numbers], cycle: float) -> tuple[Numbers, Numbers]:
    """Return the crank angles (rad) at which a window opens and closes, by default a whole cycle.
    One that ends before it begins goes on through angle 0.
    """
    if not ends:
        return -INSTANT, cycle + 0.5 * INSTANT
    length = np.where(
        ends[1] < ends[0], np.subtract(ends[1], ends[0]) % cycle, np.subtract(ends[1], ends[0])
    )
    opens = (ends[0] + INSTANT) % cycle - INSTANT
    return opens, opens + np.clip(length, _NARROWEST_WINDOW, cycle)


def _reduced(head: str, own: Floats, time: Floats) -> Floats:
    low, high = own[statistics.LOW], own[statistics.HIGH]
    if head in OVER_TIME:
        mean: Floats = own[statistics.INTEGRAL] / time[statistics.INTEGRAL]
        return mean if head == "mean" else np.sqrt(mean)
    if head in ("min", "max"):
        return np.asarray(low if head == "min" else high)
    return np.asarray(high - low if head == "range" else np.maximum(-low, high))
