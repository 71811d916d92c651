"""What the sizing functions hand back: labelled variables, and tables that a study can read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cranksweep._files import PathLike
from cranksweep._glossary import IS_LEAST
from cranksweep._results.writing import replacing


def described(
    values: Any, units: str, long_name: str, dims: str | Sequence[str] = ()
) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": long_name})


def least_wheel(values: Any, long_name: str, dims: str | Sequence[str] = ()) -> xr.Variable:
    """An inertia that is only just enough, so that text rounds it up."""
    return xr.Variable(dims, values, {"units": "kg m2", "long_name": long_name, IS_LEAST: 1})


def write_columns(path: PathLike, columns: Mapping[str, ArrayLike]) -> None:
    """As CSV, under headers that carry the units."""
    rows = np.column_stack(list(columns.values()))
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        np.savetxt(file, rows, "%.12g", ",", header=",".join(columns), comments="")
