"""Results as plain text and as JSON. Nothing is printed as markup, so a user's text stays text."""

import io
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TextIO

from cranksweep._errors import printable
from cranksweep._glossary import DUTY, VARIABLES, Group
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


def print_metrics(design: "xr.Dataset") -> None:
    """The name, value and meaning of all but the curves, by group: a row for each joint, and a
    column for each duty.
    """
    duties, own = design[DUTY].values.tolist() if has_duties(design) else [], _own_metrics(design)
    groups: dict[Group, list[list[str]]] = {group: [] for group in Group}
    for name, variable in design.items():
        known = None if name in own else VARIABLES.get(str(name).removesuffix("_"))
        if "angle" not in variable.dims:
            for joint in variable["joint"].values if "joint" in variable.dims else [""]:
                one = variable.sel(joint=joint) if joint else variable
                values = [*map(shown, one)] if one.ndim else [shown(one), *[""] * (len(duties) - 1)]
                row = [f"{name} {joint}".rstrip(), *values, variable.attrs["long_name"]]
                groups[known.group if known else Group.OWN].append(row)
    groups = {g: [["", *duties, ""]] * bool(duties) + rows for g, rows in groups.items() if rows}
    lines = iter(_table_lines(row for rows in groups.values() for row in rows))
    for group, rows in groups.items():
        print(f"\n{group.value}", *(next(lines) for _ in rows), sep="\n")


def _own_metrics(design: "xr.Dataset") -> list[str]:
    from cranksweep._results.document import document_of

    return list(document_of(design).get("metrics", ()))


def print_table(rows: Iterable[Sequence[str]], indent: str = "  ") -> None:
    for line in _table_lines(rows, indent):
        print(line)


def _table_lines(rows: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def print_tally(tally: Iterable[tuple[int, *tuple[str, ...]]], total: int) -> None:
    """Counts out of `total`, each with its words."""
    width = len(f"{total:,}")
    print_table((f"{count:>{width},}", *words) for count, *words in tally)


def print_designs(designs: Sequence["xr.Dataset"], columns: Sequence[str]) -> None:
    """One numbered row for each."""
    rows = [[shown(value_of(design, name)) for name in columns] for design in designs]
    print_table([["", *columns], *([str(n), *row] for n, row in enumerate(rows, 1))])


def note_estimates(result: "xr.Dataset") -> None:
    """For a list of designs, which have no verdict."""
    if names := result.attrs.get("estimated_rotor_inertia"):
        which = names if names.count(",") < 3 else "the catalogue's motors"
        print(f"The rotor inertia of {which} is an estimate. Enter the data sheet's if it matters.")
