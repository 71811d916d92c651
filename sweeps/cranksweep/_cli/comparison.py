"""Results that have a `state`, before and after, as text and for JSON."""

import math
from typing import TYPE_CHECKING, Any

from cranksweep._cli.text import metrics_of, print_table, shown
from cranksweep._results.display import worst_of

if TYPE_CHECKING:
    import xarray as xr


def _compared(result: "xr.Dataset") -> "xr.Dataset":
    return result[[name for name, item in result.items() if "state" in item.dims]]


def _change(variable: "xr.DataArray") -> float:
    """As a fraction of the value before."""
    if variable.dtype.kind != "f" or variable.shape != (2,):
        return math.nan
    before, after = variable.values.tolist()
    return after / before - 1 if 0 < abs(before) < math.inf else math.nan


def by_state(result: "xr.Dataset") -> dict[str, Any]:
    """The plain values, then an object for each state, and one of the relative changes."""
    compared = _compared(result)
    values = metrics_of(result.drop_dims("state"))
    for state in result["state"].values.tolist():
        values[state] = metrics_of(compared.sel(state=state))
    changes = {
        str(name): _change(item if "joint" in item.dims else worst_of(item))
        for name, item in compared.items()
    }
    return values | {"change": {name: x for name, x in changes.items() if not math.isnan(x)}}


def print_comparison(result: "xr.Dataset", in_percent: str = "") -> None:
    """`in_percent` names a fraction that the glossary does not know."""
    rows = [["", "before", "after", "change"]]
    for name, variable in _compared(result).items():
        if name == in_percent:
            variable = (100 * variable).assign_attrs(units="%")
        variable = worst_of(variable)
        if variable.ndim == 1 and variable.notnull().any():
            change = _change(variable)
            percent = "" if math.isnan(change) else f"{round(100 * change, 1) + 0.0:+.1f} %"
            rows.append([str(name), *map(shown, variable), percent])
    print()
    print_table(rows)
