"""A sweep's NetCDF file, whole from the start, with every design `not_run`.

Each variable is one unbroken run of bytes, and all are placed before the first batch. So HDF5's
own structures never change again, and no kill can catch them half written.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import netCDF4
import numpy as np

from cranksweep._errors import CranksweepError
from cranksweep._files import sync
from cranksweep._model import status
from cranksweep._model.layout import Coordinate, Field, varied_coordinates
from cranksweep._results.completion_mark import LEDGER_GROUP
from cranksweep._results.netcdf import writing_netcdf
from cranksweep._sweep.job import Job
from cranksweep._sweep.ledger import begin_ledger, ledger_bytes

_BLOCK = 2**17  # values written at once
HEADER_BYTES = 2**15


def file_bytes(job: Job) -> int:
    """The size of HDF5's own structures is a guess."""
    data = sum(map(job.bytes_of, job.fields.values()))
    axes = sum(8 * axis.size * len(axis.dimensions) for axis in job.space.axes)
    study = len(job.attributes["study"])
    return data + axes + study + ledger_bytes(job) + HEADER_BYTES


def lay_out(path: Path, job: Job) -> list[int]:
    """Make the file with no designs in it, and return where each variable starts."""
    _declare(path, job)
    return place(path, [field.name for field in job.fields.values()])


def allocate_file(path: Path, job: Job, durable: bool) -> None:
    offsets = lay_out(path, job)
    with path.open("r+b") as file:
        if sys.platform == "linux":  # one extent, which is quicker to fill
            os.posix_fallocate(file.fileno(), 0, path.stat().st_size)
        begin_ledger(file, job, offsets)
        starts = dict(zip(job.fields, offsets, strict=True))
        _fill(file, job, "status", starts["status"], status.NOT_RUN)
        if durable:  # so that a power cut leaves a file that can be read and resumed
            sync(file)
        for name, field in job.fields.items():
            if field.dtype.kind == "f":  # all else is zeros already
                _fill(file, job, name, starts[name], np.nan)


def _fill(file: BinaryIO, job: Job, name: str, offset: int, value: float) -> None:
    field = job.fields[name]
    block, size = np.full(_BLOCK, value, field.dtype).view(np.uint8), job.bytes_of(field)
    file.seek(offset)
    for start in range(0, size, block.size):
        file.write(block[: size - start].data)
    file.flush()


def _declare(path: Path, job: Job) -> None:
    with writing_netcdf(path, "w") as file:
        file.setncatts(job.attributes)
        # In the order of their coordinates, or netCDF rewrites attributes at every sync.
        for dim in *job.space.reach, *(field.name for field, _ in job.layout.labels()):
            file.createDimension(dim, job.sizes[dim])
        beside: dict[str, str] = {}  # the coordinates that are no index, and their dimensions
        for start, (field, values) in _coordinates(job):
            variable = file[field.name] if start else create_variable(file, field)
            variable[start : start + values.size] = values
            if field.dims != (field.name,):
                beside[field.name] = field.dims[0]
        for field in job.layout.fields.values():
            variable = create_variable(file, field)
            if names := [name for name, dim in beside.items() if dim in field.dims]:
                variable.setncattr("coordinates", " ".join(names))
        declare_ledger(file, ledger_bytes(job))


def declare_ledger(file: netCDF4.Dataset, size: int) -> netCDF4.Group:
    group = file.createGroup(LEDGER_GROUP)
    group.createDimension("byte", size)
    about = {"units": "1", "long_name": "the sweep's progress, for resuming"}
    create_variable(group, Field("ledger", ("byte",), np.dtype(np.uint8), about))
    return group


def _coordinates(job: Job) -> Iterator[tuple[int, Coordinate]]:
    """In parts, each with the index of its first value."""
    for axis in job.space.axes:
        for start in range(0, axis.size, _BLOCK):
            columns = job.space.take(axis, slice(start, start + _BLOCK))
            for part in varied_coordinates(job.study, axis.name, columns, axis.dimensions):
                yield start, part
    for labels in job.layout.labels():
        yield 0, labels


def create_variable(group: netCDF4.Dataset, field: Field, contiguous: bool = True) -> Any:
    if field.dtype == object:
        variable: Any = group.createVariable(field.name, str, field.dims)
    else:
        dtype = np.dtype(np.int8) if field.dtype == bool else field.dtype
        variable = group.createVariable(
            field.name, dtype, field.dims, contiguous=contiguous, fill_value=False
        )
    variable.setncatts(field.attrs | ({"dtype": "bool"} if field.dtype == bool else {}))
    return variable


def place(path: Path, names: list[str]) -> list[int]:
    """Put these variables at the file's end, then the ledger, and return where each starts.

    HDF5 appends a variable to the file when it is first written.
    """
    offsets = []
    with writing_netcdf(path, "a") as file:
        for name in *names, f"{LEDGER_GROUP}/ledger":
            variable = file[name]
            offsets.append(path.stat().st_size)
            variable[(-1,) * variable.ndim or ...] = 0
            file.sync()
            end = offsets[-1] + int(variable.size) * variable.dtype.itemsize
            _expect_size(path, end)
    _expect_size(path, end)
    return offsets[:-1]


def _expect_size(path: Path, size: int) -> None:
    if path.stat().st_size != size:
        raise CranksweepError(
            f"HDF5 {netCDF4.__hdf5libversion__} lays files out in a way that cranksweep does not"
            " know. Install another release of netCDF4, and please report this."
        )
