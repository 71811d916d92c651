"""The parts of a checked study. Names are resolved, and values are expressions of parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cranksweep._glossary import Aspect
from cranksweep._study.quantities.expression import Expression, Numbers
from cranksweep._study.schema.kinds import IDEAL_DRIVES, DriveKind, LoadKind

Floats = NDArray[np.float64]
Parameters = Mapping[str, Numbers]
Pair = tuple[int, int]  # a group, the crank being the first, and one of its three pairs

GROUND, CRANK = "ground", "crank"
CAM_PIN = "crank pin"  # the massless link that carries the pin of a crank on a cam
MOTOR, RATIO, FLYWHEEL = "motor", "drive.ratio", "drive.flywheel"  # given by design, as parameters
IN_DUTY, GEARED_FOR = "duties.index", "drive.geared_for"  # likewise; the latter is a crank speed
OF_DESIGN = "design."  # in a metric's expression, it marks a name that is no parameter


class Range(Enum):
    """What a value must be for a design to be valid."""

    ANY = "a finite number"
    POSITIVE = "above zero"
    NOT_NEGATIVE = "zero or more"
    FRACTION = "from 0 to 1"
    EFFICIENCY = "above 0 and at most 1"
    ABOVE_ONE = "above 1"

    def holds(self, value: Numbers) -> Numbers:
        low = -np.inf if self is Range.ANY else int(self is Range.ABOVE_ONE)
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
    throws: tuple[float, ...] = (0.0,)  # how far each copy lags, within the cycle
    planes: tuple[Expression, ...] = ()  # where each lies along the shaft, if that is given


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


def pivoted_links(groups: Iterable[Group]) -> set[str]:
    """The links whose origin is pinned to the ground."""
    return {CRANK} | {
        link
        for group in groups
        for link, anchor, pin in zip(group.links, group.anchors, group.pins[::2], strict=True)
        if pin and anchor.link == GROUND
    }


@dataclass(frozen=True)
class Load:
    """`values` go by the study's keys; a table, if any, is scaled by them."""

    kind: LoadKind
    at: Anchor
    values: Mapping[str, Expression] = field(default_factory=dict)
    tables: tuple[Polyline, ...] = ()  # against angle over one cycle, or against travel
    radius: Expression | None = None  # of the arc that it acts on
    area: Expression | None = None  # that a pressure acts on
    direction: Expression | None = None  # in which a rope leaves the arc, in the ground's frame

    @property
    def omits_bearing_force(self) -> bool:
        """Whether it is a force on an arc with no `direction`, so that only its moment counts."""
        return self.radius is not None and self.direction is None

    @property
    def has_diagram(self) -> bool:
        """Of force against travel, as a process or a pressure has."""
        return self.kind.follows_travel or self.area is not None

    @property
    def is_card(self) -> bool:
        return self.kind.follows_travel and len(self.tables) > 1

    @property
    def by_angle(self) -> bool:
        """Whether it is a torque against its link's angle."""
        return self.kind is LoadKind.ROCKING and self.radius is None


@dataclass(frozen=True)
class Friction:
    """Of one pin or slide."""

    resistance: Expression  # the couple or the force, for each newton that the pair bears
    per_arm: Expression = ZERO  # 2 / length, of a slide that bears on its two ends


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
    frequency: Expression = Expression(np.nan)  # of the rated supply, in rad/s
    time_constant: Expression = Expression(np.nan)  # if it is given
    pull_up: Expression = Expression(np.nan)  # the least torque on the way up, if it is given
    inertia_estimated: bool = False
    ideal: bool = False


@dataclass(frozen=True)
class Drive:
    motors: tuple[Motor, ...]  # the swept ones, or else the study's own
    catalogue: tuple[Motor, ...]  # the user's, or one built-in family
    others: tuple[Motor, ...]  # of the other family, which only their names find
    characteristic: DriveKind
    ratio: Expression | None
    efficiency: Expression
    gearbox_inertia: Expression
    flywheel: Expression
    flywheel_shaft: Literal["crank", "motor", "intermediate"]
    flywheel_ratio: Expression = ONE  # of an intermediate shaft's speed to the crank's
    supply: Expression | None = None  # a frequency other than the rated one
    inverter: bool = False  # whether the supply is that which gives the nominal speed
    gear_efficiency: Expression | None = None  # between the motor's side and the coupling, if given

    @cached_property
    def choices(self) -> tuple[Motor, ...]:
        """All that a design can have. Its value of `MOTOR` indexes them."""
        ideal = (Motor(name, ideal=True) for name in IDEAL_DRIVES)
        return *self.motors, *self.catalogue, *self.others, *ideal

    def kind(self, choice: int = 0) -> DriveKind:
        motor = self.choices[choice]
        return IDEAL_DRIVES[motor.name] if motor.ideal else self.characteristic


@dataclass(frozen=True)
class Coupling:
    """What the study says of it. The two ratings come together."""

    stiffness: Expression | None = None
    endurance_torque: Expression | None = None  # the amplitude that it bears for ever, reversed
    ultimate_torque: Expression | None = None
    damping: Expression = ZERO
    elastic: bool = False


@dataclass(frozen=True)
class Start:
    angle: Expression | None = ZERO  # or else the worst
    changes: Mapping[str, Expression] = field(default_factory=dict)  # to parameters, until it is up
    angle_given: bool = False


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
class Metric:
    """One of the user's own."""

    expression: Expression
    text: str
    depends: Aspect


@dataclass(frozen=True)
class Limit:
    metric: str
    low: Expression | None
    high: Expression | None
    implied: bool = False
