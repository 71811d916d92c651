"""Writing a file so that a failure leaves the old one intact."""

import glob
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cranksweep._errors import InputError

PathLike = str | os.PathLike[str]

_TAG = 8  # hex digits that tell one draft from another


def file_to_write(path: PathLike) -> Path:
    """Where `path` leads, through any links. Only a plain file may be there already."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_file():
        what = "a folder" if target.is_dir() else "not a plain file"
        raise InputError(f"{path} is {what}. Name a file to write.")
    return target


def cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another place.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    target = file_to_write(path)
    draft = target.with_name(f".{target.stem}-{uuid.uuid4().hex[:_TAG]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        yield draft
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(target: Path) -> None:
    """Clear up after a process that was killed while it was `replacing` this file."""
    pattern = f".{glob.escape(target.stem)}-{'[0-9a-f]' * _TAG}{glob.escape(target.suffix)}"
    for draft in target.parent.glob(pattern):
        draft.unlink(missing_ok=True)


def refuse_replacing(study: object, output: PathLike) -> None:
    """Refuse an output that is the study's own file."""
    if isinstance(study, str | os.PathLike) and os.path.realpath(study) == os.path.realpath(output):
        raise InputError(f"{output} is the study itself. Name another file to write.")
