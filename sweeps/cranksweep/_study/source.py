"""A study's document, from a file or a dict."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cranksweep._errors import InputError
from cranksweep._files import PathLike
from cranksweep._study.section import Context, copy_document

StudySource = PathLike | Mapping[str, Any]


def open_document(source: StudySource) -> tuple[dict[str, Any], Context]:
    if isinstance(source, Mapping):
        return copy_document(source), Context("study", Path())
    path = Path(source)
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig")), Context(path.name, path.parent)
    except OSError as error:
        cure = "Check the path, or start from an example with `cranksweep init`."
        raise InputError(f"Cannot read {path}: {error.strerror}. {cure}") from None
    except ValueError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None
