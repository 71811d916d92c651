"""Means, peaks and the energy swing of a reduced machine at its constant nominal speed."""

import math

from cranksweep_kernels.jit import formula, stage
from cranksweep_kernels.pack import Pack, maximum, spread, where
from cranksweep_kernels.polynomials import INTEGRAL, LAST, Row, applied, mean, row, widened
from cranksweep_kernels.structs import Array
from cranksweep_kernels.summary import Panel, Summary, input_torque, load_torque

_MEANS = {"inertia_mean": "inertia", "linear_mean": "linear", "quadratic_mean": "quadratic"}


@stage
def measure_steady(panels: Array[Panel], cycle: Pack, at_rest: bool, summary: Summary) -> None:
    """The load at rest takes time, and is found only if wanted."""
    _measure_means(panels, cycle, summary)
    held = least = low = spread(math.inf)
    most = high = resting = spread(-math.inf)
    peak = energy = error = swing_error = spread(0.0)
    for n in range(panels.size):
        panel = panels[n]
        real = panel.width > 0.0
        loads, torques, energies, energy = _rows(panel, summary, energy)
        held, peak = widened(loads, real, -peak, peak)
        peak = maximum(-held, peak)
        least, most = widened(torques, real, least, most)
        low, high = widened(energies, real, low, high)
        if at_rest:
            resting = widened(_static(panel), real, spread(-math.inf), resting)[1]
        error = where(real, maximum(panel.error, error), error)
        swing_error = maximum(panel.error * panel.width, swing_error)
    summary.load_torque_peak, summary.load_at_rest, summary.energy_swing = peak, resting, high - low
    summary.input_torque_min, summary.input_torque_max = least, most
    summary.input_torque_peak = maximum(-least, most)
    _estimate_error(error, swing_error, summary)


@formula
def _measure_means(panels: Array[Panel], cycle: Pack, summary: Summary) -> None:
    for name in *_MEANS, "load_mean":
        setattr(summary, name, spread(0.0))
    for panel in panels:
        real = panel.width > 0.0
        summary.load_mean += where(real, panel.work, 0.0)
        for name, rows in _MEANS.items():
            share = where(real, panel.width * mean(row(getattr(panel, rows))), 0.0)
            setattr(summary, name, getattr(summary, name) + share)
    for name in *_MEANS, "load_mean":
        setattr(summary, name, getattr(summary, name) / cycle)
    drag = summary.speed * (summary.linear_mean + summary.speed * summary.quadratic_mean)
    summary.input_torque_mean = summary.load_mean + drag


@formula
def _rows(panel: Panel, summary: Summary, energy: Pack) -> tuple[Row, Row, Row, Pack]:
    """The two torques, and the energy that the mean torque would have stored, also at the end."""
    torques = input_torque(panel, summary.speed)
    energies = energy + panel.width * applied(INTEGRAL, summary.input_torque_mean - torques)
    return load_torque(panel, summary.speed), torques, energies, energies[LAST]


@formula
def _static(panel: Panel) -> Row:
    return row(panel.load)


@formula
def _estimate_error(error: Pack, swing_error: Pack, summary: Summary) -> None:
    """Errors between the nodes swing about zero, so a tenth of them reaches the energy."""
    nothing = 1e-3 * summary.input_torque_peak + 1e3 * summary.rounding + 1e-300
    of_torque = error / (summary.input_torque_peak + nothing)
    summary.error = maximum(0.1 * swing_error / (summary.energy_swing + nothing), of_torque)
