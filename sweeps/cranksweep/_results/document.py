"""The study that a result holds, as a document."""

import functools
from typing import Any

import xarray as xr

from cranksweep._errors import InputError
from cranksweep._study.document.source import parse_toml
from cranksweep._study.schema.space import sampled_names


def document_of(result: xr.Dataset) -> dict[str, Any]:
    """Its tables may be long, so it is parsed once and shared. Change only a copy."""
    return _parsed(result.attrs["study"])


@functools.lru_cache(maxsize=2)  # a sweep's, and that of one of its designs
def _parsed(text: str) -> dict[str, Any]:
    try:
        return parse_toml(text)
    except ValueError:
        raise InputError("The study inside this result is damaged. Run its study again.") from None


def varied_names(result: xr.Dataset) -> list[str]:
    """The names that the study's space varies."""
    document = document_of(result)
    return [*document.get("sweep", ()), *sampled_names(document)]


def swept_names(result: xr.Dataset) -> list[str]:
    """The coordinates that set a design, in the result's order."""
    varied = varied_names(result)
    return [str(name) for name in result.coords if name in varied]
