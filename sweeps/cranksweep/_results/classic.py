"""How long a NetCDF-3 file must be. The library reads what is missing of one as zeros."""

import math
import os
from typing import BinaryIO

_VALUE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # by the code of the type


class _Header:
    """Reads the parts that the NetCDF Classic Format Specification names."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, version = file, file.read(4)[3]
        self._count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(self, width: int | None = None) -> int:
        return int.from_bytes(self._file.read(width or self._count_bytes))

    def entries(self) -> range:
        self.number(4)  # what the list is of
        return range(self.number())

    def skip_values(self, width: int = 1) -> None:
        self._file.seek(_padded(self.number() * width), os.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(_VALUE_BYTES[self.number(4)])


def _padded(size: int) -> int:
    return -(-size // 4) * 4


def end_of_data(file: BinaryIO) -> int:
    """Of a file that the library has opened, so that its header is sound."""
    header, lengths, end = _Header(file), [], 0
    records, in_records = header.number(), []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.number())  # 0 for the dimension of the records
    header.skip_attributes()
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _VALUE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()  # the size again, which overflows
        start = header.number(header.offset_bytes)
        if 0 in shape:
            in_records.append((start, size))
        else:
            end = max(end, start + size)
    stride = sum(_padded(size) if len(in_records) > 1 else size for _, size in in_records)
    return max([end, file.tell(), *(at + (records - 1) * stride + n for at, n in in_records)])
