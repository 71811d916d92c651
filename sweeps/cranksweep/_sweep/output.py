"""Which file a run writes to, so that nothing that was there is lost or mixed with it."""

import contextlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import xarray as xr
from xarray.backends.file_manager import FILE_CACHE

from cranksweep._errors import InputError
from cranksweep._files import PathLike, cannot_write, file_to_write, remove_drafts
from cranksweep._model.layout import result_attributes
from cranksweep._results.files import open_netcdf
from cranksweep._sweep.blank import NETCDF_LOCK
from cranksweep._sweep.fingerprint import fingerprint
from cranksweep._sweep.job import Job
from cranksweep._sweep.ledger import Ledger, fingerprint_in


class Output:
    """A run that replaces a file works beside it, and takes its place only when it has finished."""

    def __init__(self, path: PathLike, job: Job, force: bool) -> None:
        self.name, self.job, self.force = os.fspath(path), job, force
        self.path, self._fingerprint = file_to_write(path), fingerprint(job.study)
        self._beside = self.path.with_name(f"{self.path.name}.unfinished")

    def ledger_of(self, path: Path) -> Ledger | None:
        """None unless the file holds this very sweep."""
        return Ledger(path, self.job) if fingerprint_in(path) == self._fingerprint else None

    @property
    def finished(self) -> bool:
        ledger = self.ledger_of(self.path)
        return not self.force and ledger is not None and ledger.finished

    def working_path(self) -> Path:
        if ledger := self.ledger_of(self.path):
            return self._beside if ledger.finished and self.force else self.path
        if not self.path.exists() or self.path.stat().st_size == 0:
            return self._beside if self.ledger_of(self._beside) else self.path
        if self.force:
            return self._beside
        found = fingerprint_in(self.path)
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

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps other runs out. The system frees the lock of a run that is killed."""
        import filelock

        path = self.path.with_name(f".{self.path.name}.lock")
        lock = filelock.FileLock(path, timeout=0)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another run is writing {self.name}. Wait for it to end, or name another file."
            ) from None
        except OSError as error:
            raise cannot_write(self.name, error) from None
        try:
            remove_drafts(self.path)
            remove_drafts(self._beside)
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows removes no file that is open
                path.unlink()
            lock.release()

    def open(self, load: bool = False) -> xr.Dataset:
        """The time spent goes in `encoding`, so that the results of two runs are `identical`."""
        with NETCDF_LOCK:
            self._close_earlier_readers()
            result = open_netcdf(self.path)
            if load:
                result.load().close()
        result.encoding["seconds"] = Ledger(self.path, self.job).seconds
        return result

    def _close_earlier_readers(self) -> None:
        """HDF5 shares its buffers among a process's readers of a file, stale as they may be.

        xarray opens a closed file again when it needs it, so older datasets see the new designs.
        Its cache is private, but the public `file_cache_maxsize` would close unrelated files too.
        """
        study = result_attributes(self.job.study)["study"] if FILE_CACHE else None
        for key, file in list(FILE_CACHE.items()):
            if (
                isinstance(file, netCDF4.Dataset)
                and file.isopen()
                and os.path.realpath(file.filepath()) == str(self.path)
                and file.__dict__.get("study") == study
            ):
                FILE_CACHE.pop(key).close()
