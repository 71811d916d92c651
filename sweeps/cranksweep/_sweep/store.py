"""The one writer of a sweep's file. It puts each batch in its place, then enters it in the ledger.

It writes plain bytes, so other programs can read the file meanwhile.
"""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._files import sync
from cranksweep._model.code import start_up_seconds
from cranksweep._results.seal import Seal, write_seal
from cranksweep._sweep.batch import Pieces
from cranksweep._sweep.fingerprint import fingerprint
from cranksweep._sweep.job import Job
from cranksweep._sweep.ledger import Ledger


def working_seconds() -> float:
    """A clock that stands still while kernels are loaded or compiled."""
    return time.perf_counter() - start_up_seconds()


class Store:
    def __init__(self, path: Path, job: Job, began: float, durable: bool) -> None:
        """Of a file with this job's fingerprint, on which work `began` by `working_seconds`."""
        self.job, self.ledger = job, Ledger(path, job)
        self._began, self._seconds_before = began, self.ledger.seconds
        self._path, self._durable = path, durable
        self._file = path.open("r+b")

    def strike_out_damaged(self) -> None:
        """Batches are synced only at the end, so a power cut may leave the ledger ahead of them."""
        for batch in self.ledger.stored():
            stored = (self._read(*item) for item in self.job.extents(batch).items())
            if _checksum(stored) != self.ledger.checksums[batch]:
                self.ledger.enter(self._file, batch, 0)

    def _read(self, name: str, extent: slice) -> NDArray[Any]:
        self._file.seek(self.ledger.offsets[name] + extent.start)
        return np.frombuffer(self._file.read(extent.stop - extent.start), np.uint8)

    def write(self, batch: int, pieces: Pieces) -> None:
        try:
            self._write(batch, pieces)
        except KeyboardInterrupt:
            self._write(batch, pieces)  # so that no design is left with only some of its numbers
            raise

    def _write(self, batch: int, pieces: Pieces) -> None:
        for name, extent in self.job.extents(batch).items():
            assert pieces[name].nbytes == extent.stop - extent.start
            self._file.seek(self.ledger.offsets[name] + extent.start)
            self._file.write(pieces[name].data)
            self._file.flush()
        self._enter_time()
        self.ledger.enter(self._file, batch, _checksum(pieces.values()))

    def _enter_time(self) -> None:
        spent = max(1e-6, working_seconds() - self._began)
        self.ledger.enter_time(self._file, self._seconds_before + spent)

    def finish(self) -> None:
        """The seal says so only once all else is on the disk."""
        if self._durable:
            sync(self._path)
        self._enter_time()
        write_seal(self._file, Seal(*fingerprint(self.job.study), finished=True))
        if self._durable:
            sync(self._path)

    def close(self) -> None:
        self._file.close()


def _checksum(arrays: Iterable[NDArray[Any]]) -> int:
    """The sum of all 32-bit words and left-over bytes, plus 1. Far quicker than a CRC."""
    total = 1
    for array in arrays:
        raw = array.view(np.uint8)
        whole = raw.size // 4 * 4
        total += int(raw[:whole].view(np.uint32).sum(dtype=np.uint64)) + sum(raw[whole:].tolist())
    return total
