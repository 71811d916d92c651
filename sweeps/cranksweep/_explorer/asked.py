"""What a state asks of a result: the lists above its two pictures, and the queries they make."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cranksweep._errors import InputError
from cranksweep._explorer.chart import Choice, choice, is_flat, two_of
from cranksweep._explorer.state import State
from cranksweep._explorer.subject import Subject
from cranksweep._results.conditions import bare_comparisons, read_where
from cranksweep._results.document import swept_names
from cranksweep._results.query import Query, own_objectives, query_by
from cranksweep._results.table import Table, is_rank
from cranksweep._study.schema.options import Objective
from cranksweep._study.sections.parameters import DRIVE_NAMES

_WAYS = _LEAST, _GREATEST = "least", "greatest"
_USUAL = ("flywheel_required", "input_torque_peak", "fluctuation", "coupling_torque_peak")


@dataclass(frozen=True)
class Asked:
    map_choices: list[Choice]
    front_choices: list[Choice]
    axes: list[str]  # of the map: two swept values, or the only one
    ranking: list[Objective]  # as for `best`, and so perhaps none
    colour: Objective
    traded: list[Objective]


@dataclass(frozen=True)
class _Offer:
    swept: list[str]
    numbers: list[str]
    own: list[Objective]
    colour: Objective
    traded: list[Objective]


def asked_of(subject: Subject, state: State) -> Asked:
    """For a result that holds some design."""
    offer = _offer(subject)
    axes = two_of(state, "result", offer.swept, offer.swept) if offer.swept[1:] else []
    metric = choice(state, "result.metric", "", offer.numbers, offer.colour.name)
    way, colour = _with_way(state, "result.way", "best by", metric, [offer.colour])
    fronts, traded = [], []
    for side in two_of(state, "front", offer.numbers, [goal.name for goal in offer.traded]):
        side_way, goal = _with_way(state, f"{side.key}.way", side.label, side, offer.traded)
        fronts += [side_way, Choice(side.key, "", side.value, side.options)]
        traded.append(goal)
    names = [one.value for one in axes] or offer.swept
    ranking = offer.own if colour == offer.colour else [colour]
    return Asked([*axes, way, metric], fronts, names, ranking, colour, traded)


def _with_way(
    state: State, key: str, label: str, metric: Choice, usual: list[Objective]
) -> tuple[Choice, Objective]:
    way = choice(state, key, label, _WAYS, _WAYS[Objective(metric.value, True) in usual])
    return way, Objective(metric.value, way.value == _GREATEST)


def query_of(table: Table, state: State, objectives: list[Objective]) -> Query:
    """On a table of its own, since a query tells its table which duty is the worst."""
    return query_by(Table(table.result), objectives, state.where or None)


def check_filter(table: Table, where: str) -> None:
    """The commands take a bare number as SI. Beside an axis in another unit, it would mislead."""
    for name, text in bare_comparisons(read_where(table, where or None)):
        if (unit := table.column(name).shown_in).factor != 1 or unit.zero:
            raise InputError(f"{text} has no unit. Give one, such as {unit.unit}.")


@lru_cache(maxsize=1)
def _offer(subject: Subject) -> _Offer:
    with subject.reading() as table:
        swept = sorted(
            filter(table.__contains__, swept_names(table.result)), key=DRIVE_NAMES.__contains__
        )
        swept = [name for name in swept if table.column(name).variable.size > 1] or swept[:1]
        columns = map(table.column, table.names)
        numbers = [one.name for one in columns if one.is_number and not is_rank(one.variable)]
        own, several = own_objectives(table), own_objectives(table, several=True)
        ties = Query(table).tie_breakers
        others = [Objective(name) for name in (*_USUAL, *numbers) if name in numbers]
        colour = (
            own[0]
            if own
            else next((t for t in ties if table.column(t.name).variable.size > 1), others[0])
        )
        wanted = {goal.name: goal for goal in reversed([*several, colour, *others])}
        names = list(dict.fromkeys(goal.name for goal in (*several, colour, *others)))
        traded = several if len(several) > 1 else [wanted[name] for name in _varying(table, names)]
        return _Offer(swept, numbers, own, colour, traded[:2])


def _varying(table: Table, names: list[str]) -> list[str]:
    """The first two that differ among some feasible designs, or else just the first two."""
    found = []
    for slab, chosen in Query(table):
        for name in names:
            values = table.column(name).shown_in.from_si(slab.values_of(name, chosen))
            if (values := values[np.isfinite(values)]).size and not is_flat(
                values.min(), values.max()
            ):
                found.append(name)
            if len(found) == 2:
                break
        break
    return list(dict.fromkeys([*found, *names]))[:2]
