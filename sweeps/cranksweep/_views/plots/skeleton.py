"""A mechanism as bars, blocks, guides and points, for drawing. Places are complex, in `unit`."""

from typing import NamedTuple

import numpy as np

from cranksweep._model.design import linkage
from cranksweep._model.model import Model, study_of_model
from cranksweep._results.display import shown_unit
from cranksweep._results.table import Array
from cranksweep._study.schema.parts import CRANK, GROUND

STEPS = 360  # per turn
BLOCK = np.array([1 + 0.6j, -1 + 0.6j, -1 - 0.6j, 1 - 0.6j]) * 0.045  # of the mechanism's size
BEARING = np.array([0, -0.022 - 0.04j, 0.022 - 0.04j])
_SPARE_GUIDE = 0.07  # of the drawing's size, at each end


class Slide(NamedTuple):
    link: str
    carrier: str
    position: Array  # of the link's origin along the guide


class Skeleton:
    """Each array goes by crank angle, and is NaN where the mechanism does not assemble so far."""

    def __init__(self, model: Model) -> None:
        self.study = study = study_of_model(model)
        self.unit, self.scale = shown_unit("", "m")
        points, origins, self.axes, slides, _ = linkage(model, STEPS)
        self.points = {name: self.scale * places for name, places in points.items()}
        self.origins = {name: self.scale * places for name, places in origins.items()}
        self.slides = [
            Slide(name, link.carrier, self.scale * slides[name][0])
            for name, link in study.links.items()
            if link.carrier is not None
        ]
        every = np.array([*self.points.values(), *self.origins.values(), *self.axes.values()])
        self.placed = np.isfinite(every).sum(axis=0)
        self.assembles = self.placed == len(every)

        known = np.concatenate([*self.points.values(), *self.origins.values()])
        known = known[np.isfinite(known)]
        self.size = float(max(np.ptp(known.real), np.ptp(known.imag)))
        self.fixed = [name for name, at in study.points.items() if at.link == GROUND]

    def pins_of(self, link: str) -> list[str]:
        """The points that a link declares or is pinned at."""
        study = self.study
        names: list[str | None] = []
        if link == CRANK:
            names += [study.crank.pivot_name, study.crank.pin_name]
        for group in study.groups:
            for member, outer in zip(group.links, (group.pins[0], group.pins[2]), strict=True):
                names += [outer, group.pins[1]] if member == link else []
        names += [name for name, at in study.points.items() if at.link == link]
        return list(dict.fromkeys(filter(None, names)))

    def guide(self, slide: Slide) -> Array:
        """[3, angle]: the two ends of the link's travel with a little to spare, and the foot, at
        which the guide is fixed to its carrier.
        """
        position, spare = slide.position, _SPARE_GUIDE * self.size
        places = np.array([np.fmin.reduce(position) - spare, np.fmax.reduce(position) + spare, 0.0])
        along = places[:, None] - position
        return np.asarray(self.origins[slide.link] + self.axes[slide.link] * along)

    def clearest(self) -> int:
        """The angle at which as much as possible assembles, and no two points crowd each other."""
        places = np.array(list(self.points.values()))
        apart = abs(places[:, None] - places)[np.triu_indices(len(places), 1)]
        apart[~(np.fmax.reduce(apart, axis=1) > 1e-6 * self.size)] = np.nan  # always together
        apart *= 1000 / self.scale  # in mm, so that the angle is the same in any units
        room = np.log(np.nan_to_num(apart, nan=1.0) + 1e-9).sum(axis=0)
        # A crank on a slant is not mistaken for a guide or a line of centres.
        room += 1.5 * abs(np.sin(2 * np.angle(self.axes[CRANK])))
        return int(np.argmax(np.where(self.placed == self.placed.max(), room, -np.inf)))

    def out_of_reach(self, n: int) -> list[tuple[str, Array]]:
        """For the group that fails at this angle: how far each link reaches, and a missed guide."""
        circle, reaches = np.exp(1j * np.linspace(0, 2 * np.pi, 181)), []
        for group in self.study.groups:
            if np.isfinite(self.origins[group.links[1]][n] + self.axes[group.links[1]][n]):
                continue
            pins = group.pins[0], group.pins[2]
            for link, pin, length, at in zip(
                group.links, pins, group.lengths, group.anchors, strict=True
            ):
                if pin is None:
                    x, y, turn = map(self.study.value, (at.x, at.y, at.angle))
                    along = np.exp(1j * turn) * self.size * np.array([-1, 1])
                    line = self.scale * complex(x, y) + along
                    if at.link != GROUND:
                        line = self.origins[at.link][n] + self.axes[at.link][n] * line
                    reaches.append((link, line))
                elif group.pins[1] is not None:
                    radius = self.scale * self.study.value(length)
                    reaches.append((link, self.points[pin][n] + radius * circle))
            break
        return reaches
