"""The torque of a fluid on a body, from the pressure and shear on its surface."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cranksweep._errors import InputError
from cranksweep._files import PathLike
from cranksweep._sizing.output import described, write_columns
from cranksweep._study.document.source import copy_document
from cranksweep._study.quantities.expression import read_argument
from cranksweep._study.quantities.units import LENGTH, NUMBER, PRESSURE, TIME
from cranksweep._study.tables import Column, Table, read_table, warn_of_lookalikes

_COLUMNS = (
    Column("time", TIME),
    Column("x", LENGTH),
    Column("y", LENGTH),
    Column("area", LENGTH.times(LENGTH)),
    Column("normal_x", NUMBER),
    Column("normal_y", NUMBER),
    Column("normal_z", NUMBER, required=False),
    Column("pressure", PRESSURE),
    Column("shear_x", PRESSURE, required=False),
    Column("shear_y", PRESSURE, required=False),
    Column("shear", PRESSURE, required=False),
)


def surface_torque(
    table: PathLike | Mapping[str, Any],
    *,
    pivot: Sequence[str | float],
    inward_normals: bool = False,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    output: PathLike | None = None,
) -> xr.Dataset:
    """Sum a fluid's pressure and shear on a body's surface into a torque.

    An element's force is (shear - pressure x normal) x area.

    Parameters
    ----------
    table : path or dict of columns
        One row for each element at each time: `time`, `x`, `y`, `area`, `normal_x`, `normal_y`,
        `pressure`, and optionally `normal_z`, `shear_x` and `shear_y`. Headers carry units.
    pivot : two of str or float
        The point that moments are taken about: quantities such as `"1.8 m"`, or numbers in metres.
    inward_normals : bool, default False
        The unit normals point into the body, and not into the fluid.
    columns : dict, optional
        The header to take for each of those columns.
    units : dict, optional
        Replaces a column's unit, as in `{"pressure": "kPa"}`.
    output : path, optional
        A CSV file for a table that a `torque` load can read.

    Returns
    -------
    xarray.Dataset
        `torque` along `time`, in N m and counter-clockwise positive, and its parts
        `pressure_torque` and `shear_torque`.

    Examples
    --------
    >>> plate = {"time [s]": [0, 1], "x [m]": [0.5, 0.5], "y [m]": [0, 0], "area [m^2]": [1, 1]}
    >>> plate |= {"normal_x": [0, 0], "normal_y": [1, 1], "pressure [kPa]": [2, 3]}
    >>> cranksweep.surface_torque(plate, pivot=[0, 0])["torque"].values.tolist()
    [-1000.0, -1500.0]
    """
    if isinstance(pivot, str) or len(pivot) != 2:
        raise InputError('pivot: give its x and y, such as ["1.8 m", "1.2 m"].')
    pivot_x, pivot_y = (read_argument("pivot", raw, LENGTH) for raw in pivot)
    source = copy_document(table) if isinstance(table, Mapping) else str(table)
    read = read_table(source, Path(), _COLUMNS, columns, units)
    _check(read)
    if "shear_x" not in read.columns:
        warn_of_lookalikes(read, [column for column in _COLUMNS if column.name == "shear"])
    elements = read.columns
    x, y = elements["x"] - pivot_x, elements["y"] - pivot_y
    push = elements["pressure"] * (1 if inward_normals else -1)
    per_area = {
        "pressure": push * (x * elements["normal_y"] - y * elements["normal_x"]),
        "shear": x * elements.get("shear_y", 0) - y * elements.get("shear_x", 0),
    }
    times, step = np.unique(elements["time"], return_inverse=True)
    parts = {name: np.bincount(step, part * elements["area"]) for name, part in per_area.items()}
    torque = parts["pressure"] + parts["shear"]
    if output is not None:
        if not isinstance(source, dict) and Path(output).resolve() == Path(source).resolve():
            raise InputError(f"{output} is the table of elements. Name another file to write.")
        write_columns(output, {"time [s]": times, "torque [N m]": torque})
    variables = {"torque": described(torque, "N m", "torque of the fluid on the body", "time")}
    for name, part in parts.items():
        variables[f"{name}_torque"] = described(part, "N m", f"its part from {name}", "time")
    return xr.Dataset(variables, {"time": described(times, "s", "time", "time")})


def _check(table: Table) -> None:
    elements = table.columns
    components = [name in elements for name in ("shear_x", "shear_y")]
    if not all(components) and (any(components) or "shear" in elements):
        raise InputError(f"{table.name}: shear needs its direction. Give shear_x and shear_y.")
    length = np.sqrt(sum(elements.get(f"normal_{axis}", 0) ** 2 for axis in "xyz"))
    negative = elements["area"] < 0
    faults = {
        "the area is negative. Give its size, and let the normal tell the side": negative,
        "the normal's length is not 1. Scale it, or add normal_z": abs(length - 1) > 0.01,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.place(int(rows.argmax()))}: {fault}.")
