"""The one writer of a sweep's NetCDF file."""

from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from cranksweep._results.layout import result_attributes
from cranksweep._sweep.job import Job, Piece


class Store:
    """Chunks are aligned with batches, so each write fills whole chunks."""

    def __init__(self, path: Path, job: Job) -> None:
        swept = job.space.coordinates()
        frame = xr.Dataset(coords=swept | job.layout.coordinates())
        frame.assign_attrs(result_attributes(job.machine.study)).to_netcdf(path, engine="netcdf4")
        self.file = netCDF4.Dataset(path, "a")
        chunk = dict(frame.sizes) | dict(zip(job.space.reach, job.space.chunk, strict=True))
        for field in job.layout.fields.values():
            variable = self.file.createVariable(
                field.name,
                np.int8 if field.dtype == bool else field.dtype,
                field.dims,
                chunksizes=[chunk[dim] for dim in field.dims] or None,
                fill_value=np.nan if field.dtype.kind == "f" else False,
                chunk_cache=1,
            )
            variable.setncatts(field.attrs | ({"dtype": "bool"} if field.dtype == bool else {}))
        self.file.set_auto_maskandscale(False)

    def write(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self.file[piece.name][piece.box or ...] = piece.values

    def close(self) -> None:
        self.file.close()
