"""The one door to netCDF4, which garbles some paths and hides why a write has failed."""

import contextlib
import errno
import mmap
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import netCDF4

from cranksweep._results.classic import end_of_data
from cranksweep._results.completion_mark import LEDGER_GROUP

NETCDF_LOCK = threading.Lock()  # the library crashes if two threads use it, even on two files

_WINDOWS = sys.platform == "win32"


def _garbled(path: Path) -> bool:
    """On Windows any letter but ASCII is; elsewhere a backslash, or a byte that is no letter."""
    text = str(path)
    return not text.isascii() if _WINDOWS else "\\" in text or not text.isprintable()


def _label(path: Path) -> str:
    """Stands for a path that the library must not see."""
    return os.fsencode(os.path.realpath(path)).hex()


def read_netcdf(path: Path) -> netCDF4.Dataset:
    """Raises OSError if the file's end is missing."""
    with path.open("rb") as plain:
        if _garbled(path):
            mapped = mmap.mmap(plain.fileno(), 0, access=mmap.ACCESS_READ)
            file = netCDF4.Dataset(_label(path), memory=mapped)
        else:
            file = netCDF4.Dataset(path)
        if file.disk_format == "NETCDF3":
            whole = end_of_data(plain) <= path.stat().st_size
        else:  # HDF5 checks the length, but a copy that was broken off may end in zeros
            whole = LEDGER_GROUP not in file.groups or bool(file[f"{LEDGER_GROUP}/ledger"][-1])
    if not whole:
        file.close()
        raise OSError(errno.EIO, "Its end is missing", str(path))
    return file


def is_reading(file: netCDF4.Dataset, path: Path) -> bool:
    name = file.filepath() if file.isopen() else ""
    return name == _label(path) or os.path.realpath(name) == os.path.realpath(path)


@contextmanager
def writing_netcdf(draft: Path, mode: Literal["w", "a"]) -> Iterator[netCDF4.Dataset]:
    """The draft's own name must be ASCII. Its folder's need not."""
    try:
        with NETCDF_LOCK, _open_draft(draft, mode) as file:
            yield file
    except (RuntimeError, OSError) as error:
        with draft.open("ab") as plain:  # if the disk is full, this says so
            plain.write(os.urandom(2**20))
        raise OSError(errno.EIO, f"{error}, as when the disk is full") from None


def _open_draft(draft: Path, mode: Literal["w", "a"]) -> netCDF4.Dataset:
    if not _garbled(draft):
        return netCDF4.Dataset(draft, mode)
    with contextlib.chdir(draft.parent):
        return netCDF4.Dataset(draft.name, mode)
