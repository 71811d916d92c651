"""`[sweep]`: the values of each swept name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cranksweep._errors import InputError
from cranksweep._glossary import DIMENSIONS, VARIABLES
from cranksweep._study.drive import read_drive
from cranksweep._study.expression import Expression, parse, parse_as
from cranksweep._study.parameters import names_drive_key
from cranksweep._study.schema import Drive, Floats
from cranksweep._study.section import Context, Section
from cranksweep._study.units import INERTIA, NUMBER, Dimension

MOST_VALUES = 50_000_000
_RESERVED = {*DIMENSIONS, *(name for name, variable in VARIABLES.items() if not variable.yields)}


@dataclass(frozen=True)
class Axis:
    """A swept name and its SI values; for `motor`, indices into the drive's motors."""

    name: str
    values: NDArray[Any]
    dimension: Dimension | None


def narrow_space(document: dict[str, Any], fixed: list[str] | None) -> None:
    """Stop varying the `fixed` names, or with None all of them, which leaves one design."""
    if fixed is None:
        document.pop("sweep", None)
    elif isinstance(document.get("sweep"), dict):
        for name in fixed:
            document["sweep"].pop(name, None)


def read_space(
    top: Section, parameters: Mapping[str, Expression]
) -> tuple[tuple[Axis, ...], Drive]:
    """The axes, and the drive, whose motors and keys they may replace."""
    swept, drive_section = top.section("sweep"), top.section("drive")
    axes, drive_keys = _read_axes(swept, top.raw)
    drive = read_drive(drive_section, drive_keys, swept.raw.get("motor"))
    if drive_section.raw:
        top.raw["drive"] = drive_section.raw
    if "motor" in drive_keys:
        swept.raw["motor"] = [motor.name for motor in drive.motors]
        motors = Axis("motor", np.arange(len(drive.motors)), None)
        axes = [motors if axis.name == "motor" else axis for axis in axes]
    _refuse_varying_fixed_values(top.context, parameters, {axis.name for axis in axes})
    return tuple(axes), drive


def _refuse_varying_fixed_values(
    context: Context, parameters: Mapping[str, Expression], swept: set[str]
) -> None:
    varying = set(swept)
    for name, expression in parameters.items():
        if expression.names & varying:
            varying.add(name)
    for place, expression in context.frozen:
        if names := sorted(expression.names & varying):
            context.report(
                place,
                f"this follows {names[0]!r}, which the sweep varies, but must be the same for all"
                " designs. Give it a fixed value, or a table against angle.",
            )


def _read_axes(section: Section, document: Mapping[str, Any]) -> tuple[list[Axis], list[str]]:
    """The axes, and which of them are keys of `[drive]`. The motor's is left empty."""
    axes, drive_keys = [], []
    for name in section.keys():
        with section.context.at(section.path(name)):
            dimension = section.context.dimensions.get(name)
            if names_drive_key(document, name):
                drive_keys.append(name)
                dimension = INERTIA if name == "flywheel" else NUMBER
            elif name in _RESERVED:
                raise InputError(f"results have a {name!r} of their own. Rename the parameter.")
            if name == "motor":
                axes.append(Axis(name, np.empty(0, np.int64), None))
            else:
                reader = _Values(section, name, dimension)
                axes.append(Axis(name, reader.read(), reader.dimension))
    return axes, drive_keys


class _Values:
    """Reads one axis. For a bare-number parameter, the first unit given sets the dimension."""

    def __init__(self, section: Section, name: str, dimension: Dimension | None) -> None:
        self.section, self.name, self.dimension = section, name, dimension

    def read(self) -> Floats:
        raw = self.section.get(self.name)
        if isinstance(raw, dict):
            values = _rounded(self._range(self.section.section(self.name)))
        elif isinstance(raw, list) and raw:
            values = np.array([self._number(item) for item in raw])
        else:
            raise InputError(
                "give a list of values, or { from, to, count }, or { from, to, step }."
            )
        if np.unique(values).size < values.size:
            raise InputError("a value comes twice. Give each value once.")
        return values

    def _number(self, raw: object) -> float:
        context = self.section.context
        expression = parse(raw, context.dimensions)
        if self.dimension is not None:
            parse_as(raw, self.dimension, context.dimensions)
        elif not expression.bare:
            self.dimension = expression.dimension
        return self.section.fixed(self.name, expression)

    def _range(self, spec: Section) -> Floats:
        ends = [spec.get(key) for key in ("from", "to")]
        log = spec.choice("spacing", ("linear", "log"), "linear") == "log"
        if ("count" in spec) == ("step" in spec) or None in ends or (log and "step" in spec):
            raise InputError("give 'from', 'to', and either 'count' or, evenly spaced, 'step'.")
        first, last = map(self._number, ends)
        if "count" in spec:
            count = spec.integer("count", 1, MOST_VALUES)
            if log and first * last <= 0:
                raise InputError("log spacing cannot reach or cross zero. Start above it.")
            return (np.geomspace if log else np.linspace)(first, last, count)
        step = math.copysign(self._number(spec.get("step")), last - first)
        if step == 0 or (last - first) / step >= MOST_VALUES:
            raise InputError(f"the step gives over {MOST_VALUES:,} values. Make it larger.")
        return first + step * np.arange(math.floor((last - first) / step + 1e-9) + 1)


def _rounded(values: Floats) -> Floats:
    """To 12 digits, so that `.sel(x=0.3)` finds its value."""
    largest = abs(values).max()
    values = np.where(abs(values) < 1e-15 * largest * (values.min() < 0), 0.0, values)
    digits = 11 - np.floor(np.log10(np.where(values == 0, 1, abs(values))))
    scale = 10.0 ** np.clip(digits, 0, 22)
    return np.where(digits > 22, values, np.round(values * scale) / scale)
