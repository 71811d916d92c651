"""A result as CSV."""

import codecs
import itertools
import re
from pathlib import Path

import numpy as np

from cranksweep._errors import InputError, NoAnswerError, warn
from cranksweep._files import PathLike
from cranksweep._glossary import CURVES
from cranksweep._results.conditions import Where, all_hold, read_where
from cranksweep._results.csv_text import lines, quoted
from cranksweep._results.files import ResultSource, opened, output_path
from cranksweep._results.kept import what_is_kept
from cranksweep._results.shortfall import warn_if_unfinished
from cranksweep._results.table import Column, Table, distinct, holds_designs, is_transient
from cranksweep._results.writing import replacing

_ROWS = 2**15  # held as text at once
_JOINED = 256  # lines written at once, which stay in the processor's cache


def export(
    result: ResultSource, output: PathLike, *, where: Where = None, curves: bool = False
) -> int:
    """Write a result as CSV, with one row per design, in SI with units in the headers.

    Failed designs are included unless `where` leaves them out, as `"feasible"` does.

    Parameters
    ----------
    result : path or xarray.Dataset
        A result file, or a dataset of one.
    output : path
        The CSV file to write.
    where : str or list of str, optional
        Conditions that must all hold, such as `"stroke > 150 mm"`. A bare number is SI.
    curves : bool, default False
        Write a row for each crank angle. A transient always has one for each step.

    Returns
    -------
    int
        The number of rows written.

    Examples
    --------
    >>> (study,) = cranksweep.init("slider-crank")
    >>> cranksweep.export(cranksweep.sweep(study), "short.csv", where="rod <= 120 mm")
    3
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
        if holds_designs(dataset):
            warn_if_unfinished(designs := Table(dataset), remark="")
            if kept := what_is_kept(designs):
                warn(f"This result holds {kept}, so no other has a row.")
        with replacing(path) as draft:
            if not (count := _write(table, columns, where, draft)):
                raise NoAnswerError(
                    f"None of the {table.size:,} rows meets the conditions, so {path} is not"
                    " written. `cranksweep info` gives the range of each value."
                )
        return count


def looks_exported(path: Path, result: ResultSource) -> bool:
    """Whether a CSV file's headers are those of designs, or of this result's curves."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        names = set(re.findall(r'(?:^|,)"?(\w+)', file.readline()))
    with opened(result) as dataset:
        of_curves = bool(names & CURVES.keys()) and names <= dataset.variables.keys()
    return {"status", "feasible"} <= names or of_curves


def _write(table: Table, columns: list[Column], where: Where, path: Path) -> int:
    conditions, count = read_where(table, where), 0
    headers = [c.name if c.units == "1" else f"{c.name} [{c.units}]" for c in columns]
    with path.open("wb") as file:
        # Excel needs the mark to know UTF-8. Other readers may trip on it, so ASCII has none.
        if not all(map(str.isascii, headers)) or not all(map(_is_ascii, columns)):
            file.write(codecs.BOM_UTF8)
        file.write(b",".join(map(quoted, headers)) + b"\r\n")
        for slab in table.slabs(_ROWS):
            if (chosen := np.flatnonzero(all_hold(conditions, slab))).size:
                waiting = lines(columns, slab, chosen)
                while some := list(itertools.islice(waiting, _JOINED)):
                    file.write(b"\r\n".join([*some, b""]))
                count += chosen.size
    return count


def _is_ascii(column: Column) -> bool:
    words = distinct(column.variable) if column.variable.dtype.kind in "OU" else column.flags
    return all(str(word).isascii() for word in words)
