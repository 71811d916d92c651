"""The last bytes of a sweep's file, which say whose it is and whether all of it is on the disk.

They are read as plain bytes: HDF5's lock would make a reader and a writer shut each other out.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

_LAYOUT = struct.Struct("<Q32s32s16s")  # the file's size, the two digests and a tag
_TAGS = (b"cranksweep begun", b"cranksweep sweep")  # by whether it is finished

MARK_BYTES = _LAYOUT.size
LEDGER_GROUP = (
    "cranksweep-ledger"  # which ends with the completion mark, and which xarray does not show
)


class CompletionMark(NamedTuple):
    study: bytes
    numerics: bytes
    finished: bool


def write_mark(file: BinaryIO, mark: CompletionMark) -> None:
    size = file.seek(-MARK_BYTES, os.SEEK_END) + MARK_BYTES
    file.write(_LAYOUT.pack(size, mark.study, mark.numerics, _TAGS[mark.finished]))
    file.flush()


def mark_of(path: Path) -> CompletionMark | None:
    """None unless the file is a sweep as it was written: another program may move its parts."""
    if not path.is_file() or path.stat().st_size < MARK_BYTES:
        return None
    with path.open("rb") as file:
        file.seek(-MARK_BYTES, os.SEEK_END)
        size, study, numerics, tag = _LAYOUT.unpack(file.read())
        whole = size == file.tell() and tag in _TAGS
    return CompletionMark(study, numerics, tag == _TAGS[True]) if whole else None
