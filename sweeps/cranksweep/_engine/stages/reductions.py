"""Find statistics of curves, such as a peak or a mean over a window, for many designs."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cranksweep._engine.compiled.cases import Designs
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.memory import padded
from cranksweep._engine.stages.programs import WINDOW_ROWS, Program
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.quantities.formulas import OVER_TIME
from cranksweep._study.schema.metric_terms import is_of_geometry
from cranksweep._study.schema.parts import Floats
from cranksweep._study.sections.solver import USUAL_TOLERANCE
from cranksweep_kernels.curves import program, tallies
from cranksweep_kernels.curves.program import Instruction
from cranksweep_kernels.curves.program_inputs import Reader
from cranksweep_kernels.curves.statistics import StatisticsWork, reduce_curves
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics import status
from cranksweep_kernels.simd.structs import allocate

_OF_POSES = program.LINK, program.LINK_ANGLE, program.POINT
_OF_FORCES = program.REDUCED, program.PAIR
_ENDS = {"min": (1, 0), "max": (0, 1), "range": (1, 1), "peak": (1, 1)}  # whether it needs each

# A window is at least this wide, in rad. Derived: events within INSTANT count as one, so it takes a
# few of those to keep its ends apart.
_NARROWEST_WINDOW = 3 * INSTANT

# The parts that one reduction may refuse for one design, at the usual tolerance. Tuned: more follow
# a curve through more kinks or waves, and are wasted on one that cannot be resolved.
_MOST_REFUSALS = 20_000
# A tighter tolerance has more, by this power of the ratio. Tuned: a wave's parts grow by about the
# power 1/7. With less, a tighter tolerance would lose a curve that a looser one resolves.
_REFUSALS_POWER = 1 / 5


class Reductions:
    def __init__(self, machine: Machine, reductions: Sequence[Expression]) -> None:
        self._machine, self.program = machine, Program(machine, reductions)
        self.of_geometry = is_of_geometry(reductions[0])
        self._heads = [str(reduction.head) for reduction in reductions]
        self._balances = self.program.uses(*_OF_FORCES)
        self._poses = self._balances or self.program.uses(*_OF_POSES)

    def find(
        self, designs: Designs, value: Callable[[Expression], Numbers]
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield each reduction's values and relative errors, by design. `value` evaluates an
        expression that is no curve.

        A reduction that cannot be resolved, as at a pole, is NaN. So is its error, which therefore
        does not count against the design's other results.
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
        allowed = max(self._machine.study.solver.tolerance, USUAL_TOLERANCE)
        for head, own in zip(self._heads, found, strict=False):
            error = own[tallies.ERROR]
            if head in OVER_TIME:
                error = np.maximum(error, found[-1, tallies.ERROR])
            known = ~fails & (error <= allowed)
            values = _reduced(head, own, found[-1])
            yield np.where(known, values, np.nan), np.where(known, error, np.nan)

    def _statistics(self, designs: Designs, numbers: Floats) -> Floats:
        """Run the kernel, and return [statistic, row of `tallies`, design]. If any reduction is
        a mean over time, the last statistic integrates the time itself.
        """
        geometries = designs.cases.geometries
        count = len(self._heads) + len(self.program.time_sources)
        work = self._machine.memory.own(self, self._work)
        tighter = max(USUAL_TOLERANCE / geometries.tolerance, 1.0)
        refusals = _MOST_REFUSALS * tighter**_REFUSALS_POWER
        work.set(tolerance=geometries.tolerance, most_refusals=refusals)
        found = np.empty((count * tallies.FOUND, padded(designs.case.size)))
        mechanism = geometries.mechanism if self._poses else None
        statics = geometries.statics.set(judges_locking=0) if self._balances else None
        along = (None, geometries.reduced) if self.of_geometry else (designs.found["motions"], None)
        reduce_curves(
            mechanism, statics, work, geometries.values, designs.lanes, *along, numbers, found
        )
        return found.reshape(count, tallies.FOUND, -1)[..., : designs.case.size]

    def _work(self) -> StatisticsWork:
        compiled, heads = self.program, self._heads + ["mean"] * len(self.program.time_sources)
        steps = allocate(Instruction, len(compiled.steps))
        wanted = allocate(tallies.Tally, len(heads))
        steps["code"], steps["first"], steps["second"] = np.array(list(compiled.steps)).T
        steps["operates"] = np.isin(steps["code"], list(program.CODES.values()))
        steps["roughens"], steps["may_be_rough"] = compiled.roughness()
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
        work = StatisticsWork(reader=reader.as_array(), tallies=wanted, cycle=self._machine.cycle)
        vars(work)["instructions"] = steps  # which the reader refers to by their address alone
        return work.set(
            tracks=compiled.uses(program.LINK_ANGLE), encloses=steps["may_be_rough"].any()
        )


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
    low, high = own[tallies.LOW], own[tallies.HIGH]
    if head in OVER_TIME:
        mean: Floats = own[tallies.INTEGRAL] / time[tallies.INTEGRAL]
        return mean if head == "mean" else np.sqrt(mean)
    if head in ("min", "max"):
        return np.asarray(low if head == "min" else high)
    return np.asarray(high - low if head == "range" else np.maximum(-low, high))
