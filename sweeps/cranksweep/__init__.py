"""Design sweeps for crank-driven machines.

The names in `__all__` are the whole public API; everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cranksweep._errors import CranksweepError, CranksweepWarning, InputError, NoAnswerError
from cranksweep._results import accessor as _accessor
from cranksweep._version import __version__

if TYPE_CHECKING:
    from cranksweep._model.analyze import analyze
    from cranksweep._model.model import Model
    from cranksweep._results.best import best
    from cranksweep._results.export import export
    from cranksweep._results.pareto import pareto
    from cranksweep._results.reproduce import curves, write_study
    from cranksweep._results.summary import info
    from cranksweep._sizing.flywheel import flywheel
    from cranksweep._sizing.motors import motors
    from cranksweep._sizing.optimize import optimize
    from cranksweep._sizing.simulate import simulate
    from cranksweep._sizing.surface import surface_torque
    from cranksweep._sizing.synthesize import synthesize
    from cranksweep._study.examples import init
    from cranksweep._sweep.run import sweep
    from cranksweep._views.plots.draw import plot
    from cranksweep._views.report.write import report

# Imported on first use, so that `--help` does not wait for Numba and xarray.
_HOMES = {
    "Model": "_model.model",
    "analyze": "_model.analyze",
    "best": "_results.best",
    "curves": "_results.reproduce",
    "export": "_results.export",
    "flywheel": "_sizing.flywheel",
    "info": "_results.summary",
    "init": "_study.examples",
    "motors": "_sizing.motors",
    "optimize": "_sizing.optimize",
    "pareto": "_results.pareto",
    "plot": "_views.plots.draw",
    "report": "_views.report.write",
    "simulate": "_sizing.simulate",
    "surface_torque": "_sizing.surface",
    "sweep": "_sweep.run",
    "synthesize": "_sizing.synthesize",
    "write_study": "_results.reproduce",
}

__all__ = [
    "CranksweepError",
    "CranksweepWarning",
    "InputError",
    "Model",
    "NoAnswerError",
    "__version__",
    "analyze",
    "best",
    "curves",
    "export",
    "flywheel",
    "info",
    "init",
    "motors",
    "optimize",
    "pareto",
    "plot",
    "report",
    "simulate",
    "surface_torque",
    "sweep",
    "synthesize",
    "write_study",
]

_accessor.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cranksweep' has no attribute {name!r}")
    from cranksweep._results.arguments import explaining

    found = getattr(importlib.import_module(f"cranksweep.{_HOMES[name]}"), name)
    return globals().setdefault(name, found if isinstance(found, type) else explaining(found))


def __dir__() -> list[str]:
    return __all__
