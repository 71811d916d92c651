"""The fixed nodes on which a study is solved, and its tables and crank law at them."""

import math
from dataclasses import dataclass

import numpy as np

from cranksweep._study.kinds import LoadKind
from cranksweep._study.schema import Crank, Floats, Load, Polyline, Study
from cranksweep._study.wrapping import sample
from cranksweep_kernels import workspace as ws
from cranksweep_kernels.cutting import SETTLING

_TOLERANCE = 1e-3  # of a table's peak: a row that the nodes miss by more gets a node of its own
_SNAP = 1e-9  # rad: a row this near a grid angle is on it


@dataclass(frozen=True)
class Nodes:
    """The even grid, with more nodes at a table's steps and sharp corners."""

    rows: Floats  # [GRID_*, node]
    tables: Floats  # [load, TABLE_*, node]


def build_nodes(study: Study) -> Nodes:
    steps, turns = study.solver.steps, study.crank.turns
    even = 2 * math.pi * (np.arange(steps * turns + 1) / steps)
    lines = [[_snapped(line, even) for line in _lines(load)] for load in study.loads]
    every_line = [line for of_load in lines for line in of_load]
    angles = even
    if not study.solver.explicit:  # the textbook step is defined on the even grid
        angles = _with_corners(
            _with_steps(even, every_line), every_line, budget=max(even.size, 360)
        )
    after = np.r_[np.diff(angles) > 0, True]  # the closing node is angle 0 again
    wrapped = np.where(after & (angles == angles[-1]), 0.0, angles)

    tables = np.zeros((len(lines), ws.TABLE_ROWS, angles.size))
    for table, of_load in zip(tables, lines, strict=True):
        for row, line in enumerate(of_load):
            table[ws.TABLE_X + row] = values = sample(line, wrapped, after)
            table[ws.TABLE_WORK_X + row] = values + _missed(line, angles, values)

    rows = crank_rows(study.crank, wrapped)
    rows[ws.GRID_ANGLE] = angles
    return Nodes(rows, tables)


def crank_rows(crank: Crank, angles: Floats, lengths: Floats | None = None) -> Floats:
    rows, in_turn = np.zeros((ws.GRID_ROWS, angles.size)), np.mod(angles, 2 * math.pi)
    rows[ws.GRID_COS], rows[ws.GRID_SIN] = np.cos(in_turn), crank.sense * np.sin(in_turn)
    if crank.law is not None:
        rows[ws.RADIUS :] = _spline(crank.law, angles) if lengths is None else lengths
    return rows


def _lines(load: Load) -> tuple[Polyline, ...]:
    if load.kind is LoadKind.TABULATED_INERTIA:  # and its slope, which steps at every row
        (line,) = load.tables
        real = np.diff(line.x) > 0
        ends = np.c_[line.x[:-1], line.x[1:]][real].ravel()
        return line, Polyline(ends, np.repeat(np.diff(line.y)[real] / np.diff(line.x)[real], 2))
    return () if load.kind.follows_travel else load.tables


def _snapped(line: Polyline, even: Floats) -> Polyline:
    nearest = even[np.rint(line.x / even[1]).astype(int)]
    return Polyline(np.where(abs(line.x - nearest) < _SNAP, nearest, line.x), line.y)


def _with_steps(even: Floats, lines: list[Polyline]) -> Floats:
    """Each step of a table gets two nodes, and a third shortly after, as a cut does."""
    found = [np.empty((2, 0))]
    for line in lines:
        x, y = np.r_[line.x, even[-1]], np.r_[line.y, line.y[0]] / (abs(line.y).max() or 1)
        found.append(np.array([x[1:], abs(np.diff(y))])[:, np.diff(x) == 0])
    at, size = np.concatenate(found, axis=1)
    largest = np.argsort(-size, kind="stable")[: max(even.size, 360)]
    steps = np.unique(at[largest][size[largest] > _TOLERANCE])
    settling = np.mod(steps + SETTLING * even[1], even[-1])
    return np.sort(np.r_[np.union1d(even, np.r_[steps, settling]), steps])


def _with_corners(angles: Floats, lines: list[Polyline], budget: int) -> Floats:
    """Add, step by step, the table row that interpolation between the nodes misses most."""
    while lines and budget > 0:
        after = np.r_[np.diff(angles) > 0, False]
        x = np.concatenate([line.x for line in lines])
        missed = np.concatenate(
            [
                abs(
                    line.y
                    - np.interp(line.x, angles, sample(line, angles, after & (angles < line.x[-1])))
                )
                / (abs(line.y).max() or 1)
                for line in lines
            ]
        )
        worst_first = np.argsort(-missed, kind="stable")
        x = x[worst_first][missed[worst_first] > _TOLERANCE]
        x = x[~np.isin(x, angles)]
        _, one_per_step = np.unique(np.searchsorted(angles, x), return_index=True)
        added = x[np.sort(one_per_step)][:budget]
        if not added.size:
            break
        angles, budget = np.sort(np.r_[angles, added]), budget - added.size
    return angles


def _missed(line: Polyline, angles: Floats, values: Floats) -> Floats:
    """What to add at the nodes so that the trapezoid rule gives the table's own integral."""
    x = np.union1d(line.x, angles)
    starts, ends = np.ones(x.size - 1, bool), np.zeros(x.size - 1, bool)
    areas = 0.5 * np.diff(x) * (sample(line, x[:-1], starts) + sample(line, x[1:], ends))
    step = np.searchsorted(angles, x[:-1], "right") - 1
    widths = np.diff(angles)
    lost = np.bincount(step, areas, widths.size) - 0.5 * widths * (values[:-1] + values[1:])
    return np.asarray(
        (np.r_[lost, 0] + np.r_[0, lost]) / np.maximum(np.r_[widths, 0] + np.r_[0, widths], _SNAP)
    )


def _spline(law: Polyline, angles: Floats) -> Floats:
    """A crank's length and its two derivatives."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    x, first = np.unique(law.x[:-1], return_index=True)
    y = law.y[first]
    if x.size > 3 and np.isclose(
        np.interp(0, [x[-1] - law.x[-1], x[1]], [y[-1], y[1]]), y[0], 1e-13, 0
    ):
        x, y = x[1:], y[1:]  # angle 0 is no row of the table, only a point between two
    spline = CubicSpline(np.r_[x, x[0] + law.x[-1]], np.r_[y, y[0]], bc_type="periodic")
    return np.array([spline(angles, order) for order in range(3)])
