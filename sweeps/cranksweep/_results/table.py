"""A result seen as a table with one row per design, and read in slabs of bounded size.

A design's index is its place in `status`, flattened. A slab is a box of consecutive designs.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cranksweep._errors import InputError, suggestion
from cranksweep._glossary import DIMENSIONS, DUTY, METRICS
from cranksweep._model import status
from cranksweep._results.display import ShownUnit, has_duties, unit_of, worst_duty
from cranksweep._results.joins import mark_of_join
from cranksweep._results.writing import RANK

Array = NDArray[Any]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Reader = Callable[[str, Indices], Array]  # a column's values for some designs

SLAB = 2**20  # designs
_FEW = 16  # designs of a slab that are quicker read one by one than as a box
_SMALL = 2**16  # values of a variable that is quicker read whole
_LABELLED = DIMENSIONS.keys() - {"angle"}


def stored_name(result: xr.Dataset, name: str) -> str:
    """Where a variable that yields its name to a swept parameter is to be found."""
    return f"{name}_" if f"{name}_" in result.variables and name in result.coords else name


def is_rank(variable: xr.Variable) -> bool:
    """Whether it numbers a query's answer. A swept parameter may be called `rank` too."""
    return variable.attrs.get("long_name") == RANK


def is_transient(result: xr.Dataset) -> bool:
    """Whether it comes from `simulate`. A sweep may have a parameter called `step` too."""
    return "speed" in result and result["speed"].dims == ("step",)


def holds_designs(result: xr.Dataset) -> bool:
    """As the results of `sweep` and `analyze` do, and not those of `simulate` or `flywheel`."""
    return {"status", "feasible"} <= result.keys() and not (
        is_transient(result) or "wheel_mass" in result.data_vars
    )


def distinct(coordinate: xr.Variable) -> Array:
    """Its values in order, each once. That of a long list of designs is read in parts."""
    if coordinate.ndim != 1 or coordinate.size <= SLAB:
        return np.unique(coordinate.values)
    parts = (coordinate[n : n + SLAB].values for n in range(0, coordinate.size, SLAB))
    return np.unique(np.concatenate([np.unique(part) for part in parts]))


@dataclass(frozen=True)
class Column:
    """A variable that is still on disk. One by duty or by joint stands for the worst of those."""

    name: str
    variable: xr.Variable

    @property
    def units(self) -> str:
        return str(self.variable.attrs.get("units", "1"))

    @property
    def shown_in(self) -> ShownUnit:
        return unit_of(self.name, self.variable.attrs)

    @property
    def flags(self) -> list[str]:
        return str(self.variable.attrs.get("flag_meanings", "")).split()

    @property
    def is_number(self) -> bool:
        return self.variable.dtype.kind in "fiu" and not self.flags


