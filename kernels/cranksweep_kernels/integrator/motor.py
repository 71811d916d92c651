"""The one law of a drive's torque, for every solver and for the pictures."""

import math
from dataclasses import dataclass
from typing import Any

from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import kernel, traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, spread, where
from cranksweep_kernels.simd.structs import Columns, Numbers, Struct, fetch, load


class Drive(Struct):
    """As the crank shaft sees it, before losses."""

    ratio: Pack
    rated_torque: Pack  # at the motor's shaft; NaN for an ideal drive
    no_load_speed: Pack
    slope: Pack  # torque gained per rad/s lost, at no load
    breakdown_drop: Pack  # speed lost at the breakdown torque
    per_kloss_drop: Pack  # its inverse on Kloss's curve, and zero on the straight line
    knee_drop: Pack  # on the way up, beyond this loss the torque runs straight to the next
    starting_torque: Pack
    starting_drop: Pack  # at which that is reached
    efficiency: Pack
    inertia: Pack  # rotor and gearbox, behind the coupling
    flywheel_before: Pack  # reduced inertia per unit of flywheel, on the motor's side of it
    flywheel_after: Pack  # and on the machine's side
    lag: Pack  # the time constant of the rotor's flux
    stiffness: Pack  # of the coupling
    damping: Pack


@dataclass(frozen=True)
class Branch:
    """A smooth part of the law: offset + slope drop / (1 + (bend drop)^2), after losses.

    The drop is the speed lost from no load. A bend gives Kloss's curve.
    """

    offset: Pack
    slope: Pack
    bend: Pack


class Motor(Struct):
    """A drive's whole law."""

    drive: Drive
    starting: Branch  # below the knee
    motoring: Branch
    braking: Branch  # above no load, and steeper by the gearbox's losses
    knee: Pack  # a speed


@traced
def torque_of(branch: Branch, drop: Pack) -> tuple[Pack, Pack]:
    """The torque at the crank, and how much it rises per rad/s lost."""
    bent = branch.bend * drop
    share = 1.0 / (1.0 + bent * bent)
    slope = branch.slope * share
    return branch.offset + slope * drop, slope * (2.0 * share - 1.0)


@traced
def branch_at(motor: Motor, speed: Pack) -> Branch:
    return branch_of(motor, speed > motor.drive.no_load_speed, speed < motor.knee)


@traced
def branch_of(motor: Motor, brakes: Mask, starts: Mask) -> Branch:
    branches = (vars(branch).values() for branch in (motor.starting, motor.braking, motor.motoring))
    return Branch(
        *(where(starts, a, where(brakes, b, c)) for a, b, c in zip(*branches, strict=True))
    )


@traced
def torque_at(motor: Motor, speed: Pack) -> tuple[Pack, Pack]:
    return torque_of(branch_at(motor, speed), motor.drive.no_load_speed - speed)


@traced
def at_shaft(torque: Any, efficiency: Any, ratio: Any) -> Any:
    """The motor's own torque for this one at the crank: T / (efficiency ratio) while it drives,
    and T efficiency / ratio while it brakes.

    It has no branch, so that it serves packs, NumPy's arrays and a program's terms alike.
    """
    driving, braking = 1.0 / (efficiency * ratio), efficiency / ratio
    return torque * (0.5 * (driving + braking)) + abs(torque) * (0.5 * (driving - braking))


@traced
def shaft_torque(drive: Drive, torque: Pack) -> Pack:
    return spread(at_shaft(torque, drive.efficiency, drive.ratio))


@traced
def prepare(motor: Motor, offset: Pack, starting: bool) -> None:
    """From its drive and a constant torque. Only a motor that is `starting` has a knee."""
    drive = motor.drive
    motor.motoring = Branch(offset, drive.slope * drive.efficiency, drive.per_kloss_drop)
    motor.braking = Branch(offset, drive.slope / drive.efficiency, drive.per_kloss_drop)
    knee, at_knee = (
        drive.no_load_speed - drive.knee_drop,
        torque_of(motor.motoring, drive.knee_drop)[0],
    )
    chord = (drive.efficiency * drive.starting_torque - at_knee) / (
        drive.starting_drop - drive.knee_drop
    )
    motor.starting = Branch(at_knee - chord * drive.knee_drop, chord, spread(0.0))
    motor.knee = where(everywhere(starting), knee, -math.inf)


@kernel
def sample_torque(
    motor: Motor, drives: Columns, chosen: Numbers, starting: bool, speeds: Numbers, found: Columns
) -> None:
    """For each of the `speeds`, which fill whole packs, its `chosen` drive's torque and slope."""
    for first in range(0, speeds.size, WIDTH):
        fetch(motor.drive, drives, load(chosen, first))
        prepare(motor, spread(0.0), starting)
        _sample(motor, speeds, found, first)


@traced
def _sample(motor: Motor, speeds: Numbers, found: Columns, first: int) -> None:
    for n, value in enumerate(torque_at(motor, speeds.load(first))):
        found[n].store(first, value)
