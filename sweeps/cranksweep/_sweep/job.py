"""A sweep, ready to run: the function from a batch's number to its pieces of the result."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep._engine.analyze import available_curves
from cranksweep._engine.batch import evaluate, plain_metrics
from cranksweep._engine.machine import Machine
from cranksweep._errors import InputError
from cranksweep._glossary import VARIABLES, VERDICTS
from cranksweep._results.layout import Layout
from cranksweep._study.schema import Study
from cranksweep._sweep.space import Box, Space

_BATCH_STEPS = 65_536 * 360  # about a fifth of a second's work
_BATCH_BYTES = 2**24
_FEWEST_BATCHES = 16  # so that a small sweep still shares out over threads


class Piece(NamedTuple):
    """Values for a part of one stored variable."""

    name: str
    box: Box
    values: NDArray[Any]


class Job:
    def __init__(self, study: Study) -> None:
        self.machine = machine = Machine(study)
        for name in study.store.curves:
            if name not in available_curves(machine):
                raise InputError(
                    f"{study.name}, store.curves: this machine has no {name!r}. Remove it."
                )
        self.names = [*plain_metrics(study), *study.store.curves]
        self.space = Space(study, self._batch_size())
        self.layout = Layout(machine, [*VERDICTS, *self.names], self.space.reach)

    def _batch_size(self) -> int:
        machine = self.machine
        values = sum(
            math.prod(len(machine.labels(dim)) for dim in VARIABLES[name].by) for name in self.names
        )
        designs = math.prod(axis.values.size for axis in machine.study.axes)
        most = min(_BATCH_STEPS // machine.grid.rows.shape[1], _BATCH_BYTES // (8 * values))
        return max(1, min(most, max(1024, designs // _FEWEST_BATCHES)))

    def run(self, batch: int) -> list[Piece]:
        space, box = self.space, self.space.box(batch)
        swept, shape = space.values(box)
        pieces = []
        for name, values in evaluate(self.machine, swept, shape, self.names).items():
            field = self.layout.fields[name]
            kept = [dim in field.dims for dim in space.reach]
            # A variable that lacks an axis is stored by the batches that start that axis.
            if all(keep or run.start == 0 for keep, run in zip(kept, box, strict=True)):
                levels = tuple(n for n in range(3) if values.shape[n] == shape[n])
                values = values.reshape((*space.lengths(box, levels), *values.shape[3:]))
                values = np.asarray(values[tuple(slice(None) if keep else 0 for keep in kept)])
                place = tuple(run for keep, run in zip(kept, box, strict=True) if keep)
                pieces.append(Piece(field.name, place, values))
        return pieces
