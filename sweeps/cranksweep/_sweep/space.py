"""The designs of a sweep, and their division into batches.

Axes that reach the mechanism come first and those that reach only the flywheel last, so a geometry
is solved once for all its drives. A batch is a box of designs that follow each other in that order.
Batches depend on the study alone, so results do not depend on who computes them.
"""

import copy
import functools
import math
import operator

import numpy as np

from cranksweep._errors import InputError
from cranksweep._glossary import Aspect
from cranksweep._model.folding import level_of
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.space import Axis, Columns, Listed, Ranged
from cranksweep._study.schema.study import Study

MOST_DESIGNS = 10**12
MOST_AXES = 30  # NetCDF allows a variable 32 dimensions, and a curve has two of its own

_BATCH_GEOMETRIES = 2**16  # the engine holds some hundred bytes for each, whatever the steps
_MOST_KEPT = 2**21  # values of one axis
_PART = 2**14  # values made at once, which stay in the processor's cache
_ENDS = 128  # values
_SHORT = 1024  # values of an axis that travels whole

Box = tuple[slice, ...]


def reach_of_names(study: Study) -> dict[str, Aspect]:
    """Each varied name, and the parts of the study that it reaches."""
    names = [name for axis in study.axes for name in axis.dimensions]
    return dict(zip(names, study.aspects(map(study.key, names)).values(), strict=True))


def checked_size(study: Study) -> int:
    """The number of designs. Refuses a space that cannot be swept."""
    for axis in study.axes:
        if axis.size == 0:
            raise InputError(
                f"{study.name}, sweep.{axis.name}: a sweep needs a 'count' or a 'step'. Add one."
            )
    if len(study.axes) > (most := MOST_AXES - bool(study.duties)):
        raise InputError(
            f"{study.name}, sweep: it has {len(study.axes)} dimensions, and a result file takes"
            f" {most}{' beside the duty' * bool(study.duties)}. Move some to [sample], where they"
            " share one."
        )
    designs = math.prod(axis.size for axis in study.axes)
    if designs > MOST_DESIGNS:
        raise InputError(
            f"{study.name}, sweep: {designs:,} designs are too many for any disk; the most is"
            f" {MOST_DESIGNS:,}. Give fewer values, or use [sample] or `cranksweep optimize`."
        )
    return designs


class Space:
    def __init__(self, study: Study, batch_size: int) -> None:
        """Batches hold at most `batch_size` designs."""
        self.size, by_name = checked_size(study), reach_of_names(study)
        self.keys = {name: study.key(name) for name in by_name}
        reach = {
            axis.name: functools.reduce(operator.or_, (by_name[name] for name in axis.dimensions))
            for axis in study.axes
        }
        self.axes = sorted(study.axes, key=lambda axis: level_of(reach[axis.name]))
        self.reach = {axis.name: reach[axis.name] for axis in self.axes}
        self.levels = tuple(map(level_of, self.reach.values()))
        self.shape = tuple(axis.size for axis in self.axes)

        per_geometry = math.prod(
            n for n, level in zip(self.shape, self.levels, strict=True) if level
        )
        chunk, room = [], min(batch_size, _BATCH_GEOMETRIES * per_geometry)
        for length in reversed(self.shape):
            pieces = -(-length // room)
            chunk.append(-(-length // pieces))
            room = room // length if pieces == 1 else 1
        self._chunk = tuple(reversed(chunk))
        self._counts = [
            -(-length // run) for length, run in zip(self.shape, self._chunk, strict=True)
        ]
        self.batches = math.prod(self._counts)
        self._made: dict[str, Floats] | None = {}
        self._excerpts: dict[str, tuple[int, Columns]] = {}  # each from its first index

    def box(self, batch: int) -> Box:
        box = []
        for count, run, length in zip(
            self._counts[::-1], self._chunk[::-1], self.shape[::-1], strict=True
        ):
            batch, n = divmod(batch, count)
            box.append(slice(n * run, min((n + 1) * run, length)))
        return tuple(reversed(box))

    def designs_in(self, batch: int) -> int:
        return math.prod(run.stop - run.start for run in self.box(batch))

    def place_of(self, box: Box) -> int:
        """Of its first design, among all."""
        return int(np.ravel_multi_index([run.start for run in box], self.shape))

    def excerpt(self, batches: range, kind: type[Axis]) -> "Space":
        """For these batches alone, with their values along the long axes of this kind at hand.

        So a table of cases need not travel whole, nor a sample be drawn again for each batch.
        """
        space = copy.copy(self)
        space._made, space._excerpts = None, dict(self._excerpts)
        space.axes = list(self.axes)
        for n, axis in enumerate(self.axes):
            if isinstance(axis, kind) and axis.size > _SHORT:
                runs = [self.box(batch)[n] for batch in batches]
                start, stop = min(run.start for run in runs), max(run.stop for run in runs)
                if isinstance(axis, Listed):
                    space.axes[n] = Listed(axis.name, axis.dimensions, axis.take(slice(0, 1)))
                elif stop - start > _MOST_KEPT:  # they reach from its end to its start
                    continue
                space._excerpts[axis.name] = start, axis.take(slice(start, stop))
        return space

    def values(self, box: Box) -> Columns:
        """The swept values of a box by key, each along its own axis."""
        return {
            self.keys[name]: column.reshape([-1 if k == n else 1 for k in range(len(box))])
            for n, (axis, run) in enumerate(zip(self.axes, box, strict=True))
            for name, column in self.take(axis, run).items()
        }

    def some_values(self) -> Columns:
        """By key, of a few designs from near the ends of every axis."""
        values: Columns = {}
        generator = np.random.default_rng(0)
        for axis in self.axes:
            count = min(axis.size, _ENDS)
            first, last = (axis.take(slice(n, n + count)) for n in (0, axis.size - count))
            chosen = np.r_[0, -1, generator.integers(2 * count, size=4 * _ENDS)]
            values |= {self.keys[n]: np.r_[first[n], last[n]][chosen] for n in first}
        return values

    def take(self, axis: Axis, run: slice) -> Columns:
        """As the axis gives them. Those of a range are made only once, unless they are too many."""
        if axis.name in self._excerpts:
            start, held = self._excerpts[axis.name]
            return {name: one[run.start - start : run.stop - start] for name, one in held.items()}
        if not isinstance(axis, Ranged) or axis.size > _MOST_KEPT or self._made is None:
            return axis.take(run)
        if axis.name not in self._made:
            parts = (axis.take(slice(n, n + _PART)) for n in range(0, axis.size, _PART))
            self._made[axis.name] = np.concatenate([part[axis.name] for part in parts])
        return {axis.name: self._made[axis.name][run]}
