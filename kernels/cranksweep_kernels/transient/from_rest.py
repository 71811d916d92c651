"""Setting off from rest, where the equation of motion in crank angle is singular."""

import math

from cranksweep_kernels.integrator.coupled_state import DROP, SPRING, CoupledRun
from cranksweep_kernels.integrator.gears import (
    added_inertia,
)
from cranksweep_kernels.integrator.initial_states import steady_states, take_states
from cranksweep_kernels.integrator.motor import torque_at
from cranksweep_kernels.integrator.state import Run, twists
from cranksweep_kernels.integrator.step_friction import correct_friction_at_rest
from cranksweep_kernels.mechanism.records import INSTANT
from cranksweep_kernels.numerics.polynomials import NODES, PLACES, powers, row, value_at
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, finite, maximum, minimum, spread, sqrt, where
from cranksweep_kernels.simd.structs import Array, is_a

# The e at which the crank sets off, as a share of the no-load speed squared. Tuned: a smaller share
# costs steps, since each may only multiply e by a few, and a larger one skips more of the start.
_FIRST_ENERGY = 1e-13
# The most crank angle in rad that this first e may stand for. Tuned: the load must not change over
# it, and a smaller angle costs steps.
_FIRST_ANGLE = 1e-10
# The crank waits for the spring below this multiple of the first e. Tuned: it must exceed 1, so
# that the crank begins by waiting.
_WAITS_BELOW = 2.0
# A start at a panel's end is moved back by this angle. Derived: it must exceed `INSTANT`, or it
# would count as lying in the next panel. The factor 3 is a margin.
_BEFORE_END = 3.0 * INSTANT


@compiled
def set_off(run: Run, panels: Array[Panel], angle: Pack) -> tuple[Pack, Pack]:
    """Return e and the time just after rest at an angle, or NaN if the load holds a rigid drive.

    An angle of NaN stands for that of the largest load at rest. `run.origin` tells which it was.
    """
    _find_origin(run, panels, angle)
    origin, torque = run.origin, _torque_at_rest(run)
    correct_friction_at_rest(run, (origin.angle, origin.width, origin.inside), torque)
    return _first_motion(run, torque)


@traced
def _find_origin(run: Run, panels: Array[Panel], angle: Pack) -> None:
    """Set `run.origin`, and put the load and the inertia there in the attempt's first node."""
    origin, terms = run.origin, run.attempt.terms
    origin.angle, terms.load[0] = spread(0.0), spread(-math.inf)
    for panel in panels:
        for node in range(NODES):
            heavier = (panel.width > 0.0) & (panel.load[node] > terms.load[0])
            at = panel.start + minimum(PLACES[node] * panel.width, panel.width - _BEFORE_END)
            origin.angle = where(heavier, maximum(at, panel.start), origin.angle)
            terms.load[0] = where(heavier, panel.load[node], terms.load[0])
    given = where(angle < run.cycle - INSTANT, angle, 0.0)
    origin.angle = where(finite(angle), given, origin.angle)
    for panel in panels:
        here = (panel.width > 0.0) & (panel.start - INSTANT <= origin.angle)
        t = maximum((origin.angle - panel.start) / panel.width, 0.0)
        origin.width = where(here, panel.width * (1.0 - t), origin.width)
        origin.inside = where(here, panel.start + 0.5 * panel.width, origin.inside)
        for name in "load", "inertia":
            own, value = getattr(terms, name), value_at(powers(row(getattr(panel, name))), t)
            own[0] = where(here, value, own[0])
    terms.linear[0] = terms.square[0] = spread(0.0)


@traced
def _torque_at_rest(run: Run) -> Pack:
    run.attempt.gearing = run.motor.drive.gear_efficiency
    return run.attempt.gearing * torque_at(run.motor, spread(0.0))[0]


@traced
def _first_motion(run: Run, torque: Pack) -> tuple[Pack, Pack]:
    """Return a tiny e, and the time sqrt(2 e) / e' in which a constant acceleration reaches it. An
    elastic coupling starts untwisted at time zero, and the crank waits for it to wind up.
    """
    terms, idle = run.attempt.terms, run.motor.drive.no_load_speed
    net, creep = torque - terms.load[0], _FIRST_ENERGY * idle * idle + 0.0 * run.inertia.added
    if is_a(run, CoupledRun):
        slack = {SPRING: spread(0.0), DROP: idle - sqrt(2.0 * creep)}
        take_states(run, steady_states(run, spread(0.0)) | slack, torque)
        if twists(run):
            run.least_creep = _WAITS_BELOW * creep
            return creep, spread(0.0)
    inertia = maximum(terms.inertia[0] + added_inertia(run, run.attempt.gearing), run.inertia.floor)
    rate = where(net > run.scales.noise, net / inertia, math.nan)
    energy = minimum(creep, _FIRST_ANGLE * rate)
    return energy, sqrt(2.0 * energy) / rate
