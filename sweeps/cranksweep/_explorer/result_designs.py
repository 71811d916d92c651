"""From a design of a result to the values that open it, and back."""

import numpy as np
import xarray as xr

from cranksweep._explorer.knobs import expression_of
from cranksweep._explorer.state import Pairs, pairs
from cranksweep._explorer.subject import Subject
from cranksweep._glossary import WRITTEN_IN
from cranksweep._results.best import ranked_by_yield, recommended
from cranksweep._results.chosen import is_of_tolerances
from cranksweep._results.document import swept_names
from cranksweep._results.query import Query, own_objectives, query_by
from cranksweep._results.reproduce import as_written, study_of
from cranksweep._results.table import Array, Mask, Table
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.space import DESIGN

_SAME = 1e-10  # swept values are rounded to 12 digits


def answer_of(table: Table, where: str = "") -> Pairs:
    """What `best` gives, or else the closest. Of tolerances, the nominal that yields most."""
    if is_of_tolerances(table):
        shares = yields(table)
        return values_of(shares.isel(ranked_by_yield(Query(table), shares.fillna(-1), 1)[0]), table)
    return opening(table, recommended(query_by(table, own_objectives(table), where or None))[0])


def yields(table: Table) -> xr.DataArray:
    """For each combination of `[sweep]`, the share of its samples so far that are feasible."""
    kept = [dim for dim in table.dims if dim != DESIGN]
    counts = np.zeros((2, *(table.result.sizes[dim] for dim in kept)))
    for slab in table.slabs():
        box = tuple(slab.box[dim] for dim in kept)
        for n, among in enumerate((slab["feasible"], ~slab.not_run)):
            counts[n, ...][box] += among.sum(table.dims.index(DESIGN))
    like = table.result["feasible"].isel({DESIGN: 0}, drop=True).transpose(*kept)
    return like.copy(data=counts[0] / np.where(counts[1], counts[1], np.nan))


def opening(table: Table, index: int) -> Pairs:
    design = table.design(index)
    study_of(design)  # which refuses a design that the stored study cannot describe
    return values_of(design, table)


def values_of(design: xr.Dataset | xr.DataArray, table: Table) -> Pairs:
    """Those of the swept values that it has, written so that they read back exactly."""
    texts = {}
    for name in filter(design.coords.__contains__, swept_names(table.result)):
        value, attrs = design[name].item(), design[name].attrs
        if name != MOTOR:
            value = as_written(float(value), attrs.get("units", "1"), attrs.get(WRITTEN_IN, ""))
        texts[name] = str(value)
    return pairs(texts)


def swept_values(
    subject: Subject, values: Pairs, names: list[str]
) -> dict[str, float | str] | None:
    """A design's values of these names, unless it differs from the study in anything else."""
    study, given = subject.study(values), subject.settings(values).keys()
    if not {*names} <= given or not dict(values).keys() <= {*names}:
        return None
    found: dict[str, float | str] = {}
    for name in names:
        expression = None if name == MOTOR else expression_of(study, name)
        found[name] = study.drive.motors[0].name if expression is None else study.value(expression)
    return found


def equals(column: Array, value: float | str) -> Mask:
    return np.asarray(
        column == value if isinstance(value, str) else np.isclose(column, value, _SAME, 0)
    )


def index_of(subject: Subject, table: Table, values: Pairs) -> int | None:
    """The place of a design in the result, if it is one of those."""
    wanted = swept_values(subject, values, [n for n in swept_names(table.result) if n in table])
    for slab in table.slabs() if wanted else ():
        same = [equals(slab[name], value) for name, value in (wanted or {}).items()]
        if all(one.any() for one in same):
            found = np.logical_and.reduce([slab.spread(one) for one in same])
            if found.any():
                return slab.start + int(found.argmax())
    return None
