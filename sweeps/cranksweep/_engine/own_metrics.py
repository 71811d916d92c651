"""The metrics of `[metrics]`: what they need, their reductions of curves, and their values."""

import functools
from collections.abc import Callable, Collection, Iterable

import numpy as np

from cranksweep._engine.cases import TOO_ROUGH, Designs, Results, Stage
from cranksweep._engine.machine import Machine
from cranksweep._engine.memory import padded
from cranksweep._engine.plan import DESIGN, GEOMETRY
from cranksweep._engine.programs import Program
from cranksweep._glossary import Aspect
from cranksweep._study.expression import OPERATIONS, Expression, Numbers
from cranksweep._study.formulas import OVER_TIME, is_reduction
from cranksweep._study.metrics import is_curve, is_of_geometry, leaves, variable_of
from cranksweep._study.schema import OF_DESIGN, Floats, Study
from cranksweep_kernels import program, status, tallies
from cranksweep_kernels.model import INSTANT
from cranksweep_kernels.program import Instruction
from cranksweep_kernels.tallies import Tally, tally_curves

Look = Callable[[Expression], Numbers]  # the value of a name or a reduction

_OF_POSES = program.LINK, program.LINK_ANGLE, program.POINT
_OF_FORCES = program.REDUCED, program.PAIR
_ENDS = {"min": (1, 0), "max": (0, 1), "range": (1, 1), "peak": (1, 1)}


