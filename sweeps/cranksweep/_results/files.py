"""Opening a result, and checking where a query's answer is to go."""

import numbers
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import netCDF4
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._files import PathLike
from cranksweep._glossary import WRITTEN_IN
from cranksweep._results.document import document_of, swept_names
from cranksweep._results.netcdf import read_netcdf, writing_netcdf
from cranksweep._results.writing import replacing
from cranksweep._study.quantities.unit_system import SI, follow_study
from cranksweep._study.quantities.written_units import written_unit
from cranksweep._version import RESULT_FORMAT

ResultSource = PathLike | xr.Dataset

PICTURES = (".png", ".svg", ".pdf")

_SIGNATURES = (b"\x89HDF", b"CDF")  # of NetCDF-4, and of the classic formats
_MAKE_ONE = "Give a file that `cranksweep sweep`, `analyze` or `simulate` wrote."


@contextmanager
def opened(source: ResultSource) -> Iterator[xr.Dataset]:
    """The result, checked and still on disk. A file that is opened here is closed afterwards."""
    if isinstance(source, xr.Dataset):
        yield _checked(source, "This dataset")
        return
    path = Path(source)
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {_MAKE_ONE}") from None
    if not start.startswith(_SIGNATURES):
        raise InputError(f"{path} is {'not a NetCDF file' if start else 'empty'}. {_MAKE_ONE}")
    damaged = InputError(
        f"{path} is truncated or damaged, or is still being written."
        " Copy it again, or run its study again."
    )
    try:
        result = open_netcdf(path)
    except (OSError, RuntimeError, ValueError, AttributeError):
        raise damaged from None
    with result:
        try:
            yield _with_written_units(_checked(result, str(path)))
        except RuntimeError as error:  # damage in the data shows only when it is read
            if str(error).startswith("NetCDF"):
                raise damaged from None
            raise


def _checked(result: xr.Dataset, name: str) -> xr.Dataset:
    version = result.attrs.get("cranksweep_format")
    if isinstance(version, numbers.Real) and not version <= RESULT_FORMAT:
        raise InputError(
            f"{name} has result format {version}, and this cranksweep reads up to {RESULT_FORMAT}."
            " Upgrade cranksweep to read it."
        )
    if not isinstance(version, numbers.Real) or not isinstance(result.attrs.get("study"), str):
        raise InputError(
            f"{name} is not a cranksweep result, or has lost its attributes. {_MAKE_ONE}"
        )
    with suppress(InputError):  # a damaged study is told of where it is needed
        follow_study(document_of(result).get("units", SI))
    return result


def _with_written_units(result: xr.Dataset) -> xr.Dataset:
    """The files of earlier releases have them only in their study."""
    with suppress(InputError):
        for name in swept_names(result):
            if written := written_unit(document_of(result), name):
                result[name].attrs.setdefault(WRITTEN_IN, written)
    return result


def open_netcdf(path: Path) -> xr.Dataset:
    """With a handle of its own. By name, xarray may share one to a file since replaced."""
    source = str(path.absolute())
    store = xr.backends.NetCDF4DataStore(xr.backends.CachingFileManager(_handle, source, mode="r"))
    result = xr.open_dataset(store, decode_times=False, decode_timedelta=False)
    result.encoding["source"] = source
    return result


def _handle(path: str, mode: Literal["r"]) -> netCDF4.Dataset:
    file = read_netcdf(Path(path))
    for variable in file.variables.values():
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache(2**21)  # the usual 64 MB each add up to a gigabyte
    return file


def output_path(output: PathLike, suffixes: Collection[str]) -> Path:
    """The ending decides the format, and also keeps a slip from overwriting a study or a result."""
    path = Path(output)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    return path


def save(dataset: xr.Dataset, output: PathLike) -> None:
    with replacing(output) as draft, writing_netcdf(draft, "w") as file:
        dataset.dump_to_store(xr.backends.NetCDF4DataStore(file))
