"""The curves that a program reads, at the nodes of a part of a piece."""

import math

import numpy as np

from cranksweep_kernels.curves import program
from cranksweep_kernels.curves.enclosures import allow_for_kink, may_vanish, near_zero
from cranksweep_kernels.curves.program import Instruction
from cranksweep_kernels.curves.sampling import REDUCED, point_rows
from cranksweep_kernels.integrator.dense_output import MotionPiece
from cranksweep_kernels.joint_forces.reactions import solve_reactions
from cranksweep_kernels.joint_forces.records import BALANCING_TORQUE, EXTRAS, Statics, extra
from cranksweep_kernels.mechanism.records import PAIRS, Contact, Mechanism, WithFriction
from cranksweep_kernels.mechanism.throws import summed, take_poses
from cranksweep_kernels.numerics.planar import angle_of
from cranksweep_kernels.numerics.polynomials import (
    INTEGRAL,
    NODES,
    StoredRow,
    applied,
    restricted,
    row,
)
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.reduction.to_crank import Sums, reduce_nodes
from cranksweep_kernels.simd.jit import compiled, compiled_for, traced
from cranksweep_kernels.simd.pack import Mask, Pack, each, everywhere, some, spread, when, where
from cranksweep_kernels.simd.structs import Array, Struct, packs_of

MOTION_ROWS = ("speed", "acceleration", "torque", "coupling", "slowness", "time")
SPEED, ACCELERATION, _, _, SLOWNESS, TIME = range(len(MOTION_ROWS))
FRICTION = len(REDUCED)  # a further row of the reduced machine: its torque at the nominal speed


class Reader(Struct):
    """A program, what its inputs need, and the part of a piece over which they are read."""

    program: Array[Instruction]
    throws: int  # how many to solve
    reduces: int  # whether the program reads the reduced machine
    reads_friction: int  # whether it reads the friction torque at the nominal speed
    balances: int  # whether it reads any joint force
    done: Pack  # the share of the piece before the part
    share: Pack  # the share of the piece that the part covers
    time_before: Pack  # the time of the cycles before this one
    kinks: Mask  # whether the load on a pair with friction may have a kink in the part
    panel: Panel
    sums: Sums


@compiled
def read_motion(reader: Reader, piece: MotionPiece) -> None:
    """Fill the program's inputs that are rows of the motion."""
    for n in range(reader.program.size):
        if reader.program[n].code == program.MOTION:
            _take_row(reader, piece, reader.program[n].first, reader.program[n].values)


@compiled
def _take_row(reader: Reader, piece: MotionPiece, which: int, values: StoredRow) -> None:
    _copy_row(reader, piece, which, values)
    if some(reader.share < 1.0):
        _narrow(reader, values)


@traced
def _copy_row(reader: Reader, piece: MotionPiece, which: int, values: StoredRow) -> None:
    for n, name in enumerate(MOTION_ROWS):
        with when(which == n):
            if n == TIME:
                start = reader.time_before + piece.time
                whole = start + piece.width * applied(INTEGRAL, row(piece.slowness))
            else:
                whole = row(getattr(piece, name))
            for node, value in enumerate(whole):
                values[node] = where(piece.sudden, math.nan, value) if n == ACCELERATION else value


@traced
def _narrow(reader: Reader, values: StoredRow) -> None:
    for node, value in enumerate(restricted(row(values), reader.done, reader.share)):
        values[node] = value


@compiled
def read_mechanism(
    mechanism: Mechanism, statics: Statics | None, reader: Reader, piece: MotionPiece
) -> None:
    """Fill the program's inputs that are poses, forces or rows of the reduced machine. The first
    throw is solved last, since most curves are its own.
    """
    start, width = piece.start + reader.done * piece.width, reader.share * piece.width
    reader.kinks = everywhere(False)
    for n in range(reader.throws):
        take_poses(mechanism, reader.throws - 1 - n, start, width, piece.inside)
        if statics is not None:
            _read_forces(mechanism, statics, reader, piece, n > 0)
    _read_poses(mechanism, reader)
    if statics is not None:
        _doubt_forces(mechanism, reader)


