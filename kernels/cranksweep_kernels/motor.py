"""Torque against speed at the crank shaft, for a pack of designs."""

from typing import NamedTuple

from cranksweep_kernels.jit import inline
from cranksweep_kernels.pack import Pack, where


class Drive(NamedTuple):
    """A drive's torque is `offset + slope * drop / (1 + (drop / breakdown_drop)^2)`.

    Here `drop` is the speed lost from no load. That is Kloss's curve; the straight line has no
    denominator, and a constant torque has only the offset.
    """

    curved: bool
    offset: Pack
    no_load_speed: Pack
    motoring_slope: Pack  # the gearbox loses torque while motoring, and adds to it while braking
    braking_slope: Pack
    per_breakdown_drop: Pack
    inertia: Pack  # all that turns with the crank beyond the mechanism


@inline
def drive_torque(drive: Drive, speed: Pack) -> tuple[Pack, Pack]:
    """The torque, and how much it rises per rad/s lost."""
    drop = drive.no_load_speed - speed
    slope = where(drop > 0.0, drive.motoring_slope, drive.braking_slope)
    if not drive.curved:
        return drive.offset + slope * drop, slope
    ratio = drop * drive.per_breakdown_drop
    bend = 1.0 / (1.0 + ratio * ratio)
    return slope * bend * drop, slope * bend * (2.0 * bend - 1.0)
