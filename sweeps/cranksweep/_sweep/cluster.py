"""Running batches on dask.distributed workers, which need no file of the caller's."""

import functools
import itertools
import logging
import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from cranksweep._errors import CranksweepError, InputError
from cranksweep._model.model import Model
from cranksweep._sweep import cluster_health
from cranksweep._sweep.calls import begin, ends_within
from cranksweep._sweep.fingerprint import CODE
from cranksweep._sweep.job import Answer, Task, Work

try:
    import distributed
    from distributed.scheduler import KilledWorker
except ImportError:
    raise InputError(
        "A scheduler needs Dask. Install it with: pip install 'cranksweep[dask]'"
    ) from None

TASKS_PER_SECOND = 50  # in all, which leaves the caller and the scheduler mostly idle

_TASKS_PER_THREAD = 3
_GATHERED = 8  # answers fetched at once, which share one round trip


@contextmanager
def connect(scheduler: "str | distributed.Client") -> Iterator["Cluster"]:
    """A client that is passed in stays open."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError("This Dask client is closed. Pass one that is connected.")
        yield Cluster(scheduler)
        return
    if not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"{scheduler!r} is no scheduler. Give tcp://HOST:PORT, or a Dask Client.")
    client = _reach(scheduler)
    try:
        yield Cluster(client)
    finally:
        _close_quietly(client)


def _reach(address: str) -> distributed.Client:
    """Dask's own timeout ends at the socket, which the system opens even for a frozen scheduler."""
    seconds = cluster_health.ANSWER_SECONDS
    reaching = begin(distributed.Client, address, timeout=seconds, set_as_default=False)
    if not ends_within(reaching, seconds + cluster_health.ROLL_CALL_SECONDS):
        reaching.add_done_callback(_close_late)
        raise cluster_health.silent(address)
    try:
        return reaching.result()
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, which"
            " `dask scheduler` prints as tcp://HOST:PORT."
        ) from None


def _close_late(reaching: Future[distributed.Client]) -> None:
    if reaching.exception() is None:
        _close_quietly(reaching.result())


def _close_quietly(client: distributed.Client) -> None:
    """A client that is closed while it tries to reconnect logs a traceback."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        ends_within(begin(client.close), cluster_health.ROLL_CALL_SECONDS)
    finally:
        logger.disabled = disabled


class Cluster:
    def __init__(self, client: distributed.Client) -> None:
        assert client.scheduler is not None
        self._client, self._address = client, str(client.scheduler.address)
        self._health = cluster_health.ClusterHealth(client, self._address)
        with self._plain_errors():
            self._health.poll()
            if not self.threads:
                logging.getLogger("cranksweep").info("Waiting for a worker to join the cluster.")
                # An adaptive cluster grows only for a task that waits.
                self._first_task = client.submit(int, pure=False)
            self._health.wait_for_workers()

    @property
    def threads(self) -> int:
        return sum(self._health.workers.values())

    @property
    def task_seconds(self) -> float:
        return self.threads / TASKS_PER_SECOND

    def run(
        self, work: Work[Task, Answer], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Answer], None, None]:
        drive = replace(work.study.drive, catalogue=())
        study = pickle.dumps(replace(work.study, axes=(), document={}, drive=drive))
        window: deque[tuple[Task, Any]] = deque()
        waiting = iter(tasks)

        def fill_window() -> None:
            room = _TASKS_PER_THREAD * max(1, self.threads) - len(window)
            for task in itertools.islice(waiting, max(0, room)):
                # As bytes, because Dask would search nested values for futures and keys.
                sent = CODE, study, pickle.dumps(work.errand(task))
                window.append((task, self._client.submit(solve_remotely, *sent, pure=False)))

        try:
            while True:
                with self._plain_errors():
                    fill_window()
                    if not window:
                        return
                    solved = self._fetch(window)
                    fill_window()
                yield from solved
        finally:
            window.clear()  # Dask drops the tasks whose futures are gone

    def _fetch(self, window: deque[tuple[Task, Any]]) -> list[tuple[Task, Any]]:
        """Take the tasks that are ready from the front of the window; at times there are none."""
        self._health.poll_if_due()
        try:
            window[0][1].exception(cluster_health.ROLL_CALL_SECONDS)  # waits, and fetches no result
        except TimeoutError:
            return []
        front = itertools.islice(window, _GATHERED)
        ready = dict(itertools.takewhile(lambda task: task[1].done(), front))
        holders, fetching = set(self._health.workers), begin(self._client.gather, [*ready.values()])
        while not ends_within(fetching, cluster_health.ROLL_CALL_SECONDS):
            self._health.poll()
            if holders - self._health.workers.keys():  # the fetch may be waiting for that one
                return []
        answers = fetching.result()
        self._health.heard()
        for _ in ready:
            window.popleft()
        return list(zip(ready, answers, strict=True))

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except CranksweepError:
            raise
        except KilledWorker as error:
            cause = f"One batch has killed several workers, which may be short of memory: {error}"
            raise self._failure(cause) from error
        except Exception as error:
            if isinstance(error.__cause__, TimeoutError):  # Dask's own limit came before ours
                raise cluster_health.silent(self._address) from error
            if self._client.status != "running" or isinstance(error, OSError):
                raise self._failure("The connection is lost") from error
            raise self._failure(f"{type(error).__name__}: {error}") from error

    def _failure(self, cause: str) -> InputError:
        return InputError(
            f"The cluster at {self._address} failed. {cause.rstrip('.')}. Its scheduler and workers"
            f" must be running, and have {CODE}. Run the same command again to resume."
        )


def solve_remotely(code: str, study: bytes, errand: bytes) -> Any:
    """What a worker runs. One that joins late may get a task before it has been checked."""
    if code != CODE:
        raise cluster_health.mismatch("A worker", CODE, code)
    return pickle.loads(errand)(_model(study))


@functools.lru_cache(maxsize=4)
def _model(study: bytes) -> Model:
    return Model(pickle.loads(study))
