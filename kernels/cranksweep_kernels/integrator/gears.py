"""The loss in the gears between the motor's side and the coupling.

With the motor's torque M and the inertia J1 on its side, the coupling gets C = g (M - J1 dv/dt).
The gearing g is the efficiency while C drives the crank, and one over that while C is negative. So
a step keeps one g, and ends where C changes sign.
"""

from typing import Any

from cranksweep_kernels.integrator.motor import Branch, Drive
from cranksweep_kernels.integrator.state import Run, twists
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Pack, maximum, where


@traced
def through_gears(torque: Any, efficiency: Any) -> Any:
    """Return the coupling's torque for this net torque on the motor's side, as packs or arrays."""
    driving, braking = efficiency, 1.0 / efficiency
    return torque * (0.5 * (driving + braking)) + abs(torque) * (0.5 * (driving - braking))


@traced
def gearing_for(drive: Drive, torque: Pack) -> Pack:
    """Return g for a torque that has the sign of the coupling's."""
    return where(torque < 0.0, 1.0 / drive.gear_efficiency, drive.gear_efficiency)


@traced
def geared(branch: Branch, gearing: Pack) -> Branch:
    """Return a branch of the motor's law as the crank feels it."""
    return Branch(gearing * branch.offset, gearing * branch.slope, branch.bend)


@traced
def added_inertia(run: Run, gearing: Pack) -> Pack:
    """Return the inertia that the crank feels beyond its mechanism's, in kg m^2."""
    added = run.inertia.added
    return added if twists(run) else added + (gearing - 1.0) * run.inertia.behind


@traced
def lossless_torque(run: Run, driving: Pack, resisting: Pack, inertia: Pack) -> Pack:
    """Return a rigid coupling's torque as if the gears lost nothing, which has the true sign.

    With the load L and the inertia J2 on the crank's side, C = g (M J2 + J1 L) / (g J1 + J2).
    """
    behind = run.inertia.behind
    ahead = maximum(inertia + (run.inertia.added - behind), run.inertia.floor)
    return (driving * ahead + behind * resisting) / (ahead + behind)
