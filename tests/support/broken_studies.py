"""Studies that together use every key, each with one value broken, and what must then be said."""

import functools
import math
import operator
import re
import tomllib
import traceback
import warnings
from typing import NamedTuple

import cranksweep
from cranksweep._study.load import load_study
from support.changed_studies import GONE, changed
from support.studies import ROOT

STUDIES = {
    path.stem: tomllib.loads(path.read_text(encoding="utf-8"))
    for path in sorted((ROOT / "tests" / "faults" / "every-key").glob("*.toml"))
}
_QUANTITY = re.compile(r"(-?[\d.]+) (.+)")
_OF_A_SWEEP, _MOST_SWEPT = ("sweep", "sample", "store", "objective"), 100
_NOT_VALUES = (True, [[1]], {"nonsense": 1}, math.nan, math.inf)


class Mistake(NamedTuple):
    study: str
    path: tuple
    kind: str
    value: object  # or for a misspelt key, the key
    refused: bool = False  # whether it cannot mean anything

    @property
    def original(self):
        return functools.reduce(operator.getitem, self.path, STUDIES[self.study])

    def __str__(self):
        value = "" if self.value is GONE else f" {self.value!r:.60}"
        return f"{self.study}, {_place(self.path)}: {self.kind}{value}"

    def applied(self):
        study = STUDIES[self.study]
        if self.kind != "key":
            return changed(study, self.path, self.value)
        without = changed(study, self.path, GONE)
        return changed(without, (*self.path[:-1], self.value), self.original)


def values_of(raw, path=()):
    """Each table, list and single value, with its path."""
    if path:
        yield path, raw
    inner = raw.items() if isinstance(raw, dict) else enumerate(raw) if type(raw) is list else ()
    for key, item in inner:
        yield from values_of(item, (*path, key))


def _misspelt(word):
    return f"{word[:2]}q{word[2:]}"


def _broken(raw):
    """Each kind of mistake, with a value that makes it."""
    yield from (
        ("type", value) for value in (*_NOT_VALUES, "nonsense", "nan", 7, [], {}, "", ["a", "b"])
    )
    if isinstance(raw, str) and (found := _QUANTITY.fullmatch(raw)):
        number, unit = float(found[1]) or 1, found[2]
        yield from (("unit", f"{number} {wrong}") for wrong in ("kg s", _misspelt(unit)))
        yield "unit", number
        yield from (("size", f"{number * by:g} {unit}") for by in (-1, 0, 1e3, 1e-3, 1e12, 1e-12))
        yield from (("size", f"{size} {unit}") for size in ("1e300", "1e-300"))
    elif isinstance(raw, str):
        yield "name", _misspelt(raw)
    elif type(raw) in (int, float):
        yield from (("size", size) for size in (-raw or -1, 0, 1000 * raw, 10**30, 1e300, 1e-300))
        yield "unit", f"{raw} kg s"
    elif isinstance(raw, list):
        yield from (("length", items) for items in (raw[:-1], raw + raw[-1:]))


def mistakes():
    for name, study in STUDIES.items():
        for path, raw in values_of(study):
            for kind, value in _broken(raw):
                senseless = any(value is one for one in _NOT_VALUES) and value is not raw
                senseless &= not (value is True and raw is False)
                is_gap = value is math.nan and path[1:3] == ("catalogue", "breakdown")
                yield Mistake(name, path, kind, value, senseless and not (is_gap or "note" in path))
            if isinstance(path[-1], str):
                yield Mistake(name, path, "key", _misspelt(path[-1]))
                yield Mistake(name, path, "missing", GONE)


def _place(path):
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)[1:]


def _names_it(line, mistake):
    """Whether a message is about the broken value, or what holds it, or quotes its name."""
    said, _, message = line.removeprefix("study").lstrip(", ").partition(": ")
    place, keys = _place(mistake.path), [key for key in mistake.path if isinstance(key, str)]
    holder = _place(mistake.path[: mistake.path.index(keys[-1])])
    if said and re.match(rf"{re.escape(said)}(?!\w)", place) and len(said) >= len(holder):
        return True
    if said and re.match(rf"{re.escape(place)}(?!\w)", said):
        return True
    if mistake.path[0] == "parameters" and mistake.kind == "size":
        return True  # a parameter has no range of its own, so its size is judged where it is used
    key = keys[-1].partition(" [")[0]
    if re.search(rf"(?<!\w){re.escape(key).replace('_', '[_ ]')}(?!\w)", line):
        return True
    # A name that is replaced or left out shows only where it is used.
    parts = values_of({"": [mistake.original, mistake.value]})
    names = [one for path, raw in parts for one in (path[-1], raw) if isinstance(one, str)]
    is_gone = mistake.value is GONE or mistake.value == {}
    return any(repr(name) in message or (is_gone and f" {name} " in message) for name in names)


def _solve(mistake, study):
    if mistake.path[0] not in _OF_A_SWEEP:
        cranksweep.analyze(study)
    if mistake.path[0] in (*_OF_A_SWEEP, "parameters", "duties"):
        few = math.prod(axis.size for axis in load_study(study, sweeping=True).axes) < _MOST_SWEPT
        if few:
            cranksweep.sweep(study, threads=1)


def fault_in_answer(mistake, solving):
    """What is wrong with how the mistake is met, or nothing. Unless `solving`, it is only read."""
    study = mistake.applied()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cranksweep.CranksweepWarning)
            warnings.simplefilter("error", RuntimeWarning)
            load_study(study, sweeping=True)
            if solving:
                _solve(mistake, study)
    except cranksweep.InputError as error:
        first = str(error).partition("\n")[0]
        return "" if _names_it(first, mistake) else f"another place is blamed: {error}"
    except cranksweep.NoAnswerError:
        return ""
    except Exception:
        return traceback.format_exc(-3)
    return "it is accepted" if mistake.refused else ""
