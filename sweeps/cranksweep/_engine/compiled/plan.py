"""Work out once what is the same for every batch of one request."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from cranksweep._engine.compiled.drives import build_drives, motor_figures
from cranksweep._engine.compiled.machine import Machine
from cranksweep._glossary import VERDICTS, Aspect
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.schema.parts import IN_DUTY, Limit, Parameters, Range
from cranksweep._study.schema.space import following
from cranksweep._study.schema.study import Study

# The three axes of a batch: geometries, the drives of each, and the flywheels of each of those.
GEOMETRY, CASE, DESIGN = range(3)


def level_of(reach: Aspect) -> int:
    """Return the last axis of a batch along which a value that affects these aspects may vary."""
    return GEOMETRY if reach & Aspect.MECHANISM else CASE if reach & Aspect.SIZING else DESIGN


def _parameters_in_metrics(study: Study) -> set[str]:
    names = set().union(*(metric.expression.names for metric in study.metrics.values()))
    return (names | study.crank.speed.names) & study.parameters.keys() if names else set()


class Plan:
    def __init__(
        self,
        machine: Machine,
        varied: Collection[str],
        names: tuple[str, ...],
        limits: tuple[Limit, ...] | None,
    ) -> None:
        """Plan for designs that differ in the keys `varied`, and are judged by `limits`, or by the
        study's if that is None. `names` are the engine's keys of the wanted results.
        """
        study = machine.study
        self.machine, self.names = machine, names
        self.limits = study.variables.limits if limits is None else limits
        self.wanted = frozenset(
            [*names, *(study.variables.key(x.metric) for x in self.limits)]
        ).difference(VERDICTS)
        reach, changing = study.aspects(varied), following(study.parameters, varied)
        self.levels = {name: level_of(aspects) for name, aspects in reach.items()}
        self.duties = len(study.duties) if IN_DUTY in varied else 1  # along the last geometries
        self.levels |= {IN_DUTY: GEOMETRY} if IN_DUTY in varied else {}
        cells = {at: v for at, v in machine.cells.items() if v.names & changing or not v.names}
        self.places, self.cells = np.array(list(cells), np.int64), list(cells.values())
        self._derived = [
            (name, value)
            for name, value in study.parameters.items()
            if name in changing and name not in varied
        ]
        self._rules: dict[tuple[Expression, Range], Aspect] = {}
        for rule in study.rules_with(varied):
            value, key = rule.value, (rule.value, rule.allowed)
            if value.names & changing or not rule.allowed.holds(value.evaluate(machine.nominal)):
                self._rules[key] = self._rules.get(key, rule.aspect) | rule.aspect

        self.known = _parameters_in_metrics(study)
        self._nominal = machine.nominal | motor_figures(machine, machine.nominal)
        of_drive = Aspect.SPEED | Aspect.DRIVE | Aspect.COUPLING | Aspect.START
        same = not any(aspects & of_drive for aspects in reach.values())
        self.drives = build_drives(study, self._nominal) if same else None

    @cached_property
    def of_start(self) -> "Plan":
        """Return the plan for the same designs, as `[start] set` changes them."""
        return Plan(self.machine, [*self.levels, *self.machine.study.start.changes], (), ())

    def resolve(self, given: Parameters) -> dict[str, Numbers]:
        """Return every parameter and every figure of the motor, with the `given` values put in."""
        values = {**self._nominal, **given}
        for name, expression in self._derived:
            values[name] = expression.evaluate(values)
        return values if self.drives is not None else values | motor_figures(self.machine, values)

    def broken(self, values: Parameters) -> list[tuple[Aspect, Numbers]]:
        """List each rule that some design breaks, as its aspects and a mask of those designs."""
        held = (
            (aspect, allowed.holds(value.evaluate(values)))
            for (value, allowed), aspect in self._rules.items()
        )
        return [(aspect, np.logical_not(holds)) for aspect, holds in held if not holds.all()]
