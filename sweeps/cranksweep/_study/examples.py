"""The example studies that ship with the package."""

import tomllib
from pathlib import Path

from cranksweep._errors import InputError, suggestion
from cranksweep._files import PathLike, cannot_write


def _folder() -> Path:
    """Inside the package when installed from a wheel; at the top of a checkout otherwise."""
    package = Path(__file__).parents[1]
    return (
        package / "_configs" if (package / "_configs").is_dir() else package.parents[1] / "configs"
    )


def examples() -> dict[str, str]:
    """Each example's name and title."""
    studies = sorted(_folder().glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8"))["title"] for path in studies}


def init(example: str, folder: PathLike = ".") -> list[Path]:
    """Copy an example study, and any table that it reads, into a folder. Overwrites nothing.

    Parameters
    ----------
    example : str
        Its name. The command `cranksweep init` lists them.
    folder : path, optional
        Where to write it; by default the working folder.

    Returns
    -------
    list of pathlib.Path
        The files written, the study first.

    Examples
    --------
    >>> [path.name for path in cranksweep.init("torque-table")]
    ['torque-table.toml', 'torque-table.csv']
    """
    name = example.removesuffix(".toml")
    if name not in examples():
        raise InputError(f"There is no example {example!r}. {suggestion(name, examples())}")
    sources = [_folder() / f"{name}.toml", *_folder().glob(f"{name}.csv")]
    targets = [Path(folder) / source.name for source in sources]
    for target in targets:
        if target.exists() or target.is_symlink():
            raise InputError(f"{target} already exists. Move it, or start in another folder.")
    target, begun = targets[0], []
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for source, target in zip(sources, targets, strict=True):
            with target.open("xb") as file:
                begun.append(target)
                file.write(source.read_bytes())
    except OSError as error:
        for path in begun:
            path.unlink()
        raise cannot_write(target, error) from None
    return targets
