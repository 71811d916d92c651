"""The process behind the `cranksweep` command, and how a signal ends it."""

import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import time
from types import FrameType
from typing import Any, NoReturn

_PATIENCE_SECONDS = 0.5  # with compiled code, before the process ends without unwinding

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


def _watch(reader: socket.socket, writer: socket.socket) -> None:
    """Python runs a handler only once a kernel or the compiler returns, which may take long. But
    it writes the signal's number to `writer` at once.
    """
    with reader, writer:
        while written := reader.recv(1):
            time.sleep(_PATIENCE_SECONDS)
            if not _received and signal.getsignal(written[0]) is _stop:
                os._exit(128 + written[0])


def run() -> None:
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    with contextlib.suppress(OSError):  # a sandbox may forbid sockets
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(reader, writer), daemon=True).start()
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
