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

# A slot holds the mechanism at one crank angle. Each node has one, and a last is for probing.
PROBE, SLOTS = NODES, NODES + 1

# Events that lie closer, in rad, are one, and an angle that close before an event counts as after
# it. Tuned: if smaller, rounding may part events that coincide; if larger, a jump may be misplaced
# by more, and its work with it.
INSTANT = 1e-7

# Rows of a table's pieces: the bounds of each, where its powers of x count from, their factors,
# and the integral of the table's magnitude up to it.
PIECE_ROWS = 8
LOW, HIGH, ORIGIN, CONSTANT, LINEAR, SQUARE, CUBE, AREA = range(PIECE_ROWS)


class Anchor(Struct):
    """A pin, or a guide through a point in a direction, in the frame of `link`."""

    link: int
    point: Vec
    direction: Vec  # a unit vector


class Pose(Struct):
    """A link in one slot. It reads as a `Frame`, and fields that a link never changes stay zero."""

    origin: Motion
    axis: Vec  # the unit vector of its x axis
    da: Pack  # the first derivative of its angle by crank angle
    dda: Pack  # the second derivative of its angle
    slide: Reading  # its place along its guide, if it slides


class Link(Struct):
    """A rigid body of the mechanism, and its pose in each slot."""

    carrier: int  # the link that it slides on, or else the ground
    pivoted: int  # whether its origin is pinned to the ground
    mass: Pack
    centre: Vec  # its centre of mass, in its own frame
    inertia: Pack  # about its centre of mass
    poses: Annotated[Array[Pose], SLOTS]


class Contact(Struct):
    """Friction in a pair. It acts on the group's first link, or at the last pair on its second."""

    gauge: int  # the gauge of the pair's relative motion; 0 if there is no friction
    against: int  # the other link
    slides: Pack  # 1 for a slide, 0 for a pin
    friction: Pack  # the force along a slide, or the couple in a pin, for each newton that it bears
    per_arm: Pack  # 2 / length for a slide that bears on its two ends, or else 0


class Group(Struct):
    """The crank, or an Assur group of two links. R stands for a pin and P for a slide."""

    kind: int
    links: Annotated[Array[int], 2]
    anchors: Annotated[Array[Anchor], 2]  # what holds each of the two links
    first_length: Pack  # for RPR, the length against which the slide counts as short
    second_length: Pack
    offset: Pack  # for RPR, the distance of the slot from the lever's pivot
    side: Pack  # the branch: +1 left or ahead, -1 right or behind
    slot: Vec  # for RPP, the slot's direction in the guide's frame
    contacts: Annotated[Array[Contact], PAIRS]


class Gauge(Struct):
    """A quantity whose extremes matter. The first gauges are the margins of the groups, in their
    order: each is positive where its group assembles, and zero where it locks.
    """

    kind: int
    at: Anchor  # the link that it reads; a POINT's direction is in the ground's frame
    against: int  # for TWIST, the other link
    breaks: int  # whether some force jumps or kinks where it reverses
    followed: int  # whether a load needs its value
    sense: Pack  # +1, -1 or 0: which way it is going
    noise: Pack  # a rate below this counts as zero
    low: Pack  # its least value over the cycle
    high: Pack  # its greatest value over the cycle
    low_at: Pack  # the crank angle of its least value
    first: Pack  # its value at crank angle 0
    near: Pack  # a recent value, from which an angle is unwrapped
    readings: Annotated[Array[Reading], SLOTS]


class Table(Struct):
    """A function in cubic pieces, of which each lane holds one at a time."""

    first: int  # the index of its first piece in `Mechanism.pieces`
    last: int  # one more than the index of its last piece
    by_angle: int  # whether it goes by crank angle, and not by travel
    piece: Annotated[Array[Pack], PIECE_ROWS]  # the piece that each lane holds now


class Segment(Struct):
    """The law of a load up to its next event: at the travel t, force + slope (t - datum)."""

    force: Pack
    slope: Pack
    datum: Pack
    volume: Pack  # of a shut-in gas at suction pressure, in swept volumes; 0 if a valve is open
    until: Pack  # the travel at which it ends; infinite if the link reverses first


