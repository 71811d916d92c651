"""Running batches on this machine's threads."""

import itertools
import threading
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from queue import SimpleQueue

from cranksweep._sweep.batch import Pieces
from cranksweep._sweep.job import Job, Solved

MOST_THREADS = 4096

_Task = tuple[int, Future[Pieces]]


@dataclass(frozen=True)
class Threads:
    """Daemon threads: a kernel cannot be interrupted, and Ctrl-C must not wait for one to end."""

    threads: int

    def run(self, job: Job, batches: Iterable[int]) -> Solved:
        queue: SimpleQueue[_Task | None] = SimpleQueue()
        window: deque[_Task] = deque()
        waiting, started = iter(batches), 0

        def submit(count: int) -> None:
            for batch in itertools.islice(waiting, count):
                window.append((batch, Future()))
                queue.put(window[-1])

        try:
            submit(self.threads + self.threads // 2 + 1)
            for _ in range(min(self.threads, len(window))):
                started += 1
                threading.Thread(target=_work, args=(job, queue), daemon=True).start()
            while window:
                batch, future = window.popleft()
                pieces = future.result()
                submit(1)
                yield batch, pieces
        finally:
            for _, future in window:
                future.cancel()
            for _ in range(started):
                queue.put(None)


def _work(job: Job, queue: SimpleQueue[_Task | None]) -> None:
    for batch, future in iter(queue.get, None):
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job.run(batch))
            except BaseException as error:  # raised again where the result is awaited
                future.set_exception(error)
