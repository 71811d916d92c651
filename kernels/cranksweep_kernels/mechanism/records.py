"""The flat model of a mechanism. All values are SI, and each lane holds one geometry's."""

from typing import Annotated

from cranksweep_kernels.numerics.planar import Frame, Motion, Reading, Vec
from cranksweep_kernels.numerics.polynomials import NODES
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, each, lane_numbers, minimum
from cranksweep_kernels.simd.structs import Array, Columns, Struct

GROUND, CRANK_LINK = range(2)

# Kinds of group. A crank counts as the first; on a cam its pin rides on a massless second link.
CRANK, CAM_CRANK, RRR, RRP, RPR, RPP, PRP = range(7)

# Kinds of load. A process acts along a guide, along a fixed direction or round a pivot.
# TABULATED_INERTIA is that of a machine in reduced form.
GUIDED, DIRECTED, ROCKING, GAS, INDICATED, FORCE, TORQUE = range(7)
SLIDE_DRAG, SPIN_DRAG, SPRING, TABULATED_INERTIA = range(7, 11)

# What a gauge reads: a group's margin, a link's place on its guide, its angle, the place of one of
# its points along a fixed direction, or only the rate at which it turns against another link.
MARGIN, SLIDE, ANGLE, POINT, TWIST = range(5)

# A group's pairs: at its first anchor, between its links, and at its second anchor.
PAIRS = 3
FIRST_ANCHOR, BETWEEN_LINKS, SECOND_ANCHOR = range(PAIRS)

# The mechanism is solved in slots: one for each node, and one for probing between them.
PROBE, SLOTS = NODES, NODES + 1

# Rad. Events that lie closer are one, and an angle that close before an event counts as after it.
INSTANT = 1e-7

# Rows of a table's pieces: the bounds of each, where its powers of x count from, their factors,
# and the integral of the table's magnitude up to it.
PIECE_ROWS = 8
LOW, HIGH, ORIGIN, CONSTANT, LINEAR, SQUARE, CUBE, AREA = range(PIECE_ROWS)


class Anchor(Struct):
    """A pin, or a guide through a point in a direction, in the frame of `link`."""

    link: int
    point: Vec
    direction: Vec


class Pose(Struct):
    """A link in one slot. It reads as a `Frame`, and fields that a link never changes stay zero."""

    origin: Motion
    axis: Vec
    da: Pack
    dda: Pack
    slide: Reading


class Link(Struct):
    carrier: int  # the link that it slides on, or -1
    pivoted: int  # whether its origin is pinned to the ground
    mass: Pack
    centre: Vec  # of mass, in its own frame
    inertia: Pack
    poses: Annotated[Array[Pose], SLOTS]


class Contact(Struct):
    """Friction in a pair. It acts on the group's first link, or at the last pair on its second."""

    gauge: int  # of the rubbing; 0 if there is no friction
    against: int  # the other link
    slides: Pack  # 1, or 0 for a pin
    friction: Pack  # the force along a slide, or the couple in a pin, for each newton that it bears
    per_arm: Pack  # a slide's 2 / length, or 0


class Group(Struct):
    kind: int
    links: Annotated[Array[int], 2]
    anchors: Annotated[Array[Anchor], 2]  # what holds each of them
    first_length: Pack  # for RPR, the length against which the slide counts as short
    second_length: Pack
    offset: Pack
    side: Pack  # +1 left or ahead, -1 right or behind
    slot: Vec  # its direction
    contacts: Annotated[Array[Contact], PAIRS]


class Gauge(Struct):
    """A quantity whose extremes matter. The first gauges are the margins of the groups, in their
    order: each is positive where its group assembles, and zero where it locks.
    """

    kind: int
    at: Anchor  # whose direction is in the ground's frame
    against: int  # a link
    breaks: int  # whether some force jumps or kinks where it reverses
    followed: int  # whether a load needs its value
    sense: Pack  # +1, -1 or 0: which way it is going
    noise: Pack  # a rate below this is none
    low: Pack
    high: Pack
    low_at: Pack  # a crank angle
    first: Pack  # its value at angle 0
    near: Pack  # and a recent one, from which an angle is unwrapped
    readings: Annotated[Array[Reading], SLOTS]


