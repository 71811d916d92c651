"""Which file a run writes to, so that nothing that was there is lost or mixed with it."""

import os
from dataclasses import replace
from pathlib import Path

import netCDF4
import xarray as xr
from xarray.backends.file_manager import FILE_CACHE

from cranksweep._errors import InputError
from cranksweep._files import PathLike, file_to_write, move
from cranksweep._results.completion_mark import CompletionMark, mark_of
from cranksweep._results.files import open_netcdf
from cranksweep._results.netcdf import NETCDF_LOCK, is_reading, read_netcdf
from cranksweep._study.schema.study import Study
from cranksweep._sweep.fingerprint import fingerprint, study_digest
from cranksweep._sweep.job import Job
from cranksweep._sweep.ledger import seconds_in


def as_stored(study: Study, path: PathLike) -> Study:
    """The study, with any metric that its sweep in this file stores for an earlier objective."""
    mark = mark_of(file_to_write(path))
    if mark is None:
        return study
    metrics = (name for name, variable in study.variables.items() if variable.is_metric)
    digest = study_digest(study)
    for added in [], *([name] for name in metrics):
        store = replace(study.store, ranked=tuple(sorted({*study.store.ranked, *added})))
        if digest(store) == mark.study:
            return replace(study, store=store)
    return study


class Output:
    """A run that replaces a file works beside it, and takes its place only when it has finished."""

    def __init__(self, path: PathLike, job: Job, force: bool) -> None:
        self.name, self.job, self.force = os.fspath(path), job, force
        self.path, self._fingerprint = file_to_write(path), fingerprint(job.study)
        self.beside = self.path.with_name(f"{self.path.name}.unfinished")

    def holds(self, path: Path) -> bool:
        """Whether the file is of this very sweep."""
        mark = mark_of(path)
        return mark is not None and (mark.study, mark.numerics) == self._fingerprint

    def misstates(self, path: Path) -> bool:
        """Whether a file that holds this sweep has another objective, or other units."""
        with NETCDF_LOCK, read_netcdf(path) as file:
            return bool(file.getncattr("study") != self.job.attributes["study"])

    @property
    def finished(self) -> bool:
        return not self.force and mark_of(self.path) == CompletionMark(
            *self._fingerprint, finished=True
        )

    def working_path(self) -> Path:
        if self.finished:
            return self.path
        begun = mark_of(self.path) == CompletionMark(*self._fingerprint, finished=False)
        if begun or not self.path.exists() or self.path.stat().st_size == 0:
            return self.beside if self.holds(self.beside) else self.path
        if self.force:
            return self.beside
        found = mark_of(self.path)
        if found is None:
            what = "is not a sweep, or has been changed since it was written"
        elif found.study != self._fingerprint.study:
            what = "holds the sweep of a different study"
        else:
            what = "was swept by another version of cranksweep or of its libraries"
        raise InputError(
            f"{self.name} {what}. Replace it with --force (force=True in Python), or name another"
            " file."
        )

    def take_from(self, working_path: Path) -> None:
        if working_path == self.path:
            return
        with NETCDF_LOCK:
            self._close_earlier_readers()  # Windows replaces no file that is open
        try:
            move(working_path, self.path)
        except PermissionError as error:
            raise InputError(
                f"Cannot replace {self.name}: {error.strerror}. The new sweep is finished, and"
                f" waits in {working_path.name}. Close the old one and run the same command again."
            ) from error

    def open(self, load: bool = False) -> xr.Dataset:
        """The time spent goes in `encoding`, so that the results of two runs are `identical`."""
        with NETCDF_LOCK:
            if not self.job.study.store.keep:  # such a file is never changed, only replaced
                self._close_earlier_readers()
            result = open_netcdf(self.path)
            if load:
                result.load().close()
        result.encoding["seconds"] = seconds_in(self.path)
        return result

    def _close_earlier_readers(self) -> None:
        """HDF5 shares its buffers among a process's readers of a file, stale as they may be.

        xarray opens a closed file again when it needs it, so older datasets see the new designs.
        Its cache is private, but the public `file_cache_maxsize` would close unrelated files too.
        """
        study = self.job.attributes["study"] if FILE_CACHE else None
        for key, file in list(FILE_CACHE.items()):
            if (
                isinstance(file, netCDF4.Dataset)
                and is_reading(file, self.path)
                and file.__dict__.get("study") == study
            ):
                FILE_CACHE.pop(key).close()
