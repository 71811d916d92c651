"""The design that a result recommends, solved again for its verdict."""

from typing import TYPE_CHECKING

import xarray as xr

from cranksweep._results.best import ranked_by_yield
from cranksweep._results.document import document_of
from cranksweep._results.query import Query
from cranksweep._results.reproduce import nominal_study, study_of
from cranksweep._results.spans import spans_of
from cranksweep._results.table import Table
from cranksweep._study.schema.space import DESIGN

if TYPE_CHECKING:
    from cranksweep._model.verdict import Verdict


def is_of_tolerances(table: Table) -> bool:
    """Then nobody can build its best design, which is only the luckiest sample."""
    return DESIGN in table.dims and "tolerances" in document_of(table.result).get("sample", ())


def best_yielding(table: Table) -> xr.Dataset:
    """The samples of the swept design that yields most."""
    shares = table.result["feasible"].mean(DESIGN)
    return table.result.isel(ranked_by_yield(Query(table), shares, 1)[0])


def edges(table: Table, chosen: xr.Dataset) -> list[str]:
    """The swept values at which the design lies on an end of its range that could be moved."""
    return [
        name
        for name, span in spans_of(table).items()
        if span.values > 2 and chosen[name].item() in {*span.ends} - {0}
    ]


def judge_chosen(table: Table, chosen: xr.Dataset) -> "Verdict":
    """Of tolerances, the verdict is on the nominal design that yields most."""
    from cranksweep._model.model import Model  # Numba is slow to import
    from cranksweep._model.verdict import judge

    if is_of_tolerances(table):
        return judge(Model(nominal_study(best_yielding(table))))
    return judge(Model(study_of(chosen))).at_edges(edges(table, chosen))