class Table(Struct):
    """A function in cubic pieces, of which each lane holds one at a time."""

    first: int  # its columns of `Mechanism.pieces`
    last: int
    by_angle: int  # or else by travel
    piece: Annotated[Array[Pack], PIECE_ROWS]


class Segment(Struct):
    """A load at the travel t, up to its next event: force + slope (t - datum)."""

    force: Pack
    slope: Pack
    datum: Pack
    volume: Pack  # of a gas at the suction pressure, in strokes; 0 while a valve is open
    until: Pack  # the travel at which it ends; infinite if the link reverses first


class Load(Struct):
    """Its tables scale its values. Without any of its own, it has one that is 1 throughout."""

    kind: int
    follows_travel: int  # whether it goes by its link's place and sense, in segments
    has_diagram: int  # whether it has a force against travel to draw
    tabulated: int  # how many tables of its own it has
    table: int
    table_y: int  # of a force's second component, or of the way back on a card
    gauge: int  # of the travel that it follows
    at: Anchor
    force_x: Pack
    force_y: Pack
    amount: Pack  # a torque, a force on the working stroke, an area or a spring's stiffness
    linear: Pack
    quadratic: Pack
    to_x: Pack  # a spring's fixed end
    to_y: Pack
    free_length: Pack
    stroke: Pack  # +1 works forward, -1 backward
    returning: Pack  # the amount on the other stroke
    begin: Pack  # fractions of the travel
    end: Pack
    per_travel: Pack  # a table's position is this times the travel,
    per_share: Pack  # and this times its share of the whole,
    from_end: Pack  # less this times the position at the stroke's end
    most_outside: Pack  # the share of its table's work that may lie outside the travel
    ambient: Pack  # the force of the air outside
    trapped: Pack  # a gas's force at the suction pressure
    clearance: Pack
    exponent: Pack
    expansion: Pack  # of its volume, from the discharge pressure to that of suction
    segment: Segment
    until: Pack  # the crank angle up to which it is smooth


class Throw(Struct):
    """A copy of the mechanism."""

    lag: Pack  # from 0 to the cycle
    plane: Pack
    cursor: Pack  # its next event


class Machine(Struct):
    output: int  # a gauge
    cam: int  # a table
    has_events: int  # whether any load follows a travel or has a table, or any pair rubs
    repeats: int  # how often in a cycle the throws merely change places
    gravity: Pack
    speed: Pack  # nominal
    sense: Pack  # +1 counter-clockwise, -1 clockwise
    period: Pack  # the crank angle after which the positions repeat
    cycle: Pack  # and the loads too
    angles: Annotated[Array[Pack], SLOTS]


class Mechanism(Struct):
    """One topology, for one thread. Its records lie in `cells`, so selecting other geometries is a
    matter of writing their few values to their `places`.
    """

    machine: Array[Machine]  # of one
    links: Array[Link]
    groups: Array[Group]
    gauges: Array[Gauge]
    loads: Array[Load]
    tables: Array[Table]
    points: Array[Anchor]
    throws: Array[Throw]
    pieces: Array[float]  # [piece, row]
    cells: Array[Pack]
    places: Array[int]


class WithProcessLoads(Mechanism):
    """With a load beyond the plainest, and so with more code to compile."""


class WithFriction(WithProcessLoads):
    """With friction too."""


@traced
def frame_of(pose: Pose) -> Frame:
    return Frame(pose.origin, pose.axis, pose.da, pose.dda)


@traced
def set_frame(pose: Pose, frame: Frame) -> None:
    pose.origin, pose.axis, pose.da, pose.dda = frame.origin, frame.axis, frame.da, frame.dda


@traced
def numbered(first: int, count: int) -> Pack:
    """A pack's worth of indices. Lanes beyond the last repeat it."""
    return minimum(lane_numbers() + first, count - 1)


@traced
def select(mechanism: Mechanism, values: Columns, geometries: Pack) -> None:
    for n in each(0, mechanism.places.size):
        mechanism.cells[mechanism.places[n]] = values[n].gather(geometries)
