"""What a result that `[store] keep` has cut down can answer for, and what it lacks."""

from cranksweep._errors import warn
from cranksweep._results.counts import count_designs, is_kept
from cranksweep._results.document import document_of
from cranksweep._results.query import Query
from cranksweep._results.table import Table
from cranksweep._study.schema.options import Keep, keep_in


def _keep_of(table: Table) -> Keep | None:
    return keep_in(document_of(table.result)) if is_kept(table) else None


def is_kept_front(table: Table) -> bool:
    return (keep := _keep_of(table)) is not None and keep.kind == "pareto"


def what_is_kept(table: Table) -> str:
    """In words, to follow "holds". Empty for a result that has all its designs."""
    if (keep := _keep_of(table)) is None:
        return ""
    goals, feasible = ", ".join(map(str, keep.objectives)), count_designs(table).feasible
    if not table.size:
        return "no design"
    if table.size == feasible:
        return f"only the {feasible:,} feasible design{'s' * (feasible != 1)}"
    some = f"{table.size:,} of the {feasible:,} feasible designs"
    if keep.kind == "pareto":
        return f"only the front of {goals}, which is {some}"
    return f"only the best {some}, by {goals or 'least motor and flywheel'}"


def warn_if_better_dropped(query: Query, enough: bool = True) -> None:
    """The best by the order that chose the list are in it, if it has `enough` that qualify."""
    if (keep := _keep_of(query.table)) is not None:
        ranking = [goal for goal in keep.objectives if goal.name in query.table]
        if not (keep.kind == "top" and ranking == [*query.objectives]):
            _warn_of_dropped(query.table, "Others may be better")
        elif not enough:
            _warn_of_dropped(query.table, "Others may qualify too")


def warn_if_front_dropped(query: Query, ties: bool) -> None:
    if (keep := _keep_of(query.table)) is not None:
        same = keep.kind == "pareto" and {*keep.objectives} == {*query.objectives}
        if ties or query.conditions or not same:
            _warn_of_dropped(query.table, "Others may belong on this front")


def _warn_of_dropped(table: Table, doubt: str) -> None:
    if table.size < count_designs(table).feasible:
        warn(
            f"This result holds {what_is_kept(table)}. {doubt}: to be sure, sweep again with"
            " another [store] keep."
        )