class Load(Struct):
    """One load of any kind, which uses only the fields of that kind.

    Its tables scale its values. Without any of its own, it has one that is 1 throughout.
    """

    kind: int
    follows_travel: int  # whether it goes by its link's place and sense, in segments
    has_diagram: int  # whether it has a force against travel to draw
    tabulated: int  # how many tables of its own it has
    table: int  # the index of its table
    table_y: int  # the table of a force's second component, or of the way back on a card
    gauge: int  # the gauge of the travel that it follows
    at: Anchor
    force_x: Pack  # of a force; or on an arc, of the rope's force for each N m of its moment
    force_y: Pack
    amount: Pack  # a torque, a force on the working stroke, an area or a spring's stiffness
    linear: Pack  # b in the drag b v + c v |v|
    quadratic: Pack  # c in the drag b v + c v |v|
    to_x: Pack  # the x of a spring's fixed end
    to_y: Pack  # the y of a spring's fixed end
    free_length: Pack  # a spring's length under no force
    stroke: Pack  # +1 works forward, -1 backward
    returning: Pack  # the amount on the return stroke
    begin: Pack  # the share of the stroke at which it starts to act
    end: Pack  # the share of the stroke at which it stops acting
    # At the travel t of a stroke L, the position in its table is
    # (per_travel + per_share / L) (t - from_end L).
    per_travel: Pack
    per_share: Pack
    from_end: Pack
    most_outside: Pack  # the share of its table's work that may lie outside the travel
    ambient: Pack  # the force of the air outside a piston
    trapped: Pack  # a gas's force at the absolute suction pressure
    clearance: Pack  # a gas's least volume over the swept volume
    exponent: Pack  # n in p V^n = constant
    expansion: Pack  # a gas's volume at the suction pressure over that at the discharge pressure
    segment: Segment  # the part of its law that holds now
    until: Pack  # the crank angle up to which it is smooth


class Throw(Struct):
    """One of the copies of the mechanism that share the crankshaft."""

    lag: Pack  # the crank angle by which it follows the mechanism, from 0 to the cycle
    plane: Pack  # its place along the shaft
    cursor: Pack  # the index of its next event, counted through two cycles


class Machine(Struct):
    """The values that belong to the machine as a whole."""

    output: int  # the output's gauge
    cam: int  # the table of a cam crank's length; 0 without a cam
    has_events: int  # whether any load follows a travel or has a table, or any pair has friction
    repeats: int  # how often in a cycle the throws merely change places
    gravity: Pack  # its acceleration, along -y
    speed: Pack  # the crank's nominal speed
    sense: Pack  # +1 counter-clockwise, -1 clockwise
    period: Pack  # the crank angle after which the positions repeat
    cycle: Pack  # the crank angle after which both positions and loads repeat
    angles: Annotated[Array[Pack], SLOTS]  # the crank angle of each slot


class Mechanism(Struct):
    """One topology, for one thread. Its records lie in `cells`, so selecting other geometries is a
    matter of writing their few values to their `places`.
    """

    machine: Array[Machine]  # a single item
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
    """A mechanism with any load of `loads.PROCESS_LAWS`, whose code a plain one leaves out."""


class WithFriction(WithProcessLoads):
    """A mechanism with friction in any pair. It may have every kind of load."""


@traced
def frame_of(pose: Pose) -> Frame:
    return Frame(pose.origin, pose.axis, pose.da, pose.dda)


@traced
def set_frame(pose: Pose, frame: Frame) -> None:
    pose.origin, pose.axis, pose.da, pose.dda = frame.origin, frame.axis, frame.da, frame.dda


@traced
def numbered(first: int, count: int) -> Pack:
    """Return the indices from `first` on, one in each lane, but none above `count - 1`."""
    return minimum(lane_numbers() + first, count - 1)


@traced
def select(mechanism: Mechanism, values: Columns, geometries: Pack) -> None:
    """Put into each lane of the mechanism the values of the geometry that it names."""
    for n in each(0, mechanism.places.size):
        mechanism.cells[mechanism.places[n]] = values[n].gather(geometries)
