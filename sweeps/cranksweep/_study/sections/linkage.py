"""`[ground]`, `[crank]`, `[[groups]]` and `[links]`: the chain, read in assembly order."""

import functools
import math
from typing import Any, cast

from cranksweep._errors import suggestion
from cranksweep._glossary import Aspect
from cranksweep._study.document.context import Context
from cranksweep._study.document.section import STAND_IN, Section
from cranksweep._study.document.size_limits import MOST_NAMES, MOST_TURNS
from cranksweep._study.profiles.one_cycle import largest_step
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.units import ANGLE, INERTIA, LENGTH, MASS, SPEED
from cranksweep._study.quantities.us_units import stated
from cranksweep._study.schema.parts import (
    CAM_PIN,
    CRANK,
    GROUND,
    ONE,
    ZERO,
    Anchor,
    Crank,
    Group,
    Link,
    Polyline,
    Range,
)
from cranksweep._study.sections.table_keys import read_cycle
from cranksweep._study.sections.throws import read_planes, read_throws
from cranksweep._study.tables import Column

_LENGTH = Column("length", LENGTH, aliases=("crank length", "radius"))
_MOST_PROPORTION = 1e9  # of a length to the crank's, which leaves seven digits of its motion


def read_turns(section: Section) -> int:
    cycle = section.of_any_size("cycle").value("cycle", ANGLE, Aspect.SHAPE, default="360 deg")
    if cycle is STAND_IN:
        section.context.cycle_known = False
        return 1
    turns = section.fixed("cycle", cycle) / (2 * math.pi)
    if not (0.5 < turns < MOST_TURNS + 0.5 and abs(turns - round(turns)) < 1e-4):
        section.report("cycle", f'must be "360 deg" or a multiple, up to {MOST_TURNS} turns.')
        section.context.cycle_known = False
        return 1
    return round(turns)


