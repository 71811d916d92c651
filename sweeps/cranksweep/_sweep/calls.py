"""Calls that may never return. Dask's wait for ever if the other end dies or falls silent."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

_TICK = 0.1  # seconds

T = TypeVar("T")


def begin(function: Callable[..., T], *arguments: Any, **options: Any) -> Future[T]:
    """On a thread of its own, which neither Ctrl-C nor the program's end waits for."""
    call: Future[T] = Future()

    def run() -> None:
        try:
            call.set_result(function(*arguments, **options))
        except BaseException as error:  # raised again where the result is awaited
            call.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return call


def ends_within(call: Future[Any], seconds: float) -> bool:
    """Counted in ticks, so that the time for which this process is suspended does not count."""
    return any(wait([call], _TICK).done for _ in range(max(1, round(seconds / _TICK))))


def answer_of(call: Future[T]) -> T:
    """Awaited in ticks, since on Windows Ctrl-C cannot end a wait that has no timeout."""
    while not call.done():
        wait([call], _TICK)
    return call.result()
