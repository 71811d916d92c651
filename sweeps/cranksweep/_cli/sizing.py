"""The commands that turn a design into parts."""

import typer

from cranksweep._cli import flywheel

commands = typer.Typer()
for module in (flywheel,):
    commands.add_typer(module.commands)
