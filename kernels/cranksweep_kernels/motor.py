"""The one law of a drive's torque, for every solver and for the pictures."""

from typing import NamedTuple

from cranksweep_kernels.jit import inline, kernel
from cranksweep_kernels.model import Record, Records, record
from cranksweep_kernels.pack import Floats, Pack, member, spread, where

# A drive over its whole range of speed, as the crank shaft sees it, before losses.
FULL_DRIVE = record(
    offset=float,  # a constant torque
    no_load_speed=float,
    slope=float,
    per_kloss_drop=float,  # zero for the straight line
    rated_drop=float,
    knee_drop=float,  # beyond this loss of speed the torque runs straight to `starting_torque`
    starting_torque=float,
    unlimited=float,  # if set, the knee is gone once the machine has run up
    efficiency=float,
    inertia=float,  # all that turns with the crank beyond the mechanism
    target=float,  # the speed at which it has run up
)


class Law(NamedTuple):
    """Kloss's curve is slope drop / (1 + (drop / breakdown drop)^2), with drop the speed lost from
    no load. The straight line has no denominator, and a constant torque has only the offset.
    """

    offset: Pack
    no_load_speed: Pack
    motoring_slope: Pack
    braking_slope: Pack  # steeper, by the gearbox's losses
    per_breakdown_drop: Pack


@inline
def running_torque(law: Law, curved: bool, speed: Pack) -> tuple[Pack, Pack]:
    """The torque at the crank, and how much it rises per rad/s lost."""
    drop = law.no_load_speed - speed
    slope = where(drop > 0.0, law.motoring_slope, law.braking_slope)
    if not curved:
        return law.offset + slope * drop, slope
    ratio = drop * law.per_breakdown_drop
    bend = 1.0 / (1.0 + ratio * ratio)
    return slope * bend * drop, slope * bend * (2.0 * bend - 1.0)


@inline
def torque_at(drive: Record, speed: float, has_run_up: bool) -> tuple[float, float]:
    """The same for one drive, which below its knee runs straight to the starting torque."""
    idle, kept, bend = drive.no_load_speed, drive.efficiency, drive.per_kloss_drop
    slopes = spread(drive.slope * kept), spread(drive.slope / kept)
    law = Law(spread(drive.offset), spread(idle), slopes[0], slopes[1], spread(bend))
    knee = idle - drive.knee_drop
    starting = speed < knee and not (has_run_up and drive.unlimited)
    torque, slope = running_torque(law, bend > 0.0, spread(knee if starting else speed))
    if not starting:
        return member(torque, 0), member(slope, 0)
    chord = (kept * drive.starting_torque - member(torque, 0)) / knee
    return kept * drive.starting_torque - chord * speed, chord


@kernel
def sample_torque(drives: Records, speeds: Floats, torques: Floats) -> None:
    """Each drive's torque at its `speeds[drive, :]`, on the way up."""
    for n in range(drives.size):
        for i in range(speeds.shape[1]):
            torques[n, i] = torque_at(drives[n], speeds[n, i], False)[0]
