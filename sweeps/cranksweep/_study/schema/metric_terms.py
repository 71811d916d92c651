"""The terms of an own metric's formula: what each stands for, and what it depends on."""

import functools
import operator
from collections.abc import Iterator, Mapping

from cranksweep._glossary import VARIABLES, Aspect, Variable
from cranksweep._study.quantities.expression import Expression
from cranksweep._study.quantities.formulas import OVER_TIME, REDUCTIONS, is_reduction
from cranksweep._study.quantities.units import INERTIA, NUMBER, POWER
from cranksweep._study.schema.parts import OF_DESIGN

# Beside parameters and metrics: each one's dimension, and what it depends on.
DRIVE_TERMS = {
    "motor_power": (POWER, Aspect.DRIVE),
    "ratio": (NUMBER, Aspect.DRIVE | Aspect.SPEED),
    "flywheel": (INERTIA, Aspect.FLYWHEEL),
}


def own_names(document: Mapping[str, object]) -> list[str]:
    """Of the metrics that a study writes."""
    written = document.get("metrics")
    return list(written) if isinstance(written, dict) else []


def leaves(expression: Expression) -> Iterator[Expression]:
    """Its names and its reductions, but nothing inside those."""
    if is_reduction(expression) or (not expression.operands and isinstance(expression.head, str)):
        yield expression
    else:
        for operand in expression.operands:
            yield from leaves(operand)


def variable_of(leaf: Expression) -> tuple[Variable | None, str]:
    """The built-in one that a name stands for, if any, and its label."""
    name, _, label = str(leaf.head).removeprefix(OF_DESIGN).partition(".")
    return VARIABLES.get(name) if str(leaf.head).startswith(OF_DESIGN) else None, label


def is_curve(expression: Expression) -> bool:
    variables = (variable_of(leaf)[0] for leaf in leaves(expression) if not leaf.operands)
    return any(variable and "angle" in variable.by for variable in variables)


def depends_of(expression: Expression) -> Aspect:
    """A parameter counts as the part `METRICS`, and is given that part where it is used."""
    parts = functools.reduce(operator.or_, map(_depends_of_name, expression.names), Aspect(0))
    for head in expression.operations.intersection(REDUCTIONS):
        parts |= Aspect.MOTION if head in OVER_TIME else Aspect.MECHANISM
    return parts


def _depends_of_name(name: str) -> Aspect:
    if not name.startswith(OF_DESIGN):
        return Aspect.METRICS
    variable, _ = variable_of(Expression(name))
    return variable.depends if variable else DRIVE_TERMS[name.removeprefix(OF_DESIGN)][1]


def is_of_geometry(reduction: Expression) -> bool:
    """Whether it needs no motion, and is found once for each geometry."""
    return not depends_of(reduction) & ~(Aspect.MECHANISM | Aspect.METRICS)
