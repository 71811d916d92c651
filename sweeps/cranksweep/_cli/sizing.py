"""The commands that turn a design into parts."""

import typer

from cranksweep._cli import flywheel, motors, simulate, tables

commands = typer.Typer()
for module in flywheel, motors, simulate, tables:
    commands.add_typer(module.commands)
