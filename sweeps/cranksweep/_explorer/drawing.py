"""The mechanism to scale, as outlines with a pose for each degree of the crank."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cranksweep._explorer.loads import load_outlines
from cranksweep._model.model import Model
from cranksweep._results.table import Array
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import CRANK, GROUND
from cranksweep._views.plots.skeleton import BEARING, BLOCK, STEPS, Skeleton
from cranksweep._views.plots.style import GREY, INK, VERMILION, colour

Kind = Literal[
    "path", "pinned", "stop", "guide", "bearing", "bar", "block", "spring", "load", "pin"
]

_GAP = complex(np.nan, np.nan)
_RULER = 0.3  # of the drawing's size, at most


@dataclass(frozen=True)
class Outline:
    kind: Kind
    name: str
    colour: str
    places: Array  # [pose, corner], complex; one that stands still has one pose


@dataclass(frozen=True)
class Drawing:
    outlines: list[Outline]
    lags: list[int]  # of each throw, in poses
    turns: Array  # for each pose, whether every throw assembles
    start: int  # the clearest pose
    box: list[float]  # left, right, bottom and top
    ruler: float  # a round length
    unit: str


@np.errstate(all="ignore")
def drawing_of(model: Model, pinned: Model | None) -> Drawing:
    skeleton = Skeleton(model)
    crank, count = skeleton.study.crank, skeleton.assembles.size
    stops = np.where(skeleton.assembles, _GAP, skeleton.points[crank.pin_name])
    outlines = [
        *(_paths(Skeleton(pinned), "pinned") if pinned else ()),
        *_paths(skeleton, "path"),
        Outline("stop", "", VERMILION, np.r_[stops, stops[0]][None]),
        *_frame(skeleton),
        *_links(skeleton),
    ]
    for load, places in load_outlines(model, skeleton):
        spring = load.kind is LoadKind.SPRING
        outlines.append(
            Outline(
                "spring" if spring else "load", load.at.link, INK if spring else VERMILION, places
            )
        )
    for name, path in skeleton.points.items():
        outlines.append(
            Outline("pin", name, INK, path[: 1 if name in skeleton.fixed else None, None])
        )
    lags = [round(lag * STEPS / (2 * math.pi)) % count for lag in crank.throws]
    turns = np.all([np.roll(skeleton.assembles, lag) for lag in lags], axis=0)
    every = np.concatenate([outline.places.ravel() for outline in outlines])
    every = every[np.isfinite(every)]
    box = [float(end(part)) for part in (every.real, every.imag) for end in (np.min, np.max)]
    decade = 10.0 ** math.floor(math.log10(room := _RULER * skeleton.size or 1))
    ruler = max(n * decade for n in (1, 2, 5) if n == 1 or n * decade <= room)
    return Drawing(outlines, lags, turns, skeleton.clearest(), box, ruler, skeleton.unit)


def _paths(skeleton: Skeleton, kind: Kind) -> list[Outline]:
    moving = {name: path for name, path in skeleton.points.items() if name not in skeleton.fixed}
    return [Outline(kind, n, GREY, np.r_[path[::2], path[0]][None]) for n, path in moving.items()]


def _frame(skeleton: Skeleton) -> list[Outline]:
    bearings = {name: skeleton.points[name][0] + skeleton.size * BEARING for name in skeleton.fixed}
    outlines = [Outline("bearing", name, GREY, places[None]) for name, places in bearings.items()]
    for slide in skeleton.slides:
        ends = skeleton.guide(slide)[:2].T
        if slide.carrier == GROUND and (ends := ends[np.isfinite(ends).all(axis=1)]).size:
            outlines.append(Outline("guide", slide.link, GREY, ends[:1]))
    return outlines


def _links(skeleton: Skeleton) -> list[Outline]:
    """The crank lies over the other bars, and the blocks over all."""
    inks, bars, blocks = {name: colour(n) for n, name in enumerate(skeleton.origins)}, [], []
    for link in sorted(inks, key=CRANK.__eq__):
        origin, axis = skeleton.origins[link], skeleton.axes[link]
        corners = [origin, *(skeleton.points[name] for name in skeleton.pins_of(link))]
        apart = [
            a
            for n, a in enumerate(corners)
            if not any(_together(a, b, skeleton) for b in corners[:n])
        ]
        lines = [np.array([a, b]) for n, a in enumerate(apart) for b in apart[:n]]
        for slide in skeleton.slides:
            if slide.carrier == link:
                low, high, foot = skeleton.guide(slide)
                lines.append(np.array([origin, foot, low, high]))
            if slide.link == link:
                places = origin[:, None] + axis[:, None] * skeleton.size * BLOCK
                blocks.append(Outline("block", link, inks[link], places))
        bars += [Outline("bar", link, inks[link], (line + 0 * axis).T) for line in lines]
    return bars + blocks


def _together(first: Array, second: Array, skeleton: Skeleton) -> bool:
    return bool((abs(first - second) < 1e-9 * skeleton.size).any())
