"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cranksweep._errors import InputError

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Replace a parameter, or motor, ratio or flywheel."
    ),
]
Steps = Annotated[
    int | None,
    typer.Option("--steps", metavar="N", help="Steps per turn, on which curves are given."),
]
Units = Annotated[
    str | None,
    typer.Option("--units", metavar="SI|US", help="Of text and pictures; by default the study's."),
]
Duty = Annotated[str | None, typer.Option(metavar="NAME", help="One of the study's [duties].")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON, in SI.")]


def overrides(settings: list[str] | None) -> dict[str, str]:
    pairs = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f'--set {setting}: write NAME=VALUE, such as --set "rod=350 mm".')
        pairs[name.strip()] = value.strip()
    return pairs
