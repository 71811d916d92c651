"""Event location: where a step meets a kink of the drive's law or gears, or the end of a run-up."""

from typing import Any

from cranksweep_kernels.integrator import coupled_equations, rigid_step
from cranksweep_kernels.integrator.coupled_state import CoupledRun, numbers_of, values_of
from cranksweep_kernels.integrator.rigid_step import is_solved
from cranksweep_kernels.integrator.state import Run, Step, energy_of
from cranksweep_kernels.numerics.polynomials import (
    NODES,
    OVERSHOOT,
    Row,
    first_rise,
    greatest,
    least,
    overshoot,
    row,
)
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import (
    Mask,
    Pack,
    each,
    everywhere,
    minimum,
    some,
    spread,
    sqrt,
    where,
)
from cranksweep_kernels.simd.structs import is_a

# A step ends this share of `fine` beyond a kink, so that the next starts on the new branch. Tuned:
# a smaller share may fall short by the step's error, and a larger one follows the wrong branch.
_PAST_KINK = 0.5
# The same for a torque that reverses through the gears, as a share of the tolerance on its peak.
_PAST_REVERSAL = 0.1


@compiled
def first_kink(run: Run, step: Step, going: Mask) -> Pack:
    """Return the share of the step after which it leaves its branch of the law, or else 1."""
    share, (first, last) = spread(1.0), _numbers(run)
    for n in range(first, last):
        for side in range(2):
            bound, near, margin = _bound(run, step, n, side)
            if some(going & near):
                beyond = _beyond(run, step, n, bound, side)
                share = minimum(first_rise(beyond, going & near, margin), share)
    lossy = going & (run.motor.drive.gear_efficiency < 1.0)
    if some(lossy):
        beyond, near, margin = _reversal(run, step)
        if some(lossy & near):
            share = minimum(first_rise(beyond, lossy & near, margin), share)
    return share


@traced
def _reversal(run: Run, step: Any) -> tuple[Row, Mask, Pack]:
    """Return how far the torque through the gears lies past a small margin beyond zero at each
    node, whether the step may get there, and that margin.
    """
    for node in each(0, NODES):
        if is_a(run, CoupledRun):
            values = {n: at + step.states[n].rise[node] for n, at in values_of(run).items()}
            run.attempt.coupling[node] = coupled_equations.coupling_torque(run, node, values)
        else:
            speed = sqrt(2.0 * (energy_of(run) + step.rise[node]))
            run.attempt.coupling[node] = rigid_step.coupling_torque(run, node, speed)
    margin = _PAST_REVERSAL * run.control.tolerance * run.summary.input_torque_peak
    margin += run.scales.noise
    beyond = row(run.attempt.coupling) * where(run.attempt.gearing < 1.0, -1.0, 1.0) - margin
    return beyond, (greatest(beyond) + overshoot(beyond) > 0.0) & is_solved(run), margin


@traced
def _numbers(run: Run) -> tuple[int, int]:
    return numbers_of(run).start, numbers_of(run).stop


@traced
def _rise(run: Run, step: Any, n: int) -> Row:
    return row(step.states[n].rise if is_a(run, CoupledRun) else step.rise)


@traced
def _bound(run: Run, step: Step, n: int, side: int) -> tuple[Pack, Mask, Pack]:
    """Return the rise that takes state n just outside the branch, whether the step may get there,
    and how far outside that is. `side` is 0 for the ceiling and 1 for the floor.
    """
    attempt, below = run.attempt, everywhere(side)
    if is_a(run, CoupledRun):
        own: Any = run.states[n]
        value = own.base + own.rise
        low, high = least(_rise(run, step, n)), greatest(_rise(run, step, n))
    else:
        own, value, low, high = attempt, energy_of(run), attempt.low, attempt.high
    margin, reach = _PAST_KINK * own.fine, OVERSHOOT * (high - low)
    bound = where(below, own.floor - margin, own.ceiling + margin) - value
    near = where(below, bound - low, high - bound) + reach > 0.0
    return bound, near & (attempt.residue <= attempt.fine), margin


@traced
def _beyond(run: Run, step: Step, n: int, bound: Pack, side: int) -> Row:
    """Return how far state n lies past the bound at each node, which is negative inside."""
    return (1.0 - 2.0 * spread(side)) * (_rise(run, step, n) - bound)
