"""Writing any output but a sweep: all of it or none, and never at the cost of a sweep."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cranksweep._errors import warn
from cranksweep._files import PathLike, claimed, file_to_write, move, sync, sync_folder
from cranksweep._results.completion_mark import mark_of
from cranksweep._results.netcdf import NETCDF_LOCK, read_netcdf

RANK = "place in the answer"  # the long name of the dimension of a query's answer


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place if the block succeeds."""
    with claimed(path) as draft:
        yield draft
        with draft.open("r+b") as file:
            sync(file)
        target = file_to_write(path)
        if kept := _free_name(target) if _is_sweep(target) else None:
            move(target, kept)
        try:
            move(draft, target)
        finally:
            if kept and not target.exists():
                move(kept, target)
        sync_folder(target.parent)
    if kept:
        warn(f"{path} held a sweep, which is now kept as {kept}.")


def _is_sweep(path: Path) -> bool:
    """Finished or not, as it was written or as xarray has saved it again."""
    if not path.exists():
        return False
    try:
        if mark_of(path):
            return True
        with NETCDF_LOCK, read_netcdf(path) as file:
            dims = file["status"].dimensions if "cranksweep_format" in file.ncattrs() else ()
            indexes = [file[dim] for dim in dims if dim in file.variables]
            return bool(dims) and all(getattr(one, "long_name", "") != RANK for one in indexes)
    except (OSError, RuntimeError, ValueError, IndexError):
        return False


def _free_name(path: Path) -> Path:
    tags = (f"sweep-{n}" if n > 1 else "sweep" for n in itertools.count(1))
    names = (path.with_name(f"{path.stem}.{tag}{path.suffix}") for tag in tags)
    return next(itertools.filterfalse(os.path.lexists, names))