class OwnMetrics:
    """Of one study. Each reduction is a result of its own, under a name that no user can give."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self.metrics = machine, machine.study.metrics
        self._keys: dict[Expression, str] = {}
        groups: dict[tuple[int, bool, tuple[Expression, ...]], list[Expression]] = {}
        for metric in self.metrics.values():
            for reduction in _reductions(metric.expression):
                if reduction not in self._keys:
                    self._keys[reduction] = f"reduction {len(self._keys)}"
                    place = _depth(reduction), is_of_geometry(reduction), reduction.operands[1:]
                    groups.setdefault(place, []).append(reduction)
        self.stages = [self._stage(groups[place]) for place in sorted(groups, key=lambda at: at[0])]

    def _stage(self, reductions: list[Expression]) -> Stage:
        of_geometry = is_of_geometry(reductions[0])
        needs = {name for one in reductions for part in one.operands for name in self._needs(part)}
        run = functools.partial(
            self._reduce, reductions, functools.cache(functools.partial(Program, self._machine))
        )
        gives = [self._keys[reduction] for reduction in reductions]
        needs |= {"reduced"} if of_geometry else {"motions", "speed_mean"}
        return Stage(run, GEOMETRY if of_geometry else DESIGN, gives, needs)

    def _needs(self, expression: Expression) -> set[str]:
        names = set()
        for leaf in leaves(expression):
            if leaf.operands:
                names.add(self._keys[leaf])
            elif (variable := variable_of(leaf)[0]) and variable.is_metric:
                names.add(variable.name)
        return names

    def needs(self, names: Iterable[str]) -> set[str]:
        """The results that stages give, of which these are made."""
        parts = (
            self._needs(self.metrics[n].expression) if n in self.metrics else {n} for n in names
        )
        return set().union(*parts)

    def of_results(self, name: str, results: Results, given: Callable[[str], Numbers]) -> Floats:
        """NaN where it is not finite. `given` has the parameters, and the figures of the drive."""
        with np.errstate(all="ignore"):
            value = _value(self.metrics[name].expression, self._looker(results, given))
            return np.where(np.isfinite(value), value, np.nan)

    def of_designs(self, name: str, designs: Designs, found: Results) -> Floats:
        results = self._beside(designs, found, self.needs([name]))
        return self.of_results(name, results, _given(designs)) + 0 * designs.flywheel

    @staticmethod
    def _beside(designs: Designs, found: Results, names: Collection[str]) -> Results:
        """With those results that go by geometry."""
        return {n: found[n] if n in found else designs.cases.known[n][designs.case] for n in names}

    def _looker(self, results: Results, given: Callable[[str], Numbers]) -> Look:
        def look(leaf: Expression) -> Numbers:
            if leaf.operands:
                return results[self._keys[leaf]]
            variable, label = variable_of(leaf)
            if variable is None:
                return given(str(leaf.head))
            values, labels = results[variable.name], self._machine.study.variables.labels
            if not variable.by:
                return values
            return values[..., labels[variable.by[0]].index(label)] if label else values.max(-1)

        return look

    def _reduce(
        self, group: list[Expression], compiled: Callable[..., Program], designs: Designs
    ) -> Results:
        wanted = tuple(one for one in group if self._keys[one] in designs.wanted)
        made, geometries = compiled(wanted), designs.cases.geometries
        if of_geometry := is_of_geometry(wanted[0]):
            designs = designs[np.unique(designs.geometry, return_index=True)[1]]
        needs = set().union(*map(self._needs, (*made.window, *made.numbers)))
        look = self._looker(self._beside(designs, designs.found, needs), _given(designs))
        numbers = np.empty((2 + len(made.numbers), designs.case.size))
        numbers[0], numbers[1] = _window(
            [_value(end, look) for end in made.window], self._machine.cycle
        )
        for row, expression in zip(numbers[2:], made.numbers, strict=True):
            row[:] = _value(expression, look)
        found = _tally(made, designs, numbers, of_geometry)
        fails = (
            geometries.figure("status") != status.OK
            if of_geometry
            else np.isnan(designs.found["speed_mean"])
        )
        results, error = {}, np.zeros(designs.case.size)
        for reduction, own in zip(wanted, found, strict=False):
            value, rough = (
                _reduced(str(reduction.head), own, found[-1]),
                own[tallies.ERROR] > TOO_ROUGH,
            )
            # What cannot be resolved is a pole if the curve may have one, and else rounding noise.
            results[self._keys[reduction]] = np.where(
                fails | (rough & _may_diverge(reduction)), np.nan, value
            )
            error = np.fmax(error, np.where(rough, 0.0, own[tallies.ERROR]))
        return results if of_geometry else results | {"error": np.where(fails, np.nan, error)}


def is_sized(study: Study, name: str) -> bool:
    """Whether a metric is made of the search for a flywheel, and so cannot steer that."""
    return name in study.metrics and Aspect.LIMITS in study.metrics[name].depends


def _given(designs: Designs) -> Callable[[str], Numbers]:
    def given(name: str) -> Numbers:
        if not name.startswith(OF_DESIGN):
            return designs.cases.known[name][designs.case]
        own = name.removeprefix(OF_DESIGN)
        return designs.flywheel if own == "flywheel" else designs.drive(own)

    return given


def _reductions(expression: Expression) -> Iterable[Expression]:
    for leaf in leaves(expression):
        if leaf.operands:
            for operand in leaf.operands:
                yield from _reductions(operand)
            yield leaf


def _depth(reduction: Expression) -> int:
    return 1 + max(
        (_depth(one) for part in reduction.operands for one in _reductions(part)), default=0
    )


def _value(expression: Expression, look: Look) -> Numbers:
    if is_reduction(expression) or (isinstance(expression.head, str) and not expression.operands):
        return look(expression)
    if not expression.operands:
        return expression.head
    operands = [_value(operand, look) for operand in expression.operands]
    if expression.head == "/":  # so that a further step cannot make a number of it again
        operands[1] = np.where(np.equal(operands[1], 0), np.nan, operands[1])
    return OPERATIONS[str(expression.head)](*operands)


@functools.lru_cache(maxsize=256)
def _may_diverge(expression: Expression) -> bool:
    if not expression.operands:
        return "slide_arm." in str(expression.head)
    divides = expression.head == "/" and is_curve(expression.operands[1])
    raises = expression.head == "^" and is_curve(expression.operands[0])
    raises = raises and bool(
        expression.operands[1].names or expression.operands[1].evaluate({}) < 0
    )
    return divides or raises or any(map(_may_diverge, expression.operands))


def _window(ends: list[Numbers], cycle: float) -> tuple[Numbers, Numbers]:
    """One that ends before it begins goes on through angle 0."""
    if not ends:
        return -INSTANT, cycle + 0.5 * INSTANT
    length = np.where(
        ends[1] < ends[0], np.subtract(ends[1], ends[0]) % cycle, np.subtract(ends[1], ends[0])
    )
    opens = (ends[0] + INSTANT) % cycle - INSTANT
    return opens, opens + np.clip(length, 3 * INSTANT, cycle)


def _tally(made: Program, designs: Designs, numbers: Floats, of_geometry: bool) -> Floats:
    """[tally, what is found, design]. If the program has a clock, the last is the time itself."""
    geometries, machine = designs.cases.geometries, designs.cases.machine
    memory, sources = machine.memory, [*made.sources, *made.clock]
    steps = memory.pool(Instruction, len(made.steps))[: len(made.steps)]
    steps["code"], steps["first"], steps["second"] = np.array(list(made.steps)).T
    counts = memory.pool(Tally, len(sources))[: len(sources)]
    heads = [str(reduction.head) for reduction in made.reductions] + ["mean"] * len(made.clock)
    counts["source"], counts["by_range"] = sources, [head == "range" for head in heads]
    counts["wants_low"], counts["wants_high"] = np.array(
        [_ENDS.get(head, (0, 0)) for head in heads]
    ).T
    memory.reader.set(
        program=steps,
        throws=len(machine.study.crank.throws) if made.sums_throws else 1,
        reduces=made.uses(program.REDUCED),
        rubs=made.rubs,
        balances=made.uses(program.PAIR),
    )
    work = memory.tallying.set(
        tallies=counts, tolerance=geometries.tolerance, tracks=made.uses(program.LINK_ANGLE)
    )
    found = np.empty((len(sources) * tallies.FOUND, padded(designs.case.size)))
    mechanism = geometries.mechanism if made.uses(*_OF_POSES, *_OF_FORCES) else None
    statics = geometries.statics.set(judges_locking=0) if made.uses(*_OF_FORCES) else None
    along = (None, geometries.reduced) if of_geometry else (designs.found["motions"], None)
    tally_curves(mechanism, statics, work, geometries.values, designs.lanes, *along, numbers, found)
    return found.reshape(len(sources), tallies.FOUND, -1)[..., : designs.case.size]


def _reduced(head: str, own: Floats, clock: Floats) -> Floats:
    low, high = own[tallies.LOW], own[tallies.HIGH]
    if head in OVER_TIME:
        mean: Floats = own[tallies.INTEGRAL] / clock[tallies.INTEGRAL]
        return mean if head == "mean" else np.sqrt(mean)
    if head in ("min", "max"):
        return np.asarray(low if head == "min" else high)
    return np.asarray(high - low if head == "range" else np.maximum(-low, high))
