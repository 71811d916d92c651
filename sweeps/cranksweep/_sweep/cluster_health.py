"""Whether a cluster's scheduler and workers still answer, and have the caller's code."""

import pkgutil
import time
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from cranksweep._errors import InputError
from cranksweep._sweep.calls import begin, ends_within
from cranksweep._sweep.fingerprint import CODE

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 5  # for the scheduler
PATIENCE_SECONDS = 30  # with a cluster in which no worker answers
ROLL_CALL_SECONDS = 1

_CODE_NAME = "cranksweep._sweep.fingerprint:CODE"


class ClusterHealth:
    def __init__(self, client: "Client", address: str) -> None:
        self._client, self._address = client, address
        self.workers: dict[str, int] = {}  # the threads of each
        self._checked: set[str] = set()
        self._asked: dict[str, Future[dict[str, Any]]] = {}
        self._called = self._heard = time.monotonic()

    def wait_for_workers(self) -> None:
        """Wait for a worker, and for the answers of all that are there."""
        began = time.monotonic()
        while not self._checked or (self._asked and time.monotonic() - began < ANSWER_SECONDS):
            time.sleep(0.05)
            self.poll()

    def heard(self) -> None:
        """From some worker, just now."""
        self._heard = time.monotonic()

    def poll_if_due(self) -> None:
        if time.monotonic() - self._called >= ROLL_CALL_SECONDS:
            self.poll()

    def poll(self) -> None:
        """Check the workers that are new, and after a silence all of them."""
        # A caller that was busy or suspended could not have heard anything.
        self._heard += max(0, time.monotonic() - self._called - 3 * ROLL_CALL_SECONDS)
        if not ends_within(counting := begin(self._client.nthreads), ANSWER_SECONDS):
            raise silent(self._address)
        self.workers, self._called = counting.result(), time.monotonic()
        self._take_answers()
        if (silence := self._called - self._heard) > PATIENCE_SECONDS:
            raise InputError(
                f"The scheduler at {self._address} has had no workers"
                f"{' that answer' if self.workers else ''} for {PATIENCE_SECONDS} s. Start some"
                f" with `dask worker {self._address}` or your cluster's `scale`, and run the same"
                " command again."
            )
        spared = self._checked if silence < 2 * ROLL_CALL_SECONDS else set()
        for worker in self.workers.keys() - spared - self._asked.keys():
            # The question is a function of Python's own, so a worker without cranksweep can answer.
            self._asked[worker] = begin(
                self._client.run,
                pkgutil.resolve_name,
                _CODE_NAME,
                workers=[worker],
                on_error="return",
            )

    def _take_answers(self) -> None:
        for worker in sorted(worker for worker, call in self._asked.items() if call.done()):
            answer = self._asked.pop(worker).result().get(worker)
            if answer == CODE:
                self._checked.add(worker)
                self.heard()
            elif not isinstance(answer, OSError | None):  # or it has just died
                has = answer if isinstance(answer, str) else f"no usable cranksweep ({answer})"
                raise mismatch(f"The worker at {worker}", has, CODE)


def silent(address: str) -> InputError:
    return InputError(
        f"The scheduler at {address} has not answered for {ANSWER_SECONDS} s."
        " See that it is running, and run the same command again to resume."
    )


def mismatch(worker: str, has: str, wanted: str) -> InputError:
    return InputError(
        f"{worker} has {has}, but this is {wanted}. Install the same versions on every worker."
    )
