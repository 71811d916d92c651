"""The harmonics of the input torque."""

from cranksweep_kernels.numerics.planar import TURN, Vec, direction
from cranksweep_kernels.numerics.polynomials import PLACES, WEIGHTS, powers, value_at
from cranksweep_kernels.reduction.records import Panel, Reduced, input_torque
from cranksweep_kernels.simd.build import WIDTH
from cranksweep_kernels.simd.jit import kernel, traced
from cranksweep_kernels.simd.pack import Pack, each, floor, some, spread, where
from cranksweep_kernels.simd.structs import Columns, Numbers, load

# The most phase of the highest harmonic, in rad, in one part of a panel. Derived: over so much, the
# nodes' quadrature of a sine is right to 2e-6 of its amplitude times the width.
_MOST_PHASE = 8.0


@kernel
def find_harmonics(
    reduced: Reduced, speeds: Numbers, cycle: float, cosines: Columns, sines: Columns
) -> None:
    """Add the Fourier integrals of each geometry's input torque M to `cosines` and `sines`, in J.

    Row n gains the integral over the cycle of M cos(2 pi n angle / cycle), or of M times the sine.
    """
    highest = TURN / cycle * cosines.shape[0]
    for block in range(reduced.firsts.size - 1):
        for n in range(reduced.firsts[block], reduced.firsts[block + 1]):
            panel, done = reduced.panels[n], spread(0.0)
            parts = floor(panel.width * (highest / _MOST_PHASE)) + 1.0
            while some(done < parts):
                speed, per_angle = load(speeds, WIDTH * block), spread(TURN / cycle)
                _add_part(panel, speed, per_angle, done, parts, WIDTH * block, cosines, sines)
                done += 1.0


@traced
def _add_part(
    panel: Panel,
    speed: Pack,
    per_angle: Pack,
    done: Pack,
    parts: Pack,
    first: int,
    cosines: Columns,
    sines: Columns,
) -> None:
    """Add the integrals over the next of a panel's equal `parts`, by Radau's quadrature."""
    coefficients, width = powers(input_torque(panel, speed)), panel.width / parts
    shares, phases = [], []
    for place, weight in zip(PLACES[1:], WEIGHTS[1:], strict=True):
        t = (done + place) / parts
        shares.append(
            where((done < parts) & (width > 0.0), width * weight * value_at(coefficients, t), 0.0)
        )
        phases.append(per_angle * (panel.start + t * panel.width))
    for n in each(0, cosines.size):
        total = Vec(cosines[n].load(first), sines[n].load(first))
        for share, phase in zip(shares, phases, strict=True):
            total += share * direction(phase * n)
        cosines[n].store(first, total.x)
        sines[n].store(first, total.y)
