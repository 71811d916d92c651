"""Compile a study for the kernels: names become indices, and values become tables and records."""

import itertools
import math
import threading
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cranksweep._engine.compiled.fields import (
    FOUND,
    Fields,
    anchor_fields,
    unit_fields,
    vector_fields,
)
from cranksweep._engine.compiled.gauges import Gauges
from cranksweep._engine.compiled.memory import FLOAT_BYTES, Memory
from cranksweep._engine.compiled.tables import UNIT, cam_pieces, pieces_of
from cranksweep._errors import InputError
from cranksweep._resources import memory_allowance, size_text
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.schema.kinds import DriveKind
from cranksweep._study.schema.parts import (
    CAM_PIN,
    CRANK,
    GROUND,
    ZERO,
    Anchor,
    Floats,
    Group,
    Load,
    pivoted_links,
)
from cranksweep._study.schema.study import Study
from cranksweep_kernels.mechanism import records
from cranksweep_kernels.mechanism.loads import PROCESS_LAWS
from cranksweep_kernels.numerics.polynomials import LAST
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.structs import Records, allocate

MOTOR_FIGURES = (
    "rated_torque",
    "rated_speed",
    "no_load_speed",
    "breakdown",
    "starting",
    "inertia",
    "frequency",
    "time_constant",
    "pull_up",
)

DRIVE_KINDS = tuple(DriveKind)  # in an array, a kind is its index here

_FEWEST_PANELS = 6  # in a turn. Tuned: fewer are cheaper, but their nodes may miss a narrow peak.
# The events expected of a gauge, for the estimate of panels. Tuned: too few make the kernel start
# again with more capacity, and too many make runs of geometries short.
_EVENTS_PER_GAUGE = 4
# Throws' lags are compared after rounding to so many places in a cycle. Derived: 720,720 is the
# least common multiple of 1 to 16, so up to 16 even throws fall on whole places. The million is
# tuned: more tell nearer throws apart, and fewer forgive more rounding.
_PLACES = 720_720 * 10**6
# What a thread holds for each panel, under a plain drive and under one with states of its own.
# Measured in `analyze`, and rounded up.
_BYTES_PER_PANEL, _BYTES_WITH_STATES = 30_000, 90_000
_MOST_BYTES = 8 * 10**9  # for one design, however much the machine has, which also bounds its time