class Slab:
    def __init__(
        self, table: "Table", box: Mapping[Hashable, slice], duty: int | None = None
    ) -> None:
        """It reads one `duty` by its place, or else the worst."""
        self.table, self.box, self._duty = table, box, duty
        self.shape = tuple(run.stop - run.start for run in box.values())
        corner = [run.start for run in box.values()]
        self.start = int(np.ravel_multi_index(corner, table.shape)) if table.size else 0
        self._read: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        """A column's values, with length 1 along the axes that it does not depend on."""
        if name not in self._read:
            variable = self.table.column(name).variable
            by_duty = self.table.duties and DUTY in variable.dims
            if by_duty and self._duty is not None:
                variable, by_duty = variable.isel({DUTY: self._duty}), False
            values = self.read(variable)
            values = values.max(-1) if "joint" in variable.dims else values
            self._read[name] = worst_duty(values, variable.attrs) if by_duty else values
        return self._read[name]

    @cached_property
    def each_duty(self) -> list["Slab"]:
        return [Slab(self.table, self.box, n) for n in range(len(self.table.duties))] or [self]

    @property
    def ok(self) -> Mask:
        return np.asarray(self["status"] == status.OK)

    @property
    def not_run(self) -> Mask:
        return np.asarray(self["status"] == status.NOT_RUN)

    def read(self, variable: xr.Variable) -> Array:
        """The slab's axes first, then any others."""
        own = [dim for dim in self.box if dim in variable.dims]
        others = [dim for dim in variable.dims if dim not in self.box]
        values = variable[tuple(self.box.get(dim, slice(None)) for dim in variable.dims)].values
        values = np.transpose(values, [variable.dims.index(dim) for dim in (*own, *others)])
        return np.expand_dims(values, [n for n, dim in enumerate(self.box) if dim not in own])

    def spread(self, values: Any) -> Array:
        """One value for each design, without a copy."""
        return np.broadcast_to(values, self.shape)

    def values_of(self, name: str, chosen: Indices) -> Array:
        return self.take(self[name], chosen)

    def take(self, values: Array, chosen: Indices) -> Array:
        """The values of some designs, which are counted from the slab's first."""
        rank = len(self.shape)
        if values.shape[:rank] != self.shape:
            values = np.broadcast_to(values, (*self.shape, *values.shape[rank:]))
            if chosen.size < math.prod(self.shape) // 16:  # else a copy is quicker
                return np.asarray(values[np.unravel_index(chosen, self.shape)])
        return values.reshape(-1, *values.shape[rank:])[chosen]


