"""What a query asks: its objectives, its conditions, and so the designs that may answer it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cranksweep._errors import InputError
from cranksweep._results.conditions import Condition, Where, all_hold, read_where
from cranksweep._results.document import document_of
from cranksweep._results.table import Indices, Slab, Table, stored_name
from cranksweep._study.schema.options import OF_THE_DRIVE, Objective, keep_in, objectives_in

Names = str | Sequence[str] | None

_USUAL_ORDER = ("motor_power", "flywheel", "fluctuation", "input_torque_peak")


@dataclass(frozen=True)
class Query:
    table: Table
    objectives: Sequence[Objective] = ()
    conditions: Sequence[Condition] = ()

    @property
    def tie_breakers(self) -> list[Objective]:
        """The smallest motor, then the smallest wheel, then the most even running."""
        names = [stored_name(self.table.result, name) for name in _USUAL_ORDER]
        taken = [objective.name for objective in self.objectives]
        return [Objective(name) for name in names if name in self.table and name not in taken]

    def candidates(self, slab: Slab) -> Indices:
        """The feasible designs that meet the conditions and have a value for each objective."""
        passes = all_hold(self.conditions, slab, slab["feasible"])
        if passes.any():
            for objective in self.objectives:
                passes = passes & np.isfinite(slab[objective.name])
        return np.flatnonzero(passes)

    def __iter__(self) -> Iterator[tuple[Slab, Indices]]:
        """Each slab that has candidates, with them."""
        for slab in self.table.slabs():
            if (chosen := self.candidates(slab)).size:
                yield slab, chosen


def own_objectives(table: Table, several: bool = False) -> list[Objective]:
    """What a result goes by when it is not told: its study's objective, or what it was kept by.

    A value that is not swept is the same for all designs, and so ranks none.
    """
    document = document_of(table.result)
    keep, goals = keep_in(document), objectives_in(document.get("objective", {}))
    if keep and (keep.kind == "pareto" if several else keep.kind == "top" and not goals):
        goals = keep.objectives
    fixed = {*document.get("parameters", ()), *OF_THE_DRIVE}
    return [goal for goal in goals if table.dims and (goal.name in table or goal.name not in fixed)]


def read_query(
    table: Table, minimize: Names, maximize: Names, where: Where, several: bool = False
) -> Query:
    """Names may come as a list, or in one text with commas. `several` are wanted for a front."""
    objectives = [
        Objective(name.strip(), greatest)
        for names, greatest in ((minimize, False), (maximize, True))
        for text in ([names] if isinstance(names, str) else names or ())
        for name in ([text] if text in table else text.split(","))
    ] or own_objectives(table, several)
    names = [objective.name for objective in objectives]
    for name in names:
        if not table.column(name).is_number:
            cure = "motor_power" if name == "motor" else "a metric or a swept value"
            raise InputError(f"{name} is not a number, so designs have no order by it. Use {cure}.")
        if names.count(name) > 1:
            raise InputError(f"{name} is an objective twice. Give it once.")
    return query_by(table, objectives, where)


def query_by(table: Table, objectives: Sequence[Objective], where: Where = None) -> Query:
    """Each objective goes by the duty that is worst for it."""
    for objective in objectives:
        table.rank_by(objective.name, objective.maximize)
    return Query(table, objectives, read_where(table, where))
