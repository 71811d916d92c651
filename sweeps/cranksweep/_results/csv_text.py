"""A column's values as the cells of a CSV file, in UTF-8."""

from typing import Any

import msgspec
import numpy as np

from cranksweep._results.display import decoded
from cranksweep._results.table import Array, Column

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_EXACT_POWERS = np.array([float(10**n) for n in range(23)])  # of ten, in double precision


def cells(column: Column, values: Array) -> Array:
    """An array of bytes objects, in the shape of `values`."""
    if column.is_number:
        return np.array(_numbers(values.ravel()), object).reshape(values.shape)
    distinct, places = np.unique(values, return_inverse=True)
    words = np.array([quoted(_word(column, value)) for value in distinct.tolist()], object)
    return words[places.ravel()].reshape(values.shape)


def quoted(text: str) -> bytes:
    plain = set(text).isdisjoint(',"\r\n')
    return (text if plain else '"' + text.replace('"', '""') + '"').encode()


def _numbers(values: Array) -> list[bytes]:
    """With the fewest digits that read back exactly. JSON's encoder is far quicker than `repr`."""
    if values.dtype == np.float32:
        values = _shortest(values)
    texts = msgspec.json.encode(values.tolist())[1:-1].replace(b"null", b"").split(b",")
    for n in np.flatnonzero(np.isinf(values)):  # which JSON lacks, as it does NaN
        texts[n] = b"inf" if values[n] > 0 else b"-inf"
    return texts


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
