"""The flat model: one record per machine, link, group, load and drive. All values are SI."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cranksweep_kernels.jit import inline
from cranksweep_kernels.pack import Floats, Ints

Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Records = NDArray[Any]


def record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


GROUND, CRANK_LINK = range(2)

# Kinds of group. A crank counts as the first; on a cam its pin rides on a massless second link.
CRANK, CAM_CRANK, RRR, RRP, RPR, RPP, PRP = range(7)

# Kinds of load. The last is the tabulated inertia of a machine given in reduced form.
CUTTING, FORCE, TORQUE, SLIDE_DRAG, SPIN_DRAG, SPRING, TABULATED_INERTIA = range(7)

# Kinds of drive.
CONSTANT_SPEED, CONSTANT_TORQUE, LINE, KLOSS = range(4)

MACHINE = record(
    gravity=float,
    speed=float,  # nominal
    sense=float,  # +1 counter-clockwise, -1 clockwise
    output=np.int64,
    period=float,  # the crank angle after which the positions repeat
)

LINK = record(
    mass=float,
    x=float,  # centre of mass, in the link's frame
    y=float,
    inertia=float,
    carrier=np.int64,  # the link that it slides on, or -1
    pivoted=np.int64,  # whether its origin is pinned to the ground
)

# A pin, or a guide through (x, y) in the direction (cos, sin), in the frame of `link`.
ANCHOR = record(link=np.int64, x=float, y=float, cos=float, sin=float)

GROUP = record(
    kind=np.int64,
    first=np.int64,  # its two links
    second=np.int64,
    first_anchor=ANCHOR,  # what holds each of them
    second_anchor=ANCHOR,
    first_length=float,  # for RPR, the length against which the slide counts as short
    second_length=float,
    offset=float,
    side=float,  # +1 left or ahead, -1 right or behind
    slot_cos=float,
    slot_sin=float,
)

LOAD = record(
    kind=np.int64,
    at=ANCHOR,
    tabulated=np.int64,  # if set, the values below scale the table's
    force_x=float,
    force_y=float,
    amount=float,  # a torque, a cutting force or a spring's stiffness
    linear=float,
    quadratic=float,
    to_x=float,  # a spring's fixed end
    to_y=float,
    free_length=float,
    stroke=float,  # +1 cuts forward, -1 backward
    begin=float,  # fractions of the travel
    end=float,
    rows=np.int64,  # of a cutting profile
    breaks=np.int64,
)

# A drive as the crank shaft sees it, before losses.
DRIVE = record(
    kind=np.int64,
    ratio=float,
    rated_torque=float,  # at the motor's shaft; NaN for an ideal drive
    rated_speed=float,
    starting=float,  # as a multiple of the rated torque
    no_load_speed=float,
    slope=float,  # torque gained per rad/s lost, at no load
    breakdown_drop=float,  # speed lost at the breakdown torque
    efficiency=float,
    inertia=float,  # rotor and gearbox, behind the coupling
    flywheel_before=float,  # reduced inertia per unit of flywheel, on the motor's side of it
    flywheel_after=float,  # and on the machine's side
    per_flywheel=float,  # their sum
    stiffness=float,  # of the coupling; this and its ratings are NaN if not given
    endurance_torque=float,
    ultimate_torque=float,
)

# Rows of a cutting profile: force against travel, its integral, and the travels where it breaks.
PROFILE_TRAVEL, PROFILE_FORCE, PROFILE_WORK, PROFILE_BREAK = range(4)


class Mechanisms(NamedTuple):
    """A batch of geometries with one topology, for one thread.

    The records describe one geometry at a time. They lie in `cells`, so selecting another is a
    matter of writing its few `values` to their `places`.
    """

    machine: Records  # [1]
    links: Records
    groups: Records
    loads: Records
    anchors: Records  # every named point
    profiles: Floats  # [load, PROFILE_*, row]
    cells: Floats
    places: Ints  # [value]
    values: Floats  # [geometry, value]


@inline
def select(mechanisms: Mechanisms, geometry: int) -> None:
    for k in range(mechanisms.places.size):
        mechanisms.cells[mechanisms.places[k]] = mechanisms.values[geometry, k]
