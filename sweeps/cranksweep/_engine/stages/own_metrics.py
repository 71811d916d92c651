"""Work out what the metrics of `[metrics]` need, and then their values."""

import functools
from collections.abc import Callable, Collection, Iterable

import numpy as np

from cranksweep._engine.compiled.cases import Designs, Results, Stage
from cranksweep._engine.compiled.machine import Machine
from cranksweep._engine.compiled.plan import DESIGN, GEOMETRY
from cranksweep._engine.stages.reductions import Reductions
from cranksweep._study.quantities.expression import OPERATIONS, Expression, Numbers
from cranksweep._study.quantities.formulas import is_reduction
from cranksweep._study.schema.metric_terms import is_of_geometry, leaves, variable_of
from cranksweep._study.schema.parts import OF_DESIGN, Floats

Lookup = Callable[[Expression], Numbers]  # the value of a name or a reduction
GEOMETRY_ERROR = "geometry_error"  # the largest relative error of the reductions of a geometry


class OwnMetrics:
    """This holds one study's own metrics. Each reduction in them is a result of its own, under a
    name that no user can give.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine, study = machine, machine.study
        self.metrics = {study.variables.key(name): one for name, one in study.metrics.items()}
        self._prepare = functools.cache(self._prepared)
        groups: dict[tuple[int, bool, tuple[Expression, ...]], list[Expression]] = {}
        depths: dict[Expression, int] = {}
        _deepest([metric.expression for metric in self.metrics.values()], depths)
        self._keys = {reduction: f"reduction {n}" for n, reduction in enumerate(depths)}
        for reduction, depth in depths.items():
            place = depth, is_of_geometry(reduction), reduction.operands[1:]
            groups.setdefault(place, []).append(reduction)
        self.stages = [self._stage(groups[place]) for place in sorted(groups, key=lambda at: at[0])]

    @property
    def reductions(self) -> Collection[str]:
        return self._keys.values()

    def _stage(self, reductions: list[Expression]) -> Stage:
        of_geometry = is_of_geometry(reductions[0])
        needs = {name for one in reductions for part in one.operands for name in self._needs(part)}
        gives = [self._keys[reduction] for reduction in reductions]
        needs |= {"reduced"} if of_geometry else {"motions", "speed_mean"}
        return Stage(
            functools.partial(self._reduce, gives),
            GEOMETRY if of_geometry else DESIGN,
            [*gives, GEOMETRY_ERROR] if of_geometry else gives,
            needs,
        )

    def _needs(self, expression: Expression) -> set[str]:
        names = set()
        for leaf in leaves(expression):
            if leaf.operands:
                names.add(self._keys[leaf])
            elif (variable := variable_of(leaf)[0]) and variable.is_metric:
                names.add(variable.name)
        return names

    def needs(self, names: Iterable[str]) -> set[str]:
        """Return the names of the stages' results from which the metrics `names` are made."""
        parts = (
            self._needs(self.metrics[n].expression) if n in self.metrics else {n} for n in names
        )
        return set().union(*parts)

    def of_results(self, name: str, results: Results, given: Callable[[str], Numbers]) -> Floats:
        """Evaluate a metric from the stages' results, with NaN where it is not finite. `given`
        looks up the parameters and the figures of the drive.
        """
        with np.errstate(all="ignore"):
            value = _value(self.metrics[name].expression, self._lookup(results, given))
            return np.where(np.isfinite(value), value, np.nan)

    def of_designs(self, name: str, designs: Designs, found: Results) -> Floats:
        results = self._by_design(designs, found, self.needs([name]))
        return self.of_results(name, results, _given(designs)) + 0 * designs.flywheel

    @staticmethod
    def _by_design(designs: Designs, found: Results, names: Collection[str]) -> Results:
        """Return the results `names` by design, from `found` or else from those by geometry."""
        return {
            n: found[n] if n in found else designs.cases.known[f"{OF_DESIGN}{n}"][designs.case]
            for n in names
        }

    def _lookup(self, results: Results, given: Callable[[str], Numbers]) -> Lookup:
        def look_up(leaf: Expression) -> Numbers:
            if leaf.operands:
                return results[self._keys[leaf]]
            variable, label = variable_of(leaf)
            if variable is None:
                return given(str(leaf.head))
            values, labels = results[variable.name], self._machine.study.variables.labels
            if not variable.by:
                return values
            return values[..., labels[variable.by[0]].index(label)] if label else values.max(-1)

        return look_up

    def _prepared(self, keys: tuple[str, ...]) -> tuple[Reductions, set[str]]:
        """Compile the reductions `keys`, and also return the names of the results they read."""
        reductions = [one for one, key in self._keys.items() if key in keys]
        group = Reductions(self._machine, reductions)
        read = (*group.program.window, *group.program.numbers)
        return group, set().union(*map(self._needs, read))

    def _reduce(self, gives: list[str], designs: Designs) -> Results:
        keys = tuple(key for key in gives if key in designs.wanted)
        group, needs = self._prepare(keys)
        earlier = designs.found.get(GEOMETRY_ERROR, np.nan)
        if group.of_geometry:
            designs = designs[:: designs.cases.per_geometry]
        look_up = self._lookup(self._by_design(designs, designs.found, needs), _given(designs))
        values, errors = zip(*group.find(designs, lambda part: _value(part, look_up)), strict=True)
        results = dict(zip(keys, values, strict=True))
        error = np.fmax.reduce(errors)
        if group.of_geometry:
            return results | {GEOMETRY_ERROR: np.fmax(error, earlier)}
        return results | {"error": error}


def _given(designs: Designs) -> Callable[[str], Numbers]:
    def given(name: str) -> Numbers:
        if not name.startswith(OF_DESIGN):
            return designs.cases.known[name][designs.case]
        own = name.removeprefix(OF_DESIGN)
        return designs.flywheel if own == "flywheel" else designs.drive(own)

    return given


def _deepest(expressions: Iterable[Expression], depths: dict[Expression, int]) -> int:
    """Return how deeply reductions are nested in the expressions. Each reduction that is new to
    `depths` is entered there with its own depth, after those that it uses.
    """
    reductions = [leaf for part in expressions for leaf in leaves(part) if leaf.operands]
    for reduction in reductions:
        if reduction not in depths:
            depths[reduction] = 1 + _deepest(reduction.operands, depths)
    return max((depths[reduction] for reduction in reductions), default=0)


def _value(expression: Expression, look_up: Lookup) -> Numbers:
    if is_reduction(expression) or (isinstance(expression.head, str) and not expression.operands):
        return look_up(expression)
    if not expression.operands:
        return expression.head
    operands = [_value(operand, look_up) for operand in expression.operands]
    if expression.head == "/":  # so that a further step cannot make a number of it again
        operands[1] = np.where(np.equal(operands[1], 0), np.nan, operands[1])
    return OPERATIONS[str(expression.head)](*operands)
