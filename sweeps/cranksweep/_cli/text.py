"""Results as plain text and as JSON. Nothing is printed as markup, so a user's text stays text."""

import io
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from cranksweep._errors import printable
from cranksweep._glossary import DUTY
from cranksweep._results.display import has_duties, value_of
from cranksweep._results.display import plain as plain
from cranksweep._results.display import shown as shown

if TYPE_CHECKING:
    import xarray as xr


class Printable(io.TextIOBase):
    """Stands before a stream, so that no control character in a user's text reaches it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(printable(text))
        return len(text)

    def flush(self) -> None:
        self._stream.flush()

    def close(self) -> None:
        """The stream is not ours to flush or close."""


def note(message: str) -> None:
    try:
        sys.stdout.flush()  # or in a log of both streams it would overtake a table, or cut into it
    finally:
        print(printable(message), file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(_without_nan(value), indent=2, allow_nan=False))


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def metrics_of(design: "xr.Dataset") -> dict[str, Any]:
    """All but the curves."""
    return {str(name): plain(item) for name, item in design.items() if "angle" not in item.dims}


def metric_rows(design: "xr.Dataset") -> list[list[str]]:
    """The name, value and meaning of all but the curves: a row for each joint, and a column for
    each duty.
    """
    duties = design[DUTY].values.tolist() if has_duties(design) else []
    rows = [["", *duties, ""]] if duties else []
    for name, variable in design.items():
        if "angle" not in variable.dims:
            for joint in variable["joint"].values if "joint" in variable.dims else [""]:
                one = variable.sel(joint=joint) if joint else variable
                values = [*map(shown, one)] if one.ndim else [shown(one), *[""] * (len(duties) - 1)]
                rows.append([f"{name} {joint}".rstrip(), *values, variable.attrs["long_name"]])
    return rows


def print_table(rows: Iterable[Sequence[str]], indent: str = "  ") -> None:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_tally(tally: Iterable[tuple[int, *tuple[str, ...]]], total: int) -> None:
    """Counts out of `total`, each with its words."""
    width = len(f"{total:,}")
    print_table((f"{count:>{width},}", *words) for count, *words in tally)


def print_designs(designs: Sequence["xr.Dataset"], columns: Sequence[str]) -> None:
    """One numbered row for each."""
    rows = [[shown(value_of(design, name)) for name in columns] for design in designs]
    print_table([["", *columns], *([str(n), *row] for n, row in enumerate(rows, 1))])


def note_advice(result: "xr.Dataset") -> None:
    """Beside output that a program reads."""
    for line in result.attrs.get("advice", "").splitlines():
        note(line)


def note_estimates(result: "xr.Dataset") -> None:
    if advice := result.attrs.get("advice"):
        print(advice)
    if names := result.attrs.get("estimated_rotor_inertia"):
        which = names if names.count(",") < 3 else "the catalogue's motors"
        print(f"The rotor inertia of {which} is an estimate. Enter the data sheet's if it matters.")
