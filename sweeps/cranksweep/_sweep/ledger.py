"""The record of a sweep's progress, which is the last thing in its file.

It is read as plain bytes: HDF5's lock would make a reader and a writer shut each other out.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from cranksweep._sweep.fingerprint import Fingerprint, fingerprint
from cranksweep._sweep.job import Job

_MARK = b"cranksweep sweep"
_SEAL = struct.Struct("<Q32s32s16s")  # the file's size, the fingerprint and the mark


def _entries(job: Job) -> np.dtype[np.void]:
    """What comes before the seal. A checksum of 0 is a batch that is not stored."""
    return np.dtype(
        [
            ("offsets", "<u8", (len(job.fields),)),  # of each variable in the file
            ("checksums", "<u8", (job.space.batches,)),
            ("seconds", "<f8"),
        ]
    )


def ledger_bytes(job: Job) -> int:
    return 8 * (len(job.fields) + job.space.batches + 1) + _SEAL.size


def begin_ledger(file: BinaryIO, job: Job, offsets: list[int]) -> None:
    entries, size = np.zeros((), _entries(job)), file.seek(0, os.SEEK_END)
    entries["offsets"] = offsets
    file.seek(size - ledger_bytes(job))
    file.write(entries.tobytes() + _SEAL.pack(size, *fingerprint(job.study), _MARK))


def fingerprint_in(path: Path) -> Fingerprint | None:
    """None unless the file is a sweep as it was written: another program may move its parts."""
    if not path.exists() or path.stat().st_size < _SEAL.size:
        return None
    with path.open("rb") as file:
        file.seek(-_SEAL.size, os.SEEK_END)
        size, study, numerics, mark = _SEAL.unpack(file.read())
        return Fingerprint(study, numerics) if (size, mark) == (file.tell(), _MARK) else None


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
    def finished(self) -> bool:
        return bool(self.checksums.all())

    @property
    def designs_done(self) -> int:
        return sum(map(self._space.designs_in, self.stored()))

    def stored(self) -> list[int]:
        return list(map(int, np.flatnonzero(self.checksums)))

    def enter(self, file: BinaryIO, batch: int, checksum: int) -> None:
        self.checksums[batch] = checksum
        file.seek(self._start + 8 * (len(self.offsets) + self.checksums.size))
        file.write(struct.pack("<d", self.seconds))
        file.seek(self._start + 8 * (len(self.offsets) + batch))
        file.write(struct.pack("<Q", checksum))
        file.flush()
