"""The rules for a step's width and for its panel's error, which all drives share."""

from cranksweep_kernels.integrator.state import FrictionRun, Run, energy_of
from cranksweep_kernels.numerics.polynomials import greatest, row
from cranksweep_kernels.reduction.records import Panel
from cranksweep_kernels.simd.jit import traced
from cranksweep_kernels.simd.pack import Mask, Pack, maximum, minimum, spread, where
from cranksweep_kernels.simd.structs import is_a


@traced
def after_success(run: Run, grown: Pack, factor: Pack) -> Pack:
    """The next width, if the error alone would allow the `grown` one.

    A step that an edge cut short does not hold the next back, and none may change e by too much.
    """
    planned, rate = run.control.width, run.energy.rate
    cut_short = (run.attempt.width < 0.9 * planned) & (factor > 1.0)
    grown = where(cut_short, maximum(planned, grown), grown)
    return minimum(energy_of(run) * where(rate > 0.0, 3.0, 0.7) / abs(rate), grown)


@traced
def after_failure(solved: Mask, factor: Pack) -> Pack:
    """The factor on the width of a step that was too coarse, or that could not be `solved`."""
    return where(solved, minimum(factor, 0.7), 0.25)


@traced
def panel_errors(run: Run, panel: Panel, quickness: Pack) -> tuple[Pack, Pack]:
    """What the error of the panel's torque adds to those in e and in e'.

    With friction it adds nothing, since each step then takes its torques from the mechanism.
    """
    if is_a(run, FrictionRun):
        return spread(0.0), spread(0.0)
    error, z = panel.error * greatest(row(run.attempt.per_inertia)), panel.width * quickness
    return 0.05 * panel.width * error / (1.0 + 0.05 * z), error / (1.0 + 0.02 * z)
