"""The textbook's explicit step, from each angle of the even grid to the next."""

import math

from cranksweep_kernels.integrator.gears import (
    added_inertia,
    gearing_for,
    lossless_torque,
)
from cranksweep_kernels.integrator.motor import torque_at
from cranksweep_kernels.integrator.state import Run, Step, energy_of
from cranksweep_kernels.numerics.polynomials import PLACES
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import each, everywhere, finite, maximum, spread, sqrt, where
from cranksweep_kernels.simd.structs import Array

# The largest correction to the base, as a share of it, that needs no further turn. The explicit
# step estimates no errors, so this is tuned: larger leaves the cycle open, and smaller costs turns.
_CLEARANCE = 1e-10


@traced
def march_explicitly(run: Run, panels: Array[Panel]) -> int:
    """March over one cycle by the forward Euler method. Each panel, and so each step, stands for
    one angle of the even grid alone. Returns the count of steps, or -1 for want of room.
    """
    run.errors.clearance = _CLEARANCE * run.energy.base
    for n in each(0, panels.size * (panels.size <= run.steps.size)):
        _step(run, panels[n], panels[(n + 1) * (n + 1 < panels.size)], run.steps[n], panels.size)
    return panels.size - (panels.size + 1) * (panels.size > run.steps.size)


@traced
def _step(run: Run, panel: Panel, following: Panel, step: Step, count: int) -> None:
    """Advance the speed by w1 = (M - load) h / (J0 w0) + w0 (3 J0 - J1) / (2 J0), where h is the
    grid's step in rad, and carry the derivatives of e by the base and the torque along.
    """
    w, h = sqrt(2.0 * energy_of(run)), spread(run.cycle) / count
    torque, slope = torque_at(run.motor, w)
    load = panel.load[0] + w * (panel.linear[0] + w * panel.quadratic[0])
    resisting = load + 0.5 * w * w * panel.d_inertia[0]
    gearing = gearing_for(
        run.motor.drive, lossless_torque(run, torque, resisting, panel.inertia[0])
    )
    added = added_inertia(run, gearing)
    before, after = (maximum(at.inertia[0] + added, run.inertia.floor) for at in (panel, following))
    net, slope = gearing * torque - load, gearing * slope
    by_torque, of_inertia = h / (before * w), 0.5 * (after - before) / before
    change = net * by_torque - w * of_inertia
    damping = slope + panel.linear[0] + 2.0 * w * panel.quadratic[0]
    by_speed = 1.0 - of_inertia - by_torque * (damping + net / w)

    step.start, step.width = panel.start, where(finite(w), panel.width, 0.0)
    step.inside = step.until = panel.start + 0.5 * panel.width
    step.sudden, step.late = everywhere(False), spread(math.nan)
    step.amendment = step.error = step.lost = step.lost_error = spread(0.0)
    step.opening = run.energy.rise
    step.opening_d_by_base, step.opening_d_by_torque = run.energy.d_by_base, run.energy.d_by_torque
    rate = (net - 0.5 * w * w * panel.d_inertia[0]) / before
    for node, place in enumerate(PLACES):
        step.rise[node] = rate * panel.width * place
        step.d_by_base[node] = step.d_by_torque[node] = spread(0.0)

    by_energy, stops = by_speed * (w + change) / w, finite(w) & ~(w + change > 0.0)
    run.energy.rise = where(stops, math.nan, run.energy.rise + change * (w + 0.5 * change))
    run.energy.d_by_base = by_energy * (1.0 + run.energy.d_by_base) - 1.0
    run.energy.d_by_torque = by_energy * run.energy.d_by_torque + (w + change) * gearing * by_torque
    run.energy.stopped_at = where(stops, panel.start, run.energy.stopped_at)
