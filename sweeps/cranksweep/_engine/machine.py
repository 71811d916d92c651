"""A study compiled for the kernels: its nodes, its names as indices, and its records."""

import math
import threading
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cranksweep._engine.memory import Memory
from cranksweep._engine.nodes import build_nodes
from cranksweep._study.expression import Expression
from cranksweep._study.schema import CAM_PIN, CRANK, GROUND, Anchor, Floats, Load, Polyline, Study
from cranksweep_kernels import model
from cranksweep_kernels.model import Records
from cranksweep_kernels.workspace import allocate

# One record's values by field: expressions, plain numbers, or the same for a nested record.
Fields = dict[str, Any]

MOTOR_FIGURES = ("rated_torque", "rated_speed", "no_load_speed", "breakdown", "starting", "inertia")

_MOST_BREAKS = 16  # rows of a cutting profile that get nodes of their own
_STROKES_PER_TURN = 4  # room for the jumps of a slider that reverses more than twice


class Machine:
    """Constant, and so safe to share between threads."""

    def __init__(self, study: Study) -> None:
        self.study, self.nominal, self.nodes = study, study.resolve({}), build_nodes(study)
        steps, drive = study.solver.steps, study.drive
        self.reported = 2 * math.pi * (np.arange(steps * study.crank.turns) / steps)
        self.index = {name: n for n, name in enumerate([GROUND, *study.links])}
        kinds = map(drive.kind, range(len(drive.choices)))
        self.drive_kinds = np.array([getattr(model, kind.name) for kind in kinds])
        self._profiles, self._breaks = _profiles(study.loads)
        self._threads = threading.local()

        tables: list[tuple[np.dtype[Any], list[Fields]]] = [
            (model.MACHINE, [self._machine()]),
            (model.LINK, [{"carrier": -1}, *self._links()]),
            (model.GROUP, list(self._groups())),
            (model.LOAD, list(map(self._load, study.loads, self._breaks))),
            (model.ANCHOR, [self._anchor(point) for point in study.points.values()]),
        ]
        self._records: list[Records] = []
        self.cells: dict[int, Expression] = {}  # those that follow a parameter, by place
        for dtype, items in tables:
            records, before = np.zeros(len(items), dtype), sum(one.nbytes for one in self._records)
            for n, fields in enumerate(items):
                for cell, value in _cells(records[n : n + 1], fields):
                    cell[:] = value.evaluate(self.nominal)
                    if value.names:
                        self.cells[(before + cell.ctypes.data - records.ctypes.data) // 8] = value
            self._records.append(records)

    @cached_property
    def motors(self) -> dict[str, Floats]:
        """Each figure of all the drive's choices."""
        choices = self.study.drive.choices
        return {
            name: np.array([getattr(motor, name).evaluate(self.nominal) for motor in choices])
            for name in MOTOR_FIGURES
        }

    @property
    def memory(self) -> Memory:
        """That of the calling thread."""
        if (memory := getattr(self._threads, "memory", None)) is None:
            study, pairs = self.study, zip(self.study.loads, self._breaks, strict=True)
            jumps = sum(2 + breaks for load, breaks in pairs if load.kind.follows_travel)
            events = 0 if study.solver.explicit else jumps * _STROKES_PER_TURN * study.crank.turns
            rows, tables = self.nodes.rows, self.nodes.tables
            work = allocate(rows, tables, len(self.index), len(study.groups) + 1, events)
            memory = self._threads.memory = Memory(work, self._records, self._profiles)
        return memory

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
        return {
            "kind": getattr(model, load.kind.name),
            "at": self._anchor(load.at),
            "tabulated": bool(load.tables),
            "rows": load.tables[0].x.size if load.tables else 0,
            "breaks": breaks,
            **load.values,
        }


def _direction(angle: Expression) -> tuple[Expression, Expression]:
    return Expression("cos", (angle,)), Expression("sin", (angle,))


def _cells(record: Records, fields: Fields) -> Iterator[tuple[Records, Expression]]:
    """Each field of a record, nested ones too, with its value."""
    for name, field in fields.items():
        if isinstance(field, dict):
            yield from _cells(record[name], field)
        else:
            yield record[name], field if isinstance(field, Expression) else Expression(field)


def _profiles(loads: tuple[Load, ...]) -> tuple[Floats, list[int]]:
    """The cutting profiles, and how many breaks each load has."""
    lines = {
        n: load.tables[0]
        for n, load in enumerate(loads)
        if load.kind.follows_travel and load.tables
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
