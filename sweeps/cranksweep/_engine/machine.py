"""A study compiled for the kernels: its grid, its names as indices, and its records."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from cranksweep._engine.grid import build_grid
from cranksweep._study.expression import Expression, Numbers
from cranksweep._study.schema import (
    CAM_PIN,
    CRANK,
    GROUND,
    Anchor,
    Floats,
    Load,
    Parameters,
    Polyline,
    Study,
)
from cranksweep_kernels import model, reactions
from cranksweep_kernels.model import Mechanisms, Records
from cranksweep_kernels.workspace import Workspace, allocate

# One record's values by field: expressions, plain numbers, or the same for a nested record.
Fields = dict[str, Any]

_MOST_BREAKS = 16  # rows of a cutting profile that get nodes of their own
_STROKES_PER_TURN = 4  # room for the jumps of a slider that reverses more than twice
_LOAD_KINDS = {
    "cutting": model.CUTTING,
    "force": model.FORCE,
    "torque": model.TORQUE,
    "spring": model.SPRING,
    "inertia": model.TABULATED_INERTIA,
}


class Machine:
    """Constant, and so safe to share between threads or to send to a worker."""

    def __init__(self, study: Study) -> None:
        self.study, self.grid = study, build_grid(study)
        self.index = {name: n for n, name in enumerate([GROUND, *study.links])}
        self.profiles, self._breaks = _profiles(study.loads)

        # The labels of each result dimension. Joints and slides map to their pair of reactions.
        self.links = [name for name in study.links if name != CAM_PIN and not study.reduced]
        self.points = [name for name, at in study.points.items() if at.link != GROUND]
        self.joints, self.slides = _pairs(study)

    def labels(self, dimension: str) -> list[Any]:
        if dimension == "angle":
            return [360 * n / self.study.solver.steps for n in range(self.grid.even.size)]
        return list(getattr(self, f"{dimension}s"))

    def workspace(self) -> Workspace:
        study, events = self.study, 0
        for load, breaks in zip(study.loads, self._breaks, strict=True):
            if load.kind == "cutting" and not study.solver.explicit:
                events += (2 + breaks) * _STROKES_PER_TURN * study.crank.turns
        return allocate(
            self.grid.rows, self.grid.tables, len(self.index), len(study.groups) + 1, events
        )

    def mechanisms(self, values: Parameters, count: int) -> Mechanisms:
        """The records of `count` geometries, whose varying values each have that many elements."""
        study = self.study
        loads = [self._load(*pair) for pair in zip(study.loads, self._breaks, strict=True)]
        tables: list[tuple[np.dtype[Any], list[Fields]]] = [
            (model.MACHINE, [self._machine()]),
            (model.LINK, [{"carrier": -1}, *self._links()]),
            (model.GROUP, list(self._groups())),
            (model.LOAD, loads),
            (model.ANCHOR, [self._anchor(point) for point in study.points.values()]),
        ]
        ends = np.cumsum([dtype.itemsize // 8 * len(items) for dtype, items in tables])
        cells, varying, records = np.zeros(ends[-1]), {}, []
        for (dtype, items), part in zip(tables, np.split(cells, ends[:-1]), strict=True):
            records.append(part.view(dtype))
            for n, fields in enumerate(items):
                for cell, value in _cells(records[-1][n : n + 1], fields, values):
                    cell[:] = np.ravel(value)[0]
                    if np.size(value) > 1:
                        varying[(cell.ctypes.data - cells.ctypes.data) // 8] = np.ravel(value)
        by_geometry = np.stack(list(varying.values()), 1) if varying else np.empty((count, 0))
        machine, links, groups, load_records, anchors = records
        places = np.array(list(varying), np.int64)
        return Mechanisms(
            machine, links, groups, load_records, anchors, self.profiles, cells, places, by_geometry
        )

    def _machine(self) -> Fields:
        study, crank = self.study, self.study.crank
        return {
            "gravity": study.gravity,
            "speed": crank.speed,
            "sense": crank.sense,
            "output": self.index[study.output],
            "period": 2 * math.pi * (crank.turns if crank.law else 1),
        }

    def _links(self) -> Iterator[Fields]:
        pivoted = {CRANK} | {
            link
            for group in self.study.groups
            for link, anchor, pin in zip(group.links, group.anchors, group.pins[::2], strict=True)
            if pin and anchor.link == GROUND
        }
        for link in self.study.links.values():
            carrier = -1 if link.carrier is None else self.index[link.carrier]
            x, y = link.center
            yield {
                "mass": link.mass,
                "x": x,
                "y": y,
                "inertia": link.inertia,
                "carrier": carrier,
                "pivoted": link.name in pivoted,
            }

    def _anchor(self, anchor: Anchor) -> Fields:
        cos, sin = _direction(anchor.angle)
        return {
            "link": self.index[anchor.link],
            "x": anchor.x,
            "y": anchor.y,
            "cos": cos,
            "sin": sin,
        }

    def _groups(self) -> Iterator[Fields]:
        crank = self.study.crank
        yield {
            "kind": model.CAM_CRANK if crank.law else model.CRANK,
            "first": self.index[CRANK],
            "second": self.index.get(CAM_PIN, 0),
            "first_anchor": self._anchor(crank.pivot),
        }
        for group in self.study.groups:
            slot_cos, slot_sin = _direction(group.slot_angle)
            yield {
                "kind": getattr(model, group.kind),
                "first": self.index[group.links[0]],
                "second": self.index[group.links[1]],
                "first_anchor": self._anchor(group.anchors[0]),
                "second_anchor": self._anchor(group.anchors[1]),
                "first_length": crank.length if group.kind == "RPR" else group.lengths[0],
                "second_length": group.lengths[1],
                "offset": group.offset,
                "side": group.side,
                "slot_cos": slot_cos,
                "slot_sin": slot_sin,
            }

    def _load(self, load: Load, breaks: int) -> Fields:
        slides = self.study.links[load.at.link].carrier is not None
        return {
            "kind": _LOAD_KINDS.get(load.kind, model.SLIDE_DRAG if slides else model.SPIN_DRAG),
            "at": self._anchor(load.at),
            "tabulated": bool(load.tables),
            "rows": load.tables[0].x.size if load.tables else 0,
            "breaks": breaks,
            **load.values,
        }


def _direction(angle: Expression) -> tuple[Expression, Expression]:
    return Expression("cos", (angle,)), Expression("sin", (angle,))


def _cells(
    record: Records, fields: Fields, values: Parameters
) -> Iterator[tuple[Records, Numbers]]:
    """Each field of a record, nested ones too, with its value."""
    for name, field in fields.items():
        if isinstance(field, dict):
            yield from _cells(record[name], field, values)
        else:
            yield record[name], field.evaluate(values) if isinstance(field, Expression) else field


def _profiles(loads: tuple[Load, ...]) -> tuple[Floats, list[int]]:
    """The cutting profiles, and how many breaks each load has."""
    lines = {
        n: load.tables[0] for n, load in enumerate(loads) if load.kind == "cutting" and load.tables
    }
    profiles = np.zeros((len(loads), 4, max((line.x.size for line in lines.values()), default=0)))
    counts = [0] * len(loads)
    for n, line in lines.items():
        work = np.r_[0, np.cumsum(0.5 * np.diff(line.x) * (line.y[:-1] + line.y[1:]))]
        profiles[n, : model.PROFILE_BREAK, : line.x.size] = line.x, line.y, work
        breaks = _breaks(line)
        profiles[n, model.PROFILE_BREAK, : breaks.size], counts[n] = breaks, breaks.size
    return profiles, counts


def _breaks(line: Polyline) -> Floats:
    """The travels at which a profile strays furthest from the line through its neighbours."""
    x, y = np.r_[line.x[0], line.x, line.x[-1]], np.r_[0, line.y, 0]
    share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-300)
    stray = abs(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2]))
    sharpest = np.argsort(-stray, kind="stable")[:_MOST_BREAKS]
    return np.unique(line.x[sharpest][stray[sharpest] > 1e-3 * abs(y).max()])


def _pairs(study: Study) -> tuple[dict[str, int], dict[str, int]]:
    """Each pin's and each slide's name, and its index among the reactions."""
    joints: dict[str, int] = {}
    slides: dict[str, int] = {}
    if not study.reduced:
        joints[study.crank.pivot_name] = int(reactions.FIRST_ANCHOR)
    for n, group in enumerate(study.groups, 1):
        first, second = group.links
        for pair, link in (0, first), (2, second), (1, second):
            if point := group.pins[pair]:
                joints[f"{point}:{link}" if point in joints else point] = reactions.PAIRS * n + pair
        for pair, link in (0, first), (1, first), (2, second):
            if not group.pins[pair]:
                slides[link] = reactions.PAIRS * n + pair
    if study.crank.law:
        joints[f"{study.crank.pin_name} on its cam"] = int(reactions.SECOND_ANCHOR)
    return joints, slides
