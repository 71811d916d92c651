"""`[parameters]`, and the values that replace them from outside the file."""

import graphlib
import math
from collections.abc import Mapping
from typing import Any

from cranksweep._errors import InputError, shown, suggestion
from cranksweep._study.document.context import Context
from cranksweep._study.document.section import STAND_IN, Section
from cranksweep._study.quantities.expression import (
    FUNCTIONS,
    Expression,
    mentioned,
    parse,
    parse_as,
)
from cranksweep._study.quantities.text import plain
from cranksweep._study.quantities.units import MASS, NUMBER, SPEED, Dimension

DRIVE_NAMES = ("motor", "ratio", "flywheel")


def read_parameters(section: Section) -> dict[str, Expression]:
    """Each after those that it uses. Also tells the context their dimensions and values.

    One that cannot be read has a stand-in, so that its uses are no further mistakes.
    """
    context = section.context
    declared = {name: section.raw[name] for name in section.keys()}
    names = dict.fromkeys(declared)
    uses: dict[str, frozenset[str]] = {}
    for name, raw in declared.items():
        context.dimensions[name], context.nominal[name] = None, 1.0
        with context.at(section.path(name)):
            if not name.isidentifier() or plain(name) != name or name in (*FUNCTIONS, "motor"):
                raise InputError("a parameter cannot have this name. Use letters, digits and _.")
            uses[name] = mentioned(raw, names)
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        section.report("", f"these depend on each other: {circle}. Give one of them a value.")
        return dict.fromkeys(declared, STAND_IN)

    parameters = {}
    sound: set[str] = set()  # not spoilt by an earlier mistake
    for name in filter(uses.__contains__, order):
        with context.at(section.path(name)):
            parameters[name] = expression = parse(declared[name], context.dimensions)
            context.dimensions[name] = None if expression.bare else expression.dimension
            value = float(expression.evaluate(context.nominal))
            # After a setting it is the design that fails, as it would in a sweep.
            if not (math.isfinite(value) or context.overridden or uses[name] - sound):
                raise InputError(f"{shown(declared[name])} is {value}, not a finite number.")
            context.nominal[name] = value
            if uses[name] <= sound:
                sound.add(name)
    return dict.fromkeys(declared.keys() - parameters.keys(), STAND_IN) | parameters


def names_drive_key(document: Mapping[str, Any], name: str) -> bool:
    """Whether a swept or set name means a key of `[drive]` rather than a parameter."""
    parameters, drive = document.get("parameters", {}), document.get("drive", {})
    if isinstance(parameters, dict) and name in parameters:
        if name in DRIVE_NAMES and not (isinstance(drive, dict) and drive.get(name) == name):
            raise InputError(
                f"{name!r} is both a parameter and a key of [drive]. Rename the parameter."
            )
        return False
    if name not in DRIVE_NAMES:
        hint = suggestion(
            name, [*(parameters if isinstance(parameters, dict) else ()), *DRIVE_NAMES]
        )
        raise InputError(f"{name!r} is not a parameter. {hint}")
    return True


def apply_overrides(
    document: dict[str, Any], overrides: Mapping[str, Any], context: Context
) -> None:
    """Write each value into the document."""
    trial, context.overridden = Context(context.name, context.folder), True
    read_parameters(Section(document.get("parameters", {}), "parameters", trial))
    for name, raw in overrides.items():
        with context.at(f"setting {name}"):
            if names_drive_key(document, name):
                if isinstance(drive := document.setdefault("drive", {}), dict):
                    drive[name] = raw
            else:
                document["parameters"][name] = _replacement(raw, trial.dimensions[name], trial)


def _replacement(raw: Any, dimension: Dimension | None, context: Context) -> Any:
    """The value as the file would hold it. A Python number is SI, like the results."""
    expression = parse(raw, context.dimensions)
    if dimension is None:
        return raw
    if isinstance(raw, str):
        fitted = parse_as(raw, dimension, context.dimensions)
        if fitted != expression:  # its pounds are forces, which a parameter cannot tell by itself
            if fitted.names:
                raise InputError(f"in {shown(raw)}, write lbf or ozf for a force.")
            return with_unit(float(fitted.evaluate({})), dimension)
    return with_unit(float(expression.evaluate({})), dimension) if expression.bare else raw


def with_unit(value: float, dimension: Dimension | None) -> float | str:
    """An SI value, written so that a study reads it back exactly."""
    if dimension is None or dimension == NUMBER:
        return value
    if not dimension.open_angle:
        return f"{value!r} {dimension.base_units()}"
    rest = dimension.times(SPEED, -1).times(MASS)  # a product that leaves the angle open again
    return f"({value!r} {rest.base_units()}) / (1 kg / (1 rad s^-1))"
