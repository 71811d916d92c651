"""How far a sweep went in each value, which a list of the designs that it kept does not show."""

from typing import NamedTuple

import numpy as np

from cranksweep._results.counts import is_kept
from cranksweep._results.document import document_of, swept_names
from cranksweep._results.table import Array, Table
from cranksweep._study.load import load_study
from cranksweep._study.schema.space import Axis, Drawn, Listed
from cranksweep._study.schema.study import Study


class Extent(NamedTuple):
    values: int  # distinct ones
    ends: tuple[float, ...] = ()  # of a number
    names: tuple[str, ...] = ()  # of motors


def spans_of(table: Table) -> dict[str, Extent]:
    names = swept_names(table.result)
    if not is_kept(table):
        return {name: _of_values(table.column(name).variable.values) for name in names}
    study = load_study(document_of(table.result), sweeping=True)
    axes = {name: axis for axis in study.axes for name in axis.dimensions}
    return {name: _of_axis(study, axes[name], name) for name in names}


def _of_values(values: Array) -> Extent:
    if values.dtype.kind in "OU":
        names = tuple(dict.fromkeys(values.ravel().tolist()))
        return Extent(len(names), names=names)
    return Extent(np.unique(values).size, (values.min().item(), values.max().item()))


def _of_axis(study: Study, axis: Axis, name: str) -> Extent:
    if name == "motor":
        return _of_values(np.array([motor.name for motor in study.drive.motors]))
    if isinstance(axis, Listed):
        return _of_values(axis.columns[name])
    if isinstance(axis, Drawn):
        ends = axis.laws[name].at(np.array([0.0, 1.0]))
    else:
        ends = np.concatenate([axis.take(slice(n, n + 1))[name] for n in (0, axis.size - 1)])
    return _of_values(ends)._replace(values=axis.size)