class Table:
    def __init__(self, result: xr.Dataset, along: str | None = None) -> None:
        """`along` names a dimension of the curves, each place on which is to be a row too."""
        if along is None and not {"status", "feasible"} <= result.keys():
            raise InputError("This result holds no designs to choose from. Give a sweep's result.")
        if "feasible" in result and result["feasible"].dtype != bool:
            raise InputError(
                "This result's verdicts have become numbers, as they do in xarray's `where`."
                " Choose designs with `sel`, `isel` or a query's own `where`."
            )
        self.result = result
        self.duties: list[str] = result[DUTY].values.tolist() if has_duties(result) else []
        labelled = _LABELLED | ({DUTY} if self.duties else set())
        dims = result["status"].dims if "status" in result else ()
        self.design_dims = tuple(dim for dim in dims if dim not in labelled)
        self.dims = tuple(dict.fromkeys([*self.design_dims, *filter(None, [along])]))
        self.shape = tuple(result.sizes[dim] for dim in self.dims)
        self.size = math.prod(self.shape)
        self.failed_limits = stored_name(result, "failed_limits")

        self._stored = {
            str(name): result.variables[name]
            for name in (*result.coords, *result.data_vars)
            if name not in labelled and set(result.variables[name].dims) <= {*self.dims, *labelled}
        }
        self.swept = [
            name for name, item in self._stored.items() if name in result.coords and item.ndim
        ]
        self.columns = {column.name: column for column in self._columns()}
        self._partial = dict(self._partial_columns())

    def _columns(self) -> Iterator[Column]:
        for name, variable in self._stored.items():
            by = [dim for dim in variable.dims if dim not in self.dims]
            for place in itertools.product(*(enumerate(self.result[dim].values) for dim in by)):
                chosen = {dim: n for dim, (n, _) in zip(by, place, strict=True)}
                parts = [name, *(label for _, label in place)]
                yield Column(".".join(parts), variable.isel(chosen) if by else variable)

    def _partial_columns(self) -> Iterator[tuple[str, xr.Variable]]:
        """Of a variable by duty and by joint, those that name only one of the two."""
        for name, variable in self._stored.items():
            if len(by := [dim for dim in variable.dims if dim not in self.dims]) > 1:
                for dim in by:
                    for n, label in enumerate(self.result[dim].values):
                        yield f"{name}.{label}", variable.isel({dim: n})

    def rank_by(self, name: str, maximize: bool) -> None:
        """Say which of a metric's duties is the worst."""
        for held in self._stored, self._partial:
            if self.duties and name in held and DUTY in held[name].dims:
                held[name] = held[name].copy(deep=False)
                held[name].attrs = held[name].attrs | {"worst": "min" if maximize else "max"}

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self._stored or name in self._partial

    @property
    def names(self) -> list[str]:
        return list(self._stored | self._partial | self.columns)

    def column(self, name: str) -> Column:
        if name in self:
            return self.columns.get(name) or Column(name, (self._stored | self._partial)[name])
        if name in METRICS:
            raise InputError(
                f"This result does not hold {name}. Ask for it in [store] or [limits],"
                " and sweep again."
            )
        raise InputError(
            f"{name!r} is no metric or swept value of this result. {suggestion(name, self.names)}"
        )

    def slabs(self, size: int | None = None) -> Iterator[Slab]:
        runs, room = [], size or SLAB
        for length in reversed(self.shape):
            runs.append([slice(n, min(n + room, length)) for n in range(0, length, room)])
            room = max(1, room // max(1, length))
        for box in itertools.product(*reversed(runs)):
            yield Slab(self, dict(zip(self.dims, box, strict=True)))

    def _boxes(self, indices: Indices) -> Iterator[tuple[Slab, Indices, Indices]]:
        """Small slabs that cover these designs: each with those it holds, and where it has them."""
        order = np.argsort(indices)
        ends = np.searchsorted(indices[order], [slab.start for slab in self.slabs()][1:])
        for group in np.split(order, ends):
            for held in group[:, None] if group.size <= _FEW else [group]:
                if not self.dims:
                    yield Slab(self, {}), held, indices[held]
                    continue
                places = np.array(np.unravel_index(indices[held], self.shape))
                first, last = places.min(1), places.max(1)
                box = map(slice, first.tolist(), (last + 1).tolist())
                slab = Slab(self, dict(zip(self.dims, box, strict=True)))
                yield slab, held, np.ravel_multi_index(tuple(places - first[:, None]), slab.shape)

    def values_of(self, name: str, indices: Indices) -> Array:
        """A column's values for some designs."""
        values = np.empty(indices.size, self.column(name).variable.dtype)
        for slab, held, places in self._boxes(indices):
            values[held] = slab.values_of(name, places)
        return values

    def select(self, indices: Indices) -> xr.Dataset:
        """These designs in memory, along `rank`, with every metric and their swept values."""
        stored = {n: v for n, v in self._stored.items() if not is_rank(v)}
        rank = "rank_" if "rank" in stored else "rank"
        boxes, chosen = list(self._boxes(indices)), {}
        whole = Slab(self, {dim: slice(0, n) for dim, n in zip(self.dims, self.shape, strict=True)})
        at_once = [(whole, np.arange(indices.size), indices)]
        for name, variable in stored.items():
            by = {dim: size for dim, size in variable.sizes.items() if dim not in self.dims}
            values = np.empty((indices.size, *by.values()), variable.dtype)
            for slab, held, places in at_once if variable.size <= _SMALL else boxes:
                values[held] = slab.take(slab.read(variable), places)
            chosen[name] = xr.Variable((rank, *by), values, variable.attrs)
        ranks = xr.Variable(rank, np.arange(indices.size) + 1, {"units": "1", "long_name": RANK})
        coordinates = {rank: ranks} | {n: chosen.pop(n) for n in stored if n in self.result.coords}
        for dim in {dim for variable in chosen.values() for dim in variable.dims[1:]}:
            coordinates[str(dim)] = self.result[dim].variable
        return xr.Dataset(chosen, coordinates, self.result.attrs | mark_of_join(self.result))

    def design(self, index: int) -> xr.Dataset:
        """One design in memory, with no swept dimension left."""
        (design,) = rows(self.select(np.array([index])))
        return design


def rows(selection: xr.Dataset) -> Iterator[xr.Dataset]:
    """Each design of a query's answer."""
    (rank,) = selection["feasible"].dims
    return (selection.isel({rank: n}).drop_vars([rank]) for n in range(selection.sizes[rank]))
