"""The rules for a step's width and for its panel's error, which all drives share."""

from cranksweep_kernels.integrator.state import FrictionRun, Run, energy_of
from cranksweep_kernels.numerics.polynomials import greatest, row
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, minimum, spread, where
from cranksweep_kernels.simd.structs import is_a

# The shares of e by which one step may raise and lower it, at the present rate. Tuned: 1 / w is
# singular at e = 0, so with larger shares more steps fail, and smaller ones cost steps near rest.
_MOST_GAIN, MOST_FALL = 3.0, 0.7
# A step narrower than this share of the planned width counts as cut short by an edge. Tuned: it
# must be below 1 by more than rounding, and if it is small, each edge shortens the steps after it.
_CUT_SHORT = 0.9
# The largest factor on the width of a step that was too coarse, and the factor for one that
# Newton's method did not solve. Tuned: larger ones fail again, and smaller ones waste steps.
_COARSE_SHRINK, _UNSOLVED_SHRINK = 0.7, 0.25
# The error of a panel's torque changes sign between nodes, so it acts over only a share of the
# panel's width. These are the shares for e and for e'. Tuned: a larger first or a smaller second
# makes the error estimate more cautious, so that more designs are solved again.
_PANEL_RISE_SPAN, _PANEL_RATE_SPAN = 0.05, 0.02


@traced
def after_success(run: Run, grown: Pack, factor: Pack) -> Pack:
    """Return the next step's width in rad, where the error alone would allow the `grown` one.

    A step that an edge cut short does not hold the next back, and none may change e by too much.
    """
    planned, rate = run.control.width, run.energy.rate
    cut_short = (run.attempt.width < _CUT_SHORT * planned) & (factor > 1.0)
    grown = where(cut_short, maximum(planned, grown), grown)
    return minimum(energy_of(run) * where(rate > 0.0, _MOST_GAIN, MOST_FALL) / abs(rate), grown)


@traced
def after_failure(solved: Mask, factor: Pack) -> Pack:
    """Return the factor on the width of a step that was too coarse, or was not `solved`."""
    return where(solved, minimum(factor, _COARSE_SHRINK), _UNSOLVED_SHRINK)


@traced
def panel_errors(run: Run, panel: Panel, quickness: Pack) -> tuple[Pack, Pack]:
    """Return what the error of the panel's torque adds to the errors in e and in e'.

    With friction it adds nothing, since each step then takes its torques from the mechanism.
    """
    if is_a(run, FrictionRun):
        return spread(0.0), spread(0.0)
    error, z = panel.error * greatest(row(run.attempt.per_inertia)), panel.width * quickness
    of_rise = _PANEL_RISE_SPAN * panel.width * error / (1.0 + _PANEL_RISE_SPAN * z)
    return of_rise, error / (1.0 + _PANEL_RATE_SPAN * z)
