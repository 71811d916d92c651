"""The equations of a drive with states of its own. A prime is by crank angle, so d/dt = w d/dangle.

    T dz/dt = 1 - (1 + i s / sk) z,   M = -2 Mk Im(z)       the rotor's flux
    J1 dv/dt = M - C / g,   C = k twist + c (v - w)         the motor's side, at speed v
    J e' = C - load - linear w - square w^2                 the crank's

g is the gearing of `gears.py`. With a rigid coupling C = g M, and g J1 joins J. Below the knee of
its starting curve, the flux sees the knee's slip, and a straight line is added.
"""

from collections.abc import Mapping
from typing import NamedTuple

from cranksweep_kernels.integrator.coupled_state import (
    DROP,
    ENERGY,
    IMAGINARY,
    REAL,
    SPRING,
    TORQUE,
    CoupledRun,
)
from cranksweep_kernels.integrator.gears import (
    lossless_torque,
)
from cranksweep_kernels.integrator.motor import (
    Branch,
    either,
    running_branch,
    starting_branch,
    torque_of,
)
from cranksweep_kernels.integrator.rigid_step import resisting
from cranksweep_kernels.integrator.state import energy_of, lags, twists
from cranksweep_kernels.numerics.duals import Dual, variable
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, spread, sqrt, where

Values = Mapping[int, Pack]
Law = tuple[Branch, Mask, Branch]  # a branch, whether it is below the knee, and the line there


class Flow(NamedTuple):
    """The speeds and torques from the motor to the crank, with their derivatives by the states."""

    speed: Dual  # the crank's w
    slowness: Dual  # 1 / w
    drop: Dual  # the speed that the motor has lost from no load
    torque: Dual  # the drive's, after losses
    passed: Dual  # an elastic coupling's torque, or else the drive's


@traced
def _drop(run: CoupledRun, values: Values) -> Pack:
    if twists(run):
        return values[DROP]
    return run.motor.drive.no_load_speed - sqrt(2.0 * values[ENERGY])


@traced
def law_at(run: CoupledRun, values: Values) -> Law:
    """Return the branch of the torque law at these states, and whether that is below the knee."""
    drop = _drop(run, values)
    motor, speed = run.motor, run.motor.drive.no_load_speed - drop
    below_knee, line = speed < motor.knee, starting_branch(motor, speed)
    if lags(run):
        return running_branch(motor, values[IMAGINARY] > 0.0), below_knee, line
    return either(below_knee, line, running_branch(motor, drop < 0.0)), below_knee, line


@traced
def flow(run: CoupledRun, values: Values, law: Law) -> Flow:
    """Return the speeds and torques at these states, under a given branch of the law."""
    (branch, below_knee, line), drive = law, run.motor.drive
    energy, w = variable(ENERGY, values[ENERGY]), sqrt(2.0 * values[ENERGY])
    per_w = 1.0 / w
    speed, slowness = energy.through(w, per_w), energy.through(per_w, -per_w * per_w * per_w)
    drop = variable(DROP, values[DROP]) if twists(run) else drive.no_load_speed - speed
    if lags(run):
        torque = variable(IMAGINARY, values[IMAGINARY]) * -(branch.slope * drive.breakdown_drop)
        at_knee = torque_of(run.motor.pulling_up, drive.knee_drop)[0]
        torque += drop * where(below_knee, line.slope, 0.0)
        torque += where(below_knee, line.offset - at_knee, 0.0)
    else:
        torque = drop.through(*torque_of(branch, drop.value)) + variable(TORQUE, spread(0.0))
    if not twists(run):
        return Flow(speed, slowness, drop, torque, torque)
    slip = (drive.no_load_speed - speed) - drop
    passed = variable(SPRING, values[SPRING]) + slip * drive.damping
    return Flow(speed, slowness, drop, torque, passed)


@traced
def _law(run: CoupledRun) -> Law:
    return run.attempt.branch, run.below_knee, run.starting_line


@traced
def coupling_torque(run: CoupledRun, node: int, values: Values) -> Pack:
    """Return a torque of the coupling's sign at a node of the attempt, and about of its size."""
    speed, _, _, driving, passed = (part.value for part in flow(run, values, _law(run)))
    if twists(run):
        return passed
    inertia = run.attempt.terms.inertia[node]
    return lossless_torque(run, driving, resisting(run, node, speed), inertia)


@traced
def rates(run: CoupledRun, node: int, values: Values) -> tuple[dict[int, Dual], Pack]:
    """Return each state's derivative by crank angle at a node of the attempt, and 1 / w there. The
    rates are dual numbers, whose slopes are the Jacobian.
    """
    drive, below_knee = run.motor.drive, run.below_knee
    speed, slowness, drop, torque, passed = flow(run, values, _law(run))
    gearing = run.attempt.gearing
    net = (passed if twists(run) else passed * gearing) - resisting(run, node, speed)
    waits = (energy_of(run) < run.creep) & (net.value < 0.0)
    found = {ENERGY: net * where(waits, 0.0, run.attempt.per_inertia[node])}
    if lags(run):
        x, y = (variable(n, values[n]) for n in (REAL, IMAGINARY))
        felt = drop.through(
            where(below_knee, drive.knee_drop, drop.value), where(below_knee, 0.0, 1.0)
        )
        slip, pace = felt * drive.per_kloss_drop, slowness * (1.0 / drive.lag)
        found[REAL], found[IMAGINARY] = pace * (1.0 - x + slip * y), -pace * (y + slip * x)
    if twists(run):
        found[SPRING] = slowness * ((drive.no_load_speed - speed) - drop) * drive.stiffness
        behind = maximum(run.inertia.behind, run.inertia.floor)
        found[DROP] = slowness * (passed * (1.0 / gearing) - torque) * (1.0 / behind)
    return found, slowness.value
