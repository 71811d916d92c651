"""Setting off from rest, where the equation of motion in crank angle is singular."""

import math

from cranksweep_kernels.integrator.coupled_state import DROP, SPRING, CoupledRun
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


@compiled
def set_off(run: Run, panels: Array[Panel], angle: Pack) -> tuple[Pack, Pack]:
    """The e and the time just after rest at an angle. NaN if the load holds a rigid drive.

    An angle of NaN stands for that of the largest load at rest. `run.origin` tells which it was.
    """
    _stand(run, panels, angle)
    origin, torque = run.origin, _torque_at_rest(run)
    correct_friction_at_rest(run, (origin.angle, origin.width, origin.inside), torque)
    return _leave(run, torque)


@traced
def _stand(run: Run, panels: Array[Panel], angle: Pack) -> None:
    origin, terms = run.origin, run.attempt.terms
    origin.angle, terms.load[0] = spread(0.0), spread(-math.inf)
    for panel in panels:
        for node in range(NODES):
            heavier = (panel.width > 0.0) & (panel.load[node] > terms.load[0])
            at = panel.start + minimum(PLACES[node] * panel.width, panel.width - 3.0 * INSTANT)
            origin.angle = where(heavier, maximum(at, panel.start), origin.angle)
            terms.load[0] = where(heavier, panel.load[node], terms.load[0])
    origin.angle = where(
        finite(angle), where(angle < run.cycle - INSTANT, angle, 0.0), origin.angle
    )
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
    return torque_at(run.motor, spread(0.0))[0]


@traced
def _leave(run: Run, torque: Pack) -> tuple[Pack, Pack]:
    """An elastic coupling starts untwisted, and the crank waits for it to wind up."""
    terms, idle = run.attempt.terms, run.motor.drive.no_load_speed
    net, creep = torque - terms.load[0], 1e-13 * idle * idle + 0.0 * run.inertia.added
    if is_a(run, CoupledRun):
        slack = {SPRING: spread(0.0), DROP: idle - sqrt(2.0 * creep)}
        take_states(run, steady_states(run, spread(0.0)) | slack, torque)
        if twists(run):
            run.least_creep = 2.0 * creep
            return creep, spread(0.0)
    rate = where(
        net > run.scales.noise,
        net / maximum(terms.inertia[0] + run.inertia.added, run.inertia.floor),
        math.nan,
    )
    energy = minimum(creep, 1e-10 * rate)
    return energy, sqrt(2.0 * energy) / rate
