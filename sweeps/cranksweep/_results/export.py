"""A result as CSV."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from cranksweep._errors import InputError, NoAnswerError
from cranksweep._files import PathLike, replacing
from cranksweep._glossary import CURVES
from cranksweep._results.conditions import Where, all_hold, read_where
from cranksweep._results.display import decoded
from cranksweep._results.files import ResultSource, opened, output_path
from cranksweep._results.table import Array, Column, Indices, Slab, Table, is_transient

_ROWS = 2**15  # held as text at once
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export(
    result: ResultSource, output: PathLike, *, where: Where = None, curves: bool = False
) -> int:
    """Write one row per design, in SI with units in the headers, and return the number of rows.

    Failed designs are included unless `where` leaves them out, as `"feasible"` does. With `curves`
    there is a row for each crank angle, and for a transient always one for each step.
    """
    path = output_path(output, [".csv"])
    with opened(result) as dataset:
        along = "step" if is_transient(dataset) else "angle" if curves else None
        if along is not None and along not in dataset.dims:
            raise InputError(
                "This result has no curves. Solve one of its designs with `best --curves`,"
                " or keep them with `curves` in [store]."
            )
        table = Table(dataset, along)
        columns = [
            column
            for column in table.columns.values()
            if along is None or along in column.variable.dims or column.name in table.swept
        ]
        with replacing(path) as draft:
            if not (count := _write(table, columns, where, draft)):
                raise NoAnswerError(
                    f"None of the {table.size:,} rows meets the conditions, so {path} is not"
                    " written. `cranksweep info` gives the range of each value."
                )
        return count


def looks_exported(path: Path, result: ResultSource) -> bool:
    """Whether a CSV file's headers are those of designs, or of this result's curves."""
    with path.open(encoding="utf-8", errors="replace") as file:
        names = set(re.findall(r'(?:^|,)"?(\w+)', file.readline()))
    with opened(result) as dataset:
        of_curves = bool(names & CURVES.keys()) and names <= dataset.variables.keys()
    return {"status", "feasible"} <= names or of_curves


def _write(table: Table, columns: list[Column], where: Where, path: Path) -> int:
    conditions, count = read_where(table, where), 0
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(c.name if c.units == "1" else f"{c.name} [{c.units}]" for c in columns)
        for slab in table.slabs(_ROWS):
            if (chosen := np.flatnonzero(all_hold(conditions, slab))).size:
                writer.writerows(zip(*(_cells(c, slab, chosen) for c in columns), strict=True))
                count += chosen.size
    return count


def _cells(column: Column, slab: Slab, chosen: Indices) -> list[str]:
    """Each value is turned into text once, however many rows share it."""
    values, places = np.unique(slab.values_of(column.name, chosen), return_inverse=True)
    return list(np.array(_texts(column, values), object)[places])


def _texts(column: Column, values: Array) -> list[str]:
    if column.is_number:  # with the fewest digits that read back exactly
        texts = values.astype(str).tolist() if values.itemsize < 8 else map(repr, values.tolist())
        return ["" if text == "nan" else text for text in texts]
    return [_word(column, value) for value in values.tolist()]


def _word(column: Column, value: Any) -> str:
    if column.flags:
        names = decoded(value, column.variable.attrs)
        return names if isinstance(names, str) else " ".join(names)
    if isinstance(value, bool):
        return "true" if value else "false"
    # After an apostrophe, a spreadsheet does not take a name for a formula.
    return f"'{value}" if str(value).lstrip(" ").startswith(_FORMULA_STARTS) else str(value)
