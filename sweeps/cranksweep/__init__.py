"""Design sweeps for crank-driven machines.

The names in `__all__` are the whole public API; everything else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cranksweep._errors import CranksweepError, CranksweepWarning, InputError, NoAnswerError
from cranksweep._version import __version__

if TYPE_CHECKING:
    from cranksweep._engine.analyze import analyze
    from cranksweep._sizing.flywheel import flywheel
    from cranksweep._sizing.motors import motors
    from cranksweep._sizing.optimize import optimize
    from cranksweep._sizing.simulate import simulate
    from cranksweep._sizing.surface import surface_torque
    from cranksweep._sizing.synthesize import synthesize
    from cranksweep._study.examples import init
    from cranksweep._sweep.run import sweep

# Imported on first use, so that `--help` does not wait for Numba and xarray.
_HOMES = {
    "analyze": "_engine.analyze",
    "flywheel": "_sizing.flywheel",
    "init": "_study.examples",
    "motors": "_sizing.motors",
    "optimize": "_sizing.optimize",
    "simulate": "_sizing.simulate",
    "surface_torque": "_sizing.surface",
    "synthesize": "_sizing.synthesize",
    "sweep": "_sweep.run",
}

__all__ = [
    "CranksweepError",
    "CranksweepWarning",
    "InputError",
    "NoAnswerError",
    "__version__",
    "analyze",
    "flywheel",
    "init",
    "motors",
    "optimize",
    "simulate",
    "surface_torque",
    "sweep",
    "synthesize",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cranksweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cranksweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
