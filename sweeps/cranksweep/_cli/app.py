"""The `cranksweep` command, and its exit status: 0 done, 1 no answer, 2 bad input."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from cranksweep._cli import (
    design,
    flywheel,
    info,
    motors,
    optimizing,
    pictures,
    queries,
    simulate,
    sweeping,
    tables,
)
from cranksweep._cli.text import Printable, note
from cranksweep._errors import CranksweepError, CranksweepWarning, InputError
from cranksweep._files import cannot_write
from cranksweep._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for module in (
    design,
    sweeping,
    optimizing,
    flywheel,
    motors,
    simulate,
    tables,
    info,
    queries,
    pictures,
):
    app.add_typer(module.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cranksweep {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Design sweeps for crank-driven machines: linkage, motor and flywheel."""


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    note(f"Warning: {message}")


class _Output(Printable):
    """Is named if it cannot be written, as any other file is."""

    def write(self, text: str) -> int:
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
            # Or Python would try the same bytes again on its way out.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise cannot_write("the standard output", error) from error


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a title that the console cannot show
    with warnings.catch_warnings(), contextlib.redirect_stdout(_Output(sys.stdout)):
        warnings.simplefilter("default", CranksweepWarning)
        warnings.showwarning = _show_warning
        try:
            try:
                app(arguments, prog_name="cranksweep")
            finally:
                sys.stdout.flush()  # while a full disk can still be reported
        except CranksweepError as error:
            note(str(error))
            sys.exit(2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:  # the reader has seen enough
            sys.exit(1)
        except OSError as error:
            note(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")
            sys.exit(2)
