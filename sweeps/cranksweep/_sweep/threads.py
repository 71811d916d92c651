"""Running batches on this machine's threads."""

import itertools
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from cranksweep._sweep.job import Job, Piece


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_on_threads(
    job: Job, batches: Iterable[int], threads: int
) -> Iterator[tuple[int, list[Piece]]]:
    """Each batch with its pieces, in order. Only a few are ahead of the writer at any time."""
    pool, waiting = ThreadPoolExecutor(threads), iter(batches)
    try:
        started = ((batch, pool.submit(job.run, batch)) for batch in waiting)
        window = deque(itertools.islice(started, threads + 1))
        while window:
            batch, future = window.popleft()
            pieces = future.result()
            window.extend(itertools.islice(started, 1))
            yield batch, pieces
    finally:
        pool.shutdown(cancel_futures=True)
