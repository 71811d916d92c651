"""`dataset.cranksweep`, which is there as soon as both cranksweep and xarray are imported.

Importing xarray takes longer than `--help` may, so if it comes second it is met on its way in.
"""

import functools
import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

_METHODS = ("best", "curves", "export", "info", "pareto", "plot", "report", "write_study")


class Accessor:
    """Cranksweep's functions that read a result, each with this dataset as its first argument."""

    def __init__(self, dataset: object) -> None:
        self._dataset = dataset

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _METHODS:
            raise AttributeError(f"`.cranksweep` has no {name!r}, only {', '.join(_METHODS)}.")
        function = getattr(sys.modules["cranksweep"], name)
        method = functools.partial(function, self._dataset)
        method.__doc__ = function.__doc__
        return method

    def __dir__(self) -> Sequence[str]:
        return _METHODS


def _register(xarray: ModuleType) -> None:
    if not hasattr(xarray.Dataset, "cranksweep"):
        xarray.register_dataset_accessor("cranksweep")(Accessor)


class _Loader:
    """Stands in for xarray's own loader, and registers the accessor once that has run."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


class _Finder:
    """Finds xarray as the other finders would."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        later = sys.meta_path[sys.meta_path.index(self) + 1 :] if name == "xarray" else []
        spec: Any = next(filter(None, (one.find_spec(name, path, target) for one in later)), None)
        if spec is not None and spec.loader is not None:
            spec.loader = _Loader(spec.loader)
        return spec


def install() -> None:
    if xarray := sys.modules.get("xarray"):
        _register(xarray)
    else:
        sys.meta_path.insert(0, _Finder())
