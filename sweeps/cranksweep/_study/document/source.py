"""A study's document, from a file or a dict."""

import contextlib
import functools
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError, shown, warn
from cranksweep._files import PathLike
from cranksweep._study.document.context import Context
from cranksweep._study.document.size_limits import MOST_DEPTH, MOST_STUDY_BYTES, MOST_STUDY_TEXT
from cranksweep._study.quantities.text import decode, read_bytes

StudySource = PathLike | Mapping[str, Any]

# tomllib takes time and memory by the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MOST_DEPTH}}}"""
)
_LONG_LIST = re.compile(r"\[([-+\d.eE, \t\n]{4000,}+)\]", re.ASCII)
_CURES = {
    r"[\u201c\u201d\u201e\u2018\u2019«»]": 'Use plain quotes: ".',
    r"[\u00a0\u202f]": "Replace the no-break space with a plain one.",
    r'"[^"]*\\': "Write a path with /, or in single quotes.",
    r"=\s*[-+]?\d+,\d": 'Write a decimal point, or put the number in quotes: "1,5".',
    r"""[=,\[]\s*(?:[^\s"'\[{,]+ *[^\W\d]|[^\W\d]|\S+ *[%°])""": "Put text and units in quotes.",
}


def open_document(source: StudySource) -> tuple[dict[str, Any], Context]:
    if isinstance(source, Mapping):
        return copy_document(source), Context("study", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{shown(source)} is not a study. Give a file's path or a dict.")
    path = Path(source)
    cure = "Check the path, or start from an example with `cranksweep init`."
    text, code_page = decode(read_bytes(path, MOST_STUDY_BYTES, cure), path.name)
    if code_page:
        warn(f"{path.name} is not UTF-8, and is read as {code_page}. Save it as UTF-8.")
    return _parse(text, path.name), Context(path.name, path.parent)


def copy_document(raw: Any, depth: int = 0) -> Any:
    """A deep copy in TOML's own types, so that a dict may hold tuples, paths and NumPy values."""
    if depth > MOST_DEPTH:
        raise InputError(f"The study is nested over {MOST_DEPTH} deep. Flatten it.")
    if isinstance(raw, Mapping):
        return {str(key): copy_document(value, depth + 1) for key, value in raw.items()}
    if isinstance(raw, list | tuple):
        if set(map(type, raw)) <= {int, float}:  # a table's column, which may be long
            return list(raw)
        return [copy_document(item, depth + 1) for item in raw]
    if isinstance(raw, Path):
        return str(raw)
    return raw.tolist() if hasattr(raw, "tolist") else raw


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, but many times quicker on long lists of numbers."""
    return _loads(text, *_without_long_lists(text))


@functools.lru_cache(maxsize=1)  # a query or a report reads its result's study many times
def _without_long_lists(text: str) -> tuple[str, dict[str, list[float]]]:
    """The text with a token for each, and the lists by token. A JSON number means so in TOML."""
    lists: dict[str, list[float]] = {}

    def set_aside(found: re.Match[str]) -> str:
        token = f"\0list {len(lists)}"
        try:
            lists[token] = json.loads(f"[{found[1].rstrip().removesuffix(',')}]")
        except ValueError:
            return found[0]
        return json.dumps(token)

    return _LONG_LIST.sub(set_aside, text), lists


def _loads(text: str, short: str, lists: dict[str, list[float]]) -> dict[str, Any]:
    restored = []

    def restore(raw: Any) -> Any:
        if isinstance(raw, dict):
            return {key: restore(value) for key, value in raw.items()}
        if isinstance(raw, str) and raw in lists:
            restored.append(raw)
            return lists[raw].copy()
        return list(map(restore, raw)) if isinstance(raw, list) else raw

    if lists:
        with contextlib.suppress(ValueError):
            document: dict[str, Any] = restore(tomllib.loads(short))
            if sorted(restored) == sorted(lists):
                return document
    return tomllib.loads(text)  # a list stood inside a text, or a mistake needs its true line


def _parse(text: str, name: str) -> dict[str, Any]:
    short, lists = _without_long_lists(text)
    if len(short) > MOST_STUDY_TEXT:
        raise InputError(
            f"{name} is over the limit of {MOST_STUDY_TEXT // 10**6} MB, apart from the numbers"
            " of its tables. Shorten it."
        )
    too_deep = InputError(f"{name} is nested over {MOST_DEPTH} deep. Flatten it.")
    if _LONG_KEY.search(short):
        raise too_deep
    try:
        return _loads(text, short, lists)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _advice(text: str, complaint: str) -> str:
    """The line at fault, and the likeliest cure."""
    at = re.search(r"at line (\d+)|at end of document", complaint)
    if not at:
        return ""
    line = (text.split("\n")[int(at[1]) - 1] if at[1] else text.rpartition("\n")[2]).strip()[:100]
    if re.search("overwrite|twice|Duplicate", complaint):
        cure = "This name is given twice. Remove or rename one."
    else:
        cure = next((cure for pattern, cure in _CURES.items() if re.search(pattern, line)), "")
    return f"\n    {line}\n{cure}".rstrip()
