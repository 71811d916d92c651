"""All that a study says, once it has been checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import or_
from typing import Any

from cranksweep._glossary import Aspect
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.schema.options import Objective, Solver, Store
from cranksweep._study.schema.parts import (
    FLYWHEEL,
    GEARED_FOR,
    MOTOR,
    RATIO,
    Anchor,
    Coupling,
    Crank,
    Drive,
    Friction,
    Group,
    Limit,
    Link,
    Load,
    Metric,
    Pair,
    Parameters,
    Range,
    Rule,
    Start,
    Wheel,
)
from cranksweep._study.schema.space import Axis, Frozen
from cranksweep._study.tables import Account

_DRIVE_RULES = (
    Rule(MOTOR, Expression(MOTOR), Aspect.DRIVE, Range.ANY),
    Rule(RATIO, Expression(RATIO), Aspect.DRIVE, Range.POSITIVE),
    Rule(GEARED_FOR, Expression(GEARED_FOR), Aspect.DRIVE, Range.ANY),
    Rule(FLYWHEEL, Expression(FLYWHEEL), Aspect.FLYWHEEL, Range.NOT_NEGATIVE),
)


@dataclass(frozen=True)
class Description:
    name: str  # for messages: the file's name, or "study"
    title: str
    parameters: Mapping[str, Expression]  # each after those that it uses
    gravity: Expression
    crank: Crank
    links: Mapping[str, Link]  # the moving ones, in assembly order
    points: Mapping[str, Anchor]  # ground points too
    groups: tuple[Group, ...]
    loads: tuple[Load, ...]
    output: str
    reduced: bool  # given by a table, with no mechanism to draw
    drive: Drive
    coupling: Coupling
    wheel: Wheel
    limits: tuple[Limit, ...]
    axes: tuple[Axis, ...]
    solver: Solver
    store: Store
    rules: tuple[Rule, ...]
    frozen: tuple[Frozen, ...]
    document: Mapping[str, Any]  # the study as written, with its tables and motors inline
    friction: Mapping[Pair, Friction] = field(default_factory=dict)
    accounts: tuple[Account, ...] = ()  # of what was taken from each table
    start: Start = Start()
    metrics: Mapping[str, Metric] = field(default_factory=dict)
    duties: Mapping[str, Mapping[str, Expression]] = field(default_factory=dict)  # what each sets
    objective: Objective | None = None

    def resolve(self, swept: Parameters) -> dict[str, Numbers]:
        """Every parameter's value, given those of the swept ones."""
        values = dict(swept)
        for name, expression in self.parameters.items():
            if name not in swept:
                values[name] = expression.evaluate(values)
        return values

    def key(self, name: str) -> str:
        """What a varied name stands for: a parameter, or else a key of `[drive]`."""
        return name if name in self.parameters or name == MOTOR else f"drive.{name}"

    def rules_with(self, varied: Iterable[str]) -> list[Rule]:
        """A key of the drive that is given for each design is judged in place of the study's."""
        given = {rule.place: rule for rule in _DRIVE_RULES if rule.place in varied}
        return [*(rule for rule in self.rules if rule.place not in given), *given.values()]

    def aspects(self, varied: Iterable[str]) -> dict[str, Aspect]:
        """The parts of the study that each of these keys reaches, when they vary together."""
        sources = {name: {name} for name in varied}
        reached = dict.fromkeys(sources, Aspect(0))
        for name, expression in self.parameters.items():
            if name not in reached:
                sources[name] = {root for used in expression.names for root in sources[used]}
        for rule in self.rules_with(reached):
            for name in rule.value.names:
                for root in sources[name]:
                    reached[root] |= rule.aspect
        return reached

    def value(self, expression: Expression) -> float:
        """For the study's own design."""
        return float(expression.evaluate(self.resolve({})))

    @cached_property
    def set_by_duties(self) -> list[str]:
        return list(dict.fromkeys(name for changes in self.duties.values() for name in changes))

    @cached_property
    def duties_reach(self) -> Aspect:
        return reduce(or_, self.aspects(self.set_by_duties).values(), Aspect(0))

    @property
    def holds_speed(self) -> bool:
        """Whether the crank of its own design turns evenly, whatever the flywheel."""
        return self.drive.kind().holds_speed and not self.coupling.elastic

    @property
    def vibrates(self) -> bool:
        """Whether its drive has states of its own, and so natural frequencies."""
        return self.drive.characteristic.lags or self.coupling.elastic

    @property
    def output_slides(self) -> bool:
        return self.links[self.output].carrier is not None
