"""Means, peaks and the energy swing of a reduced machine at its constant nominal speed."""

from cranksweep_kernels.numerics.extremes import Trace, draw, extremes
from cranksweep_kernels.numerics.polynomials import INTEGRAL, LAST, applied, mean, row
from cranksweep_kernels.reduction.records import Panel, Summary, input_torque, load_torque
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, maximum, spread, sqrt, when, where
from cranksweep_kernels.simd.structs import Array, nth

_MEANS = {"inertia_mean": "inertia", "linear_mean": "linear", "quadratic_mean": "quadratic"}


TRACES = 4  # for each panel
_LOAD, _INPUT, _ENERGY, _AT_REST = range(TRACES)


@compiled
def measure_steady(
    panels: Array[Panel], traces: Array[Trace], cycle: Pack, at_rest: bool, summary: Summary
) -> None:
    """The load at rest takes time, and is found only if wanted."""
    _measure_means(panels, cycle, summary)
    energy = square = swing_error = spread(0.0)
    count = panels.size
    for n in range(count):
        energy, square = _draw(panels, n, traces, at_rest, summary, energy, square)
        swing_error = maximum(panels[n].error * panels[n].width, swing_error)
    _, summary.load_torque_peak, _ = extremes(nth(traces, _LOAD, count), True)
    least, most, error = extremes(nth(traces, _INPUT, count), False)
    low, high, _ = extremes(nth(traces, _ENERGY, count), False)
    _, summary.load_at_rest, _ = extremes(nth(traces, _AT_REST, count * at_rest), False)
    summary.input_torque_min, summary.input_torque_max = least, most
    summary.input_torque_peak, summary.energy_swing = maximum(-least, most), high - low
    summary.input_torque_rms = sqrt(square / cycle)
    _estimate_error(error, swing_error, summary)


@traced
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


@traced
def _draw(
    panels: Array[Panel],
    n: int,
    traces: Array[Trace],
    at_rest: bool,
    summary: Summary,
    energy: Pack,
    square: Pack,
) -> tuple[Pack, Pack]:
    """Adds to the energy that the mean torque would have stored, and to the torque's square."""
    panel, exact = panels[n], spread(0.0)
    real, torques = panel.width > 0.0, input_torque(panel, summary.speed)
    draw(traces[_LOAD * panels.size + n], load_torque(panel, summary.speed), exact, real)
    draw(traces[_INPUT * panels.size + n], torques, panel.error, real)
    energies = energy + panel.width * applied(INTEGRAL, summary.input_torque_mean - torques)
    draw(traces[_ENERGY * panels.size + n], energies, exact, real)
    with when(at_rest):
        draw(traces[_AT_REST * panels.size + n], row(panel.load), exact, real)
    square += where(real, panel.width * mean(torques * torques), 0.0)
    return where(real, energies[LAST], energy), square


@traced
def _estimate_error(error: Pack, swing_error: Pack, summary: Summary) -> None:
    """Errors between the nodes swing about zero, so a tenth of them reaches the energy."""
    nothing = 1e-3 * summary.input_torque_peak + 1e3 * summary.rounding + 1e-300
    of_torque = error / (summary.input_torque_peak + nothing)
    summary.error = maximum(0.1 * swing_error / (summary.energy_swing + nothing), of_torque)
