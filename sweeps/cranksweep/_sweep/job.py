"""A sweep, ready to run: what it stores, and which part of that each batch gives."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from typing import Any, Generic, Protocol, TypeVar

from cranksweep._errors import InputError
from cranksweep._glossary import VERDICTS
from cranksweep._model.layout import Field, Layout, result_attributes
from cranksweep._model.model import Model
from cranksweep._study.schema.study import Study
from cranksweep._sweep.batch import Batch, Cut, Pieces, solve_batch
from cranksweep._sweep.space import Space, checked_size

MOST_DESIGN_BYTES = 2**27  # of one design's curves
_BATCH_STEPS = 65_536 * 360  # designs times reported angles: some tenths of a second's work
_BATCH_BYTES = 2**24
_FEWEST_BATCHES = 16  # so that a small sweep still shares out over threads

# A writer that is killed within a batch must not leave a verdict ahead of its numbers.
_WRITTEN_LAST = ("failed_limits", "status", "feasible")

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Work(ABC, Generic[Task, Answer]):
    """What an executor runs, a task at a time."""

    study: Study
    model: Model

    @abstractmethod
    def errand(self, task: Task) -> Callable[[Model], Answer]:
        """It can be pickled, and needs no more than a model of the study."""

    def run(self, task: Task) -> Answer:
        return self.errand(task)(self.model)


class Job(Work[int, Pieces]):
    """Its tasks are batches, of which it gives all that is stored."""

    def __init__(self, study: Study) -> None:
        designs = checked_size(study)
        self.study, self.model, variables = study, Model(study), study.variables
        self.names = names = tuple(variables.stored)
        for name in names:
            variables.require(name, f"{study.name}, store")
        self.sizes = {dim: len(variables.labels[dim]) for n in names for dim in variables[n].by}
        self.space = space = Space(study, self._batch_size(names, designs))
        self.sizes |= dict(zip(space.reach, space.shape, strict=True))
        self.layout = Layout(study, [*VERDICTS, *names], space.reach)
        self.fields = {name: self.layout.fields[name] for name in (*names, *_WRITTEN_LAST)}
        self._dims = {field.dims for field in self.fields.values()}
        self.cuts = {
            name: Cut(tuple(dim in field.dims for dim in space.reach), field.dtype)
            for name, field in self.fields.items()
        }

    def _batch_size(self, names: Iterable[str], designs: int) -> int:
        variables = self.study.variables
        size = 8 * sum(math.prod(self.sizes[dim] for dim in variables[name].by) for name in names)
        if size > MOST_DESIGN_BYTES:
            raise InputError(
                f"{self.study.name}, store.curves: one design's curves take {size >> 20} MiB, and"
                f" the most is {MOST_DESIGN_BYTES >> 20}. Store fewer, or use fewer steps."
            )
        nodes = max(360, len(variables.labels["angle"]))  # fewer steps save no memory per design
        most = min(_BATCH_STEPS // nodes, _BATCH_BYTES // max(1, size))
        return max(1, min(most, max(1024, designs // _FEWEST_BATCHES)))

    @functools.cached_property
    def attributes(self) -> dict[str, Any]:
        """Made once, since a study with long tables is slow to write out."""
        return result_attributes(self.study)

    def bytes_of(self, field: Field) -> int:
        return math.prod(self.sizes[dim] for dim in field.dims) * field.dtype.itemsize

    def extents(self, batch: int) -> dict[str, slice]:
        """The bytes of each variable that a batch fills.

        A variable that lacks an axis is filled by the batches that start that axis.
        """
        box, extents = dict(zip(self.space.reach, self.space.box(batch), strict=True)), {}
        runs = {dims: self._run_in(dims, box) for dims in self._dims}
        for name, field in self.fields.items():
            if run := runs[field.dims]:
                width = field.dtype.itemsize
                extents[name] = slice(run.start * width, run.stop * width)
        return extents

    def _run_in(self, dims: tuple[str, ...], box: dict[str, slice]) -> slice | None:
        """The values, counted flat, that a box fills of any variable with these dimensions."""
        if any(run.start and dim not in dims for dim, run in box.items()):
            return None
        start, count = 0, 1
        for dim in dims:
            run = box.get(dim) or slice(0, self.sizes[dim])
            start = start * self.sizes[dim] + run.start
            count *= run.stop - run.start
        return slice(start, start + count)

    def describe(self, batch: int) -> Batch:
        box = self.space.box(batch)
        lengths = tuple(run.stop - run.start for run in box)
        cuts = {name: self.cuts[name] for name in self.extents(batch)}
        return Batch(self.space.values(box), lengths, self.names, cuts)

    def errand(self, task: int) -> Callable[[Model], Pieces]:
        return functools.partial(solve_batch, batch=self.describe(task))


class Executor(Protocol):
    @property
    def threads(self) -> int:
        """How many tasks it runs at once."""

    @property
    def task_seconds(self) -> float:
        """How long a task must take, for the caller to keep all threads busy."""

    def run(
        self, work: Work[Task, Answer], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Answer], None, None]:
        """Each task with its answer, in order. Only a few are ahead of the reader at any time."""
