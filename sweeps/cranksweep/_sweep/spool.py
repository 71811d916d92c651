"""Rows that are all kept, and so wait on the disk and not in memory."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from cranksweep._sweep.keep_filter import Rows

BLOCK_BYTES = 2**24


def rows_per_block(row: np.dtype[Any]) -> int:
    return max(1, BLOCK_BYTES // row.itemsize)


class Spool(NamedTuple):
    """Like `Candidates`, it never changes, so an addition that is broken off has not happened."""

    file: IO[bytes]
    row: np.dtype[Any]
    size: int = 0

    def plus(self, rows: Rows) -> "Spool":
        self.file.seek(self.size * self.row.itemsize)
        self.file.write(rows.view(np.uint8).data)
        return self._replace(size=self.size + rows.size)

    def listed(self) -> tuple[int, Iterator[Rows]]:
        return self.size, self._blocks()

    def _blocks(self) -> Iterator[Rows]:
        step = rows_per_block(self.row)
        self.file.seek(0)
        for start in range(0, self.size, step):
            count = min(step, self.size - start)
            yield np.frombuffer(self.file.read(count * self.row.itemsize), self.row)
