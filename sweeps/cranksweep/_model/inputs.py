"""What a caller gives to `Model.evaluate`, checked."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._study.catalogue.motors import motor_key
from cranksweep._study.schema.parts import MOTOR
from cranksweep._study.schema.space import following, frozen_complaints
from cranksweep._study.schema.study import Study
from cranksweep._study.sections.drive import require_figures
from cranksweep._study.sections.parameters import names_drive_key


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


def read_values(study: Study, name: str, raw: ArrayLike) -> NDArray[Any]:
    """Numbers as doubles, and motors as indices of the drive's choices."""
    try:
        array = np.asarray(raw)
    except ValueError:  # rows of unequal length
        array = np.array(None)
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
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(names, shapes, strict=True))
        raise InputError(
            f"These shapes do not broadcast: {listed}. Give equal lengths, or for every"
            " combination an axis each, as with x[:, None]."
        ) from None
