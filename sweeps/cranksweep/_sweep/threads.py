"""Running batches on this machine's threads."""

import itertools
import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from queue import SimpleQueue

from cranksweep._sweep.calls import answer_of
from cranksweep._sweep.job import Answer, Task, Work

MOST_THREADS = 4096


@dataclass(frozen=True)
class Threads:
    """Daemon threads: a kernel cannot be interrupted, and Ctrl-C must not wait for one to end."""

    threads: int

    @property
    def task_seconds(self) -> float:
        return 0.0

    def run(
        self, work: Work[Task, Answer], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Answer], None, None]:
        queue: SimpleQueue[tuple[Task, Future[Answer]] | None] = SimpleQueue()
        window: deque[tuple[Task, Future[Answer]]] = deque()
        waiting, started = iter(tasks), 0

        def submit(count: int) -> None:
            for task in itertools.islice(waiting, count):
                window.append((task, Future()))
                queue.put(window[-1])

        try:
            submit(self.threads + self.threads // 2 + 1)
            for _ in range(min(self.threads, len(window))):
                started += 1
                threading.Thread(target=_work, args=(work, queue), daemon=True).start()
            while window:
                task, future = window.popleft()
                answer = answer_of(future)
                submit(1)
                yield task, answer
        finally:
            for _, future in window:
                future.cancel()
            for _ in range(started):
                queue.put(None)


def _work(work: Work[Task, Answer], queue: SimpleQueue[tuple[Task, Future[Answer]] | None]) -> None:
    for task, future in iter(queue.get, None):
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work.run(task))
            except BaseException as error:  # raised again where the result is awaited
                future.set_exception(error)
