"""The process behind the `cranksweep` command, and how a signal ends it."""

import gc
import os
import signal
import sys
from types import FrameType
from typing import Any, NoReturn

_received: list[int] = []


def _stop(number: int, frame: FrameType | None) -> None:
    """Unwind, so that drafts are removed. An import would print the exception, or swallow it."""
    _received.append(number)
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            _leave()
        frame = frame.f_back
    raise KeyboardInterrupt


def _report_unraisable(unraisable: Any) -> None:
    """A finalizer, or a callback from the compiler, cannot pass the exception on."""
    if _received:
        _leave()
    sys.__unraisablehook__(unraisable)


def _leave() -> NoReturn:
    """At once: Python's own shutdown takes seconds beside threads that are still in a batch."""
    if (number := _received[0]) != signal.SIGINT:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)


def run() -> None:
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    sys.unraisablehook = _report_unraisable
    try:
        from cranksweep._cli.app import main

        main()
    finally:
        if _received:
            _leave()
        gc.freeze()  # or Python would search every imported object for cycles on its way out


if __name__ == "__main__":
    run()
