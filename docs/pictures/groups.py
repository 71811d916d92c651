"""Draws each group with its frames and its `side`, for concepts.md.

Every pose is solved by cranksweep, and a frame is found from points that its link declares, so a
drawing cannot disagree with the engine.
"""

from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial.distance import cdist

import cranksweep

FOLDER = Path(__file__).parent
COLOURS = ("#0072b2", "#d55e00")  # of the first link and the second; safe for the colour-blind
KNOWN = "#8a8a8a"  # what was there before the group
AXIS = 0.42  # the length of a frame's arrows, in metres like all sizes here
FRAME = {"origin": [0, 0], "x": [AXIS, 0], "y": [0, AXIS]}
AROUND = 0.27 * np.exp(2j * np.pi * np.arange(16) / 16)  # places for a name, about its pin


class Drawing:
    """One pose of a crank and some groups, of which the last is shown in colour."""

    def __init__(self, ax, title, *groups, pin="P", angle=60, **ground):
        self.ax, self.links = ax, groups[-1]["links"]
        self.taken = []  # places that a name should keep away from
        self.points = {name: np.array(at, float) for name, at in {"O": [0, 0], **ground}.items()}
        study = {
            "ground": {name: at.tolist() for name, at in self.points.items()},
            "crank": {"pivot": "O", "pin": pin, "length": 0.5, "speed": "60 rpm"},
            "groups": list(groups),
            "links": {
                link: {"points": {f"{link}_{name}": at for name, at in FRAME.items()}}
                for link in self.links
            },
        }
        pose = cranksweep.analyze(study).sel(angle=angle)
        if problem := pose.attrs.get("problem"):
            raise ValueError(problem)
        for at in self.points.values():
            ax.plot(*at, marker=6, markersize=13, color=KNOWN, zorder=1)
            self.taken.append(at - [0, 0.12])
        places = np.column_stack([pose["point_x"], pose["point_y"]])
        self.points |= dict(zip(pose["point"].values.tolist(), places, strict=True))
        self.line(self.points["O"], self.points[pin], color=KNOWN, linewidth=3)
        ax.set_title(title, family="monospace", fontsize=12)
        ax.set_aspect("equal")
        ax.set_axis_off()
        ax.margins(0.12)

    def line(self, *places, **style):
        self.ax.plot(*np.transpose(places), solid_capstyle="round", **style)
        self.taken.extend(np.linspace(places[0], places[-1], 30))

    def arrow(self, start, end, label, colour, **style):
        props = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, **style}
        self.ax.annotate("", end, start, arrowprops=props, zorder=5)
        self.taken.extend(np.linspace(start, end, 30))
        self.ax.update_datalim([start, end])
        along = (end - start) / np.linalg.norm(end - start)
        beside = end + 0.1 * along + 0.1 * np.array([-along[1], along[0]])
        self.ax.text(*beside, label, color=colour, ha="center", va="center", zorder=6)

    def at(self, link, x=0.0, y=0.0):
        """The place of a point that is given in the frame of link 0 or 1."""
        origin, to_x, to_y = (self.points[f"{self.links[link]}_{name}"] for name in FRAME)
        return origin + (x * (to_x - origin) + y * (to_y - origin)) / AXIS

    def bar(self, link, *places):
        self.line(*places, color=COLOURS[link], linewidth=7, alpha=0.35)

    def block(self, link):
        corners = [
            self.at(link, 0.22 * x, 0.13 * y) for x, y in [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        ]
        self.ax.add_patch(Polygon(corners, color=COLOURS[link], alpha=0.35))

    def guide(self, link, start, end):
        """A link that slides has its x axis along its guide."""
        self.arrow(self.at(link, start), self.at(link, end), "", KNOWN, linestyle="--", zorder=0)
        self.ax.text(
            *self.at(link, end - 0.1, -0.17), "guide", color=KNOWN, ha="center", va="center"
        )

    def finish(self, *pins):
        for link, colour in enumerate(COLOURS):
            self.arrow(self.at(link), self.at(link, x=AXIS), "x", colour, linewidth=1.6)
            self.arrow(self.at(link), self.at(link, y=AXIS), "y", colour, linewidth=1.6)
        for name in pins:
            at = self.points[name]
            self.ax.plot(*at, "o", color="black", markerfacecolor="white", zorder=7)
            places = at + np.column_stack([AROUND.real, AROUND.imag])
            free = places[cdist(places, self.taken).min(axis=1).argmax()]
            self.ax.text(*free, name, weight="bold", ha="center", va="center", zorder=7)


def rrr(ax, side):
    group = {"type": "RRR", "links": ["first", "second"], "pins": ["P", "Q"], "joint": "J"}
    group |= {"lengths": [1.5, 1.2], "side": side}
    drawing = Drawing(ax, f'side = "{side}"', group, Q=[2, 0])
    p, q, joint = (drawing.points[name] for name in "PQJ")
    drawing.arrow(p, p + 0.93 * (q - p), "", KNOWN, linestyle="--")
    drawing.bar(0, p, joint)
    drawing.bar(1, q, joint)
    drawing.finish(*"PQJ")


def rrp(ax, side):
    group = {"type": "RRP", "links": ["rod", "slider"], "pin": "P", "joint": "J", "length": 1.5}
    group |= {"guide": {"through": [0, -0.4]}, "side": side}
    drawing = Drawing(ax, f'side = "{side}"', group)
    across = drawing.points["J"][0]
    drawing.guide(1, -1.3 - across, 2.2 - across)
    drawing.bar(0, drawing.points["P"], drawing.points["J"])
    drawing.block(1)
    drawing.finish(*"PJ")


def rpr(ax, offset):
    group = {"type": "RPR", "links": ["block", "lever"], "pins": ["P", "Q"], "offset": offset}
    drawing = Drawing(ax, f"offset = {offset}", group, Q=[-1.4, -0.4])
    drawing.bar(1, drawing.at(1), drawing.at(1, y=offset), drawing.at(0, x=0.7))
    drawing.block(0)
    drawing.finish(*"PQ")


def rpp(ax, slot_angle):
    group = {"type": "RPP", "links": ["block", "yoke"], "pin": "P", "slot_angle": slot_angle}
    group |= {"guide": {"through": [0, -0.8]}}
    drawing = Drawing(ax, f'slot_angle = "{slot_angle}"', group, angle=160)
    drawing.guide(1, -1.1, 1.5)
    drawing.bar(1, drawing.at(1), drawing.at(0, x=0.6))
    drawing.bar(1, drawing.at(1, -0.6), drawing.at(1, 0.6))
    drawing.block(0)
    drawing.finish("P")


def prp(ax, height):
    lever = {"type": "RPR", "links": ["block", "lever"], "pins": ["A", "C"]}
    group = {"type": "PRP", "links": ["first", "second"], "joint": "J"}
    group |= {"guides": [{"on": "lever"}, {"through": [0, height]}]}
    drawing = Drawing(
        ax, "guides = [on a lever, on the ground]", lever, group, pin="A", angle=330, C=[0, -0.8]
    )
    drawing.line(drawing.points["C"], drawing.at(0, 0.75), color=KNOWN, linewidth=3, zorder=0)
    drawing.guide(1, -1.4, 1.4)
    drawing.block(0)
    drawing.block(1)
    drawing.finish("J")


PANELS = {
    rrr: ["left", "right"],
    rrp: ["ahead", "behind"],
    rpr: [0, 0.6],
    rpp: ["90 deg", "60 deg"],
    prp: [0.6],
}


def draw_all(folder):
    for draw, choices in PANELS.items():
        figure = Figure(figsize=(7, 3), layout="constrained")
        axes = figure.subplots(1, len(choices), sharex=True, sharey=True, squeeze=False)[0]
        for ax, choice in zip(axes, choices, strict=True):
            draw(ax, choice)
        with mpl.rc_context({"svg.hashsalt": "groups"}):  # so that a redrawing changes no ids
            path = folder / f"{draw.__name__}.svg"
            figure.savefig(path, bbox_inches="tight", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    draw_all(FOLDER)
