"""Names beside the parts of a drawing, clear of each other and of the ink."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text

from cranksweep._results.table import Array

_HALO = [withStroke(linewidth=2.5, foreground="white")]
_DIRECTIONS = np.exp(2j * np.pi * np.arange(24) / 24)
_GAPS = np.array([5, 8, 12, 16, 21, 27, 35, 45])  # from a part to its name, in points
_CLEARANCE, _ELBOW_ROOM = 2.5, 8.0  # points
# What a spot costs, beside 1 for each point of its gap.
_ON_A_NAME, _OUTSIDE, _ON_INK, _CROWDED = 1000, 200, 30, 6


class Labels(Artist):
    """Places its names as the axes are drawn, for only then is the scale of the drawing known."""

    zorder = 0  # before the names themselves

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ink: list[Array] = []  # places, as x + iy, that no name should cover
        self.names: dict[tuple[str, bool], Annotation] = {}
        self.keeps_sides = False  # from frame to frame, so that names do not jump about
        self._ax = ax
        self._offsets: dict[tuple[str, bool], complex] = {}
        self.set_in_layout(False)
        ax.add_artist(self)

    def add(self, text: str, place: complex, is_point: bool, **style: Any) -> None:
        """Earlier names get the better spots."""
        name = self._ax.annotate(
            text,
            (place.real, place.imag),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            path_effects=_HALO,
            zorder=7,
            **style,
        )
        name.set_in_layout(False)
        self.names[text, is_point] = name

    def draw(self, renderer: RendererBase) -> None:
        point = float(np.asarray(renderer.points_to_pixels(1.0)))

        def on_paper(places: Array) -> Array:
            pixels = self._ax.transData.transform(np.c_[places.real, places.imag])
            return np.asarray(pixels @ [1, 1j] / point)

        ink = np.concatenate(self.ink)
        ink = np.unique(on_paper(ink[np.isfinite(ink)]).round())
        low, high = self._ax.bbox.get_points() @ [1, 1j] / point
        taken: list[tuple[complex, complex]] = []  # the centre and half the size of each name
        for key, name in self.names.items():
            place = on_paper(np.array([complex(*name.xy)]))[0]
            half = complex(*Text.get_window_extent(name, renderer).size) / (2 * point)
            if not (self.keeps_sides and key in self._offsets):
                self._offsets[key] = _best_spot(place, half, ink, taken, (low, high)) - place
            offset = self._offsets[key]
            name.xyann = offset.real, offset.imag
            taken.append((place + offset, half))


def _best_spot(
    place: complex,
    half: complex,
    ink: Array,
    taken: list[tuple[complex, complex]],
    corners: tuple[complex, complex],
) -> complex:
    """The centre for a name, in points."""
    # From the side or the corner of the name that faces its part, to its centre.
    edge = np.clip(2 * _DIRECTIONS.real, -1, 1) * half.real
    edge = edge + 1j * np.clip(2 * _DIRECTIONS.imag, -1, 1) * half.imag
    spots = (place + _GAPS[:, None] * _DIRECTIONS + edge).ravel()
    cost = np.repeat(_GAPS, _DIRECTIONS.size).astype(float)

    room = _apart(spots[:, None] - ink, half).min(axis=1)
    cost += _ON_INK * (room < _CLEARANCE) + _CROWDED * np.clip(1 - room / _ELBOW_ROOM, 0, None)
    for centre, size in taken:
        cost += _ON_A_NAME * (_apart(spots - centre, half + size) < _CLEARANCE)
    low, high = corners
    cost += _OUTSIDE * (_apart(spots - (low + high) / 2, (high - low) / 2 - half) > 0)
    return complex(spots[cost.argmin()])


def _apart(offsets: Array, half: complex) -> Array:
    """How far these lie outside a box around zero; negative within it."""
    return np.asarray(np.maximum(abs(offsets.real) - half.real, abs(offsets.imag) - half.imag))
