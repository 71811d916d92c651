"""The loads and springs of a mechanism as outlines. Each arrow is to the scale of its own peak."""

from collections.abc import Iterator

import numpy as np

from cranksweep._model.design import load_curves
from cranksweep._model.model import Model
from cranksweep._results.table import Array
from cranksweep._study.schema.kinds import LoadKind
from cranksweep._study.schema.parts import Load
from cranksweep._views.plots.skeleton import STEPS, Skeleton

_LONGEST, _RADIUS, _BARB, _COIL = 0.17, 0.1, 0.04, 0.025  # of the drawing's size
_CLEAR = 0.05  # likewise: an arrow ends short of its point, which a block may cover
_WIDEST = 1.4 * np.pi  # of the arc of a moment
_LEAST = 0.01  # of its peak: a smaller load is not drawn
_ZIGZAG = np.r_[0, 0, np.tile([1, -1], 5), 0, 0]
_ALONG = np.r_[0, 0.1, np.linspace(0.14, 0.86, 10), 0.9, 1]


def load_outlines(model: Model, skeleton: Skeleton) -> Iterator[tuple[Load, Array]]:
    """Each with its places [pose, corner]. A mechanism that cannot turn has only its springs."""
    study, turns = skeleton.study, skeleton.assembles.all()
    needed = turns and any(load.has_diagram for load in study.loads)
    diagrams = load_curves(model, STEPS) if needed else np.empty(0)
    for n, load in enumerate(study.loads):
        origin, axis = skeleton.origins[load.at.link], skeleton.axes[load.at.link]
        at = origin + axis * skeleton.scale * complex(*map(study.value, (load.at.x, load.at.y)))
        values = {key: study.value(value) for key, value in load.values.items()}
        if load.kind is LoadKind.SPRING:
            span = (skeleton.scale * complex(values["to_x"], values["to_y"]) - at)[:, None]
            across = 1j * _COIL * skeleton.size * span / abs(span)
            yield load, at[:, None] + span * _ALONG + across * _ZIGZAG
        elif turns:
            effort = (
                -values["stroke"] * diagrams[n, 1]
                if load.has_diagram
                else _effort(load, values, skeleton)
            )
            if not (peak := abs(effort).max()) > 0:
                continue
            share = np.where(abs(effort) > _LEAST * peak, effort / peak, np.nan)
            if load.kind in (LoadKind.ROCKING, LoadKind.TORQUE, LoadKind.SPIN_DRAG):
                turned = np.exp(1j * _WIDEST * share[:, None] * np.linspace(-0.5, 0.5, 13))
                line = origin[:, None] + 1j * _RADIUS * skeleton.size * turned
            else:
                ways = {
                    LoadKind.FORCE: 1,
                    LoadKind.DIRECTED: np.exp(1j * study.value(load.at.angle)),
                }
                arrow = share * ways.get(load.kind, axis)
                tip = at - _CLEAR * skeleton.size * arrow / abs(arrow)
                line = np.c_[tip - _LONGEST * skeleton.size * arrow, tip]
            yield load, _with_head(line, _BARB * skeleton.size)


def _effort(load: Load, values: dict[str, float], skeleton: Skeleton) -> Array:
    """By pose: a force in the plane, a force along the guide, or a counter-clockwise moment."""
    study, link = skeleton.study, load.at.link
    angles = np.arange(skeleton.assembles.size) * 2 * np.pi / STEPS
    tables = [np.interp(angles, table.x, table.y) for table in load.tables] or [1 + 0 * angles] * 2
    if load.kind is LoadKind.FORCE:
        return np.asarray(values["force_x"] * tables[0] + 1j * values["force_y"] * tables[1])
    if load.kind is LoadKind.TORQUE:
        return np.asarray(values["amount"] * tables[0])
    if load.kind is LoadKind.SPIN_DRAG:
        moved = np.angle(np.roll(skeleton.axes[link], -1) / np.roll(skeleton.axes[link], 1))
    else:
        (position,) = (slide.position for slide in skeleton.slides if slide.link == link)
        moved = (np.roll(position, -1) - np.roll(position, 1)) / skeleton.scale
    speed = moved / (2 * angles[1]) * study.value(study.crank.speed)
    return np.asarray(-speed * (values["linear"] + values["quadratic"] * abs(speed)))


def _with_head(line: Array, barb: float) -> Array:
    tip, back = line[:, -1], line[:, -2] - line[:, -1]
    back *= np.minimum(barb, abs(line[:, 0] - tip)) / abs(back)
    return np.asarray(np.c_[line, tip + back * np.exp(0.45j), tip, tip + back * np.exp(-0.45j)])
