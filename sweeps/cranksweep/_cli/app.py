"""The `cranksweep` command, and its exit status: 0 done, 1 no answer, 2 bad input."""

import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cranksweep._cli import (
    design,
    explore,
    flywheel,
    info,
    motors,
    optimizing,
    pictures,
    queries,
    simulate,
    streams,
    sweeping,
    tables,
)
from cranksweep._cli.text import note
from cranksweep._errors import CranksweepError, CranksweepWarning, InputError
from cranksweep._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for module in (
    design,
    explore,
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


def _show_once() -> Callable[..., None]:
    """Two steps of one command may give the same warning."""
    said = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            note(f"Warning: {message}")

    return show


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings(), streams.guarded():
        warnings.simplefilter("default", CranksweepWarning)
        warnings.showwarning = _show_once()
        try:
            try:
                app(arguments, prog_name="cranksweep")
            finally:
                sys.stdout.flush()  # while a full disk can still be reported
        except CranksweepError as error:
            note(str(error))
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            note("The memory ran out. Use fewer threads or steps, or shorter tables.")
            sys.exit(2)
        except BrokenPipeError:  # the reader has seen enough
            sys.exit(1)
        except OSError as error:
            note(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")
            sys.exit(2)
