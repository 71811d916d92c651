"""A workbook's sheet as each kind of file gives it, before its headers are found."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

_IN_FORMAT = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')  # text, padding, colours


class Merge(NamedTuple):
    """A cell that spans several rows."""

    first: int  # line
    last: int
    position: int


class Page(NamedTuple):
    """A sheet of a workbook, not yet read."""

    title: str
    visible: bool
    rows: Iterable[tuple[int, list[Any]]]  # each with its number from 1
    merges: Iterable[Merge]
    blanks: Sequence[tuple[int, int]] = ()  # as a Sheet's


def as_shown(value: float, number_format: str) -> str | float:
    """A cell that is shown as 5% carries that unit, so no header's [%] scales it again."""
    if "%" not in number_format:
        return value
    if "%" in _IN_FORMAT.sub("", number_format):
        return f"{100 * value:.15e} %"
    texts = [quoted or escaped for quoted, escaped in _IN_FORMAT.findall(number_format)]
    return f"{value:.16e} %" if "%" in map(str.strip, texts) else value
