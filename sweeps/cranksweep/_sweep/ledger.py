"""The record of a sweep's progress, which is the last thing in its file but the completion mark."""

import os
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cranksweep._results.completion_mark import MARK_BYTES, CompletionMark, write_mark
from cranksweep._sweep.fingerprint import fingerprint
from cranksweep._sweep.job import Job


def _entries(job: Job) -> np.dtype[np.void]:
    """A checksum of 0 is a batch that is not stored."""
    return np.dtype(
        [
            ("offsets", "<u8", (len(job.fields),)),  # of each variable in the file
            ("checksums", "<u8", (job.space.batches,)),
            ("seconds", "<f8"),
        ]
    )


def ledger_bytes(job: Job) -> int:
    return 8 * (len(job.fields) + job.space.batches + 1) + MARK_BYTES


def begin_ledger(file: BinaryIO, job: Job, offsets: list[int]) -> None:
    entries, size = np.zeros((), _entries(job)), file.seek(0, os.SEEK_END)
    entries["offsets"] = offsets
    file.seek(size - ledger_bytes(job))
    file.write(entries.tobytes())
    write_mark(file, CompletionMark(*fingerprint(job.study), finished=False))


def seconds_in(path: Path) -> float:
    """The time spent on a sweep. Any ledger ends with it."""
    return float(np.fromfile(path, "<f8", 1, offset=path.stat().st_size - MARK_BYTES - 8)[0])


class Ledger:
    def __init__(self, path: Path, job: Job) -> None:
        """Of a file that has this job's fingerprint."""
        self._space = job.space
        self._start = path.stat().st_size - ledger_bytes(job)
        entries = np.fromfile(path, _entries(job), 1, offset=self._start)[0]
        self.offsets: dict[str, int] = dict(
            zip(job.fields, entries["offsets"].tolist(), strict=True)
        )
        self.checksums, self.seconds = entries["checksums"], float(entries["seconds"])

    @property
    def designs_done(self) -> int:
        return sum(map(self._space.designs_in, self.stored()))

    def stored(self) -> list[int]:
        return list(map(int, np.flatnonzero(self.checksums)))

    def enter(self, file: BinaryIO, batch: int, checksum: int) -> None:
        self.checksums[batch] = checksum
        file.seek(self._start + 8 * (len(self.offsets) + batch))
        file.write(struct.pack("<Q", checksum))
        file.flush()

    def enter_time(self, file: BinaryIO, seconds: float) -> None:
        file.seek(self._start + 8 * (len(self.offsets) + self.checksums.size))
        file.write(struct.pack("<d", seconds))
