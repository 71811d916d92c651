"""What a caller gives to `Model.evaluate`, checked."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._resources import memory_allowance, size_text
from cranksweep._study.catalogue.motors import motor_key
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.space import following, frozen_complaints
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.drive import require_figures
from cranksweep._study.sections.parameters import names_drive_key

_MOST_AXES = 29  # NumPy broadcasts 32, and a result may have a duty, a joint and an angle
_WORKING_VALUES = 8  # that the engine holds for each design, beside its results


def key_of(study: Study, name: str) -> str:
    """Refuses a name that cannot vary."""
    names_drive_key(study.document, str(name))
    if name in study.set_by_duties:
        raise InputError(
            f"{study.name}, duties: they set {name!r}, so it cannot vary. Leave it out."
        )
    for place, complaint in frozen_complaints(study.frozen, following(study.parameters, [name])):
        raise InputError(f"{study.name}, {place}: {complaint}")
    return study.key(name)


def read_names(study: Study, metrics: object) -> tuple[str, ...]:
    """The variables that are asked for."""
    if metrics is None or isinstance(metrics, str):
        metrics = study.variables.stored if metrics is None else [metrics]
    try:
        names = tuple(cast(Iterable[str], metrics))
    except TypeError:
        names = (cast(str, metrics),)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"metrics is {shown(metrics)}. Give a name, or a list of names.")
    for name in names:
        study.variables.require(name, "metrics")
    return names


def refuse_too_many(study: Study, shape: tuple[int, ...], names: Iterable[str]) -> None:
    variables, designs = study.variables, math.prod(shape)
    each = sum(math.prod(len(variables.labels[dim]) for dim in variables[n].by) for n in names)
    size = designs * (each + _WORKING_VALUES) * np.dtype(float).itemsize
    if size > memory_allowance():
        raise InputError(
            f"{designs:,} designs would take {size_text(size)}, and half of the memory is"
            f" {size_text(memory_allowance())}. Ask for fewer designs or metrics at a time, or use"
            " `sweep`, which writes to a file."
        )


def read_values(study: Study, name: str, raw: ArrayLike) -> NDArray[Any]:
    """Numbers as doubles, and motors as indices of the drive's choices."""
    try:
        array = np.asarray(raw)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    refuse_too_many(study, array.shape, ())  # before a broadcast view is copied
    if name != MOTOR and array.dtype.kind in "fiu":
        return array.astype(float, copy=False)
    if name != MOTOR or not all(isinstance(one, str) for one in array.flat[:1]):
        what = "name or array of names" if name == MOTOR else "number or array of numbers, in SI"
        raise InputError(f"{name}: {shown(raw)} is no {what}. Give one.")
    names, places = np.unique(array.astype(str), return_inverse=True)
    return np.array([_motor(study, str(one)) for one in names], int)[places].reshape(array.shape)


def _motor(study: Study, name: str) -> int:
    choices, wanted = study.drive.choices, motor_key(name)
    for index, motor in enumerate(choices):
        if motor.name == name or motor_key(motor.name) == wanted:
            require_figures(study.drive, motor, "motor: ")
            return index
    hint = suggestion(name, [motor.name for motor in choices])
    raise InputError(f"motor: there is no motor {shown(name)}. {hint}")


def common_shape(arrays: Mapping[str, NDArray[Any]], names: Iterable[str]) -> tuple[int, ...]:
    shapes = [array.shape for array in arrays.values()]
    if (axes := max(map(len, shapes), default=0)) > _MOST_AXES:
        raise InputError(f"Values have {axes} axes, and the most is {_MOST_AXES}. Flatten some.")
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(names, shapes, strict=True))
        raise InputError(
            f"These shapes do not broadcast: {listed}. Give equal lengths, or for every"
            " combination an axis each, as with x[:, None]."
        ) from None
