"""A checked study. Names are resolved, and values are expressions of the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from cranksweep._glossary import Aspect
from cranksweep._study.expression import Expression, Numbers

if TYPE_CHECKING:
    from cranksweep._study.axes import Axis
    from cranksweep._study.store import Store

Floats = NDArray[np.float64]
Parameters = Mapping[str, Numbers]

GROUND, CRANK = "ground", "crank"
CAM_PIN = "crank pin"  # the massless link that carries the pin of a crank on a cam
IDEAL_DRIVES = ("constant-speed", "constant-torque")


class Range(Enum):
    """What a value must be for a design to be valid."""

    ANY = "a finite number"
    POSITIVE = "above zero"
    NOT_NEGATIVE = "zero or more"
    FRACTION = "from 0 to 1"
    EFFICIENCY = "above 0 and at most 1"
    ABOVE_ONE = "above 1"

    def holds(self, value: Numbers) -> Numbers:
        low = {Range.ANY: -np.inf, Range.ABOVE_ONE: 1}.get(self, 0)
        above = value >= low if self in (Range.NOT_NEGATIVE, Range.FRACTION) else value > low
        below = value <= 1 if self in (Range.FRACTION, Range.EFFICIENCY) else value < np.inf
        return np.logical_and(above, below)


@dataclass(frozen=True)
class Rule:
    """A value of the study, the part that it belongs to, and what it must be."""

    place: str
    value: Expression
    aspect: Aspect
    allowed: Range
    complaint: str = ""  # replaces the usual message


ZERO, ONE = Expression(0.0), Expression(1.0)


@dataclass(frozen=True)
class Polyline:
    """A table's rows, by rising x. Two rows with one x are a step."""

    x: Floats
    y: Floats


@dataclass(frozen=True)
class Anchor:
    """A point, or a guide through it at `angle`, in the frame of `link`."""

    link: str
    x: Expression = ZERO
    y: Expression = ZERO
    angle: Expression = ZERO


@dataclass(frozen=True)
class Link:
    name: str
    mass: Expression = ZERO
    center: tuple[Expression, Expression] = (ZERO, ZERO)
    inertia: Expression = ZERO
    carrier: str | None = None  # the link that it slides on


@dataclass(frozen=True)
class Crank:
    pivot: Anchor
    pivot_name: str
    pin_name: str
    length: Expression  # on a cam, the mean
    law: Polyline | None  # length against angle over one cycle, for a crank on a cam
    speed: Expression
    sense: int  # +1 counter-clockwise
    turns: int  # in a cycle


@dataclass(frozen=True)
class Group:
    """Two links and three pairs: at the first anchor, between the links, at the second anchor."""

    kind: Literal["RRR", "RRP", "RPR", "RPP", "PRP"]
    links: tuple[str, str]
    anchors: tuple[Anchor, Anchor]
    pins: tuple[str | None, str | None, str | None]  # each pair's point, or None for a slide
    lengths: tuple[Expression, Expression] = (ONE, ONE)
    offset: Expression = ZERO
    side: int = 1  # left or ahead
    slot_angle: Expression = ZERO


@dataclass(frozen=True)
class Load:
    """`values` go by the study's keys; a table, if any, is scaled by them."""

    kind: Literal["cutting", "force", "torque", "drag", "spring", "inertia"]
    at: Anchor
    values: Mapping[str, Expression] = field(default_factory=dict)
    tables: tuple[Polyline, ...] = ()  # against angle over one cycle, or for a cut against travel


@dataclass(frozen=True)
class Motor:
    """An induction motor, or by its name alone one of the ideal drives."""

    name: str
    rated_torque: Expression = Expression(np.nan)
    rated_speed: Expression = Expression(np.nan)
    no_load_speed: Expression = Expression(np.nan)
    breakdown: Expression = Expression(np.inf)
    starting: Expression = Expression(2.0)
    inertia: Expression = ZERO
    inertia_estimated: bool = False
    ideal: bool = False


@dataclass(frozen=True)
class Drive:
    motors: tuple[Motor, ...]  # the parameter `motor` indexes them, if there are several
    kloss: bool
    ratio: Expression | None
    efficiency: Expression
    gearbox_inertia: Expression
    flywheel: Expression
    flywheel_shaft: Literal["crank", "motor"]


@dataclass(frozen=True)
class Coupling:
    """What the study says of it. The two ratings come together."""

    stiffness: Expression | None = None
    endurance_torque: Expression | None = None  # the amplitude that it bears for ever, reversed
    ultimate_torque: Expression | None = None


@dataclass(frozen=True)
class Wheel:
    """A disc, or a rim on a web."""

    rim: bool
    sizes: Mapping[str, Expression]  # those that the study fixes, by its keys
    material: str
    density: Expression
    poisson: Expression
    strength: Expression


@dataclass(frozen=True)
class Limit:
    metric: str
    low: Expression | None
    high: Expression | None


@dataclass(frozen=True)
class Solver:
    steps: int  # per turn
    explicit: bool


@dataclass(frozen=True)
class Study:
    name: str  # for messages: the file's name, or "study"
    title: str
    parameters: Mapping[str, Expression]  # each after those that it uses
    gravity: Expression
    crank: Crank
    links: Mapping[str, Link]  # the moving ones, in assembly order
    points: Mapping[str, Anchor]  # ground points too
    groups: tuple[Group, ...]
    loads: tuple[Load, ...]
    output: str
    reduced: bool  # given by a table, with no mechanism to draw
    drive: Drive
    coupling: Coupling
    wheel: Wheel
    limits: tuple[Limit, ...]
    axes: tuple["Axis", ...]
    solver: Solver
    store: "Store"
    rules: tuple[Rule, ...]
    document: Mapping[str, Any]  # the study as written, with its tables and motors inline

    def resolve(self, swept: Parameters) -> dict[str, Numbers]:
        """Every parameter's value, given those of the swept ones."""
        values = dict(swept)
        for name, expression in self.parameters.items():
            if name not in swept:
                values[name] = expression.evaluate(values)
        return values

    def aspects(self, swept: tuple[str, ...]) -> dict[str, Aspect]:
        """The parts of the study that each of these names reaches, when they vary together."""
        sources = {name: {name} for name in swept}
        for name, expression in self.parameters.items():
            if name not in swept:
                sources[name] = {root for used in expression.names for root in sources[used]}
        reached = {name: Aspect.DRIVE if name == "motor" else Aspect(0) for name in swept}
        for rule in self.rules:
            for name in rule.value.names:
                for root in sources[name]:
                    reached[root] |= rule.aspect
        return reached

    @property
    def output_slides(self) -> bool:
        return self.links[self.output].carrier is not None
