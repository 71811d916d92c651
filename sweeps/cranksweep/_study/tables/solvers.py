"""Fluent's report files and OpenFOAM's forces and moments, none of which state their units."""

import re
from collections.abc import Iterator, Sequence

from cranksweep._errors import InputError
from cranksweep._study.tables.delimited import same_width
from cranksweep._study.tables.layout import HEAD
from cranksweep._study.tables.model import MOST_COLUMNS, Header, Row, Sheet, place, refuse_over

_FLUENT_HEADERS = re.compile(r'\s*\((?:\s*"[^"]*")+\s*\)\s*')
_FLUENT_CLOCKS = {"time step", "iteration", "delta-time", "iters-per-timestep"}
_NOT_A_TORQUE = re.compile(r"coef|(?<![a-z])c[mdl](?![a-z])")
_ANOTHER_QUANTITY = re.compile(r"force|drag|lift|press|vel|temp|mass|flow|flux|power|vol")

_FOAM_HEADERS = re.compile(r"\s*#\s*time\s++(.*(?:total|pressure).*)", re.IGNORECASE)
_FOAM_GROUP = re.compile(r"\b(\w+)\(([a-z, ]+)\)")  # forces(pressure viscous)
_FOAM_CENTRE = re.compile(r"\bCofR\b", re.IGNORECASE)  # a vector, where the body moves
_FOAM_PART = re.compile(r"[a-z]+_[xyz]")  # total_z
_FOAM_MEANINGS = {"moment_z": "torque", "force_x": "force_x", "force_y": "force_y"}
_UNWANTED = "other"  # a meaning that keeps a column from being taken for a word in its name


def read_solver_output(name: str, lines: list[str]) -> Sheet | None:
    """None if no solver wrote this."""
    for n, line in enumerate(lines[:HEAD]):
        if _FLUENT_HEADERS.fullmatch(line):
            return _fluent(name, lines, n)
        if (foam := _FOAM_HEADERS.match(line)) and (sheet := _foam(name, lines, n, foam[1])):
            return sheet
    return None


def _fluent(name: str, lines: list[str], header: int) -> Sheet:
    titles = re.findall(r'"([^"]*)"', lines[header])
    refuse_over(name, len(titles), MOST_COLUMNS, "columns")
    reports = [t for t in titles if t.casefold() not in {"flow-time", *_FLUENT_CLOCKS}]

    def meaning(title: str) -> str:
        folded = title.casefold().partition("(")[0]  # without its zone
        if folded == "flow-time":
            return "time"
        if folded in _FLUENT_CLOCKS or _NOT_A_TORQUE.search(folded):
            return _UNWANTED
        return "torque" if reports == [title] and not _ANOTHER_QUANTITY.search(folded) else ""

    def rows() -> Iterator[Row]:
        for number, line in enumerate(lines[header + 1 :], header + 2):
            if _FLUENT_HEADERS.fullmatch(line):
                _refuse_new_columns(place(name, number), line, lines[header])
            elif (cells := line.split()) and cells[0][0] not in '"#':
                yield Row(number, cells)

    headers = [
        Header(title, (n,), meaning=meaning(title), unitless=True) for n, title in enumerate(titles)
    ]
    checked = same_width(name, rows(), len(titles), " ")
    return Sheet(name, headers, checked, header + 1, solver="Fluent")


def _foam(name: str, lines: list[str], header: int, titles: str) -> Sheet | None:
    if _FOAM_GROUP.search(titles):
        groups = _FOAM_GROUP.findall(_FOAM_CENTRE.sub("CofR(at)", titles))
        parts = [
            (group.casefold().removesuffix("s"), f"{part}_{axis}")
            for group, listed in groups
            for part in re.findall(r"\w+", listed)
            for axis in "xyz"
        ]
        names = [f"{quantity}_{part}" for quantity, part in parts]
    else:
        names = _unbracketed(_FOAM_CENTRE.sub("CofR_x CofR_y CofR_z", titles).casefold())
        if not all(map(_FOAM_PART.fullmatch, names)):
            return None
        quantity = _foam_quantity(name, lines[:header])
        parts = [("" if part.startswith("cofr") else quantity, part) for part in names]
    refuse_over(name, len(names), MOST_COLUMNS, "columns")

    def rows() -> Iterator[Row]:
        for number, line in enumerate(lines[header + 1 :], header + 2):
            if not line.lstrip().startswith("#"):
                if cells := _unbracketed(line):
                    yield Row(number, cells)
            elif _FOAM_HEADERS.match(line):
                _refuse_new_columns(place(name, number), line, lines[header])

    headers = [Header(title, (n,), meaning=_UNWANTED) for n, title in enumerate(names, 1)]
    headers = [Header("Time", (0,)), *headers, *_foam_totals(parts)]
    checked = same_width(name, rows(), 1 + len(names), " ")
    return Sheet(name, headers, checked, header + 1, solver="OpenFOAM")


def _foam_quantity(name: str, above: Sequence[str]) -> str:
    """force.dat and moment.dat have the same headers, and differ in their title."""
    for clue in (*above, name.replace("\\", "/").rpartition("/")[2]):
        if found := re.match(r"[#\s]*(force|moment)", clue.casefold()):
            return found[1]
    return ""


def _foam_totals(parts: list[tuple[str, str]]) -> Iterator[Header]:
    """`moment_z` and the like: the total's column, or else the sum of the parts."""
    for quantity in dict.fromkeys(
        quantity for quantity, _ in parts if quantity not in ("", "cofr")
    ):
        for axis in "xyz":
            positions = {
                part: n
                for n, (owner, part) in enumerate(parts, 1)
                if owner == quantity and part.endswith(axis)
            }
            total, title = positions.get(f"total_{axis}"), f"{quantity}_{axis}"
            if added := ((total,) if total else tuple(positions.values())):
                yield Header(title, added, meaning=_FOAM_MEANINGS.get(title, _UNWANTED))


def _unbracketed(line: str) -> list[str]:
    return line.replace("(", " ").replace(")", " ").replace(",", " ").split()


def _refuse_new_columns(where: str, line: str, first: str) -> None:
    if line.split() != first.split():
        raise InputError(f"{where}: the columns change here. Keep one run in the file.")
