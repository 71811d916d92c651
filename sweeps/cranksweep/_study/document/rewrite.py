"""A user's own study file with other values in it, and all else as it was written."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from cranksweep._errors import InputError
from cranksweep._study.document.size_limits import MOST_STUDY_BYTES
from cranksweep._study.document.source import parse_toml
from cranksweep._study.quantities.expression import Expression, parse, parse_as, parse_unit
from cranksweep._study.quantities.text import decode, read_bytes
from cranksweep._study.quantities.written_units import written_unit
from cranksweep._study.schema.space import DIGITS

_NAMES = ("motor", "catalogue")  # the keys of `[drive]` that hold no quantity


def study_text(path: Path) -> str:
    """With its own line ends."""
    data = read_bytes(path, MOST_STUDY_BYTES)
    text = decode(data, path.name)[0]
    return (
        text.replace("\n", "\r\n")
        if b"\r" in data and data.count(b"\r") == data.count(b"\n")
        else text
    )


def with_values(text: str, values: Mapping[str, float | str]) -> str:
    """Replace parameters, or else keys of `[drive]`, in the text of a sound study.

    Each value is as a study would hold it: a quantity, a formula, a bare number or a motor's name.
    A quantity is converted to the unit of the one that it replaces, or else to that of its sweep.
    A value that is the same as the file's leaves its line alone.
    """
    written, changes = parse_toml(text), {}
    for name, value in values.items():
        table = "parameters" if name in written.get("parameters", {}) else "drive"
        old = written.get(table, {}).get(name)
        new = value if table == "drive" and name in _NAMES else _like(old, value, written, name)
        if new != old:
            changes[table, name] = new
    if not changes:
        return text
    crlf = "\r\n" in text
    try:
        document: Any = tomlkit.parse(text.replace("\r\n", "\n"))
        for (table, name), new in changes.items():
            if table not in document:
                document[table] = tomlkit.table()
            elif isinstance(document[table].get(name), dict):
                del document[table][name]  # a motor that is written out, perhaps under a heading
            document[table][name] = new
        rewritten: str = tomlkit.dumps(document)
    except TOMLKitError as error:
        raise InputError(f"The study cannot be rewritten: {error}. Change it by hand.") from None
    return rewritten.replace("\n", "\r\n") if crlf else rewritten


def _like(old: object, new: float | str, document: Mapping[str, Any], name: str) -> object:
    """The `new` value in the manner of the `old`, or the old one itself if they are equal."""
    parameters = document.get("parameters", {})
    value = _constant(new, parameters)
    if value is None:
        return new
    own = {"parameters": {**parameters, name: 0 if old is None else old}}
    spelt = written_unit(own, name, True) or written_unit({**document, **own}, name, True)
    unit = parse_unit(spelt, None if value.bare else value.dimension) if spelt else None
    number = float(value.evaluate({}))
    if unit and not value.bare:
        number = float(parse_as(new, unit.dimension).evaluate({}))
    before = _constant(old, parameters)
    if before is not None and math.isclose(before.evaluate({}), number, rel_tol=10**-DIGITS):
        return old
    if unit:
        return f"{(number - unit.zero) / unit.factor:.{DIGITS}g} {spelt}"
    return (
        (int(number) if number.is_integer() and abs(number) < 2**53 else number)
        if value.bare
        else new
    )


def _constant(raw: object, parameters: Mapping[str, Any]) -> Expression | None:
    """None for a formula of parameters, and for a key that the file does not have."""
    if raw is None:
        return None
    expression = parse(raw, dict.fromkeys(parameters))
    return None if expression.names else expression
