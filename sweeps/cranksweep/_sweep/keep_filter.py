"""Cutting batches down to the designs that `[store] keep` wants, where they were solved.

Designs are ranked and counted by the code of the queries. Their last tie goes by their place in the
sweep, so the best of the parts' best are the best of the whole, however it was divided.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._model.layout import Field, motor_powers, name_in_result, varied_coordinates
from cranksweep._model.model import Model
from cranksweep._results.best import ranked
from cranksweep._results.counts import KEPT, Counts, count_designs
from cranksweep._results.pareto import front
from cranksweep._results.query import query_by
from cranksweep._results.table import Array, Indices, Table
from cranksweep._study.schema.options import Keep
from cranksweep._study.schema.space import Drawn
from cranksweep._study.sections.objective import metric_of
from cranksweep._sweep.batch import Batch, solve_batch
from cranksweep._sweep.job import Job
from cranksweep._sweep.space import Space
from cranksweep._sweep.store import working_seconds

Rows = Array  # a record for each design, in the order of the sweep
PLACE = "place in the sweep"  # a row's field, which no variable can be called

MOST_TASK_BYTES = 2**24  # of rows, beyond which a task ends early
_WAITING_BYTES = 2**22
_DRAWN_TOGETHER = 16  # batches, which are about a block of a sample


class Filtered(NamedTuple):
    batches: int  # how many of the task's, from its first
    counts: Counts
    rows: Rows
    seconds: float


class KeepFilter:
    """All that is needed beside the model and the space. It travels with each task."""

    def __init__(self, job: Job, keep: Keep) -> None:
        study, reach = job.study, job.space.reach
        self._names, self._fields = job.names, job.layout.fields
        self._cuts = {name: job.cuts[name] for name in self._fields}
        self._labels = {
            f.name: (f.dims, at, f.attrs) for f, at in job.layout.labels() if f.name != "angle"
        }
        self._power = name_in_result(study, "motor_power"), motor_powers(study)
        self.coordinates: list[Field] = [
            field
            for axis in job.space.axes
            for field, _ in varied_coordinates(
                study, axis.name, axis.take(slice(0, 1)), axis.dimensions
            )
        ]
        numbers = [field for field in self.coordinates if field.dtype != object]
        self._stored = {field.name: field for field in (*numbers, *self._fields.values())}
        self._own = {
            name: tuple(dim for dim in field.dims if dim not in reach)
            for name, field in self._stored.items()
        }
        self.row = np.dtype(
            [(PLACE, np.int64)]
            + [
                (name, field.dtype, tuple(job.sizes[dim] for dim in self._own[name]))
                for name, field in self._stored.items()
            ],
            align=True,
        )
        if KEPT in self._stored:
            raise InputError(
                f"{study.name}, store.keep: the kept designs need the name {KEPT!r}. Rename yours."
            )
        varying = [g for g in keep.objectives if g.name in self._stored or metric_of(g.name, study)]
        if keep.kind == "pareto" and len(varying) < 2:
            fixed = ", ".join(goal.name for goal in keep.objectives if goal not in varying)
            raise InputError(
                f"{study.name}, store.keep: a front needs two names that vary, and {fixed} is not"
                " swept. Sweep it, or use { top = 1000 }."
            )
        self.keep = keep._replace(objectives=tuple(varying))
        self.no_counts = count_designs(self._list(np.empty(0, self.row)))

    def listed_field(self, name: str) -> Field:
        """As a list of designs holds it."""
        field = self._stored[name]
        return Field(name, (KEPT, *self._own[name]), field.dtype, field.attrs)

    def apply(self, model: Model, space: Space, batches: range) -> Filtered:
        """Solve batches one after the other, until they end or too much is left of them."""
        counts, candidates, began = self.no_counts, Candidates(self), working_seconds()
        for done, batch in enumerate(batches, 1):
            if (done - 1) % _DRAWN_TOGETHER == 0:
                near = space.excerpt(batches[done - 1 :][:_DRAWN_TOGETHER], Drawn)
            found, rows = self._sift_batch(model, near, batch)
            counts, candidates = counts.plus(found), candidates.plus(rows)
            if candidates.size * self.row.itemsize > MOST_TASK_BYTES:
                break
        return Filtered(done, counts, candidates.merged().parts[0], working_seconds() - began)

    def _sift_batch(self, model: Model, space: Space, batch: int) -> tuple[Counts, Rows]:
        box = space.box(batch)
        lengths = {dim: run.stop - run.start for dim, run in zip(space.reach, box, strict=True)}
        swept = space.values(box)
        pieces = solve_batch(model, Batch(swept, tuple(lengths.values()), self._names, self._cuts))
        columns = {self._fields[name].name: values for name, values in pieces.items()}
        for name, key in space.keys.items():
            if name == "motor":
                columns[self._power[0]] = self._power[1][swept[key]]
            else:
                columns[name] = swept[key]
        variables = {}
        for name, field in self._stored.items():
            shape = (*(lengths[dim] for dim in field.dims if dim in lengths), *self.row[name].shape)
            variables[name] = xr.Variable(field.dims, columns[name].reshape(shape), field.attrs)
        table = self._table(variables)
        chosen, (whole,) = np.sort(self._choose(table)), table.slabs(table.size)
        rows = np.zeros(chosen.size, self.row)
        rows[PLACE] = space.place_of(box) + chosen
        for name, variable in variables.items() if chosen.size else ():
            rows[name] = whole.take(whole.read(variable), chosen)
        return count_designs(table), rows

    def _table(self, variables: Mapping[str, xr.Variable]) -> Table:
        return Table(xr.Dataset(variables, self._labels))

    def _list(self, rows: Rows) -> Table:
        fields = map(self.listed_field, self._stored)
        return self._table({f.name: xr.Variable(f.dims, rows[f.name], f.attrs) for f in fields})

    def _choose(self, table: Table) -> Indices:
        """In the order of the query that `keep` stands for."""
        query = query_by(table, self.keep.objectives)
        if self.keep.kind == "top":
            return ranked(query, self.keep.top)
        if self.keep.kind == "pareto":
            return front(query)
        return np.concatenate([np.empty(0, np.intp), *(slab.start + some for slab, some in query)])

    def order(self, rows: Rows) -> Indices:
        """Those of the rows that are kept, as the file lists them."""
        return self._choose(self._list(rows))


class Candidates(NamedTuple):
    """Rows in memory. Those that others beat are dropped now and then, at a cost in proportion."""

    keep_filter: KeepFilter
    parts: Sequence[Rows] = ()
    size: int = 0  # rows that the last merging left
    waiting: int = 0  # rows since

    def plus(self, rows: Rows) -> "Candidates":
        """They follow all before them in the sweep."""
        if not self.parts:
            return Candidates(self.keep_filter, (rows,), rows.size)
        if not rows.size:
            return self
        candidates = Candidates(
            self.keep_filter, (*self.parts, rows), self.size, self.waiting + rows.size
        )
        most = max(candidates.size // 2, _WAITING_BYTES // rows.itemsize)
        return candidates.merged() if candidates.waiting > most else candidates

    def merged(self) -> "Candidates":
        if not self.waiting:
            return self
        rows = np.concatenate(self.parts, dtype=self.keep_filter.row)
        rows = rows[np.sort(self.keep_filter.order(rows))]
        return Candidates(self.keep_filter, (rows,), rows.size)

    def listed(self) -> tuple[int, Iterator[Rows]]:
        """How many are kept, and those in the file's order."""
        rows = np.concatenate(
            [np.empty(0, self.keep_filter.row), *self.parts], dtype=self.keep_filter.row
        )
        order = self.keep_filter.order(rows)
        return order.size, iter([rows[order]])
