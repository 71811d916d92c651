"""Designs as the lines of a CSV file, in UTF-8."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import numpy as np

from cranksweep._results.display import decoded
from cranksweep._results.table import Array, Column, Indices, Slab

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_EXACT_POWERS = np.array([float(10**n) for n in range(23)])  # of ten, in double precision


def lines(columns: Sequence[Column], slab: Slab, chosen: Indices) -> Iterator[bytes]:
    """One for each chosen design, without its ending."""

    def kind(column: Column) -> object:
        values = slab[column.name]
        return (values.shape, values.dtype) if column.is_number else column.name

    parts = [_part(list(alike), slab, chosen) for _, alike in itertools.groupby(columns, kind)]
    return map(b",".join, zip(*parts, strict=True))


def _part(columns: Sequence[Column], slab: Slab, chosen: Indices) -> Any:
    """Neighbouring cells of each line. Those that designs share are turned into text once."""
    values = [slab[column.name] for column in columns]
    if not (shared := values[0].size < chosen.size):
        values = [slab.take(one, chosen) for one in values]
    if columns[0].is_number:
        texts = _numbers(np.stack(values, axis=-1).ravel(), len(columns))
    else:
        texts = _words(columns[0], values[0].ravel())
    if shared:
        return slab.take(np.array(texts, object).reshape(values[0].shape), chosen).tolist()
    return texts


def _words(column: Column, values: Array) -> Any:
    distinct, places = np.unique(values, return_inverse=True)
    words = [quoted(_word(column, value)) for value in distinct.tolist()]
    return np.array(words, object)[places].tolist()


def quoted(text: str) -> bytes:
    plain = set(text).isdisjoint(',"\r\n')
    return (text if plain else '"' + text.replace('"', '""') + '"').encode()


def _numbers(values: Array, per_line: int) -> list[bytes]:
    """With the fewest digits that read back exactly. JSON's encoder is far quicker than `repr`."""
    numbers = (_shortest(values) if values.dtype == np.float32 else values).tolist()
    for n in np.flatnonzero(np.isinf(values)):  # which JSON lacks, as it does NaN
        numbers[n] = msgspec.Raw(repr(numbers[n]))
    text = msgspec.json.encode(numbers)
    letters = np.frombuffer(text.replace(b"null", b""), np.uint8)[1:-1].copy()
    letters[np.flatnonzero(letters == ord(","))[per_line - 1 :: per_line]] = ord("\n")
    return letters.tobytes().split(b"\n")


def _shortest(singles: Array) -> Array:
    """The doubles with the fewest decimal digits that round to these."""
    with np.errstate(all="ignore"):
        doubles = singles.astype(float)
        best, exponent = doubles, np.nan_to_num(np.floor(np.log10(abs(doubles))), False, 0, 0, 0)
        for digits in 9, 8, 7, 6:  # any fewer come as these with zeros at the end
            shift = np.clip(digits - 1 - exponent, -22, 22).astype(int)
            up, down = _EXACT_POWERS[np.maximum(shift, 0)], _EXACT_POWERS[np.maximum(-shift, 0)]
            rounded = np.rint(doubles * up / down) * down / up
            best = np.where(rounded.astype(np.float32) == singles, rounded, best)
    return best


def _word(column: Column, value: Any) -> str:
    if column.flags:
        names = decoded(value, column.variable.attrs)
        return names if isinstance(names, str) else " ".join(names)
    if isinstance(value, bool):
        return "true" if value else "false"
    # After an apostrophe, a spreadsheet does not take a name for a formula.
    return f"'{value}" if str(value).lstrip(" ").startswith(_FORMULA_STARTS) else str(value)
