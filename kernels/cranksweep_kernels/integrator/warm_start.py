"""The last turn's motion, as one polynomial for each panel and state.

It is so good a guess at the next turn's that one step of Newton's method mostly suffices.
"""

from cranksweep_kernels.integrator.coupled_state import CoupledRun, CoupledStep, numbers_of
from cranksweep_kernels.numerics.matrices import chosen
from cranksweep_kernels.numerics.polynomials import PLACES, over_part, powers, row, value_at
from cranksweep_kernels.simd.jit import compiled, traced
from cranksweep_kernels.simd.pack import Mask, each, some, when, where


@compiled
def keep_warm_start(run: CoupledRun, count: int, wanted: Mask) -> None:
    """Fill `run.warm_starts` from the last march's steps, in the `wanted` lanes."""
    for n in range(count):
        _add(run, run.steps[n], wanted)


@traced
def _add(run: CoupledRun, step: CoupledStep, wanted: Mask) -> None:
    """Write a step's rises to its panel's nodes from the step's start on. The later steps of the
    panel overwrite those past its end.
    """
    real, numbers = wanted & (step.width > 0.0), numbers_of(run)
    for n in each(numbers.start, numbers.stop):
        rows, state_rows = run.warm_starts[step.panel].rows, step.states[n]
        rises = state_rows.opening + row(state_rows.rise)
        rows[n] = chosen(real & (step.share >= 1.0), rises, row(rows[n]))
        with when(some(real & (step.share < 1.0))):
            places = (PLACES - step.done) * (1.0 / step.share)
            coefficients = powers(rises)
            values = [value_at(coefficients, t) for t in places]
            for node, (t, value) in enumerate(zip(places, values, strict=True)):
                rows[n][node] = where(real & (step.share < 1.0) & (t >= 0.0), value, rows[n][node])


@traced
def take_guesses(run: CoupledRun, step: CoupledStep) -> None:
    """Set each state's guess for this step from the warm start, in the lanes that have one."""
    numbers, parts = numbers_of(run), run.warm & (step.share < 1.0)
    for n in each(numbers.start, numbers.stop):
        state, whole = run.states[n], row(run.warm_starts[step.panel].rows[n])
        state.guess = chosen(run.warm, whole - whole[0], row(state.guess))
        with when(some(parts)):
            values = over_part(powers(whole), step.done, step.share)
            state.guess = chosen(parts, values - values[0], row(state.guess))
