"""The NetCDF file of the designs that a sweep keeps. It is written whole each time.

Its ledger holds how far the sweep has come, and each design's place in it, so a run resumes from
the result itself.
"""

import os
import struct
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from cranksweep._files import sync
from cranksweep._model.layout import Field
from cranksweep._results.completion_mark import LEDGER_GROUP, MARK_BYTES, CompletionMark, write_mark
from cranksweep._results.counts import KEPT, Counts
from cranksweep._results.netcdf import NETCDF_LOCK, read_netcdf, writing_netcdf
from cranksweep._results.table import Array
from cranksweep._study.schema.space import DESIGN, Listed
from cranksweep._sweep.allocate import HEADER_BYTES, create_variable, declare_ledger, place
from cranksweep._sweep.fingerprint import fingerprint
from cranksweep._sweep.job import Job
from cranksweep._sweep.keep_filter import PLACE, KeepFilter, Rows

_ENTRIES = struct.Struct("<Qd")  # the batches done, and the seconds spent
_PLACES = f"{LEDGER_GROUP}/place"
_LETTERS = "motor-letters"  # xarray reads texts of a fixed width lazily, and others all at once


class Reached(NamedTuple):
    """How far a sweep has come."""

    batches: int  # all up to this one are done
    counts: Counts  # of those
    seconds: float


class ListFile:
    def __init__(self, job: Job, keep_filter: KeepFilter) -> None:
        self._job, self._filter, self._fingerprint = job, keep_filter, fingerprint(job.study)
        self._carried = [name for name in keep_filter.row.names or () if name != PLACE]
        self._motors = np.array([motor.name.encode() for motor in job.study.drive.motors])

    def bytes_for(self, count: int) -> int:
        """About, for so many designs."""
        row = self._filter.row.itemsize + self._motors.itemsize
        return count * row + len(self._job.attributes["study"]) + HEADER_BYTES

    def write(self, path: Path, reached: Reached, count: int, blocks: Iterable[Rows]) -> None:
        """`blocks` hold `count` rows in all. The file is on the disk once this returns."""
        space = self._job.space
        counts = reached.counts.with_not_run(space.size - reached.counts.designs)
        with writing_netcdf(path, "w") as file:
            file.setncatts(self._job.attributes | counts.attributes())
            file.setncattr("kept_count", np.int64(count))
            self._declare(file, count)
            start = 0
            for rows in blocks:
                for name, values in self._columns(rows) if rows.size else ():
                    file[name][start : start + rows.size] = values
                start += rows.size
        place(path, [])
        with path.open("r+b") as plain:
            plain.seek(-_ENTRIES.size - MARK_BYTES, os.SEEK_END)
            plain.write(_ENTRIES.pack(reached.batches, reached.seconds))
            write_mark(
                plain, CompletionMark(*self._fingerprint, finished=reached.batches == space.batches)
            )
            sync(plain)

    def _declare(self, file: netCDF4.Dataset, count: int) -> None:
        job, keep_filter = self._job, self._filter
        file.createDimension(KEPT, count)

        def create(group: netCDF4.Dataset, field: Field) -> Any:
            """To NetCDF a length of 0 is one that may grow, and so needs chunks."""
            return create_variable(group, field, contiguous=count > 0)

        for field, labels in job.layout.labels():
            file.createDimension(field.name, labels.size)
            create_variable(file, field)[:] = labels
        names = [field.name for field in keep_filter.coordinates]
        for field in keep_filter.coordinates:
            if field.dtype == object:
                file.createDimension(_LETTERS, self._motors.itemsize)
                attrs = field.attrs | {"_Encoding": "utf-8"}
                letters = Field(field.name, (KEPT, _LETTERS), np.dtype("S1"), attrs)
                create(file, letters).set_auto_chartostring(False)
            else:
                create(file, keep_filter.listed_field(field.name))
        if self._is_sampled:
            about = {"units": "1", "long_name": "place in the sample, from 0"}
            create(file, Field(DESIGN, (KEPT,), np.dtype(np.int64), about))
            names.append(DESIGN)
        for field in job.layout.fields.values():
            variable = create(file, keep_filter.listed_field(field.name))
            if names:
                variable.setncattr("coordinates", " ".join(names))
        about = {"units": "1", "long_name": "each design's place in the whole sweep"}
        ledger = declare_ledger(file, _ENTRIES.size + MARK_BYTES)
        create(ledger, Field("place", (KEPT,), np.dtype(np.int64), about))

    @property
    def _is_sampled(self) -> bool:
        """A swept parameter may be called `design` too."""
        return DESIGN in self._job.space.reach and DESIGN not in self._job.space.keys

    def _columns(self, rows: Rows) -> Iterator[tuple[str, Array]]:
        space = self._job.space
        yield _PLACES, rows[PLACE]
        for name in self._carried:
            yield name, rows[name].astype(np.int8) if rows[name].dtype == bool else rows[name]
        along = np.unravel_index(rows[PLACE], space.shape) if space.axes else ()
        for axis, places in zip(space.axes, along, strict=True):
            if axis.name == DESIGN and self._is_sampled:
                yield DESIGN, places
            if isinstance(axis, Listed) and "motor" in axis.columns:
                yield "motor", self._motors[axis.columns["motor"][places], None].view("S1")

    def reached(self, path: Path) -> Reached:
        with path.open("rb") as plain:
            plain.seek(-_ENTRIES.size - MARK_BYTES, os.SEEK_END)
            batches, seconds = _ENTRIES.unpack(plain.read(_ENTRIES.size))
        with NETCDF_LOCK, read_netcdf(path) as file:
            counts = self._filter.no_counts.with_attributes(file.__dict__)
        return Reached(batches, counts.with_not_run(0), seconds)

    def blocks(self, path: Path, size: int) -> Generator[Rows, None, None]:
        """Its rows, so many at a time."""
        with NETCDF_LOCK, read_netcdf(path) as file:
            file.set_auto_mask(False)
            count = len(file.dimensions[KEPT])
            for start in range(0, count, size):
                rows = np.zeros(min(size, count - start), self._filter.row)
                rows[PLACE] = file[_PLACES][start : start + size]
                for name in self._carried:
                    rows[name] = file[name][start : start + size]
                yield rows
