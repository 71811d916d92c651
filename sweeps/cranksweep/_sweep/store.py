"""The one writer of a sweep's file. It puts each batch in its place, then enters it in the ledger.

It writes plain bytes, so other programs can read the file meanwhile.
"""

import time
from collections.abc import Iterable
from pathlib import Path

import xxhash

from cranksweep._files import sync
from cranksweep._model.code import start_up_seconds
from cranksweep._results.completion_mark import CompletionMark, write_mark
from cranksweep._sweep.batch import Pieces
from cranksweep._sweep.fingerprint import fingerprint
from cranksweep._sweep.job import Job
from cranksweep._sweep.ledger import Ledger
from cranksweep._sweep.write_back import WriteBack


def working_seconds() -> float:
    """A clock that stands still while kernels are loaded or compiled."""
    return time.perf_counter() - start_up_seconds()


class Store:
    def __init__(self, path: Path, job: Job, began: float, durable: bool) -> None:
        """Of a file with this job's fingerprint, on which work `began` by `working_seconds`."""
        self.job, self.ledger = job, Ledger(path, job)
        self._began, self._seconds_before = began, self.ledger.seconds
        self._durable = durable
        self._file = path.open("r+b")
        self._write_back = WriteBack(path, durable)

    def strike_out_damaged(self) -> None:
        """Batches reach the disk in any order, so a power cut may leave the ledger ahead."""
        for batch in self.ledger.stored():
            stored = map(self._read, self._places(batch).values())
            if _checksum(stored) != self.ledger.checksums[batch]:
                self.ledger.enter(self._file, batch, 0)

    def _places(self, batch: int) -> dict[str, range]:
        """By variable, the bytes of the file that a batch fills."""
        offsets = self.ledger.offsets
        return {
            name: range(offsets[name] + extent.start, offsets[name] + extent.stop)
            for name, extent in self.job.extents(batch).items()
        }

    def _read(self, place: range) -> bytes:
        self._file.seek(place.start)
        return self._file.read(len(place))

    def write(self, batch: int, pieces: Pieces) -> None:
        try:
            self._write(batch, pieces)
        except KeyboardInterrupt:
            self._write(batch, pieces)  # so that no design is left with only some of its numbers
            raise

    def _write(self, batch: int, pieces: Pieces) -> None:
        places = self._places(batch)
        for name, place in places.items():
            assert pieces[name].nbytes == len(place)
            self._file.seek(place.start)
            self._file.write(pieces[name].data)
        self._enter_time()
        self.ledger.enter(self._file, batch, _checksum(piece.data for piece in pieces.values()))
        self._write_back.add(places.values())

    def _enter_time(self) -> None:
        spent = max(1e-6, working_seconds() - self._began)
        self.ledger.enter_time(self._file, self._seconds_before + spent)

    def finish(self) -> None:
        """The completion mark says so only once all else is on the disk."""
        self._write_back.stop(wait=True)
        if self._durable:
            sync(self._file)
        self._enter_time()
        write_mark(self._file, CompletionMark(*fingerprint(self.job.study), finished=True))
        if self._durable:
            sync(self._file)

    def close(self) -> None:
        self._write_back.stop(wait=False)
        self._file.close()


def _checksum(parts: Iterable[bytes | memoryview]) -> int:
    """Never 0. XXH3 is several times quicker than a CRC."""
    digest = xxhash.xxh3_64()
    for part in parts:
        digest.update(part)
    return digest.intdigest() or 1
