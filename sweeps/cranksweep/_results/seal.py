"""The last bytes of a sweep's file, which say whose it is and whether all of it is on the disk.

They are read as plain bytes: HDF5's lock would make a reader and a writer shut each other out.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

_LAYOUT = struct.Struct("<Q32s32s16s")  # the file's size, the two digests and a mark
_MARKS = (b"cranksweep begun", b"cranksweep sweep")  # by whether it is finished

SEAL_BYTES = _LAYOUT.size
LEDGER_GROUP = "cranksweep-ledger"  # which ends with the seal, and which xarray does not show


class Seal(NamedTuple):
    study: bytes
    numerics: bytes
    finished: bool


def write_seal(file: BinaryIO, seal: Seal) -> None:
    size = file.seek(-SEAL_BYTES, os.SEEK_END) + SEAL_BYTES
    file.write(_LAYOUT.pack(size, seal.study, seal.numerics, _MARKS[seal.finished]))
    file.flush()


def seal_of(path: Path) -> Seal | None:
    """None unless the file is a sweep as it was written: another program may move its parts."""
    if not path.is_file() or path.stat().st_size < SEAL_BYTES:
        return None
    with path.open("rb") as file:
        file.seek(-SEAL_BYTES, os.SEEK_END)
        size, study, numerics, mark = _LAYOUT.unpack(file.read())
        whole = size == file.tell() and mark in _MARKS
    return Seal(study, numerics, mark == _MARKS[True]) if whole else None
