"""Results as plain text and as JSON. Nothing is printed as markup, so a user's text stays text."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def note(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(_without_nan(value), indent=2, allow_nan=False))


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain(variable: "xr.DataArray") -> Any:
    """A variable of one design as Python values: flags by name, and a dict by label."""
    if variable.ndim:
        labels = variable[variable.dims[0]].values.tolist()
        return {label: plain(variable[n]) for n, label in enumerate(labels)}
    value, meanings = variable.values.item(), variable.attrs.get("flag_meanings", "").split()
    if "flag_masks" in variable.attrs:
        return [name for n, name in enumerate(meanings) if value & 1 << n]
    return meanings[value] if meanings else value


def metrics_of(design: "xr.Dataset") -> dict[str, Any]:
    """All but the curves."""
    return {str(name): plain(item) for name, item in design.items() if "angle" not in item.dims}


def shown(variable: "xr.DataArray", digits: int = 4) -> str:
    """One value with its unit."""
    from cranksweep._results.display import quantity

    value = plain(variable)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str | list):
        return value if isinstance(value, str) else ", ".join(value) or "none"
    return quantity(str(variable.name), variable.attrs.get("units", "1"), value, digits)


def print_table(rows: Iterable[Sequence[str]], indent: str = "  ") -> None:
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def note_estimates(result: "xr.Dataset") -> None:
    if names := result.attrs.get("estimated_rotor_inertia"):
        which = names if names.count(",") < 3 else "the catalogue's motors"
        print(f"The rotor inertia of {which} is an estimate. Enter the data sheet's if it matters.")
