"""Sending batches to the disk while later ones are solved, so that the last sync is short.

`fsync` would also send the blanks that are yet to be overwritten, and so double the disk's work.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from queue import SimpleQueue


class WriteBack:
    """Only a help, and only on Linux. Any failure is left for the last sync to report."""

    def __init__(self, path: Path, wanted: bool) -> None:
        self._written: SimpleQueue[list[range] | None] = SimpleQueue()
        self._thread = None
        if sys.platform == "linux" and wanted:
            descriptor = os.open(path, os.O_RDWR | os.O_DSYNC)
            self._thread = threading.Thread(target=self._run, args=(descriptor,), daemon=True)
            self._thread.start()

    def add(self, places: Iterable[range]) -> None:
        if self._thread:
            self._written.put(list(places))

    def stop(self, wait: bool) -> None:
        self._written.put(None)
        if self._thread and wait:
            self._thread.join()

    def _run(self, descriptor: int) -> None:
        assert sys.platform == "linux"
        for places in iter(self._written.get, None):
            with contextlib.suppress(OSError):
                for place in places:  # starts writing them, and does not wait
                    os.posix_fadvise(descriptor, place.start, len(place), os.POSIX_FADV_DONTNEED)
                if self._written.empty():  # a synchronous write also empties the drive's own cache
                    os.pwrite(descriptor, os.pread(descriptor, 1, 0), 0)
        os.close(descriptor)
