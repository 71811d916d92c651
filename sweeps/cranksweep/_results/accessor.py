"""`dataset.cranksweep`, which is there as soon as both cranksweep and xarray are imported.

Importing xarray takes longer than `--help` may, so if it comes second it is met on its way in.
"""

import functools
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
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


class _XarrayWatcher:
    """Finds xarray as the other finders would, and registers the accessor once it has loaded."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "xarray":
            return None
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        specs = (finder.find_spec(name, path, target) for finder in later)
        spec = next(filter(None, specs), None)
        if spec is not None and spec.loader is not None:
            load = spec.loader.exec_module

            def load_and_register(module: ModuleType) -> None:
                load(module)
                if module.__name__ == "xarray":  # a loader may serve other modules too
                    _register(module)

            spec.loader.exec_module = load_and_register  # type: ignore[method-assign]
        return spec


def install() -> None:
    if xarray := sys.modules.get("xarray"):
        _register(xarray)
    else:
        sys.meta_path.insert(0, _XarrayWatcher())
