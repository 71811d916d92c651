"""The one law of a drive's torque, for every solver and for the pictures."""

import math
from dataclasses import dataclass
from typing import Any

from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import kernel, traced
from cranksweep_kernels.simd.pack import Mask, Pack, everywhere, finite, spread, where
from cranksweep_kernels.simd.structs import Columns, Numbers, Struct, fetch, load


class Drive(Struct):
    """A drive's figures in SI units, reduced to the crank shaft and before the gearbox's losses."""

    ratio: Pack  # the motor's speed over the crank's
    rated_torque: Pack  # at the motor's shaft; NaN for an ideal drive
    no_load_speed: Pack
    slope: Pack  # torque gained per rad/s lost, at no load
    breakdown_drop: Pack  # speed lost at the breakdown torque
    per_kloss_drop: Pack  # 1 / breakdown_drop on Kloss's curve, and zero on the straight line
    knee_drop: Pack  # in a start, the torque runs in straight lines beyond this drop
    pull_up_torque: Pack
    pull_up_drop: Pack  # speed lost at the pull-up torque; infinite if there is none
    starting_torque: Pack
    starting_drop: Pack  # speed lost at the starting torque
    efficiency: Pack  # of the motor's own torque
    gear_efficiency: Pack  # of all that passes from the motor's side to the coupling
    inertia: Pack  # rotor and gearbox, behind the coupling
    flywheel_before: Pack  # reduced inertia per unit of flywheel, on the coupling's motor side
    flywheel_after: Pack  # reduced inertia per unit of flywheel, on the machine's side
    lag: Pack  # the time constant of the rotor's flux, in s
    stiffness: Pack  # of the coupling, in N m/rad
    damping: Pack  # of the coupling, in N m s/rad


@dataclass(frozen=True)
class Branch:
    """A smooth part of the law: offset + slope drop / (1 + (bend drop)^2), after losses.

    The drop is the speed lost from no load. A bend gives Kloss's curve.
    """

    offset: Pack
    slope: Pack
    bend: Pack


class Motor(Struct):
    """A drive's whole torque law, as four smooth branches."""

    drive: Drive
    starting: Branch  # below the dip
    pulling_up: Branch  # from there, or from rest, to the knee
    motoring: Branch
    braking: Branch  # above no load, and steeper by the gearbox's losses
    knee: Pack  # the speed below which the straight lines hold; -inf if they never do
    dip: Pack  # the speed of the pull-up torque; -inf if there is none


@traced
def torque_of(branch: Branch, drop: Pack) -> tuple[Pack, Pack]:
    """Return the torque at the crank in N m, and how much it rises per rad/s of further drop."""
    bent = branch.bend * drop
    share = 1.0 / (1.0 + bent * bent)
    slope = branch.slope * share
    return branch.offset + slope * drop, slope * (2.0 * share - 1.0)


@traced
def branch_at(motor: Motor, speed: Pack) -> Branch:
    running = running_branch(motor, speed > motor.drive.no_load_speed)
    return either(speed < motor.knee, starting_branch(motor, speed), running)


@traced
def running_branch(motor: Motor, brakes: Mask) -> Branch:
    return either(brakes, motor.braking, motor.motoring)


@traced
def starting_branch(motor: Motor, speed: Pack) -> Branch:
    return either(speed < motor.dip, motor.starting, motor.pulling_up)


@traced
def either(mask: Mask, chosen: Branch, otherwise: Branch) -> Branch:
    pairs = zip(vars(chosen).values(), vars(otherwise).values(), strict=True)
    return Branch(*(where(mask, *pair) for pair in pairs))


@traced
def starting_kinks(motor: Motor) -> tuple[Pack, Pack]:
    """Return the speeds of the dip and of the knee. Each is NaN unless it lies on the way up."""
    has_knee = motor.knee > 0.0
    dip = where(has_knee & (motor.dip > 0.0), motor.dip, math.nan)
    return dip, where(has_knee, motor.knee, math.nan)


@traced
def torque_at(motor: Motor, speed: Pack) -> tuple[Pack, Pack]:
    """Return the steady torque at the crank at this speed, and its rise per rad/s lost."""
    return torque_of(branch_at(motor, speed), motor.drive.no_load_speed - speed)


@traced
def at_shaft(torque: Any, efficiency: Any, ratio: Any) -> Any:
    """Return the motor's own torque for a torque T at the crank. It is T / (efficiency ratio) while
    the motor drives, and T efficiency / ratio while it brakes.

    The formula has no branch, so that it serves packs, NumPy's arrays and a program's terms alike.
    """
    driving, braking = 1.0 / (efficiency * ratio), efficiency / ratio
    return torque * (0.5 * (driving + braking)) + abs(torque) * (0.5 * (driving - braking))


@traced
def shaft_torque(drive: Drive, torque: Pack) -> Pack:
    return spread(at_shaft(torque, drive.efficiency, drive.ratio))


@traced
def prepare(motor: Motor, offset: Pack, starting: bool) -> None:
    """Build the law's branches from `motor.drive` and the constant torque `offset`. Only a motor
    that is `starting` has a knee, below which its torque runs in straight lines.
    """
    drive = motor.drive
    motor.motoring = Branch(offset, drive.slope * drive.efficiency, drive.per_kloss_drop)
    motor.braking = Branch(offset, drive.slope / drive.efficiency, drive.per_kloss_drop)
    knee = drive.no_load_speed - drive.knee_drop
    at_knee = drive.knee_drop, torque_of(motor.motoring, drive.knee_drop)[0]
    at_dip = drive.pull_up_drop, drive.efficiency * drive.pull_up_torque
    at_start = drive.starting_drop, drive.efficiency * drive.starting_torque
    motor.starting = _line(at_dip, at_start)
    motor.pulling_up = either(finite(at_dip[0]), _line(at_knee, at_dip), _line(at_knee, at_start))
    motor.dip = drive.no_load_speed - drive.pull_up_drop
    motor.knee = where(everywhere(starting), knee, -math.inf)


@traced
def _line(one: tuple[Pack, Pack], other: tuple[Pack, Pack]) -> Branch:
    """Return the straight branch through two points, each of a drop and a torque."""
    slope = (other[1] - one[1]) / (other[0] - one[0])
    return Branch(one[1] - slope * one[0], slope, spread(0.0))


@kernel
def sample_torque(
    motor: Motor, drives: Columns, chosen: Numbers, starting: bool, speeds: Numbers, found: Columns
) -> None:
    """Fill the two rows of `found` with each `chosen` drive's torque and slope at its speed. The
    `speeds` must fill whole packs.
    """
    for first in range(0, speeds.size, WIDTH):
        fetch(motor.drive, drives, load(chosen, first))
        prepare(motor, spread(0.0), starting)
        _sample(motor, speeds, found, first)


@traced
def _sample(motor: Motor, speeds: Numbers, found: Columns, first: int) -> None:
    for n, value in enumerate(torque_at(motor, speeds.load(first))):
        found[n].store(first, value)
