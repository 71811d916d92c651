"""What a result holds: its variables, their dimensions, its coordinates and its attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomli_w
import xarray as xr
from numpy.typing import NDArray

from cranksweep._glossary import A_DUTY, DIMENSIONS, DUTY, VERDICTS, WRITTEN_IN, Aspect
from cranksweep._study.quantities.units import NUMBER
from cranksweep._study.quantities.written_units import written_unit
from cranksweep._study.schema.parts import Floats
from cranksweep._study.schema.space import Columns, Dimensions
from cranksweep._study.schema.study import Study
from cranksweep._version import RESULT_FORMAT, __version__
from cranksweep_kernels.numerics import status

CONVENTIONS = "CF-1.11"  # which the attributes for units, names and flags follow


@dataclass(frozen=True)
class Field:
    """A variable or a coordinate, as it is stored."""

    name: str
    dims: tuple[str, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]


Coordinate = tuple[Field, NDArray[Any]]


def _coordinate(
    name: str, dim: str, values: NDArray[Any], units: str, long_name: str
) -> Coordinate:
    return Field(name, (dim,), values.dtype, {"units": units, "long_name": long_name}), values


def name_in_result(study: Study, name: str) -> str:
    """A variable gives way to a varied parameter of the same name."""
    return f"{name}_" if any(name in axis.dimensions for axis in study.axes) else name


def varied_coordinates(
    study: Study, dim: str, columns: Columns, dimensions: Dimensions
) -> list[Coordinate]:
    """Values of varied names, as a result holds them. A motor has its name and its power."""
    found = []
    for name, values in columns.items():
        if name == "motor":
            names = np.array([motor.name for motor in study.drive.motors], object)[values]
            power, watts = name_in_result(study, "motor_power"), motor_powers(study)[values]
            found.append(_coordinate(name, dim, names, "1", name))
            found.append(_coordinate(power, dim, watts, "W", "rated motor power"))
        else:
            units = (dimensions[name] or NUMBER).udunits()
            field, _ = _coordinate(name, dim, values, units, name)
            if written := written_unit(study.document, name):
                field.attrs[WRITTEN_IN] = written
            found.append((field, values))
    return found


def motor_powers(study: Study) -> Floats:
    """Of each swept motor. Rounded, so that motors of one rating are equal."""
    powers = [study.value(m.rated_torque) * study.value(m.rated_speed) for m in study.drive.motors]
    return np.round(powers, 6)


def labels_of(study: Study, dim: str) -> NDArray[Any]:
    labels = study.variables.labels[dim]
    return (
        360 * np.array(labels) / study.solver.steps if dim == "angle" else np.array(labels, object)
    )


class Layout:
    def __init__(
        self, study: Study, names: Sequence[str], swept: Mapping[str, Aspect] | None = None
    ) -> None:
        """`swept` gives each swept dimension, in order, and the parts of the study it reaches."""
        self.study, self.swept = study, dict(swept or {})
        self.fields = {name: self._field(name) for name in names}

    def _field(self, name: str) -> Field:
        variable, study = self.study.variables[name], self.study
        attrs: dict[str, Any] = {"units": variable.units, "long_name": variable.long_name}
        if name == "status":
            attrs["flag_values"] = np.arange(len(status.NAMES), dtype=variable.dtype)
            attrs["flag_meanings"] = " ".join(status.NAMES)
        elif name == "failed_limits":
            limited = study.variables.limited
            attrs["flag_masks"] = (1 << np.arange(len(limited))).astype(variable.dtype)
            attrs["flag_meanings"] = " ".join(limited)
        elif DUTY in variable.by and variable.is_metric and variable.worst_when_least:
            attrs["worst"] = "min"
        dims = [
            dim for dim, reach in self.swept.items() if name in VERDICTS or reach & variable.depends
        ]
        single = bool(self.swept) and study.store.single and variable.dtype == "f8"
        dtype = np.dtype("f4" if single else variable.dtype)
        return Field(name_in_result(study, name), (*dims, *variable.by), dtype, attrs)

    def labels(self) -> list[Coordinate]:
        """The coordinates of the dimensions that are not swept."""
        used = {dim for field in self.fields.values() for dim in field.dims}
        return [
            _coordinate(
                dim, dim, labels_of(self.study, dim), "degree" if dim == "angle" else "1", long_name
            )
            for dim, long_name in (
                DIMENSIONS | ({DUTY: A_DUTY} if self.study.duties else {})
            ).items()
            if dim in used
        ]

    def coordinates(self) -> dict[str, xr.Variable]:
        return {
            field.name: xr.Variable(field.dims, values, field.attrs, {"_FillValue": None})
            for field, values in self.labels()
        }

    def dataset(self, values: Mapping[str, NDArray[Any]]) -> xr.Dataset:
        variables = {f.name: (f.dims, values[name], f.attrs) for name, f in self.fields.items()}
        return xr.Dataset(variables, self.coordinates(), result_attributes(self.study))


def result_attributes(study: Study) -> dict[str, Any]:
    """Enough to know the file, and to reproduce any design in it."""
    attrs = {
        "Conventions": CONVENTIONS,
        "title": study.title,
        "cranksweep_format": RESULT_FORMAT,
        "cranksweep_version": __version__,
        "study_name": study.name,
        "study": tomli_w.dumps(study.document),
    }
    if estimated := [motor.name for motor in study.drive.motors if motor.inertia_estimated]:
        attrs["estimated_rotor_inertia"] = ", ".join(estimated)
    return attrs
