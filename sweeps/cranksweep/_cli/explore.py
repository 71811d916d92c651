"""`explore`."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from cranksweep._cli.options import Units
from cranksweep._errors import InputError

commands = typer.Typer()


@commands.command()
def explore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A study (.toml), or a result.")],
    port: Annotated[int, typer.Option(metavar="N", help="By default, any that is free.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    units: Units = None,
) -> None:
    """Move sliders and click maps in the browser, and watch the machine follow."""
    if importlib.util.find_spec("bokeh") is None:
        raise InputError(
            "The explorer needs Bokeh. Install it with: pip install 'cranksweep[explore]'"
        )
    import threading
    import webbrowser

    from cranksweep._explorer.server import serve

    def ready(address: str) -> None:
        print(f"The explorer is at {address}", flush=True)
        print("Press Ctrl-C to end it.", flush=True)
        if not no_browser:  # one that runs in the terminal would wait for the page
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(file, port, units, ready)
