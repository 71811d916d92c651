"""Tables that a study can read back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from cranksweep._files import PathLike, replacing


def write_columns(path: PathLike, columns: Mapping[str, ArrayLike]) -> None:
    """As CSV, under headers that carry the units."""
    rows = np.column_stack(list(columns.values()))
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        np.savetxt(file, rows, "%.12g", ",", header=",".join(columns), comments="")
