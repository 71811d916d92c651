"""What the sizing functions share: one design tried with many flywheels, and labelled results."""

import dataclasses
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cranksweep._engine.batch import evaluate
from cranksweep._engine.cases import Cases, Designs, Memory
from cranksweep._engine.diagnosis import diagnose
from cranksweep._engine.drives import build_drives
from cranksweep._engine.machine import Machine
from cranksweep._errors import InputError, NoAnswerError
from cranksweep._glossary import Aspect
from cranksweep._results.layout import Layout
from cranksweep._study.expression import Expression, parse, parse_as
from cranksweep._study.schema import Parameters, Study
from cranksweep._study.units import Dimension
from cranksweep_kernels import status
from cranksweep_kernels.geometry import SUMMARY, reduce_geometries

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
    study: Study,
    flywheels: ArrayLike,
    names: Collection[str],
    dim: str = "trial",
    by_motor: Parameters | None = None,
) -> xr.Dataset:
    """The verdicts and the named metrics along `dim`. `by_motor` gives each wheel a motor."""
    machine, wheels = Machine(with_flywheel(study, Expression(_TRIAL))), np.array(flywheels, float)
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


def described(
    values: Any, units: str, long_name: str, dims: str | Sequence[str] = ()
) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": long_name})


def one_design(machine: Machine) -> Designs:
    """The study's own design, reduced to its crank."""
    study, values = machine.study, machine.study.resolve({})
    mechanisms, memory = machine.mechanisms(values, 1), Memory(machine, 1)
    summaries = np.zeros(1, SUMMARY)
    reduce_geometries(mechanisms, memory.work, summaries, memory.reduced)
    if problem := diagnose(machine, int(summaries["status"][0])):
        raise NoAnswerError(problem)
    cases = Cases(machine, memory, mechanisms, summaries, build_drives(study, values, (1,)), 1)
    return Designs(cases, np.zeros(1, np.int64), np.array([study.drive.flywheel.evaluate(values)]))


def read_argument(name: str, raw: object, dimension: Dimension) -> float:
    """A quantity written as in a study, or a Python number, which is SI."""
    try:
        expression = parse_as(raw, dimension, {}) if isinstance(raw, str) else parse(raw, {})
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return float(expression.evaluate({}))
