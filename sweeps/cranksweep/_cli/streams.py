"""The standard output and error, either of which may be closed or lead to a full disk."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from cranksweep._cli.text import Printable
from cranksweep._files import cannot_write


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a title that the console cannot show
    output: Any = _Output(sys.stdout or io.StringIO())
    notes: Any = _Notes(sys.stderr or io.StringIO())
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(notes):
        yield


class _Output(Printable):
    """Is named if it cannot be written, as any other file is."""

    def write(self, text: str) -> int:
        if text == "":  # Click probes a stream so, and would swallow the error
            return 0
        with self._named():
            return super().write(text)

    def flush(self) -> None:
        with self._named():
            super().flush()

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _give_up(self._stream)
            if isinstance(error, BrokenPipeError):
                raise
            raise cannot_write("the standard output", error) from error


class _Notes:
    """A log that cannot be written neither stops a sweep nor changes the exit status."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            _give_up(self._stream)
        return len(text)


def _give_up(stream: TextIO) -> None:
    """Or Python would try the same bytes again on its way out."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
