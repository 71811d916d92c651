"""One design, tried with many flywheels."""

import dataclasses
from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cranksweep._engine.batch import evaluate
from cranksweep._engine.machine import Machine
from cranksweep._glossary import Aspect
from cranksweep._results.layout import Layout
from cranksweep._sizing.output import described
from cranksweep._study.expression import Expression
from cranksweep._study.schema import Parameters, Study

_TRIAL = "trial flywheel"  # no parameter can have this name


def try_flywheels(
    study: Study,
    flywheels: ArrayLike,
    names: Collection[str],
    dim: str = "trial",
    by_motor: Parameters | None = None,
) -> xr.Dataset:
    """The verdicts and the named metrics along `dim`. `by_motor` gives each wheel a motor."""
    drive = dataclasses.replace(study.drive, flywheel=Expression(_TRIAL))
    machine, wheels = Machine(dataclasses.replace(study, drive=drive)), np.array(flywheels, float)
    shape = (1, wheels.size, 1) if by_motor else (1, 1, wheels.size)
    swept = {name: x.reshape(shape) for name, x in {_TRIAL: wheels, **(by_motor or {})}.items()}
    results = evaluate(machine, swept, shape, names)
    along = {
        name: np.broadcast_to(values, (*shape, *values.shape[3:])).reshape(-1, *values.shape[3:])
        for name, values in results.items()
    }
    dataset = Layout(machine, list(results), {dim: Aspect.DESIGN}).dataset(along).copy(deep=True)
    dataset["flywheel"] = described(wheels, "kg m2", "flywheel, on its own shaft", dim)
    return dataset