class Linkage:
    """The links and points assembled so far."""

    def __init__(self, top: Section) -> None:
        self.links: dict[str, Link] = {}
        self.points: dict[str, Anchor] = {}
        self._on_link: dict[tuple[str, str], Anchor] = {}  # every point that a link carries
        self._bodies = top.section("links")
        self.intact = True  # a group that could not be read explains names that are missing later

        ground = top.section("ground")
        for name in ground.keys():
            self._add_point(ground, name, name, Anchor(GROUND, *ground.pair(name, Aspect.SHAPE)))
        self.crank = self._read_crank(top.required_section("crank"))
        groups = map(self._read_group, top.sections("groups"))
        self.groups = tuple(group for group in groups if group is not None)
        for name in self._bodies.keys():  # among the unknown keys, since its points go missing
            top.context.last_checks.append(functools.partial(self.link, self._bodies, name, name))
        _refuse_disproportion(top.context, self.crank)

    def link(self, section: Section, key: str, name: str) -> str:
        """The name, if it is that of a moving link; otherwise a mistake and the crank."""
        known = [link for link in self.links if link != CAM_PIN]
        if name and name not in known and self.intact:
            section.report(key, f"there is no link {name!r} here. {suggestion(name, known)}")
        return name if name in known else CRANK

    def point_on(self, section: Section, key: str, link: str, name: str) -> Anchor:
        """A point that the link declares or is pinned at."""
        if name and (link, name) not in self._on_link and self.intact:
            known = [point for owner, point in self._on_link if owner == link]
            section.report(key, f"{link!r} has no point {name!r}. {suggestion(name, known)}")
        return self._on_link.get((link, name), Anchor(link))

    def ground_point(self, section: Section, key: str) -> tuple[str, Anchor]:
        name, known = section.text(key), [n for n, at in self.points.items() if at.link == GROUND]
        if name and name not in known:
            section.report(key, f"{name!r} is not a point of [ground]. {suggestion(name, known)}")
        return name, self.points[name] if name in known else Anchor(GROUND)

    def _add_point(self, section: Section, key: str, name: str, anchor: Anchor) -> None:
        if name in self.points:
            section.report(key, f"there is already a point {name!r}. Give this one another name.")
        elif len(self.points) >= MOST_NAMES:
            over = f"the study is over the limit of {MOST_NAMES:,} points. Keep fewer."
            section.context.stop(section.path(key), over)
        elif name:
            self.points[name] = self._on_link[anchor.link, name] = anchor

    def _add_link(self, section: Section, name: str, carrier: str | None = None) -> None:
        if name in self.links or name in (GROUND, CAM_PIN):
            section.report(
                "links", f"there is already a link {name!r}. Give this one another name."
            )
            return
        body = self._bodies.section(name)
        self.links[name] = Link(
            name,
            body.value("mass", MASS, Aspect.MASS, Range.NOT_NEGATIVE, 0),
            body.pair("center", Aspect.MASS, default=[0, 0]),
            body.value("inertia", INERTIA, Aspect.MASS, Range.NOT_NEGATIVE, 0),
            carrier,
        )
        points = body.section("points")
        for point in points.keys():
            self._add_point(points, point, point, Anchor(name, *points.pair(point, Aspect.SHAPE)))

    def _read_crank(self, section: Section) -> Crank:
        (pivot_name, pivot), pin = self.ground_point(section, "pivot"), section.text("pin")
        speed = section.value("speed", SPEED, Aspect.SPEED, Range.POSITIVE)
        sense = -1 if section.choice("direction", ("ccw", "cw"), "ccw") == "cw" else 1
        turns, law = read_turns(section), None
        if isinstance(section.raw.get("length"), dict):
            law = _read_law(section.section("length"), turns, speed)
            length = Expression(float(law.y.mean())) if law else ONE
        else:
            length = section.value("length", LENGTH, Aspect.SHAPE, Range.POSITIVE)
        self._add_point(section, "pin", pin, Anchor(CAM_PIN) if law else Anchor(CRANK, length))
        self._add_link(section, CRANK)
        if law:
            self.links[CAM_PIN] = Link(CAM_PIN)
        self._on_link[CRANK, pivot_name] = Anchor(CRANK)
        self._on_link[CRANK, pin] = self.points.get(pin, Anchor(CRANK))
        throws = read_throws(section, turns)
        planes = read_planes(section, len(throws))
        return Crank(pivot, pivot_name, pin, length, law, speed, sense, turns, throws, planes)

    def _pin(self, section: Section, key: str, name: str) -> Anchor:
        if name and name not in self.points and self.intact:
            hint = suggestion(name, self.points)
            section.report(key, f"{name!r} is not a point of the ground or an earlier link. {hint}")
        return self.points.get(name, Anchor(GROUND))

    def _guide(self, guide: Section) -> Anchor:
        on = guide.text("on", GROUND)
        link = GROUND if on == GROUND else self.link(guide, "on", on)
        through = guide.pair("through", Aspect.SHAPE, default=[0, 0])
        return Anchor(link, *through, guide.value("angle", ANGLE, Aspect.SHAPE, default=0))

    def _read_anchors(self, section: Section, kind: str) -> tuple[list[str], list[Anchor]]:
        """The outer pairs: each one's point (empty for a slide) and what holds it."""
        if kind in ("RRR", "RPR"):
            pins = section.names("pins", 2)
            if pins[0] and pins[0] == pins[1]:
                section.report("pins", "the two pins are one point. Name two different points.")
            return pins, [self._pin(section, "pins", name) for name in pins]
        if kind == "PRP":
            guides = enumerate(section.items("guides", 2), 1)
            places = [
                ({} if raw is None else raw, section.path(f"guides[{n}]")) for n, raw in guides
            ]
            return ["", ""], [self._guide(Section(*place, section.context)) for place in places]
        pin = section.text("pin")
        guide = section.required_section("guide")
        return [pin, ""], [self._pin(section, "pin", pin), self._guide(guide)]

    def _read_group(self, section: Section) -> Group | None:
        kind = section.choice("type", ("RRR", "RRP", "RPR", "RPP", "PRP"))
        first, second = section.names("links", 2)
        if not (kind and first and second):
            section.abandon()
            self.intact = False
            return None
        pins, anchors = self._read_anchors(section, kind)
        joint = section.text("joint") if kind[1] == "R" else ""
        self.intact &= bool(joint) or kind[1] != "R"
        shape = _read_shape(section, kind)

        first_length, second_length = shape.get("lengths", (ZERO, ZERO))
        self._add_point(section, "joint", joint, Anchor(first, first_length))
        self._on_link[second, joint] = Anchor(second, second_length if kind == "RRR" else ZERO)
        for link, pin in zip((first, second), pins, strict=True):
            self._on_link[link, pin] = Anchor(link)
        self._on_link = {key: anchor for key, anchor in self._on_link.items() if key[1]}
        first_carrier = second if kind[1] == "P" else anchors[0].link if kind[0] == "P" else None
        self._add_link(section, first, first_carrier)
        self._add_link(section, second, anchors[1].link if kind[2] == "P" else None)
        names = (pins[0] or None, joint or None, pins[1] or None)
        return Group(cast(Any, kind), (first, second), (anchors[0], anchors[1]), names, **shape)


def _refuse_disproportion(context: Context, crank: Crank) -> None:
    radius = 0.0 if context.problems else float(crank.length.evaluate(context.nominal))
    for place, length in context.lengths.items():
        if 0 < radius * _MOST_PROPORTION < length < math.inf:
            context.report(
                place,
                f"{stated(length, 'm')} is too far from crank.length, {stated(radius, 'm')}, whose"
                " motion would be lost in rounding. Check the units and exponents of both.",
            )
            return


def _read_shape(section: Section, kind: str) -> dict[str, Any]:
    if kind == "RRR":
        return {
            "lengths": section.pair("lengths", Aspect.SHAPE, allowed=Range.POSITIVE),
            "side": -1 if section.choice("side", ("left", "right")) == "right" else 1,
        }
    if kind == "RRP":
        return {
            "lengths": (section.value("length", LENGTH, Aspect.SHAPE, Range.POSITIVE), ONE),
            "side": -1 if section.choice("side", ("ahead", "behind")) == "behind" else 1,
        }
    if kind == "RPR":
        return {"offset": section.value("offset", LENGTH, Aspect.SHAPE, default=0)}
    if kind == "RPP":
        return {"slot_angle": section.value("slot_angle", ANGLE, Aspect.SHAPE, default="90 deg")}
    return {}


def _read_law(section: Section, turns: int, speed: Expression) -> Polyline | None:
    law = read_cycle(section, [_LENGTH], turns, speed).get("length")
    if law is None:
        return None
    section.doubt("table", float(law.y.max()), LENGTH)
    if law.y.min() <= 0:
        section.report("table", "every length must be above zero.")
    elif largest_step(law) > 1e-6 * law.y.max():
        section.report("table", "the length jumps. Give one length per angle, and close the cycle.")
    return law
