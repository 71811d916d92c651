"""Means, peaks and the energy swing of a reduced machine at its constant nominal speed."""

from cranksweep_kernels.numerics.elementary import TINY
from cranksweep_kernels.numerics.extremes import Trace, draw, extremes
from cranksweep_kernels.numerics.polynomials import INTEGRAL, LAST, applied, mean, row
from cranksweep_kernels.reduction.records import Panel, Summary, input_torque, load_torque
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Pack, maximum, spread, sqrt, when, where
from cranksweep_kernels.simd.structs import Array, nth

_MEANS = {"inertia_mean": "inertia", "linear_mean": "linear", "quadratic_mean": "quadratic"}


TRACES = 4  # quantities whose extremes are sought, each with a trace for every panel
_LOAD, _INPUT, _ENERGY, _AT_REST = range(TRACES)

# An error is judged against its figure plus this share of the peak torque, plus this multiple of
# the torque's rounding. Tuned: with less, a figure near zero is refined in vain; with more, a small
# figure's error is understated.
_PEAK_SHARE, ROUNDING_MULTIPLE = 1e-3, 1e3

# The share of a panel's error times its width that reaches the energy, since errors between nodes
# swing about zero. Tuned: larger costs passes, and smaller understates the energy swing's error.
_ENERGY_SHARE = 0.1


@compiled
def measure_steady(
    panels: Array[Panel], traces: Array[Trace], cycle: Pack, at_rest: bool, summary: Summary
) -> None:
    """Fill the summary's means, torque peaks, energy swing and error, at the nominal speed.

    The greatest load at zero speed takes time, and is found only if `at_rest` asks for it.
    """
    _measure_means(panels, cycle, summary)
    energy = square = swing_error = spread(0.0)
    count = panels.size
    for n in range(count):
        energy, square = _trace_panel(panels, n, traces, at_rest, summary, energy, square)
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
    """Fill the cycle's means of the inertia, of the load's terms and of the input torque."""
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
def _trace_panel(
    panels: Array[Panel],
    n: int,
    traces: Array[Trace],
    at_rest: bool,
    summary: Summary,
    energy: Pack,
    square: Pack,
) -> tuple[Pack, Pack]:
    """Fill the nth panel's traces, and return `energy` and `square` carried on to its end.

    They are the integrals by crank angle of mean - M, in J, and of M^2, for the input torque M.
    """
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
    """Set the summary's error to the larger relative one, of input torque or of energy swing."""
    small = _PEAK_SHARE * summary.input_torque_peak + ROUNDING_MULTIPLE * summary.rounding + TINY
    of_torque = error / (summary.input_torque_peak + small)
    summary.error = maximum(_ENERGY_SHARE * swing_error / (summary.energy_swing + small), of_torque)