@compiled
def _read_forces(
    mechanism: Mechanism, statics: Statics, reader: Reader, piece: MotionPiece, adds: bool
) -> None:
    """Read one throw's reduced machine, friction and joint forces, as far as the program needs
    them. Every throw but the first to be solved `adds` to the sums.
    """
    if reader.reduces:
        reduce_nodes(mechanism, reader.panel, reader.sums, NODES, adds)
        _copy_reduced(reader)
    if reader.reads_friction:
        _turn_evenly(mechanism, statics)
        solve_reactions(mechanism, statics, NODES)
        _add_friction(mechanism, statics, reader, adds)
        _look_for_kinks(mechanism, statics, reader)
    if reader.balances:
        _take_row(reader, piece, SPEED, statics.speed)
        _take_row(reader, piece, ACCELERATION, statics.acceleration)
        solve_reactions(mechanism, statics, NODES)
        _copy_pairs(statics, reader, adds)
        _look_for_kinks(mechanism, statics, reader)


@compiled_for(WithFriction)
def _look_for_kinks(mechanism: Mechanism, statics: Statics, reader: Reader) -> bool:
    for n in range(mechanism.groups.size):
        for pair in range(PAIRS):
            contact = mechanism.groups[n].contacts[pair]
            if some(contact.friction > 0.0):
                reader.kinks |= _may_unload(contact, statics, PAIRS * n + pair)
    return True


@traced
def _may_unload(contact: Contact, statics: Statics, pair: int) -> Mask:
    """Tell whether a pin's force may come near zero, or that on an end of a slide may reverse."""
    forces = [statics.pairs[pair].at[node] for node in range(NODES)]
    x, y = np.array([force.x for force in forces]), np.array([force.y for force in forces])
    slides, tilts = contact.slides > 0.0, y * contact.per_arm
    return (slides & (may_vanish(x + tilts) | may_vanish(x - tilts))) | (
        ~slides & near_zero(x * x + y * y)
    )


@compiled_for(WithFriction)
def _doubt_forces(mechanism: Mechanism, reader: Reader) -> bool:
    """Enclose the inputs that friction's kinks reach."""
    for n in range(reader.program.size):
        own = reader.program[n]
        if own.may_be_rough and not own.operates:
            own.doubt = spread(0.0)
            if some(reader.kinks):
                allow_for_kink(own, reader.kinks)
    return True


@traced
def _copy_reduced(reader: Reader) -> None:
    for own in reader.program:
        for n, name in enumerate(REDUCED):
            with when((own.code == program.REDUCED) * (own.first == n)):
                own.values = row(getattr(reader.panel, name))


@traced
def _turn_evenly(mechanism: Mechanism, statics: Statics) -> None:
    statics.speed = [mechanism.machine[0].speed] * NODES
    statics.acceleration = [spread(0.0)] * NODES


@traced
def _add_friction(mechanism: Mechanism, statics: Statics, reader: Reader, adds: bool) -> None:
    torques = extra(mechanism, statics, BALANCING_TORQUE)
    for own in reader.program:
        with when((own.code == program.REDUCED) * (own.first == FRICTION)):
            for i in each(0, NODES):
                own.values[i] = summed(own.values[i], torques[i].y, adds)


@traced
def _copy_pairs(statics: Statics, reader: Reader, adds: bool) -> None:
    """Copy the components of the pairs' forces. Only the extra pairs, such as the shaking, are
    summed over the throws.
    """
    for own in reader.program:
        with when(own.code == program.PAIR):
            sums = adds * (own.first >= statics.pairs.size - EXTRAS)
            for i in each(0, NODES):
                force = statics.pairs[own.first].at[i]
                part = where(everywhere(own.second), force.y, force.x)
                own.values[i] = summed(own.values[i], part, sums)


@traced
def _read_poses(mechanism: Mechanism, reader: Reader) -> None:
    """Fill the inputs of links and points. A link's angle is unwrapped from the node before."""
    for own in reader.program:
        with when(own.code == program.LINK):
            for i in each(0, NODES):
                own.values[i] = packs_of(mechanism.links[own.first].poses[i])[own.second]
        with when(own.code == program.LINK_ANGLE):
            for i in each(0, NODES):
                before = where(everywhere(i), own.values[(i - 1) * (i > 0)], own.near)
                own.values[i] = angle_of(mechanism.links[own.first].poses[i].axis, before)
        with when(own.code == program.POINT):
            anchor = mechanism.points[own.first]
            for i in each(0, NODES):
                value = spread(0.0)
                for n, part in point_rows(mechanism, anchor, i).items():
                    value = where(everywhere(own.second == n), part, value)
                own.values[i] = value
