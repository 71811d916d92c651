"""Arguments and options that the commands which read a result share."""

from pathlib import Path
from typing import Annotated

import typer

ResultPath = Annotated[Path, typer.Argument(metavar="FILE.nc", help="The result file.")]
Minimize = Annotated[
    list[str] | None,
    typer.Option("--minimize", metavar="NAME", help="A metric or swept value to make least."),
]
Maximize = Annotated[
    list[str] | None, typer.Option("--maximize", metavar="NAME", help="One to make greatest.")
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        "--where", metavar="CONDITION", help='Such as "fluctuation < 2 % and stroke > 150 mm".'
    ),
]


def beside(source: Path, ending: str) -> Path:
    return source.parent / f"{source.stem}{ending}"
