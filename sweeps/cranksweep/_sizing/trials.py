"""What the sizing functions share: one design tried with many flywheels, and labelled results."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cranksweep._engine.batch import evaluate
from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.machine import Machine
from cranksweep._errors import InputError
from cranksweep._glossary import Aspect
from cranksweep._results.layout import Layout
from cranksweep._study.expression import Expression
from cranksweep._study.schema import Study
from cranksweep_kernels import status

_TRIAL = "trial flywheel"  # no parameter can have this name


def checked_machine(study: Study) -> Machine:
    """Refuses a design whose parameters take a value out of its range."""
    machine = Machine(study)
    if problem := diagnose(machine, status.INVALID):
        raise InputError(problem)
    return machine


def with_flywheel(study: Study, flywheel: Expression) -> Study:
    return dataclasses.replace(study, drive=dataclasses.replace(study.drive, flywheel=flywheel))


def try_flywheels(
    study: Study, flywheels: ArrayLike, names: Collection[str], dim: str = "trial"
) -> xr.Dataset:
    """The verdicts and the named metrics along `dim`. With several motors, each has one wheel."""
    machine, wheels = Machine(with_flywheel(study, Expression(_TRIAL))), np.array(flywheels, float)
    if len(study.drive.motors) > 1:
        shape, swept = (1, wheels.size, 1), {"motor": np.arange(wheels.size)[None, :, None]}
    else:
        shape, swept = (1, 1, wheels.size), {}
    results = evaluate(machine, swept | {_TRIAL: wheels.reshape(shape)}, shape, names)
    along = {
        name: np.broadcast_to(values, (*shape, *values.shape[3:])).reshape(-1, *values.shape[3:])
        for name, values in results.items()
    }
    dataset = Layout(machine, list(results), {dim: Aspect.DESIGN}).dataset(along).copy(deep=True)
    dataset["flywheel"] = described(wheels, "kg m2", "flywheel, on its own shaft", dim)
    return dataset


def described(
    values: Any, units: str, long_name: str, dims: str | Sequence[str] = ()
) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": long_name})