class Machine:
    """A `Machine` is one compiled study. Threads share it, and each has its own `memory`."""

    def __init__(self, study: Study, cam: Floats | None = None) -> None:
        """Compile the study. If `cam` is given, its pieces replace those of the crank's law."""
        self.study, self.nominal, self._threads = study, study.resolve({}), threading.local()
        self.cache: dict[Hashable, Any] = {}  # what the pipeline works out once for this study
        solver, drive, crank = study.solver, study.drive, study.crank
        self.cycle = 2 * math.pi * crank.turns
        self.curve_angles = self.even_angles(solver.steps)  # at which curves are reported
        self.index = {name: n for n, name in enumerate([GROUND, *study.links])}
        kinds = map(drive.kind, range(len(drive.choices)))
        self.drive_kinds = np.array([DRIVE_KINDS.index(kind) for kind in kinds])

        self._tables: list[tuple[Floats, bool]] = [(UNIT, False)]
        if crank.law is not None:
            self._tables.append((cam_pieces(crank.law) if cam is None else cam, True))
        self._gauges = Gauges(study, self.index)
        loads = list(map(self._load, study.loads))
        groups = list(self._groups())
        header = self._machine()
        plain = not any(getattr(records, load.kind.name) in PROCESS_LAWS for load in study.loads)
        self.kind = (
            records.WithFriction
            if study.friction
            else records.Mechanism
            if plain
            else records.WithProcessLoads
        )
        self.pieces = np.concatenate([pieces for pieces, _ in self._tables])
        turn = max(_FEWEST_PANELS, math.ceil(solver.coarsest / LAST))
        self.widest = 2 * math.pi / turn  # of a panel, in rad
        events = len(self.pieces) + _EVENTS_PER_GAUGE * len(self._gauges)
        self.panels = turn * crank.turns + events * len(crank.throws)  # an estimate, for a cycle
        self.bytes = self.panels * (_BYTES_WITH_STATES if study.vibrates else _BYTES_PER_PANEL)
        self._refuse_long_tables()

        self.records: dict[str, Records] = {}
        self.cells: dict[int, Expression] = {}  # those that differ between geometries, by place
        for name, (kind, items) in {
            "machine": (records.Machine, [header]),
            "links": (records.Link, [_GROUND, *self._links()]),
            "groups": (records.Group, groups),
            "gauges": (records.Gauge, self._gauges.records),
            "loads": (records.Load, loads),
            "tables": (records.Table, list(self._table_records())),
            "points": (records.Anchor, [self._anchor(point) for point in study.points.values()]),
            "throws": (records.Throw, list(self._throws())),
        }.items():
            self._add_records(name, allocate(kind, len(items)), items)

    def _refuse_long_tables(self) -> None:
        if self.bytes > (most := min(_MOST_BYTES, memory_allowance())):
            rows, throws = len(self.pieces), len(self.study.crank.throws)
            each = f" for each of {throws} throws" * (throws > 1)
            raise InputError(
                f"{self.study.name}: its tables have {rows:,} rows that matter{each}, so one"
                f" design would take {size_text(self.bytes)}. The limit is {size_text(most)}, which"
                f" holds {int(rows * most / self.bytes):,} rows. Smooth or shorten the tables, or"
                " raise [solver] tolerance, so that more rows of a long table can be left out."
            )

    def even_angles(self, steps: int, count: int = 0) -> Floats:
        """Return even crank angles in rad, `steps` to a turn: the first `count`, or a cycle's."""
        return 2 * math.pi * (np.arange(count or steps * self.study.crank.turns) / steps)

    def _add_records(self, name: str, array: Records, items: list[Fields]) -> None:
        start = array.ctypes.data - sum(earlier.nbytes for earlier in self.records.values())
        for n, fields in enumerate(items):
            for cell, value in _cells(array[n : n + 1], fields):
                cell[:] = value.evaluate(self.nominal)
                if value.names or value is FOUND:
                    self.cells[(cell.ctypes.data - start) // (FLOAT_BYTES * WIDTH)] = value
        self.records[name] = array

    @cached_property
    def motors(self) -> dict[str, Floats]:
        """Map each of the `MOTOR_FIGURES` to an array, with an item for each choice of motor."""
        choices = self.study.drive.choices
        return {
            name: np.array([getattr(motor, name).evaluate(self.nominal) for motor in choices])
            for name in MOTOR_FIGURES
        }

    @property
    def memory(self) -> Memory:
        """Return the calling thread's memory."""
        if (memory := getattr(self._threads, "memory", None)) is None:
            memory = Memory(self.kind, self.records, self.pieces, self.cycle, self.widest)
            self._threads.memory = memory
        return memory

    def _machine(self) -> Fields:
        study, crank = self.study, self.study.crank
        return {
            "output": self._gauges.of_link(study.output),
            "cam": crank.law is not None,
            "has_events": bool(study.friction)
            or any(load.tables or load.kind.follows_travel for load in study.loads),
            "repeats": _symmetry(crank.throws, self.cycle),
            "gravity": study.gravity,
            "speed": crank.speed,
            "sense": crank.sense,
            "period": self.cycle if crank.law else 2 * math.pi,
            "cycle": self.cycle,
        }

    def _throws(self) -> Iterator[Fields]:
        crank = self.study.crank
        for lag, plane in itertools.zip_longest(crank.throws, crank.planes, fillvalue=0):
            yield {"lag": lag, "plane": plane}

    def _table_records(self) -> Iterator[Fields]:
        last = 0
        for pieces, by_angle in self._tables:
            first, last = last, last + len(pieces)
            held = dict(enumerate(pieces[0]))
            yield {"first": first, "last": last, "by_angle": by_angle, "piece": held}

    def _links(self) -> Iterator[Fields]:
        pivoted = pivoted_links(self.study.groups)
        for link in self.study.links.values():
            yield {
                "carrier": self.index[link.carrier or GROUND],
                "pivoted": link.name in pivoted,
                "mass": link.mass,
                "centre": vector_fields(*link.center),
                "inertia": link.inertia,
            }

    def _anchor(self, anchor: Anchor) -> Fields:
        return anchor_fields(anchor, self.index)

    def _groups(self) -> Iterator[Fields]:
        crank, pivot = self.study.crank, self.study.friction.get((0, records.FIRST_ANCHOR))
        yield {
            "kind": records.CAM_CRANK if crank.law else records.CRANK,
            "links": {0: self.index[CRANK], 1: self.index.get(CAM_PIN, 0)},
            "anchors": {0: self._anchor(crank.pivot)},
            "contacts": {0: {"friction": pivot.resistance if pivot else 0}},
        }
        for n, group in enumerate(self.study.groups, 1):
            yield {
                "kind": getattr(records, group.kind),
                "links": dict(enumerate(self.index[link] for link in group.links)),
                "anchors": dict(enumerate(map(self._anchor, group.anchors))),
                "first_length": crank.length if group.kind == "RPR" else group.lengths[0],
                "second_length": group.lengths[1],
                "offset": group.offset,
                "side": group.side,
                "slot": unit_fields(group.slot_angle),
                "contacts": dict(self._contacts(n, group)),
            }

    def _contacts(self, n: int, group: Group) -> Iterator[tuple[int, Fields]]:
        first, second = group.links
        rubbing = (first, group.anchors[0].link), (first, second), (second, group.anchors[1].link)
        for pair, (link, against) in enumerate(rubbing):
            if friction := self.study.friction.get((n, pair)):
                slides, gauges = group.pins[pair] is None, self._gauges
                contact = {
                    "gauge": gauges.of_link(link, True) if slides else gauges.of_pin(link, against),
                    "against": self.index[against],
                    "slides": slides,
                    "friction": friction.resistance,
                    "per_arm": friction.per_arm,
                }
                yield pair, contact

    def _load(self, load: Load) -> Fields:
        tables, tolerance = {}, self.study.solver.tolerance
        for name, line in zip(("table", "table_y"), load.tables, strict=False):
            tables[name] = len(self._tables)
            self._tables.append((pieces_of(load, line, tolerance), not load.kind.follows_travel))
        if load.values.get("quadratic", ZERO) != ZERO:
            self._gauges.of_link(load.at.link, breaks=True)
        return {
            "kind": getattr(records, load.kind.name),
            "at": self._anchor(load.at),
            "follows_travel": load.kind.follows_travel,
            "has_diagram": load.has_diagram,
            "tabulated": len(load.tables),
            "gauge": self._gauges.of_load(load),
            **tables,
            **load.values,
        }


_GROUND: Fields = {"poses": {"axis": {"x": 1}}}


def _symmetry(throws: tuple[float, ...], cycle: float) -> int:
    """Count the equal parts of the cycle after each of which the throws have merely changed places.
    The throws' lags and the cycle are in rad.
    """

    def places(shift: float) -> list[int]:
        return sorted(round((lag / cycle + shift) * _PLACES) % _PLACES for lag in throws)

    return next(n for n in range(len(throws), 0, -1) if n == 1 or places(1 / n) == places(0))


def _cells(record: Records, fields: Fields) -> Iterator[tuple[Records, Expression]]:
    """Yield each field of a record, nested ones too, with its value. An integer key indexes an
    array.
    """
    for name, field in fields.items():
        cell = record[:, name] if isinstance(name, int) else record[name]
        if isinstance(field, dict):
            yield from _cells(cell, field)
        else:
            yield cell, field if isinstance(field, Expression) else Expression(field)
