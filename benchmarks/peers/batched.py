"""Runs a path for one design under JAX's `jit` and `vmap`, at its best batch size."""

from collections.abc import Callable

import jax
import numpy as np
from harness import fastest

MOST_BATCHES = 8  # which are enough to sample a sweep


def run_in_batches(solve: Callable, designs: np.ndarray, request: dict) -> tuple[dict, dict]:
    if not jax.config.jax_enable_x64:
        raise RuntimeError("Set JAX_ENABLE_X64=1: the other programs work in double precision.")
    solve_batch, sizes = jax.jit(jax.vmap(solve)), request["batches"]
    times = {size: _seconds_each(solve_batch, designs, size, request) for size in sizes}
    best = min(times, key=times.get)
    # The answers come from the very code that was timed.
    answers = solve_batch(np.resize(designs, (best, designs.shape[1])))
    answers = {name: values[: len(designs)] for name, values in answers.items()}
    return answers, {"seconds": times[best], "batch": best}


def _seconds_each(solve_batch: Callable, designs: np.ndarray, size: int, request: dict) -> float:
    """Over the designs' range and in order, since a batch takes as long as its slowest design."""
    count = min(MOST_BATCHES, max(1, 2**14 // size))
    sweep = np.linspace(designs.min(axis=0), designs.max(axis=0), count * size)
    batches = [jax.device_put(batch) for batch in np.split(sweep, count)]
    compiled = solve_batch.lower(batches[0]).compile()

    def solve_all() -> None:
        jax.block_until_ready([compiled(batch) for batch in batches])

    jax.block_until_ready(compiled(batches[0]))
    return fastest(solve_all, request["seconds"]) / len(sweep)
