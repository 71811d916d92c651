"""A picture or a list as data, in the units shown. The page draws each one whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from cranksweep._explorer.state import State
from cranksweep._results.display import number
from cranksweep._results.table import Array
from cranksweep._views.plots.style import COLOUR_MAP

MOST_CELLS = 120  # along a side
_DARKER = 0.92  # of the colour map: its last yellow is too near the pale cells
_PALE = 0.74  # how far a colour goes towards white
_HIGHEST = 98  # per cent of the cells lie within the colour bar, so that a few cannot stretch it
_GREYS = {"fails": (110, 114, 120, 255), "feasible": (178, 190, 204, 255)}


@dataclass(frozen=True)
class Choice:
    key: str
    label: str
    value: str
    options: list[tuple[str, str]]  # each value, and its words


def choice(
    state: State, key: str, label: str, options: Iterable[str] | Mapping[str, str], usual: str = ""
) -> Choice:
    """What the state has chosen if that is on offer, or else the `usual`, or else the first."""
    words = dict(options) if isinstance(options, Mapping) else {one: one for one in options}
    value = next(one for one in (state.view(key), usual, *words) if one in words)
    return Choice(key, label, value, list(words.items()))


def two_of(state: State, picture: str, names: Sequence[str], usual: Sequence[str]) -> list[Choice]:
    """A picture's two axes, which are never the same."""
    across = choice(state, f"{picture}.across", "across", names, usual[0])
    others = [name for name in dict.fromkeys([*usual, *names]) if name != across.value]
    up = choice(state, f"{picture}.up", "up", others)
    return [across, Choice(up.key, up.label, up.value, across.options)]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    low: float = 0.0
    high: float = 1.0
    names: Sequence[str] = ()  # of the places 0, 1, 2 and so on


@dataclass(frozen=True)
class Line:
    x: Array
    y: Array
    colour: str
    label: str = ""
    dashed: bool = False
    width: float = 2.0


@dataclass(frozen=True)
class Marks:
    kind: Literal["open", "best", "front", "feasible", "outside"]
    x: Array
    y: Array


@dataclass(frozen=True)
class Label:
    text: str
    x: float
    y: float


@dataclass(frozen=True)
class Bars:
    left: Array
    right: Array
    top: Array
    colours: list[str]


class Outcome(IntEnum):
    EMPTY = 0
    FEASIBLE = 1
    OUTSIDE = 2
    FAILS = 3


@dataclass(frozen=True)
class Scale:
    """A colour bar."""

    colours: list[str]
    ticks: list[tuple[float, str]]  # at shares of its length


@dataclass(frozen=True)
class Cells:
    """They fill the chart. Arrays are [y, x]."""

    label: str
    values: Array
    outcomes: Array
    columns: list[str]  # what the pointer shows of each place
    rows: list[str]
    words: Sequence[str]  # and of each `Outcome`
    pixels: Array | None = None  # red, green, blue and opacity
    scale: Scale | None = None


@dataclass(frozen=True)
class Chart:
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    lines: Sequence[Line] = ()
    marks: Sequence[Marks] = ()
    labels: Sequence[Label] = ()
    bars: Bars | None = None
    cells: Cells | None = None
    message: str = ""  # in place of the picture
    key: str = ""  # how to read it


def mark(kind: Literal["open", "best"], x: float, y: float) -> Marks:
    return Marks(kind, np.array([x], float), np.array([y], float))


def is_flat(low: float, high: float) -> bool:
    """Whether two numbers, in the units shown, differ by no more than rounding."""
    return not high - low > 1e-6 * max(abs(low), abs(high)) + 1e-9


def around(low: float, high: float, spare: float = 0.05) -> tuple[float, float]:
    """The ends of an axis for these values."""
    room = spare * (high - low) if not is_flat(low, high) else 0.01 * abs(low) * (abs(low) > 1e-9)
    return float(low - (room or 1)), float(high + (room or 1))


def distinct_numbers(values: Array) -> list[str]:
    """With as many digits as tell them apart."""
    tries = ([number(float(value), digits) for value in values] for digits in range(4, 17))
    return next((texts for texts in tries if len({*texts}) == len(texts)), [*map(str, values)])


def colours_of(values: Array, outcomes: Array) -> tuple[Array, Scale | None]:
    """The colours span the feasible cells, if those differ. A cell with no value is slate."""
    known = np.isfinite(values) & np.isin(outcomes, (Outcome.FEASIBLE, Outcome.OUTSIDE))
    low, high = 0.0, 0.0
    for among in known & (outcomes == Outcome.FEASIBLE), known:
        for share in _HIGHEST, 100:
            if among.any() and is_flat(low, high):
                low, high = np.percentile(values[among], [0, share])
    flat, palette = is_flat(low, high), colormaps[COLOUR_MAP]
    shares = (
        np.full(values.shape, 0.5) if flat else (np.where(known, values, low) - low) / (high - low)
    )
    pixels = palette(_DARKER * shares.clip(0, 1), bytes=True)
    pixels[~known] = _GREYS["feasible"]
    outside = outcomes == Outcome.OUTSIDE
    pixels[outside] += (_PALE * (255 - pixels[outside])).astype(np.uint8)
    pixels[outcomes == Outcome.FAILS], pixels[outcomes == Outcome.EMPTY] = _GREYS["fails"], 0
    if not known.any():
        return pixels, None
    if flat:
        return pixels, Scale([to_hex(palette(0.5 * _DARKER))] * 2, [(0.5, number(round(low, 9)))])
    ticks = np.array(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    places = (ticks - low) / (high - low)
    inside = abs(places - 0.5) < 0.5 + 1e-9
    colours = [to_hex(palette(share)) for share in np.linspace(0, _DARKER, 12)]
    texts = distinct_numbers(ticks[inside])
    return pixels, Scale(colours, list(zip(places[inside].tolist(), texts, strict=True)))
